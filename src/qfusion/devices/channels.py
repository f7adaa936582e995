"""Noise channels, from a calibration's numbers."""

from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Kraus, Pauli
from qiskit.transpiler import InstructionProperties, QubitProperties, Target
from qiskit_aer.noise import QuantumError
from qiskit_aer.noise.device import basic_device_gate_errors

from qfusion.arrays import Floats
from qfusion.devices.calibration import Calibration, Qubits


class GateNoise(NamedTuple):
    """What follows one gate: relaxation, with depolarising noise up to the reported error, as in
    Aer's model of a device.

    In the model of Alam et al. each qubit gets X, Y and Z with a third of the reported error each,
    then amplitude damping of 1 − e^(−t/T1), then phase damping of 1 − e^(−t/T2).
    """

    gate: str
    error: float
    length: float
    coherence: tuple[tuple[float, float], ...]
    """T1 and T2 of each qubit."""
    alam: bool = False

    @property
    def for_aer(self) -> QuantumError | None:
        return _alam_error(*self[1:4]) if self.alam else _device_error(*self[:4])


def gate_noise(
    calibration: Calibration, gate: str, qubits: Qubits, *, alam: bool = False
) -> GateNoise | None:
    error, length = calibration.error(gate, qubits), calibration.length(gate, qubits)
    coherence = tuple(calibration.coherence(qubit) for qubit in qubits)
    return GateNoise(gate, error, length, coherence, alam) if error or length else None


@lru_cache(maxsize=4096)
def transfer_matrix(noise: GateNoise) -> Floats:
    """That of `for_aer`, in closed form: Aer takes longer to build one than a simulation does."""
    _, error, length, coherence, alam = noise
    if alam:
        flips = np.diag([1, *[1 - 4 * min(error, 1) / 3] * 3])
        singles = [
            relaxation_transfer(t1, _alam_t2(t1, t2), length) @ flips for t1, t2 in coherence
        ]
        return _side_by_side(singles)
    matrix = _side_by_side([relaxation_transfer(*times, length) for times in coherence])
    size = 2 ** len(coherence)
    fidelity = (np.trace(matrix) / size + 1) / (size + 1)
    if error > 1 - fidelity:
        excess = min(error, size / (size + 1)) - (1 - fidelity)
        most = size**2 / (size**2 - 1)
        matrix[:, 1:] *= 1 - min(size * excess / max(size * fidelity - 1, 1e-300), most)
    return matrix


def _side_by_side(singles: list[Any]) -> Floats:
    """The first qubit is the lowest."""
    return np.asarray(reduce(np.kron, singles[::-1]))


def _alam_t2(t1: float, t2: float) -> float:
    """Each damping scales coherences by the square root of what it spares."""
    rate = 1 / (2 * t1) + 1 / (2 * t2)
    return 1 / rate if rate else np.inf


@lru_cache(maxsize=1024)
def _alam_error(
    error: float, length: float, coherence: tuple[tuple[float, float], ...]
) -> QuantumError:
    error = min(error, 1)
    flips = [
        np.sqrt(p) * Pauli(axis).to_matrix()
        for axis, p in zip("IXYZ", (1 - error, *[error / 3] * 3), strict=True)
    ]
    singles = []
    for t1, t2 in coherence:
        damping = relaxation(t1, _alam_t2(t1, t2), length)
        singles.append(QuantumError(Kraus([after @ flip for after in damping for flip in flips])))
    return reduce(QuantumError.expand, singles)


@lru_cache(maxsize=1024)
def _device_error(
    gate: str, error: float, length: float, coherence: tuple[tuple[float, float], ...]
) -> QuantumError | None:
    # A device of this one gate: building a whole device's model takes seconds.
    width = len(coherence)
    target = Target(num_qubits=width, qubit_properties=[QubitProperties(*t) for t in coherence])
    target.add_instruction(
        get_standard_gate_name_mapping()[gate],
        {tuple(range(width)): InstructionProperties(duration=length, error=error)},
    )
    errors = basic_device_gate_errors(target=target)
    return errors[0][2] if errors else None


def relaxation(t1: float, t2: float, seconds: float) -> list[NDArray[np.complex128]]:
    """Kraus operators that scale the population of |1⟩ by e^(−t/T1), coherences by e^(−t/T2)."""
    stays, coherent = np.exp(-seconds / t1), np.exp(-seconds / t2)
    return [
        np.array([[1, 0], [0, coherent]], dtype=complex),
        np.array([[0, np.sqrt(1 - stays)], [0, 0]], dtype=complex),
        np.array([[0, 0], [0, np.sqrt(max(stays - coherent**2, 0))]], dtype=complex),
    ]


def relaxation_transfer(t1: float, t2: float, seconds: float) -> Floats:
    """The Pauli transfer matrix of `relaxation`."""
    stays, coherent = np.exp(-seconds / t1), np.exp(-seconds / t2)
    matrix = np.diag([1, coherent, coherent, stays])
    matrix[3, 0] = 1 - stays
    return matrix


def confusion(calibration: Calibration, qubit: int, *, symmetric: bool) -> Floats:
    """P(read r | state s) at [r, s]."""
    up, down = calibration.misread(qubit, symmetric=symmetric)
    return np.array([[1 - up, down], [up, 1 - down]])
