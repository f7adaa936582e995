"""Finds the gates of Qiskit's library in a circuit, however deep they lie in the user's own."""

from collections.abc import Iterator
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qfusion.circuits.compile.angles import is_user_defined


def find_library_gates(circuit: QuantumCircuit) -> Iterator[Any]:
    """Yield each operation that is no standard gate, such as `rx`, and no mere wrapper of others.

    A library gate is not opened, since its definition can be slow to make.
    """
    for gate in circuit.data:
        if not gate.is_standard_gate():
            yield from _search_operation(gate.operation)


def list_evolved_operators(gate: PauliEvolutionGate) -> list[SparsePauliOp | SparseObservable]:
    """Return the parts of an evolution's Hamiltonian. Qiskit keeps either a list, or just one."""
    return gate.operator if isinstance(gate.operator, list) else [gate.operator]


def _search_operation(operation: Any) -> Iterator[Any]:
    # A controlled gate has a `base_gate`, and an annotated one a `base_op`.
    base = getattr(operation, "base_gate", None) or getattr(operation, "base_op", None)
    if base is not None:
        yield from _search_operation(base)
    elif is_user_defined(operation):
        yield from find_library_gates(operation.definition)
    elif hasattr(operation, "blocks"):
        # These are the bodies of a loop or a box.
        for block in operation.blocks:
            yield from find_library_gates(block)
    else:
        yield operation
