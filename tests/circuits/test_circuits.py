import numpy as np
import pytest
from helpers import T, compiled_for, exact, thesis_circuit
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Pauli, Statevector
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis
from qiskit_ibm_runtime.fake_provider import FakeYorktownV2
from scipy.linalg import expm

from qfusion.circuits.compile.compilation import describe_compiled
from qfusion.circuits.compile.timing import schedule_late
from qfusion.circuits.problem.amplification import (
    Problem,
    build_power,
    build_x_rotation,
    build_zero_reflection,
    copy_with_measurements,
)
from qfusion.readers.calibrations.sources import load


@pytest.mark.parametrize("qubits", range(1, 6))
def test_the_blocks_are_the_operators_of_the_thesis(qubits):
    a = expm(-0.5j * 0.7 * Pauli("X" * qubits).to_matrix())
    s_0 = np.diag([-1] + [1] * (2**qubits - 1))
    s_x = Pauli("I" * (qubits - 1) + "Z").to_matrix()
    q = -a @ s_0 @ a.conj().T @ s_x
    assert Operator(build_zero_reflection(qubits)) == Operator(s_0)
    for m in (0, 1, 3):
        circuit = build_power(Problem(build_x_rotation(qubits)), m).assign_parameters([0.7])
        assert Operator(circuit) == Operator(np.linalg.matrix_power(q, m) @ a)


@pytest.mark.parametrize("seed", range(3))
def test_any_preparation_and_outcome_is_amplified(seed):
    problem = Problem(random_circuit(3, 5, seed=seed), objective=(2, 0), good=(0, 1))
    rates = [Statevector(build_power(problem, m)).probabilities([2, 0])[0b10] for m in range(3)]
    assert rates == pytest.approx(np.sin(np.array([1, 3, 5]) * np.arcsin(rates[0] ** 0.5)) ** 2)


@pytest.mark.parametrize("device", ["ideal", "fake_yorktown"])
@pytest.mark.parametrize("qubits", range(2, 6))
@pytest.mark.parametrize("m", range(5))
def test_noiseless_z_is_the_amplified_cosine(device, qubits, m):
    p = exact(compiled_for(device, thesis_circuit(qubits, m)), device, "none")
    assert np.abs(1 - 2 * p[:, 1::2].sum(axis=1) - np.cos((2 * m + 1) * T)).max() < 1e-10


@pytest.mark.parametrize(
    "device", ["fake_london", "fake_cairo", "fake_sherbrooke", "fake_kingston"]
)
@pytest.mark.parametrize("level", [0, 3])
def test_other_gate_sets_and_levels_compile_to_the_same_curve(device, level):
    p = exact(compiled_for(device, thesis_circuit(3, 1), level), device, "none")
    assert np.abs(1 - 2 * p[:, 1::2].sum(axis=1) - np.cos(3 * T)).max() < 1e-10


def test_bit_order_survives_layout_and_routing():
    circuit = QuantumCircuit(4)
    circuit.x(0)
    circuit.cx(0, 3)
    circuit.cx(3, 1)
    compiled = compiled_for("fake_manila", copy_with_measurements(circuit), layout=[4, 2, 1, 0])
    facts = describe_compiled(compiled, load("fake_manila"))
    assert facts["initial_layout"] == "4-2-1-0" != facts["final_layout"]
    assert exact(compiled, "fake_manila", "none", [0])[0, 0b1011] == pytest.approx(1)


@pytest.mark.parametrize(("qubits", "base", "step"), [(2, 2, 5), (3, 4, 14)])
def test_the_default_level_keeps_every_iteration(qubits, base, step):
    circuits = [compiled_for("fake_yorktown", thesis_circuit(qubits, m)) for m in range(5)]
    counts = [describe_compiled(c, load("fake_yorktown"))["two_qubit_gates"] for c in circuits]
    assert counts == [base + step * m for m in range(5)]


def test_the_schedule_is_qiskits():
    backend, compiled = FakeYorktownV2(), compiled_for("fake_yorktown", thesis_circuit(4, 1))
    theirs = PassManager([ALAPScheduleAnalysis(target=backend.target)]).run(compiled)
    ours = [slot.start / backend.dt for slot in schedule_late(theirs, load("fake_yorktown"))]
    assert ours == pytest.approx(theirs.op_start_times, abs=1e-3)
    duration = describe_compiled(compiled, load("fake_yorktown"))["duration"]
    assert duration == pytest.approx(compiled.estimate_duration(backend.target))
