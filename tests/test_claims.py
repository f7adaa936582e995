"""Every claim's rule is given tables on which it must fail."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from qfusion.studies.amplitude import claims as amplitude
from qfusion.studies.budget import claims as budget
from qfusion.studies.classifier import claims as classifier
from qfusion.studies.classifier.evaluation import prediction_interval
from qfusion.studies.grover import claims as grover
from qfusion.studies.verdicts import mean_of
from qfusion.studies.vqe import claims as vqe


def grid(**columns):
    """Every combination of the lists; any other value is the same in all rows."""
    values = (value if isinstance(value, list) else [value] for value in columns.values())
    return pd.DataFrame(product(*values), columns=list(columns))


def verdicts(claims):
    return {claim.claim: claim.verdict for claim in claims}


def assert_all_differ(claims, count):
    assert {name: v for name, v in verdicts(claims).items() if v != "differs"} == {}
    assert len(claims) == count


def amplitude_claims(mse, **changed):
    case = {"problem": "thesis", "variant": "standard", "origin": "noise model"}
    case |= {"backend": ["ideal", "fake_yorktown"], "qubits": [2, 3, 4, 5]}
    fusion = case | {"model": "ideal", "schedule": "linear", "set": [0, 1, 2, 3, 4]}
    fit = {name: value for p in range(4) for name, value in ((f"p{p}", 3), (f"p{p}_error", 0.01))}
    scores = {"mse": 1.0, "mse_error": 0.1, "shots": 600, "noise": "gates+readout+idle"}
    tables = {
        "fits": grid(**case, **fit, m=0, mse_fit=1e-9, mse_ideal=1e-9),
        "fused_fits": grid(**fusion, mse_fit=1.0),
        "errors": grid(**fusion, mse=mse, shots=600, queries=3000),
        "spectra": grid(**case, m=2, harmonic=[1, 5], amplitude=0.5),
        "visibility": grid(**case, m=1, visibility=0.5),
        "depths": grid(**case, m=4, comparable_depth=5),
        "accuracy": grid(**case, **scores, method=["best", "direct_rescaled"]),
        "ladders": grid(ladder=["labib", "tuned"], score=9.0, score_error=0.1, rms_error=0.1),
        "suite": grid(**case, method="fused", median_error=0.6, perfect_error=1.0, coverage=1.0),
    }
    return amplitude.claims(tables | changed, points=75, shots=8192, reshots=600)


def test_amplitude():
    assert_all_differ(amplitude_claims(mse=3.0), 43)


@pytest.mark.parametrize(("mse", "verdict"), [(0.087, "differs"), (0.008, "reproduced")])
def test_a_tenfold_error_does_not_reproduce_table_3_8(mse, verdict):
    assert [c.verdict for c in amplitude_claims(mse) if c.source == "Table 3.8"][-1] == verdict


def test_always_answering_zero_reproduces_no_table_of_two_or_three_qubits():
    claims = amplitude_claims(0.5)
    for table in ("Table 3.8", "Table 3.9"):
        own = [claim for claim in claims if claim.source == table]
        assert (len(own), own[0].verdict) == (5, "differs")
        assert all(("would pass too" in c.note) == (c.verdict == "reproduced") for c in own)


@pytest.mark.parametrize(("rms", "verdict"), [(0.2, "differs"), (0.05, "improved")])
def test_a_ladder_with_larger_misses_is_no_improvement(rms, verdict):
    ladders = grid(ladder=["labib", "tuned"], score_error=0.1)
    claims = amplitude_claims(1, ladders=ladders.assign(score=[3, 2], rms_error=[0.1, rms]))
    assert [c.verdict for c in claims if c.claim.startswith("A ladder")] == [verdict]


def test_a_small_error_is_no_failure_of_fusion():
    assert [c.verdict for c in amplitude_claims(0.0014) if c.source == "Table II.1"] == ["differs"]


def budget_claims(bound, within):
    parts = dict.fromkeys(budget.PARTS, 0.1)
    points = grid(
        backend="b",
        origin="noise model",
        workload="grover2",
        quantity=["success", "fidelity"],
        mitigation=["raw", "full"],
        bound=bound,
        within=within,
    )
    held_out = grid(success=0.5, paper=0.45, esp=0.55, tighter=0.6, low=0.55, high=0.65)
    return list(budget.claims(grid(backend="b", **parts), points, held_out))


def test_budget():
    assert_all_differ(budget_claims(bound=0.9, within=[0] * 10), 7)


def test_bounds_that_a_dead_device_would_pass_confirm_nothing():
    assert {claim.verdict for claim in budget_claims(bound=0.01, within=1)[:3]} == {"not_testable"}
    assert {claim.verdict for claim in budget_claims(bound=0.9, within=1)[:3:2]} == {"reproduced"}


@pytest.mark.parametrize(
    ("missed", "verdict"), [(0, "differs"), (20, "reproduced"), (60, "differs")]
)
def test_up_to_ninety_per_cent_is_no_floor(missed, verdict):
    claims = budget_claims(bound=0.9, within=[0] * missed + [1] * (200 - missed))
    assert claims[1].verdict == verdict


def test_classifier():
    networks = [*classifier.TTN, *classifier.IRIS]
    rows = grid(
        backend="b", network=networks, steps=100, start=[0, 1, 2], method=["app02", "app03"]
    )
    values = 1 + 0.01 * np.random.default_rng(0).random(len(rows))
    trained = grid(network=networks, method="app02", setting="held_out", noiseless_accuracy=0.9)
    rows = rows.assign(ratio=values, cost=values)
    mappings = rows[rows["network"] == "iris6"].assign(link="1-0")
    days = grid(backend="b", day=["a", "b"], start=[0, 1], method=["app01", "app02", "app03"])
    claims = list(
        classifier.claims(rows, trained, days.assign(same_day=4, other_days=4), mappings, 1)
    )
    assert_all_differ(claims, 10)
    assert all(("Rests on a guessed" in c.note) == (c.kind != "own") for c in claims)

    paper = days["method"].map({"app01": 4.02, "app02": 3.45, "app03": 4.31})
    claims = classifier.claims(
        rows, trained, days.assign(same_day=4.92, other_days=paper), mappings, 1
    )
    orderings = [claim for claim in claims if "another" in claim.claim]
    assert [claim.verdict for claim in orderings] == ["reproduced"] * 3
    assert [c.measured for c in orderings] == pytest.approx([c.published for c in orderings])


def test_a_prediction_interval_holds_one_more_start():
    gains = 100 * np.expm1(np.random.default_rng(0).normal(0.2, 0.1, (2000, 7)))
    ends = np.array([prediction_interval(pd.Series(row[1:])) for row in gains])
    held = (ends[:, 0] < gains[:, 0]) & (gains[:, 0] < ends[:, 1])
    assert held.mean() == pytest.approx(0.95, abs=0.015)


def test_grover():
    case = {"backend": ["ideal", "ibmqx5"], "construction": ["paper", "tuned"], "qubits": 4}
    result = {
        "shots": 10_000,
        "success": 0.0662,
        "low": 0.06,
        "high": 0.07,
        "origin": "noise model",
    }
    bias = grid(**case, qubit=[0, 1], bias_error=0.001)
    claims = list(
        grover.claims(
            grid(**case, **result),
            grid(**case, shots=10_000, success=[0.7812] * 119 + [0.7]),
            bias.assign(bias=0.01 + 0.05 * bias["qubit"]),
            grid(hardware_success=0.5, success=0.6),
        )
    )
    assert [claim.verdict for claim in claims[2:4]] == ["not_testable"] * 2
    assert_all_differ(claims[:2] + claims[4:], 5)
    assert all(("Rests on assumed" in c.note) == ("ibmqx5" in c.claim) for c in claims)


def test_vqe():
    ways = ["none", "linear_to_readout", "linear_to_zero", "richardson_stretched", "linear_folded"]
    rows = grid(
        backend=["singh", vqe.HERON],
        distance=0.7,
        signalling=[0, 1],
        extrapolation=ways,
        error=0.01,
        standard_error=0.001,
        origin="noiseless simulation",
    )
    assert_all_differ(list(vqe.claims(rows, rows, rows, rows, rows.assign(shots=1, queries=1))), 8)


def test_an_unknown_key_in_a_selection_raises():
    with pytest.raises(KeyError, match="no column qubit"):
        mean_of(grid(qubits=[2, 3], mse=1.0), "mse", qubit=2)


def test_every_committed_claim_names_its_source_and_kind():
    claims = pd.read_csv(ROOT / "results/reference/claims.csv")
    assert claims["source"].notna().all()
    assert set(claims["kind"]) == {"published", "derived", "third_party", "own"}
