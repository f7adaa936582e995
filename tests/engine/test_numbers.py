"""Parameters and coefficients of any scale, and gates that run only as approximations."""

import csv
import io

import numpy as np
import pytest
from helpers import cli
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.library import HamiltonianGate, PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import MatrixExponential, QDrift, SuzukiTrotter

from qfusion import Estimator, estimate, expectation, load
from qfusion.circuits.compile.angles import STEP
from qfusion.circuits.problem.approximations import describe_approximations
from qfusion.engine.inputs.calls import build_request, prepare_call
from qfusion.engine.inputs.options import read_options
from qfusion.engine.inputs.problems import pose_pub_sum
from qfusion.inference.result import format_estimate

QUICK = {"shots": 2000, "max_power": 2, "seed": 1, "level": 0.9999}
T = Parameter("t")
TILTED_FIELD = SparsePauliOp(["X", "Z"], [0.6, 0.8])


def rotation(angle):
    circuit = QuantumCircuit(1)
    circuit.ry(angle, 0)
    return circuit


def name_at(circuit, value):
    question = pose_pub_sum(circuit, SparsePauliOp("Z")).assign_values([value])
    return build_request(prepare_call(question, read_options({}))).name


@pytest.mark.parametrize(
    ("angle", "values", "exact_angle", "device"),
    [
        (2 * np.pi * 2e8 * T, [3e-10, 1e-9, 1.8e-9], lambda t: 2 * np.pi * 2e8 * t, "ideal"),
        (2 * np.pi * 2e8 * T, [1e-9], lambda t: 2 * np.pi * 2e8 * t, "fake_manila"),
        (2 * (2 * T).arcsin(), [0.2, 0.5], lambda t: 2 * np.arcsin(2 * t), "fake_manila"),
        (1e-12 / T, [1e-12, 5e-13], lambda t: 1e-12 / t, "ideal"),
        ((T - 1).log(), [3.0], lambda t: np.log(t - 1), "ideal"),
    ],
)
def test_a_parameter_is_used_as_it_was_given(angle, values, exact_angle, device):
    pub = (rotation(angle), "Z", np.array(values)[:, None])
    (found,) = Estimator(device=device, **QUICK).run([pub]).result()
    truth = np.cos(exact_angle(np.array(values)))
    assert np.all(found.metadata["low"] - 1e-9 <= truth)
    assert np.all(truth <= found.metadata["high"] + 1e-9)
    assert np.all(found.metadata["high"] - found.metadata["low"] < 0.25)


@pytest.mark.parametrize(("angle", "value"), [((2 * T).arcsin(), 0.6), (1 / T, 0), (T.log(), -1)])
def test_a_value_without_an_angle_is_refused_before_any_job(angle, value):
    with pytest.raises(ValueError, match=f"is no real number at t = {value}"):
        Estimator().run([(rotation(angle), "Z", [value])])


def test_a_request_is_named_by_its_angles():
    timed = rotation(1e9 * T)
    assert name_at(timed, 1e-10) != name_at(timed, 2e-10)
    assert name_at(timed, 1e-10) == name_at(timed, np.nextafter(1e-10, 1))
    # A ledger may hold a run whose value was rounded, and must find it again.
    assert name_at(rotation(2 * T), 0.3) == name_at(rotation(2 * T), round(0.3 / STEP) * STEP)


@pytest.mark.parametrize("scale", [4.36e-18, 1e160, 1e-200, 1e300])
@pytest.mark.parametrize("goal", [{}, {"rounds": 2, "width": 0.2}, {"threshold": 0.9}])
def test_the_scale_of_an_observable_changes_nothing_else(scale, goal):
    in_units = {name: size if name == "rounds" else size * scale for name, size in goal.items()}
    found = expectation(rotation(1.0), {"Z": scale, "X": scale}, **QUICK, **in_units)
    assert found.low / scale < np.cos(1) + np.sin(1) < found.high / scale < found.low / scale + 0.5
    assert found.note == ""
    assert found.decision == ("above" if "threshold" in goal else "")
    printed = float(found.written().split(",")[0])
    assert printed == pytest.approx(found.value, abs=(found.high - found.low) / 10)


