"""Drops gates that cannot change what is measured. Each rule holds for any circuit.

A is the state preparation, and the oracle S_x negates the good states. "Blocks" in
docs/compiling.md says how the shorter circuits are used.
"""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator, Pauli

from qfusion.circuits.compile.compilation import qubit_indices, used_qubits
from qfusion.circuits.problem.amplification import Problem, build_good_reflection

# A rule applies only if its matrices agree to this, which leaves room for rounding alone.
_TOLERANCE = 1e-13

_GateOnWires: TypeAlias = tuple[Instruction, list[int]]


def keep_light_cone(circuit: QuantumCircuit, qubits: Iterable[int]) -> QuantumCircuit:
    """Return the circuit with only those gates whose effect can reach `qubits` by its end."""
    reached = set(qubits)
    kept_backwards = []
    for operation, wires in reversed(_list_gates(circuit)):
        if not reached.isdisjoint(wires):
            reached.update(wires)
            kept_backwards.append((operation, wires))
    return _build_like(circuit, reversed(kept_backwards))


def fold_oracle(problem: Problem) -> tuple[QuantumCircuit, QuantumCircuit]:
    """Return a short B and a middle P with A† S_x A = B† P B, up to a global phase.

    Gates of A that never meet S_x cancel against their inverses. If S_x is one Z, so do the
    Clifford gates that end A: they only turn it into another Pauli operator.
    """
    preparation = problem.preparation
    if len(problem.objective) > 1:
        oracle = build_good_reflection(problem)
        return keep_light_cone(preparation, {*problem.objective, *used_qubits(oracle)}), oracle

    # P starts as Z on the objective qubit, and is moved back through A for as long as it can be.
    pauli = Pauli("I" * problem.width).compose(Pauli("Z"), qargs=list(problem.objective))
    # A gate that stays in B blocks its wires: all earlier gates on them must stay too.
    blocked: set[int] = set()
    kept_backwards = []
    for operation, wires in reversed(_list_gates(preparation)):
        if blocked.isdisjoint(wires):
            meets_pauli = pauli.x[wires].any() or pauli.z[wires].any()
            if not meets_pauli:
                continue
            clifford = _as_clifford(operation)
            if clifford is not None:
                # In the Heisenberg frame, a gate C turns P into C† P C.
                pauli = pauli.evolve(clifford, qargs=wires, frame="h")
                continue
        blocked.update(wires)
        kept_backwards.append((operation, wires))
    return _build_like(preparation, reversed(kept_backwards)), _build_pauli_circuit(pauli)


def _build_pauli_circuit(pauli: Pauli) -> QuantumCircuit:
    """Write a Pauli operator in Z and X gates, up to a global phase."""
    circuit = QuantumCircuit(pauli.num_qubits)
    for qubit in range(pauli.num_qubits):
        if pauli.z[qubit]:
            circuit.z(qubit)
        if pauli.x[qubit]:
            circuit.x(qubit)
    return circuit


def _as_clifford(operation: Instruction) -> Clifford | None:
    """Return the gate as a Clifford, or None if it is not exactly one."""
    if operation.is_parameterized():
        return None
    try:
        clifford = Clifford(operation)
    except QiskitError:
        return None
    # Qiskit accepts angles that are only near a multiple of π/2.
    is_exact = Operator(clifford).equiv(Operator(operation), rtol=0, atol=_TOLERANCE)
    return clifford if is_exact else None


def drop_inert_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Drop the two-qubit gates that do nothing, given that the circuit starts from |0…0⟩.

    A CX whose target is |+⟩ is one. On any other input, the result differs from the circuit.
    """
    # A qubit's state is known until it has a gate with a parameter, or one that may entangle it.
    known_states = {qubit: np.array([1, 0], dtype=complex) for qubit in range(circuit.num_qubits)}
    kept = []
    for operation, wires in _list_gates(circuit):
        # The states are forgotten here, and put back below if they are still known after the gate.
        states = {wire: known_states.pop(wire) for wire in wires if wire in known_states}
        if states and len(wires) <= 2 and not operation.is_parameterized():
            matrix = Operator(operation).data
            if len(wires) == 1:
                known_states[wires[0]] = matrix @ states[wires[0]]
            elif _is_inert(matrix, first=states.get(wires[0]), second=states.get(wires[1])):
                known_states.update(states)
                continue
        kept.append((operation, wires))
    return _build_like(circuit, kept)


def _is_inert(matrix: np.ndarray, first: np.ndarray | None, second: np.ndarray | None) -> bool:
    """Tell whether a two-qubit gate adds only a global phase when its qubits have these states.

    None stands for a qubit that may be in any state.
    """
    first_basis = np.eye(2) if first is None else first[:, None]
    second_basis = np.eye(2) if second is None else second[:, None]
    # The columns span all possible inputs. In Qiskit's order, the first qubit is the right factor.
    inputs = np.kron(second_basis, first_basis)
    outputs = matrix @ inputs
    phase = np.vdot(inputs[:, 0], outputs[:, 0])
    return bool(np.allclose(outputs, phase * inputs, rtol=0, atol=_TOLERANCE))


def _list_gates(circuit: QuantumCircuit) -> list[_GateOnWires]:
    return [(gate.operation, qubit_indices(circuit, gate)) for gate in circuit.data]


def _build_like(original: QuantumCircuit, gates: Iterable[_GateOnWires]) -> QuantumCircuit:
    """Return a circuit of these gates, with the registers and the name of the original."""
    circuit = original.copy_empty_like()
    for operation, qubits in gates:
        circuit.append(operation, qubits, copy=False)
    return circuit
