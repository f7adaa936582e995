"""What holds for the claims of all studies. Each study's rules are in test_STUDY_claims.py."""

import pandas as pd
import pytest
from claim_helpers import (
    MEETS,
    MISSES,
    grid,
    list_verdicts,
    make_assumed_device,
    make_device,
)
from helpers import ROOT

from qfusion.readers.calibrations import sources
from qfusion.studies.budget import claims as budget
from qfusion.studies.budget.tables import BUDGETS, HELD_OUT, POINTS
from qfusion.studies.classifier import claims as classifier
from qfusion.studies.classifier.tables import CONVERGENCE, MAPPINGS, OTHER_DAYS, TRAINED
from qfusion.studies.grover import claims as grover
from qfusion.studies.grover.tables import BIAS, OVERALL, PAIRS, TORINO
from qfusion.studies.verdicts import Claim, list_assumptions, mean_of
from qfusion.studies.vqe import claims as vqe
from qfusion.studies.vqe.tables import AMPLIFIED, CURVES, ENCODINGS, METHODS, SAMPLED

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
    days = sources.load_history(source)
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


# All studies


def make_empty(*tables):
    return [pd.DataFrame(columns=[*table.keys, *table.columns]) for table in tables]


def test_a_run_without_rows_leaves_every_claim_unmeasured():
    claims = [
        *budget.judge_claims(*make_empty(BUDGETS, POINTS, HELD_OUT), []),
        *grover.judge_claims(*make_empty(OVERALL, PAIRS, BIAS, TORINO), []),
        *vqe.judge_claims(*make_empty(CURVES, METHODS, SAMPLED, ENCODINGS, AMPLIFIED)),
        *classifier.judge_claims(*make_empty(CONVERGENCE, TRAINED, OTHER_DAYS, MAPPINGS), [], 0.1),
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
