"""Noise channels, from a calibration's numbers."""

from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Kraus, Pauli
from qiskit.transpiler import InstructionProperties, QubitProperties, Target
from qiskit_aer.noise import QuantumError
from qiskit_aer.noise.device import basic_device_gate_errors

from qfusion.arrays import Floats
from qfusion.devices.calibration import Calibration, Qubits


def gate_error(
    calibration: Calibration, gate: str, qubits: Qubits, *, alam: bool = False
) -> QuantumError | None:
    """Aer's error for one gate: relaxation, with depolarising noise up to the reported error.

    In the model of Alam et al. each qubit gets X, Y and Z with a third of the reported error each,
    then amplitude damping of 1 − e^(−t/T1), then phase damping of 1 − e^(−t/T2).
    """
    coherence = tuple(calibration.coherence(qubit) for qubit in qubits)
    error, length = calibration.error(gate, qubits), calibration.length(gate, qubits)
    if not (error or length):
        return None
    return (
        _alam_error(error, length, coherence)
        if alam
        else _gate_error(gate, error, length, coherence)
    )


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
        # Each damping scales coherences by the square root of what it spares.
        rate = 1 / (2 * t1) + 1 / (2 * t2)
        damping = relaxation(t1, 1 / rate if rate else np.inf, length)
        singles.append(QuantumError(Kraus([after @ flip for after in damping for flip in flips])))
    return reduce(QuantumError.expand, singles)


@lru_cache(maxsize=1024)
def _gate_error(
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


def confusion(calibration: Calibration, qubit: int, *, symmetric: bool) -> Floats:
    """P(read r | state s) at [r, s]."""
    up, down = calibration.misread(qubit, symmetric=symmetric)
    return np.array([[1 - up, down], [up, 1 - down]])
