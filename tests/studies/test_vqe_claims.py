"""The VQE study's rules, on tables that must meet them and tables that must not."""

import pandas as pd
from claim_helpers import (
    MEETS,
    assert_rests_on,
    find_claim,
    grid,
    list_verdicts,
)

from qfusion.studies.verdicts import PAPERS_OWN
from qfusion.studies.vqe import claims as vqe

# Errors in hartree, by signalling and extrapolation, that meet every rule.
GOOD_VQE_ERRORS = {
    (0, "none"): 0.03,
    (0, "linear_to_zero"): 0.00113,
    (0, "linear_to_readout"): 0.0012,
    (1, "none"): 0.003,
    (1, "richardson_stretched"): 0.0001,
    (1, "linear_folded"): 0.0001,
}


def make_methods(errors):
    return pd.concat(
        (
            grid(
                backend=["singh", vqe.HERON],
                distance=[0.7, 1.5],
                signalling=signalling,
                extrapolation=extrapolation,
                error=error,
                standard_error=0.001,
            )
            for (signalling, extrapolation), error in errors.items()
        ),
        ignore_index=True,
    )


def judge_vqe(methods, *, conserving=0.0, six=0.0, amplified=0.0, noise="gates"):
    methods = methods.assign(noise=noise)
    curves = grid(origin="noiseless simulation", ansatz=["conserving", "six"])
    curves["error"] = [conserving, six]
    amplified_rows = grid(backend=vqe.HERON, noise=noise, error=amplified, shots=1, queries=1)
    return list(vqe.judge_claims(curves, methods, methods, methods, amplified_rows))


def test_every_vqe_rule_can_fail():
    methods = make_methods(dict.fromkeys(GOOD_VQE_ERRORS, 0.01))
    claims = judge_vqe(methods, conserving=0.01, amplified=0.01)
    assert list_verdicts(claims) == ["differs"] * 10


def test_every_vqe_rule_can_pass():
    claims = judge_vqe(make_methods(GOOD_VQE_ERRORS))
    assert list_verdicts(claims) == ["reproduced"] * 7 + ["improved"] * 3


def test_vqe_on_a_heron_with_assumed_noise_tests_no_claim_about_hardware():
    claims = judge_vqe(make_methods(GOOD_VQE_ERRORS), noise="gates+zz")
    for claim in claims[-2:]:
        assert_rests_on(claim, "an assumed ZZ coupling", MEETS)


def test_the_reports_figure_is_the_intercept_at_zero():
    claims = judge_vqe(make_methods(GOOD_VQE_ERRORS | {(0, "linear_to_readout"): 0.029}))
    for words in ("linearly to r = {},", "Extrapolation to r = {} lowers"):
        at_zero = find_claim(claims, words.format("0"))
        at_readout = find_claim(claims, words.format("300 ns"))
        assert at_zero.kind in PAPERS_OWN
        assert at_zero.verdict == "reproduced"
        assert (at_readout.kind, at_readout.verdict) == ("own", "differs")


def test_extrapolation_must_lower_the_error_at_every_distance():
    methods = make_methods(GOOD_VQE_ERRORS)
    methods.loc[methods["distance"] == 1.5, "error"] = 0.03
    claim = find_claim(judge_vqe(methods), "Extrapolation to r = 0")
    assert (claim.verdict, claim.measured) == ("differs", 1)


def test_an_ansatz_that_we_guessed_does_not_count_against_the_report():
    claims = judge_vqe(make_methods(GOOD_VQE_ERRORS), six=0.01)
    assert [(c.kind, c.verdict) for c in claims[:2]] == [
        ("derived", "reproduced"),
        ("own", "differs"),
    ]
