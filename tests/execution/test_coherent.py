"""The coherent layers, against matrix exponentials."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import U2Gate, U3Gate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Pauli
from scipy.linalg import expm

from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.execution.simulation.operations import Operation, as_instruction
from qfusion.execution.simulation.over_rotation import list_over_rotations
from qfusion.execution.simulation.probabilities import compute_probabilities
from qfusion.execution.simulation.program import build_program


def turned(gate, share):
    circuit = QuantumCircuit(gate.num_qubits)
    whole = Operation(gate.name, tuple(range(gate.num_qubits)), tuple(gate.params))
    for name, qubits, params in [*list_over_rotations(whole, share), whole]:
        circuit.append(as_instruction(name, params), qubits)
    return Operator(circuit)


def rotation(axis, angle):
    return expm(-0.5j * angle * Pauli(axis).to_matrix())


@pytest.mark.parametrize("name", ["sx", "x", "cx", "cz", "ecr"])
def test_turning_the_whole_way_back_leaves_no_drive(name):
    left = turned(get_standard_gate_name_mapping()[name], -1).data
    if len(left) == 2:
        assert Operator(left).equiv(np.eye(2))
    else:
        product = left.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
        assert np.linalg.matrix_rank(product, tol=1e-9) == 1


def test_old_gates_are_over_rotated_pulse_by_pulse():
    pulse = rotation("X", 1.1 * np.pi / 2)
    one = rotation("Z", 0.3 + np.pi / 2) @ pulse @ rotation("Z", 0.5 - np.pi / 2)
    two = (
        rotation("Z", 0.3 + np.pi) @ pulse @ rotation("Z", 0.9 + np.pi) @ pulse @ rotation("Z", 0.5)
    )
    assert turned(U2Gate(0.3, 0.5), 0.1).equiv(one)
    assert turned(U3Gate(0.9, 0.3, 0.5), 0.1).equiv(two)
    assert turned(U3Gate(0.9, 0.3, 0.5), 1e-12).equiv(U3Gate(0.9, 0.3, 0.5))


@pytest.mark.parametrize("excited", [False, True])
def test_zz_shifts_a_ramsey_fringe_only_while_the_neighbour_is_excited(excited):
    device = Calibration("pair", "2020-01-01", {("cx_error", (0, 1)): 0.0})
    circuit = QuantumCircuit(2)
    circuit.x(1) if excited else circuit.id(1)
    circuit.sx(0)
    circuit.delay(3, unit="us")
    circuit.sx(0)
    read = compute_probabilities(
        build_program(copy_with_measurements(circuit), device, Layers(zz=50e3)), np.zeros(1)
    )
    assert read[0, 1::2].sum() == pytest.approx(np.cos(np.pi * 50e3 * 3e-6 * excited) ** 2)


@pytest.mark.parametrize("pulses", range(4))
def test_each_link_of_a_qubit_adds_its_zz_between_every_two_pulses(pulses):
    links = {("cx_error", (0, neighbour)): 0.0 for neighbour in (1, 2, 3)}
    circuit = QuantumCircuit(4)
    circuit.x([1, 2, 3])
    circuit.sx(0)
    for wait in range(1, pulses + 1):
        circuit.delay(wait, unit="us")
        circuit.x(0)
    circuit.sx(0)
    device = Calibration("star", "2020-01-01", links)
    read = compute_probabilities(
        build_program(copy_with_measurements(circuit), device, Layers(zz=20e3)), np.zeros(1)
    )
    # Each π pulse flips the qubit, and with it the sign of the phase that is still to come.
    seconds = sum((-1) ** wait * wait for wait in range(1, pulses + 1)) * 1e-6
    expected = np.cos(np.pi * 3 * 20e3 * seconds) ** 2
    assert read[0, 1 - pulses % 2 :: 2].sum() == pytest.approx(expected)
