"""Circuits that measure: in a Pauli basis, or to calibrate the readout."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate, SXGate, XGate
from qiskit.synthesis import OneQubitEulerDecomposer

from qfusion.circuits.amplification import measured
from qfusion.devices.calibration import Calibration

# H turns X into Z, and √X turns Y into Z.
_GATES = {"X": HGate(), "Y": SXGate(), "1": XGate()}


@cache
def _native(letter: str, basis: str) -> QuantumCircuit:
    return OneQubitEulerDecomposer(basis)(np.asarray(_GATES[letter]))


def in_basis(
    circuit: QuantumCircuit, qubits: Sequence[int], letters: str, calibration: Calibration
) -> QuantumCircuit:
    """A compiled circuit, with `qubits[i]` read in the basis of `letters[-1 - i]`, in native gates.

    The letter 1 flips the qubit; Z and 0 leave it alone.
    """
    old = any(name == "u2" for name, _ in calibration.reported_gates)
    result = circuit.copy()
    for qubit, letter in zip(qubits, reversed(letters), strict=True):
        if letter in _GATES:
            result.compose(_native(letter, "U321" if old else "ZSXX"), [qubit], inplace=True)
    return measured(result, qubits)


def readout_name(qubits: Sequence[int], state: str) -> str:
    return f"readout {'-'.join(map(str, qubits))} {state}"


def readout_circuit(qubits: Sequence[int], state: str, calibration: Calibration) -> QuantumCircuit:
    """Prepares a basis state on device qubits, and reads it. `qubits[0]` is the rightmost bit."""
    empty = QuantumCircuit(max(qubits) + 1, name=readout_name(qubits, state))
    return in_basis(empty, qubits, state, calibration)
