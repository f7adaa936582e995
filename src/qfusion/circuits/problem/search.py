"""Builds Grover's search from any circuit for S_0, the reflection that negates |0…0⟩.

With M solutions among N = 2^qubits states, let sin²θ = M/N. After k iterations, a solution is read
with the chance sin²((2k+1)θ).
"""

import math
from collections.abc import Sequence

from qiskit import QuantumCircuit

# Where π/4θ is a whole number, two counts of iterations are equally good. This picks the lower.
_TIE_BREAKER = 1e-9


def build_search(s_0: QuantumCircuit, marked: Sequence[str], iterations: int) -> QuantumCircuit:
    """Build the search for the `marked` bit strings, without measurements.

    Qubit 0 is the rightmost bit of a string. Any further qubits of `s_0` are ancillas.
    """
    data_qubits = range(len(marked[0]))
    circuit = QuantumCircuit(s_0.num_qubits)
    circuit.h(data_qubits)
    for _ in range(iterations):
        for state in marked:
            circuit.compose(_build_marker(s_0, state), inplace=True)
        circuit.h(data_qubits)
        circuit.compose(s_0, inplace=True)
        circuit.h(data_qubits)
    return circuit


def _build_marker(s_0: QuantumCircuit, state: str) -> QuantumCircuit:
    """Build the oracle that negates one state: flip it to |0…0⟩, apply S_0, and flip it back."""
    flips = QuantumCircuit(s_0.num_qubits)
    for qubit, bit in enumerate(reversed(state)):
        if bit == "1":
            flips.x(qubit)
    return flips.compose(s_0).compose(flips)


def ideal_success(qubits: int, solutions: int, iterations: int) -> float:
    """Return the chance of reading a solution without noise."""
    return math.sin((2 * iterations + 1) * _theta(qubits, solutions)) ** 2


def best_iterations(qubits: int, solutions: int = 1) -> int:
    """Return the iterations at the first peak of the success, which is π/4θ rounded down.

    The usual rule, to round π√N/4, overshoots the peak for N = 4.
    """
    return int(math.pi / 4 / _theta(qubits, solutions) - _TIE_BREAKER)


def _theta(qubits: int, solutions: int) -> float:
    return math.asin(math.sqrt(solutions / 2**qubits))
