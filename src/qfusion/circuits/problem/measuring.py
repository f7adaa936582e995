"""Builds circuits that measure in a Pauli basis or calibrate the readout, and labels outcomes.

As in Qiskit, the rightmost character of a string belongs to the first qubit or bit.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate, SXGate, XGate
from qiskit.synthesis import OneQubitEulerDecomposer

from qfusion.arrays import Integers
from qfusion.circuits.compile.compilation import readout_map
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.devices.calibration import Calibration

# The gate that comes before a readout, for each letter that needs one. H turns X into Z, √X turns
# Y into Z, and X prepares a 1.
_GATE_OF_LETTER = {"X": HGate(), "Y": SXGate(), "1": XGate()}


@cache
def _synthesise_letter(letter: str, has_old_gates: bool) -> QuantumCircuit:
    """Return a letter's gate in u1, u2 and u3 if the device has those, or else in rz, sx and x."""
    decomposer = OneQubitEulerDecomposer("U321" if has_old_gates else "ZSXX")
    return decomposer(np.asarray(_GATE_OF_LETTER[letter]))


def measure_in_basis(
    circuit: QuantumCircuit, qubits: Sequence[int], letters: str, calibration: Calibration
) -> QuantumCircuit:
    """Return a copy of a compiled circuit that reads `qubits` in a basis, by native gates.

    The last of the `letters` is for `qubits[0]`. X, Y and Z are Pauli bases. The letter 1 flips the
    qubit before it is read, and 0 leaves it alone.
    """
    has_old_gates = calibration.has_old_gates
    result = circuit.copy()
    for qubit, letter in zip(qubits, reversed(letters), strict=True):
        if letter in _GATE_OF_LETTER:
            result.compose(_synthesise_letter(letter, has_old_gates), [qubit], inplace=True)
    return copy_with_measurements(result, qubits)


def readout_name(qubits: Sequence[int], state: str) -> str:
    """Return the name of a readout circuit, such as `readout 3-4 01`."""
    return f"readout {'-'.join(map(str, qubits))} {state}"


def build_readout_circuit(
    qubits: Sequence[int], state: str, calibration: Calibration
) -> QuantumCircuit:
    """Build a circuit that prepares a basis state, such as `01`, on device qubits and reads it."""
    empty = QuantumCircuit(max(qubits) + 1, name=readout_name(qubits, state))
    return measure_in_basis(empty, qubits, state, calibration)


def sort_readout(compiled: QuantumCircuit) -> tuple[list[int], list[int]]:
    """Return the measured qubits, the lowest first, and the classical bit that reads each."""
    qubits_and_bits = sorted((qubit, bit) for bit, qubit in readout_map(compiled).items())
    qubits = [qubit for qubit, _ in qubits_and_bits]
    bits = [bit for _, bit in qubits_and_bits]
    return qubits, bits


def read_in_order(compiled: QuantumCircuit) -> tuple[QuantumCircuit, list[int], list[int]]:
    """Renumber the classical bits, so that bit i reads the i-th lowest of the measured qubits.

    Vendors agree on no other way of reading, since some go by qubits alone. Return the new circuit,
    the qubit that each new bit reads, and the number that each new bit had before.
    """
    qubits, old_bits = sort_readout(compiled)
    result = QuantumCircuit(compiled.num_qubits, len(qubits), name=compiled.name)
    new_qubit = dict(zip(compiled.qubits, result.qubits, strict=True))
    for gate in compiled.data:
        if gate.name != "measure":
            result._append(gate.replace(qubits=[new_qubit[qubit] for qubit in gate.qubits]))
    result.measure(qubits, range(len(qubits)))
    return result, qubits, old_bits


def label_outcomes(outcomes: Integers, circuit: QuantumCircuit) -> list[str]:
    """Write outcomes as strings over all of a circuit's classical bits. An unread bit is 0.

    An outcome is a number whose bit i is the i-th of those classical bits that the circuit reads.
    """
    read_bits = list(readout_map(circuit))
    # For speed, the strings are built as an array of ASCII codes, of shape (outcome, bit).
    characters = np.full((len(outcomes), circuit.num_clbits), ord("0"), dtype=np.uint8)
    values = (outcomes[:, None] >> np.arange(len(read_bits))) & 1
    characters[:, read_bits] += values.astype(np.uint8)
    return [row.tobytes().decode() for row in characters[:, ::-1]]
