"""Every claim's rule is given tables on which it must pass, and tables on which it must fail."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from qfusion.devices.calibration import Calibration
from qfusion.readers.calibrations import sources
from qfusion.studies.budget import claims as budget
from qfusion.studies.budget.tables import BUDGETS, HELD_OUT, POINTS
from qfusion.studies.classifier import claims as classifier
from qfusion.studies.classifier.evaluation import prediction_interval
from qfusion.studies.classifier.tables import CONVERGENCE, MAPPINGS, OTHER_DAYS, TRAINED
from qfusion.studies.grover import claims as grover
from qfusion.studies.grover.tables import BIAS, OVERALL, PAIRS, TORINO
from qfusion.studies.verdicts import PAPERS_OWN, RESTS_ON, Claim, list_assumptions, mean_of
from qfusion.studies.vqe import claims as vqe
from qfusion.studies.vqe.tables import AMPLIFIED, CURVES, ENCODINGS, METHODS, SAMPLED

MEETS = "Our figure meets the rule."
MISSES = "Our figure misses the rule."


def grid(**columns):
    """Every combination of the lists; any other value is the same in all rows."""
    values = (value if isinstance(value, list) else [value] for value in columns.values())
    return pd.DataFrame(product(*values), columns=list(columns))


def list_verdicts(claims):
    assert len({claim.claim for claim in claims}) == len(claims)
    return [claim.verdict for claim in claims]


def find_claim(claims, words):
    (claim,) = (claim for claim in claims if words in claim.claim)
    return claim


def make_device(name, *, note="", origin="reported"):
    key = ("cx_error", (0, 1))
    return Calibration(name, "2020-01-01", {key: 0.01}, {key: note}, origin)


def make_assumed_device(name):
    return make_device(name, note="assumed in the description")


def assert_rests_on(claim, assumption, outcome):
    assert claim.verdict == "not_testable"
    assert not math.isnan(claim.measured)
    assert claim.note.endswith(f"{outcome} {RESTS_ON} {assumption}.")


# The rule for assumptions


@pytest.mark.parametrize(("measured", "outcome"), [(1.05, MEETS), (2.0, MISSES)])
def test_a_claim_that_rests_on_an_assumption_is_not_testable_either_way(measured, outcome):
    judged = Claim("text", "source", "published", 1).within(measured, 0.1, "Note.")
    claim = judged.resting_on("a", "b", "c")
    assert (claim.verdict, claim.measured) == ("not_testable", measured)
    assert claim.note == f"Rule: within 0.1. Note. {outcome} Rests on a, b and c."
    assert judged.resting_on() == judged


def test_a_claim_without_a_figure_rests_on_nothing():
    claim = Claim("text", "source", "published", 1)
    assert claim.resting_on("a guess") == claim


def test_a_claim_without_a_rule_neither_meets_nor_misses_it():
    claim = Claim("text", "source", "published", 1).untestable(2, "Why.").resting_on("a guess")
    assert claim.note == "Why. Rests on a guess."


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("ideal", []),
        ("singh", []),
        ("fake_torino", []),
        ("ibmqx4", ["the assumed gate lengths of ibmqx4"]),
        ("ibmqx5", ["the assumed gate errors, readout errors and gate lengths of ibmqx5"]),
        ("synthetic:ibmqx4", ["a synthetic history"]),
    ],
)
def test_assumptions_come_from_the_calibrations_of_the_rows(source, expected):
    days = sources.history(source)
    unused = make_assumed_device("unused")
    assert list_assumptions(grid(backend=days[0].backend), [*days, unused]) == expected


@pytest.mark.parametrize(
    ("change", "assumed"),
    [
        ({"readout_error": [0.01, None]}, None),
        ({"readout_error": None}, "readout errors"),
        ({"link_error": None}, "gate errors"),
        ({"link_length_ns": None}, "gate lengths"),
        ({"t1_us": None}, "coherence times"),
        ({"t2_us": None}, "coherence times"),
    ],
)
def test_what_a_description_leaves_out_for_all_qubits_is_assumed(tmp_path, change, assumed):
    description = {"name": "mine", "qubits": 2, "links": [[0, 1]], "t1_us": 50, "t2_us": 50}
    description |= {"readout_error": 0.01, "pulse_error": 0.001, "link_error": 0.01}
    description |= {"pulse_length_ns": 30, "link_length_ns": 300}
    path = tmp_path / "mine.yaml"
    path.write_text(pd.Series(description | change).to_json())
    expected = [f"the assumed {assumed} of mine"] if assumed else []
    assert list_assumptions(grid(backend="mine"), [sources.load(str(path))]) == expected


@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        ("hardware", []),
        ("gates+readout+idle+calibrated_zz", []),
        ("gates+zz", ["an assumed ZZ coupling"]),
        ("none", ["a simulation without noise"]),
    ],
)
def test_noise_whose_size_the_config_sets_is_assumed(noise, expected):
    assert list_assumptions(grid(backend="b", noise=noise), [make_device("b")]) == expected


# The error budget

# A fully depolarised device succeeds with 1/4 in Grover's search on 2 qubits.
INFORMATIVE_BOUND = 0.9
LOOSE_BOUND = 0.01


def make_points(*, kept, broken=0, bound=INFORMATIVE_BOUND):
    return grid(
        backend="b",
        origin="noise model",
        workload="grover2",
        quantity=["success", "fidelity"],
        mitigation=["raw", "full"],
        bound=bound,
        within=[1] * kept + [0] * broken,
    )


def judge_budget(points, *, time_error=0.1, tighter=0.6, device=None):
    parts = dict.fromkeys(budget.PARTS, 0.1) | {"time_error": time_error}
    interval = {"low": tighter - 0.05, "high": tighter + 0.05}
    held_out = grid(success=0.5, paper=0.45, esp=0.55, tighter=tighter, **interval)
    calibrations = [device or make_device("b")]
    return list(budget.claims(grid(backend="b", **parts), points, held_out, calibrations))


def test_every_budget_rule_can_fail():
    assert list_verdicts(judge_budget(make_points(kept=0, broken=10))) == ["differs"] * 10


def test_every_budget_rule_can_pass():
    claims = judge_budget(make_points(kept=10), time_error=0.2, tighter=0.51)
    assert list_verdicts(claims) == ["reproduced"] * 7 + ["improved"] * 3


def test_the_budget_paper_counts_all_cases_and_we_also_count_the_informative_ones():
    points = [make_points(kept=57, broken=1), make_points(kept=70, bound=LOOSE_BOUND)]
    claims = judge_budget(pd.concat(points, ignore_index=True))
    papers, stricter = (claim for claim in claims if claim.claim.startswith("Share of raw results"))
    assert (papers.kind, papers.measured, papers.verdict) == ("published", 127 / 128, "reproduced")
    assert (stricter.kind, stricter.measured, stricter.verdict) == ("own", 57 / 58, "differs")


def test_bounds_that_a_dead_device_would_pass_leave_the_stricter_rows_untested():
    claims = judge_budget(make_points(kept=10, bound=LOOSE_BOUND))
    assert list_verdicts(claims)[:6] == ["reproduced"] * 3 + ["not_testable"] * 3


@pytest.mark.parametrize(
    ("broken", "verdict"), [(0, "differs"), (20, "reproduced"), (60, "differs")]
)
def test_up_to_ninety_per_cent_is_no_floor(broken, verdict):
    assert judge_budget(make_points(kept=200 - broken, broken=broken))[1].verdict == verdict


@pytest.mark.parametrize(("kept", "time_error", "outcome"), [(10, 0.2, MEETS), (0, 0.1, MISSES)])
def test_a_budget_on_assumed_errors_tests_no_claim_about_hardware(kept, time_error, outcome):
    points = make_points(kept=kept, broken=10 - kept)
    claims = judge_budget(points, time_error=time_error, device=make_assumed_device("b"))
    for claim in claims[:7]:
        assert_rests_on(claim, "the assumed gate errors of b", outcome)
    assert list_verdicts(claims[7:]) == ["differs"] * 3


# Grover's search


def judge_grover(*, agrees, device, shots=grover.PAPER_SHOTS):
    """Judge tables that meet every rule, or tables that miss every rule."""
    overall = grid(backend=["ideal", "ibmqx5"], construction=["paper", "tuned"], qubits=4)
    success = np.array([0.4739, 0.4739, 0.0662, 0.12]) if agrees else 0.0625
    overall = overall.assign(success=success, low=success - 0.001, high=success + 0.001)
    overall = overall.assign(shots=shots, origin="noise model")
    last_pair = 0.7812 if agrees else 0.7
    pairs = grid(backend="ideal", qubits=4, shots=10_000, success=[0.7812] * 119 + [last_pair])
    bias = grid(backend="ibmqx5", construction="paper", qubits=4, qubit=[0, 1], bias_error=0.001)
    bias["bias"] = [0.06, 0.01] if agrees else [0.01, 0.06]
    torino = grid(hardware_success=0.5, success=0.51 if agrees else 0.6)
    return list(grover.claims(overall, pairs, bias, torino, [device]))


@pytest.mark.parametrize(
    ("agrees", "expected"), [(True, ["reproduced"] * 5 + ["improved"]), (False, ["differs"] * 6)]
)
def test_grover_is_judged_on_a_device_with_reported_errors(agrees, expected):
    claims = judge_grover(agrees=agrees, device=make_device("ibmqx5"))
    assert list_verdicts(claims[:6]) == expected
    assert not any("assumed" in claim.note for claim in claims)


@pytest.mark.parametrize(("agrees", "outcome"), [(True, MEETS), (False, MISSES)])
def test_grover_on_assumed_errors_tests_no_claim_about_hardware(agrees, outcome):
    claims = judge_grover(agrees=agrees, device=make_assumed_device("ibmqx5"))
    for claim in claims[2:6]:
        assert_rests_on(claim, "the assumed gate errors of ibmqx5", outcome)
    assert_rests_on(find_claim(claims, "ibm_torino"), "a guessed circuit and layout", outcome)


def test_too_few_shots_cannot_tell_ibmqx5_from_a_dead_device():
    claims = judge_grover(agrees=True, device=make_device("ibmqx5"), shots=1000)
    claim = find_claim(claims, "Success on ibmqx5")
    assert (claim.verdict, claim.measured) == ("not_testable", 0.0662)


# VQE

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
    return list(vqe.claims(curves, methods, methods, methods, amplified_rows))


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


# The classifiers


def judge_classifier(*, agrees, origin):
    """Judge tables that meet every rule, or tables that miss every rule."""
    networks = [*classifier.TTN, *classifier.IRIS]
    case = {"backend": "b", "origin": "noise model", "start": [0, 1, 2]}
    rows = grid(**case, network=networks, steps=100, method=["app02", "app03"])
    rows = rows.assign(ratio=1.0, cost=1.0)
    days = grid(**case, day=["a", "b"], method=["app01", "app02", "app03"])
    days = days.assign(same_day=4.0, other_days=4.0)
    is_app03 = rows["method"] == "app03"
    if agrees:
        is_iris = rows["network"].isin(classifier.IRIS)
        rows["ratio"] = np.where(is_app03, np.where(is_iris, 1.425, 1.2191), 1)
        rows["cost"] = np.where(is_app03, 1, np.where(is_iris, 1.217, 1.2353))
        days["same_day"] = 4.92
        days["other_days"] = days["method"].map({"app01": 4.02, "app02": 3.45, "app03": 4.31})
    # The starts differ a little, so that a prediction interval has a width.
    spread = np.where(is_app03, rows["start"].map({0: 0.99, 1: 1.0, 2: 1.01}), 1)
    rows["ratio"] *= spread
    rows["cost"] *= spread
    mappings = rows[rows["network"] == "iris6"].assign(link="1-0")
    accuracy = 1.0 if agrees else 0.9
    trained = grid(
        network=networks, method="app02", setting="held_out", noiseless_accuracy=accuracy
    )
    history = [make_device("b", origin=origin)]
    return list(classifier.claims(rows, trained, days, mappings, history, learning_rate=0.1))


@pytest.mark.parametrize(
    ("origin", "assumptions"),
    [
        ("synthetic", "a guessed circuit, a guessed learning rate (0.1) and a synthetic history"),
        ("reported", "a guessed circuit and a guessed learning rate (0.1)"),
    ],
)
@pytest.mark.parametrize(
    ("agrees", "outcome", "noiseless"), [(True, MEETS, "reproduced"), (False, MISSES, "differs")]
)
def test_a_guessed_classifier_tests_no_claim(origin, assumptions, agrees, outcome, noiseless):
    claims = judge_classifier(agrees=agrees, origin=origin)
    assert list_verdicts(claims) == ["not_testable"] * 8 + [noiseless] * 2
    for claim in claims[:8]:
        assert_rests_on(claim, assumptions, outcome)


def test_the_papers_own_ratios_and_costs_give_its_figures():
    claims = judge_classifier(agrees=True, origin="synthetic")[:8]
    assert [c.measured for c in claims] == pytest.approx([c.published for c in claims])


def test_a_prediction_interval_holds_one_more_start():
    gains = 100 * np.expm1(np.random.default_rng(0).normal(0.2, 0.1, (2000, 7)))
    ends = np.array([prediction_interval(pd.Series(row[1:])) for row in gains])
    held = (ends[:, 0] < gains[:, 0]) & (gains[:, 0] < ends[:, 1])
    assert held.mean() == pytest.approx(0.95, abs=0.015)


# All studies


def make_empty(*tables):
    return [pd.DataFrame(columns=[*table.keys, *table.columns]) for table in tables]


def test_a_run_without_rows_leaves_every_claim_unmeasured():
    claims = [
        *budget.claims(*make_empty(BUDGETS, POINTS, HELD_OUT), []),
        *grover.claims(*make_empty(OVERALL, PAIRS, BIAS, TORINO), []),
        *vqe.claims(*make_empty(CURVES, METHODS, SAMPLED, ENCODINGS, AMPLIFIED)),
        *classifier.claims(*make_empty(CONVERGENCE, TRAINED, OTHER_DAYS, MAPPINGS), [], 0.1),
    ]
    assert set(list_verdicts(claims)) == {"not_testable"}
    assert {claim.note for claim in claims} == {"This run does not measure it."}


def test_an_unknown_key_in_a_selection_raises():
    with pytest.raises(KeyError, match="no column qubit"):
        mean_of(grid(qubits=[2, 3], mse=1.0), "mse", qubit=2)


def test_every_committed_claim_names_its_source_and_kind():
    claims = pd.read_csv(ROOT / "results/reference/claims.csv")
    assert claims["source"].notna().all()
    assert set(claims["kind"]) == {"published", "derived", "third_party", "own"}
