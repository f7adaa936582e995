"""A fingerprint: a hash of a circuit as its user wrote it.

Nothing is synthesised, so no release of Qiskit changes it. The circuit is described as nested
lists, with its numbers on the grid of `compile/angles.py`, and that description is hashed.
Stored runs are found by it, so a change to the description can make users pay for jobs again.

For example, rx(π/2) on qubit 0 is described as `(("rx", [2147483648.0]), [0])`: its name, its
angles in steps of π/2^32, and its qubits.
"""

from numbers import Number
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    InverseModifier,
)
from qiskit.circuit.library import CUGate
from qiskit.quantum_info import Clifford

from qfusion.circuits.compile.angles import STANDARD_GATES, count_grid_steps, is_user_defined
from qfusion.circuits.compile.compilation import qubit_indices
from qfusion.circuits.problem.unrolling import unroll_blocks
from qfusion.store.ledger import digest


def fingerprint(circuit: QuantumCircuit) -> tuple[str, bool]:
    """Return the hash, and whether it covers all that the circuit does.

    It may not if the circuit has a gate from a library. Such a gate can hide what it does in other
    attributes than its parameters, as a comparator does its threshold.
    """
    opaque_gates: list[str] = []
    description = _describe_circuit(circuit, opaque_gates)
    return digest(description), not opaque_gates


def _describe_circuit(circuit: QuantumCircuit, opaque_gates: list[str]) -> list[Any]:
    """List each gate with its qubits. Gates that may hide something are added to `opaque_gates`."""
    return [
        (_describe_operation(gate.operation, opaque_gates), qubit_indices(circuit, gate))
        for gate in unroll_blocks(circuit).data
        if gate.name not in ("barrier", "delay", "measure", "reset")
    ]


def _describe_operation(operation: Any, opaque_gates: list[str]) -> tuple[Any, ...]:
    if isinstance(operation, Clifford):
        return "clifford", operation.tableau.tolist()
    if isinstance(operation, AnnotatedOperation):
        description = _describe_operation(operation.base_op, opaque_gates)
        for modifier in operation.modifiers:
            description = (*_describe_modifier(modifier), description)
        return description
    if isinstance(operation, ControlledGate) and operation.base_gate is not None:
        # This has the same form as an annotated control, so both spellings get the same hash.
        base = _describe_operation(operation.base_gate, opaque_gates)
        description = ("control", operation.num_ctrl_qubits, operation.ctrl_state, base)
        if isinstance(operation, CUGate):
            # The fourth angle of `cu` is a phase that its base gate lacks.
            return (*description, _describe_parameter(operation.params[3]))
        return description
    if is_user_defined(operation):
        phase = _describe_parameter(operation.definition.global_phase)
        return "defined", phase, _describe_circuit(operation.definition, opaque_gates)
    if not isinstance(operation, STANDARD_GATES):
        opaque_gates.append(operation.name)
    return operation.name, [_describe_parameter(value) for value in operation.params]


def _describe_modifier(modifier: Any) -> tuple[Any, ...]:
    if isinstance(modifier, ControlModifier):
        return "control", modifier.num_ctrl_qubits, modifier.ctrl_state
    if isinstance(modifier, InverseModifier):
        return ("inverse",)
    return "power", modifier.power


def _describe_parameter(value: Any) -> Any:
    """Return numbers as steps of the grid, text as it is, and None for anything else."""
    if isinstance(value, Number | np.ndarray):
        return count_grid_steps(np.asarray(value)).tolist()
    return value if isinstance(value, str) else None
