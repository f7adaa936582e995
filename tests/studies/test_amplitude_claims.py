"""The amplitude study's rules, on tables that must meet them and tables that must not."""

import numpy as np
import pandas as pd
import pytest
from claim_helpers import grid

from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.claims import judge_claims

INCOHERENT = "gates+readout+idle"
COUPLED = f"{INCOHERENT}+calibrated_zz"
CASE = {
    "problem": "thesis",
    "variant": "standard",
    "origin": "noise model",
    "noise": INCOHERENT,
    "backend": ["ideal", "fake_yorktown"],
    "qubits": [2, 3, 4, 5],
}
SETS = [0, 1, 2, 3, 4]
FUSION_TABLES = ("Table 3.8", "Table 3.9", "Table 3.10", "Table II.1")


def judge(**changed):
    """Judge tables that meet no rule, apart from the changed ones."""
    fusion = CASE | {"model": "ideal", "schedule": "linear", "set": SETS}
    fit = {name: value for p in range(4) for name, value in ((f"p{p}", 3), (f"p{p}_error", 0.01))}
    scores = {"mse": 1.0, "mse_error": 0.1, "shots": 600, "coverage": 0.89}
    outline = {"set": SETS, "mse": 3.0, "swing": 0.7, "shape": "cosine"}
    tables = {
        "fits": grid(**CASE, **fit, m=0, mse_fit=1e-9, mse_ideal=1e-9),
        "fused_fits": grid(**fusion, mse_fit=1.0),
        "errors": grid(**fusion, mse=3.0, shots=600, queries=3000),
        "last_qubit": grid(**CASE, **outline),
        "mechanism": grid(qubits=[3, 4, 5], **outline),
        "spectra": grid(**CASE, m=2, harmonic=[1, 5], amplitude=0.5),
        "visibility": grid(**CASE, m=1, visibility=0.5),
        "depths": grid(**CASE, m=4, comparable_depth=5),
        "accuracy": grid(**CASE, **scores, method=["best", "direct_rescaled"]),
        "ladders": grid(ladder=["labib", "tuned"], score=9.0, score_error=0.1, rms_error=0.1),
        "suite": grid(**CASE, method="fused", median_error=0.6, perfect_error=1.0, coverage=1.0),
    }
    return list(judge_claims(tables | changed, points=75, shots=8192, reshots=600))


def fusion_verdicts(last_qubit):
    judged = judge(last_qubit=last_qubit)
    return [claim.verdict for claim in judged if claim.source in FUSION_TABLES]


def thesis_outlines():
    rows = [
        {"qubits": qubits, "set": number, "shape": table.shapes[number]}
        | {"mse": fit.mse_against_cosine(), "swing": fit.swing()}
        for qubits in (2, 3, 4, 5)
        for table in [published.fusion_table(qubits)]
        for number, fit in enumerate(table.rows)
    ]
    return grid(**CASE).merge(pd.DataFrame(rows), on="qubits")


def test_every_rule_can_fail():
    judged = judge()
    assert [claim.claim for claim in judged if claim.verdict != "differs"] == []
    assert len({claim.claim for claim in judged}) == len(judged) == 55


def test_the_thesis_reproduces_itself():
    assert fusion_verdicts(thesis_outlines()) == ["reproduced"] * 20
    judged = judge(mechanism=where_yorktown(thesis_outlines()))
    assert [c.verdict for c in judged if "without signal" in c.claim] == ["reproduced"] * 3


def where_yorktown(rows):
    return rows[rows["backend"] == "fake_yorktown"]


def test_always_answering_zero_reproduces_no_set():
    zero = grid(**CASE, set=SETS, mse=0.5, swing=0.0, shape="flat")
    assert fusion_verdicts(zero) == ["differs"] * 20


@pytest.mark.parametrize("factor", [0.1, 0.6, 1.6, 10])
def test_the_right_shape_with_the_wrong_error_reproduces_no_set(factor):
    rows = thesis_outlines()
    assert fusion_verdicts(rows.assign(mse=factor * rows["mse"])) == ["differs"] * 20


def test_the_right_error_with_the_wrong_shape_reproduces_no_set():
    assert fusion_verdicts(thesis_outlines().assign(shape="distorted")) == ["differs"] * 20


def test_the_published_errors_follow_from_the_published_fits():
    errors = [fit.mse_against_cosine() for fit in published.fusion_table(4).rows]
    assert errors == pytest.approx([0.012, 0.055, 0.155, 0.300, 0.444], abs=1e-3)
    perfect = published.PublishedFit(p0=1, p1=0, p2=1, p3=0, mse=0)
    assert (perfect.mse_against_cosine(), perfect.swing()) == pytest.approx((0, np.sqrt(0.5)))


@pytest.mark.parametrize(
    ("coupled", "incoherent", "verdict"), [(2, 0.1, "reproduced"), (0.9, 9, "differs")]
)
def test_the_model_with_couplings_is_judged_whichever_way_it_falls(coupled, incoherent, verdict):
    spectra = grid(**CASE | {"noise": [INCOHERENT, COUPLED]}, m=2, harmonic=[1, 5])
    first = spectra["noise"].map({COUPLED: coupled, INCOHERENT: incoherent})
    judged = judge(spectra=spectra.assign(amplitude=first.where(spectra["harmonic"] == 1, 1)))
    (claim,) = (claim for claim in judged if claim.source == "Figure 3.8")
    assert (claim.measured, claim.verdict) == (coupled, verdict)
    assert COUPLED in claim.note


@pytest.mark.parametrize(("rms", "verdict"), [(0.2, "differs"), (0.05, "improved")])
def test_a_ladder_with_larger_misses_is_no_improvement(rms, verdict):
    ladders = grid(ladder=["labib", "tuned"], score_error=0.1)
    judged = judge(ladders=ladders.assign(score=[3, 2], rms_error=[0.1, rms]))
    assert [c.verdict for c in judged if c.claim.startswith("A ladder")] == [verdict]
