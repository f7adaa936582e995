"""Finds the gates of a circuit that will run only as an approximation, so that a result can say so.

Qiskit's `PauliEvolutionGate` stands for exp(−i·t·H), and its state vectors use that matrix. But a
device runs the gate's synthesis, which by default is one Trotter step. That is exact only if all
terms of H commute.
"""

from itertools import combinations
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import MatrixExponential, ProductFormula, QDrift

from qfusion.circuits.problem.library_gates import find_library_gates, list_evolved_operators

# The axis of each letter of a term. The letters other than X, Y and Z are projectors.
_AXES = {letter: axis for axis, letters in enumerate(("X+-", "Yrl", "Z01")) for letter in letters}


def describe_approximations(circuit: QuantumCircuit) -> tuple[str, ...]:
    """Return a note for each way in which the circuit's evolutions are approximated."""
    methods = [
        _describe_method(gate.synthesis)
        for gate in find_library_gates(circuit)
        if isinstance(gate, PauliEvolutionGate) and not _is_exact(gate)
    ]
    return tuple(
        f"An evolution gate whose terms do not commute is run as {method}. The answer is that of "
        "this approximation, whose error the interval leaves out. The gate's `synthesis` sets it."
        for method in dict.fromkeys(methods)
    )


def _is_exact(gate: PauliEvolutionGate) -> bool:
    """Tell whether the gate's synthesis is exp(−i·t·H) itself."""
    if isinstance(gate.synthesis, MatrixExponential):
        return True
    operators = list_evolved_operators(gate)
    terms = [term for operator in operators for term in _list_letters(operator)]
    # qDRIFT draws its terms by chance, so it is inexact even if they commute.
    if len(terms) > 1 and isinstance(gate.synthesis, QDrift):
        return False
    return all(_commute(first, second) for first, second in combinations(terms, 2))


def _list_letters(operator: SparsePauliOp | SparseObservable) -> list[dict[int, str]]:
    """Return the letter on each qubit of each term."""
    return [
        dict(zip(qubits, letters, strict=True))
        for letters, qubits, coefficient in operator.to_sparse_list()
        if coefficient != 0
    ]


def _commute(first: dict[int, str], second: dict[int, str]) -> bool:
    """Tell whether two terms surely commute."""
    clashes = [
        (first[qubit], second[qubit])
        for qubit in first.keys() & second.keys()
        if _AXES[first[qubit]] != _AXES[second[qubit]]
    ]
    # Paulis on different axes anticommute, so an even number of them commute. Projectors do not.
    are_paulis = all(letter in "XYZ" for pair in clashes for letter in pair)
    return are_paulis and len(clashes) % 2 == 0


def _describe_method(synthesis: Any) -> str:
    if isinstance(synthesis, QDrift) or not isinstance(synthesis, ProductFormula):
        return f"the circuit that {type(synthesis).__name__} makes of it"
    steps = synthesis.reps
    counted = "one Trotter step" if steps == 1 else f"{steps} Trotter steps"
    return f"{counted} of order {synthesis.order}"
