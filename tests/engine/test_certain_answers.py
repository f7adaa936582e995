"""Predicates that slip, and answers that need no shots."""

import numpy as np
import pytest
from helpers import cli, small_problem
from qiskit import QuantumCircuit, qasm3
from qiskit_algorithms import EstimationProblem

from qfusion import estimate, expectation, load


@pytest.mark.parametrize(
    ("good", "cause"),
    [
        (lambda value: ~int(value > 1), r"gives -1 for the value 0.*write `not`"),
        (lambda value: value & 2, r"gives 2 for the value 2.*To test a bit"),
        (lambda value: "1", "gives '1' for the value 0"),
        (lambda value: None, "gives None"),
        (lambda value: value / 3, "gives 0.0"),
    ],
)
def test_a_predicate_must_give_a_truth_value(good, cause):
    with pytest.raises(ValueError, match=cause):
        estimate(small_problem(), good=good)


def test_so_must_that_of_an_estimation_problem():
    problem = EstimationProblem(small_problem(), [0, 1], is_good_state=lambda bits: bits[0])
    with pytest.raises(ValueError, match="is_good_state gives '0'"):
        estimate(problem)


@pytest.mark.parametrize("good", [lambda value: value & 1, lambda value: np.bool_(value & 1)])
def test_one_and_zero_are_truth_values(good):
    found = estimate(small_problem(), good=good, max_power=1, seed=1, level=0.9999)
    assert found.low < np.sin(0.5) ** 2 < found.high < found.low + 0.05


@pytest.mark.parametrize(
    ("good", "amplitude", "word"),
    [(lambda bits: bits == "11", 0, "no"), (lambda bits: bits != "11", 1, "every")],
)
def test_a_constant_predicate_gets_a_note_on_what_it_was_given(good, amplitude, word, tmp_path):
    found = estimate(small_problem(), good=good, record=tmp_path)
    assert (found.amplitude, found.shots) == (amplitude, 0)
    assert found.note.startswith(f"`good` accepts {word} outcome. It was given integers")
    assert load(tmp_path) == found


def test_so_do_a_constant_good_state_and_a_constant_oracle():
    problem = EstimationProblem(small_problem(), [0, 1], is_good_state=lambda bits: bits == 3)
    assert "accepts no outcome. It was given strings of bits" in estimate(problem).note
    assert "negates no state" in estimate(small_problem(), oracle=QuantumCircuit(2)).note


def test_a_certain_answer_checks_its_device_and_keeps_to_its_record(tmp_path):
    with pytest.raises(ValueError, match="fake_nowhere"):
        expectation(small_problem(), "2*II", device="fake_nowhere")
    with pytest.raises(ValueError, match="hardware is for"):
        expectation(small_problem(), "2*II", hardware={"submit": True})
    found = expectation(small_problem(), "2*II", device="fake_lima", record=tmp_path)
    assert (load(tmp_path).value, found.value) == (2, 2)
    with pytest.raises(ValueError, match="record of another request"):
        expectation(small_problem(), "3*II", device="fake_lima", record=tmp_path)


@pytest.mark.usefixtures("service")
def test_a_certain_answer_on_hardware_needs_no_consent_and_no_ledger(tmp_path):
    found = expectation(small_problem(), "2*II", device="ibm_mock", record="kept")
    assert load("kept") == found
    assert not (tmp_path / "ledger").exists()


@pytest.mark.parametrize("flag", ["--record", "--export"])
def test_the_command_stores_and_draws_a_certain_answer(flag, tmp_path, capsys):
    (tmp_path / "a.qasm").write_text(qasm3.dumps(small_problem()))
    flags = ["--observable", "1.5e-18*II", flag, tmp_path / "kept", "--plot", tmp_path / "a.png"]
    assert "value 1.5e-18," in cli(capsys, "estimate", tmp_path / "a.qasm", *flags).out
    assert load(tmp_path / "kept").value == 1.5e-18
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