def test_a_constant_keeps_its_digits_everywhere(tmp_path, capsys):
    constant = 9192631770.123456
    found = expectation(rotation(1.0), {"I": constant, "Z": 0.01}, record=tmp_path / "r", **QUICK)
    assert found.low - constant < 0.01 * np.cos(1) < found.high - constant < 0.0065
    assert load(tmp_path / "r").constant == found.constant == constant
    assert str(found).endswith(f"has 1 Pauli term on 1 qubit, and the constant {constant}.")

    (tmp_path / "a.qasm").write_text(qasm3.dumps(rotation(1.0)))
    flags = ["--observable", f"{constant} + 0.01*Z", "--max-power", 2, "--format", "csv"]
    flags += ["--threshold", "-1e-4"]
    (row,) = csv.DictReader(io.StringIO(cli(capsys, "estimate", tmp_path / "a.qasm", *flags).out))
    assert (float(row["constant"]), row["pauli_terms"], row["qubits"]) == (constant, "1", "1")
    assert float(row["value"]) - constant == pytest.approx(0.01 * np.cos(1), abs=5e-4)


@given(st.floats(-10, 10), st.floats(1e-9, 10), st.integers(-280, 280))
def test_a_printed_interval_shows_two_digits_of_its_width(value, width, exponent):
    numbers = np.array([value, value - width / 3, value + 2 * width / 3]) * 10.0**exponent
    words = format_estimate(*numbers).replace(",", "").split()
    printed = [float(words[place]) for place in (0, 2, 4)]
    assert printed == pytest.approx(numbers, rel=0, abs=0.051 * width * 10.0**exponent)
    assert max(map(len, words)) < 30


def evolving(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


@pytest.mark.parametrize(
    ("gate", "energy"),
    [
        (PauliEvolutionGate(SparsePauliOp("X", 1e-24), T), 1e-24),
        (HamiltonianGate(np.array([[0, 2], [2, 0]]), T), 2),
    ],
)
def test_a_gate_that_needs_its_value_first_is_compiled_for_each(gate, energy):
    turns = np.array([0.2, 0.6])
    pub = (evolving(gate), [["Z"], ["Y"]], turns[:, None] / energy)
    (found,) = Estimator(**QUICK).run([pub]).result()
    truth = np.array([np.cos(2 * turns), -np.sin(2 * turns)])
    assert np.all((found.metadata["low"] < truth) & (truth < found.metadata["high"]))
    assert found.data.stds.max() < 0.02


def test_a_trotter_step_is_named_in_the_result_and_its_record(tmp_path):
    circuit = evolving(PauliEvolutionGate(TILTED_FIELD, 1.2))
    found = expectation(circuit, "Z", record=tmp_path, **QUICK)
    assert "run as one Trotter step of order 1" in found.note
    assert found.low < np.cos(2 * 0.6 * 1.2) < found.high
    assert load(tmp_path).note == found.note
    assert "one Trotter step" in estimate(circuit, **QUICK).note


@pytest.mark.parametrize(
    ("gate", "method"),
    [
        (PauliEvolutionGate(TILTED_FIELD, synthesis=SuzukiTrotter(2, 3)), "3 Trotter steps"),
        (PauliEvolutionGate(SparsePauliOp(["Z", "I"]), synthesis=QDrift(seed=1)), "QDrift"),
        (PauliEvolutionGate([SparsePauliOp("X"), SparsePauliOp("Z")]), "one Trotter step"),
        (PauliEvolutionGate(SparseObservable("00") + SparseObservable("XX")), "one Trotter step"),
        (PauliEvolutionGate(TILTED_FIELD).control(1), "one Trotter step"),
        (evolving(PauliEvolutionGate(TILTED_FIELD)).to_gate().inverse(annotated=True), "Trotter"),
        (PauliEvolutionGate(SparsePauliOp(["XX", "ZZ", "YY"])), None),
        (PauliEvolutionGate(SparseObservable("0Z") + SparseObservable("Z1")), None),
        (PauliEvolutionGate(TILTED_FIELD, synthesis=MatrixExponential()), None),
    ],
)
def test_only_an_inexact_evolution_gets_a_note(gate, method):
    notes = describe_approximations(evolving(gate))
    assert [method in note for note in notes] == ([True] if method else [])
