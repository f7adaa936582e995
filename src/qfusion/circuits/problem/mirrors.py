"""Mirrors and folds: circuits with the same pulses as a compiled one, and a known answer.

Proctor et al., "Measuring the capabilities of quantum computers".
"""

import math

from qiskit import QuantumCircuit


def invert_natively(compiled: QuantumCircuit) -> QuantumCircuit:
    """Return the inverse of an unmeasured circuit, made of the same pulses."""
    result = compiled.copy_empty_like()
    for gate in reversed(compiled.data):
        if gate.name == "sx":
            # No device has the inverse of sx. Up to a phase it is Z·sx·Z, and Z needs no pulse.
            result.rz(math.pi, gate.qubits)
            result.sx(gate.qubits)
            result.rz(math.pi, gate.qubits)
        else:
            result.append(gate.replace(operation=gate.operation.inverse()), copy=False)
    return result


def build_fold(compiled: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit, its inverse and the circuit again.

    That has the circuit's own outcomes, at three times the noise.
    """
    return _build_round_trip(compiled, f"fold_{compiled.name}").compose(compiled)


def build_mirror(compiled: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit and its inverse, with its measurements. Without noise they read zeros."""
    result = _build_round_trip(compiled, compiled.name)
    for gate in compiled.get_instructions("measure"):
        result.append(gate, copy=False)
    return result


def _build_round_trip(compiled: QuantumCircuit, name: str) -> QuantumCircuit:
    """Return the circuit's gates and then their inverse, without measurements."""
    gates = compiled.copy_empty_like(name)
    for gate in compiled.data:
        if gate.name != "measure":
            gates.append(gate, copy=False)
    return gates.compose(invert_natively(gates))
