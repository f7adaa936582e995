"""The noise channels of gates, waits and readouts, from a calibration's numbers.

Each comes in the two forms that the simulators need: operators for Aer, and a *Pauli transfer
matrix* for our own. That matrix maps a state's expectations of I, X, Y and Z to the new ones. Times
are in seconds. See "Noise layers" in docs/devices.md.
"""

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

CoherenceTimes = tuple[tuple[float, float], ...]
"""T1 and T2 of each qubit of a gate."""


class GateNoise(NamedTuple):
    """The noise that follows one gate, in one of two models.

    In Aer's model of a device, the qubits relax for the gate's length t. Depolarising noise makes
    up the rest of the reported error.

    In the model of Alam et al. each qubit gets X, Y and Z with a third of the reported error each,
    then amplitude damping of 1 − e^(−t/T1), then phase damping of 1 − e^(−t/T2).
    """

    gate: str
    error: float
    """The gate's average infidelity."""
    length: float
    coherence: CoherenceTimes
    alam: bool = False
    """Whether the model is that of Alam et al."""

    @property
    def for_aer(self) -> QuantumError | None:
        """The channel as Aer takes it, or None if Aer finds no noise in it."""
        if self.alam:
            return _build_alam_error(self.error, self.length, self.coherence)
        return _build_device_error(self.gate, self.error, self.length, self.coherence)


def gate_noise(
    calibration: Calibration, gate: str, qubits: Qubits, *, alam: bool = False
) -> GateNoise | None:
    """Return the noise of a gate, or None if it has neither an error nor a length."""
    error = calibration.error(gate, qubits)
    length = calibration.length(gate, qubits)
    if not error and not length:
        return None
    coherence = tuple(calibration.coherence(qubit) for qubit in qubits)
    return GateNoise(gate=gate, error=error, length=length, coherence=coherence, alam=alam)


@lru_cache(maxsize=4096)
def transfer_matrix(noise: GateNoise) -> Floats:
    """Return the Pauli transfer matrix of `noise.for_aer`. It is cached, so do not change it.

    It is worked out in closed form, since Aer takes longer to build one than a simulation does.
    """
    if noise.alam:
        return _alam_transfer(noise)
    return _device_transfer(noise)


def _device_transfer(noise: GateNoise) -> Floats:
    """Return the matrix of Aer's model.

    In d dimensions, relaxation with the matrix R has the average fidelity F = (tr R/d + 1)/(d + 1).
    Depolarising with the strength p scales all Paulis but I by 1 − p. The two together have the
    reported error if p = d·(error − (1 − F))/(d·F − 1).
    """
    matrix = _tensor([relaxation_transfer(t1, t2, noise.length) for t1, t2 in noise.coherence])
    d = 2 ** len(noise.coherence)
    fidelity = (np.trace(matrix) / d + 1) / (d + 1)
    if noise.error > 1 - fidelity:
        # No channel has a larger error, or a larger strength, than these.
        largest_error = d / (d + 1)
        largest_strength = d**2 / (d**2 - 1)
        missing_error = min(noise.error, largest_error) - (1 - fidelity)
        strength = min(d * missing_error / max(d * fidelity - 1, 1e-300), largest_strength)
        matrix[:, 1:] *= 1 - strength
    return matrix


def _alam_transfer(noise: GateNoise) -> Floats:
    # Two of the three flips, each with a third of the error, reverse a given Pauli's sign.
    kept = 1 - 4 * min(noise.error, 1) / 3
    flips = np.diag([1, kept, kept, kept])
    dampings = [
        relaxation_transfer(t1, _alam_t2(t1, t2), noise.length) for t1, t2 in noise.coherence
    ]
    return _tensor([damping @ flips for damping in dampings])


def _tensor(matrices: list[Any]) -> Floats:
    """Return the tensor product in Qiskit's order, with the first qubit least significant."""
    return np.asarray(reduce(np.kron, matrices[::-1]))


def _alam_t2(t1: float, t2: float) -> float:
    """Return the T2 at which plain relaxation equals the two dampings of Alam et al.

    Each damping scales coherences by the square root of what it spares.
    """
    rate = 1 / (2 * t1) + 1 / (2 * t2)
    return 1 / rate if rate else np.inf


@lru_cache(maxsize=1024)
def _build_alam_error(error: float, length: float, coherence: CoherenceTimes) -> QuantumError:
    error = min(error, 1)
    chances = {"I": 1 - error, "X": error / 3, "Y": error / 3, "Z": error / 3}
    flips = [np.sqrt(chance) * Pauli(axis).to_matrix() for axis, chance in chances.items()]
    qubit_errors = []
    for t1, t2 in coherence:
        dampings = relaxation(t1, _alam_t2(t1, t2), length)
        operators = [damping @ flip for damping in dampings for flip in flips]
        qubit_errors.append(QuantumError(Kraus(operators)))
    return reduce(QuantumError.expand, qubit_errors)


@lru_cache(maxsize=1024)
def _build_device_error(
    gate: str, error: float, length: float, coherence: CoherenceTimes
) -> QuantumError | None:
    # Aer is given a device of this one gate, since the model of a whole device takes seconds.
    qubits = tuple(range(len(coherence)))
    qubit_properties = [QubitProperties(t1=t1, t2=t2) for t1, t2 in coherence]
    target = Target(num_qubits=len(qubits), qubit_properties=qubit_properties)
    target.add_instruction(
        get_standard_gate_name_mapping()[gate],
        {qubits: InstructionProperties(duration=length, error=error)},
    )
    errors = basic_device_gate_errors(target=target)
    if not errors:
        return None
    _gate, _qubits, quantum_error = errors[0]
    return quantum_error


def relaxation(t1: float, t2: float, seconds: float) -> list[NDArray[np.complex128]]:
    """Return Kraus operators that scale |1⟩'s population by e^(−t/T1), coherences by e^(−t/T2)."""
    population = np.exp(-seconds / t1)
    coherence = np.exp(-seconds / t2)
    return [
        np.array([[1, 0], [0, coherence]], dtype=complex),
        np.array([[0, np.sqrt(1 - population)], [0, 0]], dtype=complex),
        np.array([[0, 0], [0, np.sqrt(max(population - coherence**2, 0))]], dtype=complex),
    ]


def relaxation_transfer(t1: float, t2: float, seconds: float) -> Floats:
    """Return the Pauli transfer matrix of `relaxation`."""
    population = np.exp(-seconds / t1)
    coherence = np.exp(-seconds / t2)
    matrix = np.diag([1, coherence, coherence, population])
    # What decays ends in |0⟩, where ⟨Z⟩ is 1.
    matrix[3, 0] = 1 - population
    return matrix


def confusion(calibration: Calibration, qubit: int, *, symmetric: bool) -> Floats:
    """Return a qubit's readout matrix, which holds P(read r | state s) at [r, s]."""
    zero_as_one, one_as_zero = calibration.misread(qubit, symmetric=symmetric)
    return np.array([[1 - zero_as_one, one_as_zero], [zero_as_one, 1 - one_as_zero]])
