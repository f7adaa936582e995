"""The paper's circuits, which we call workloads, and the quantity that is measured on each.

docs/budget.md describes them. Equation numbers are the paper's. In outcomes, Pauli labels and
measurement bases, qubit 0 is the rightmost character.
"""

from collections.abc import Callable, Mapping
from functools import cache, cached_property

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import synth_qft_full
from scipy.optimize import least_squares

from qfusion.circuits.problem.amplification import build_zero_reflection
from qfusion.circuits.problem.search import best_iterations, build_search

# The paper's transverse field λ of the Ising chain.
FIELD = 2.5
MARKED_STATES = {"grover2": "11", "grover3": "011"}


class Workload:
    """A circuit without measurements, and the quantity that its outcomes are judged by.

    Attributes:
        quantity: Its name in the table `budget/points`.
        score: A function of one outcome. The quantity is its mean over the shots.
        worst: The score of the outcome that is furthest from the noiseless result.
    """

    def __init__(
        self, circuit: QuantumCircuit, *, quantity: str, score: Callable[[str], float], worst: float
    ) -> None:
        self.circuit = circuit
        self.quantity = quantity
        self.score = score
        self.worst = worst

    @cached_property
    def state(self) -> Statevector:
        """The noiseless final state."""
        return Statevector(self.circuit)

    def evaluate(self, outcomes: Mapping[str, float]) -> float:
        """Return the quantity, from the counts or the probabilities of the outcomes."""
        return _average_score(self.score, outcomes)

    def bound(self, error: float) -> float:
        """Return the quantity if a share `error` of the shots gave the worst outcome."""
        noiseless = self.evaluate(self.state.probabilities_dict())
        return (1 - error) * noiseless + error * self.worst

    @cached_property
    def paulis(self) -> dict[str, float]:
        """The noiseless ⟨W⟩ of each Pauli W for which it is not 0. A fidelity needs no others."""
        # The density matrix is Σ ⟨W⟩·W / 2^n.
        terms = SparsePauliOp.from_operator(self.state.to_operator(), atol=1e-9, rtol=0)
        return {label: 2**self.circuit.num_qubits * value.real for label, value in terms.to_list()}

    @cached_property
    def bases(self) -> dict[str, list[str]]:
        """The bases to measure in, each with the `paulis` that it gives. The first is all Z.

        The Paulis on most qubits come first, and each joins the first basis that can measure it.
        """
        labels_by_basis: dict[str, list[str]] = {"Z" * self.circuit.num_qubits: []}
        for label in sorted(self.paulis, key=lambda label: (label.count("I"), label)):
            fitting = [basis for basis in labels_by_basis if _can_measure(basis, label)]
            basis = fitting[0] if fitting else label.replace("I", "Z")
            labels_by_basis.setdefault(basis, []).append(label)
        return labels_by_basis


@cache
def build_workload(name: str) -> Workload:
    """Build `ising`, `qpe`, `grover2` or `grover3`. Callers share the result."""
    if name.startswith("grover"):
        return _build_grover(MARKED_STATES[name])
    if name == "ising":
        return _build_ising()
    return _build_phase_estimation()


def name_circuit(workload_name: str, chain: str, basis: str) -> str:
    """Return the name under which a workload's counts on one chain and in one basis are stored."""
    return f"{workload_name} {chain} {basis}"


def _average_score(score: Callable[[str], float], outcomes: Mapping[str, float]) -> float:
    total = sum(score(outcome) * weight for outcome, weight in outcomes.items())
    return total / sum(outcomes.values())


def _can_measure(basis: str, label: str) -> bool:
    return all(letter in ("I", axis) for letter, axis in zip(label, basis, strict=True))


def ising_hamiltonian() -> SparsePauliOp:
    """Return equation 5, H = Σ XᵢXᵢ₊₁ + λ Σ Zᵢ, on an open chain of 4 spins."""
    couplings = [("XX", [spin, spin + 1], 1.0) for spin in range(3)]
    fields = [("Z", [spin], FIELD) for spin in range(4)]
    return SparsePauliOp.from_sparse_list(couplings + fields, 4)


def _build_ising() -> Workload:
    """Build the Ising ground state. Its quantity is the magnetisation over the exact one."""
    circuit = _build_ising_ansatz(_solve_ising_angles())
    exact = _average_score(_magnetisation, Statevector(circuit).probabilities_dict())
    return Workload(
        circuit,
        quantity="magnetisation",
        score=lambda outcome: _magnetisation(outcome) / exact,
        # The ground state is near |1111⟩, so the worst outcome is 0000, of magnetisation +1.
        worst=1 / exact,
    )


def _magnetisation(outcome: str) -> float:
    """Return the mean of Z over the qubits."""
    return 1 - 2 * outcome.count("1") / len(outcome)


def _solve_ising_angles() -> np.ndarray:
    """Find the angles whose state ψ solves (H − E₀)·ψ = 0, for the lowest eigenvalue E₀."""
    hamiltonian = ising_hamiltonian().to_matrix().real
    ground_energy = np.linalg.eigvalsh(hamiltonian)[0]
    shifted = hamiltonian - ground_energy * np.eye(len(hamiltonian))

    def compute_residuals(angles: np.ndarray) -> np.ndarray:
        return np.asarray(shifted @ Statevector(_build_ising_ansatz(angles)).data.real)

    first_guess = [0.2, 0.3, -0.1, 0]
    solution = least_squares(compute_residuals, first_guess, xtol=1e-15, ftol=1e-15, gtol=1e-15)
    # Rounding keeps the last bits, which differ between processors, out of the circuit.
    return np.asarray(solution.x.round(10))


def _build_ising_ansatz(angles: np.ndarray) -> QuantumCircuit:
    """Build a circuit of 7 CX on a line, which gives |1111⟩ if its four angles are 0.

    Like the Hamiltonian, it keeps the parity, and treats both ends of the chain alike.
    """
    pair, outer, inner, middle = angles
    circuit = QuantumCircuit(4)
    circuit.x([0, 3])
    circuit.ry(np.pi + pair, 1)
    circuit.cx(1, 2)
    _rotate_pair(circuit, 0, 1, yx_angle=outer, xy_angle=inner)
    _rotate_pair(circuit, 3, 2, yx_angle=outer, xy_angle=inner)
    _rotate_pair(circuit, 1, 2, yx_angle=middle, xy_angle=middle)
    return circuit


def _rotate_pair(
    circuit: QuantumCircuit, a: int, b: int, *, yx_angle: float, xy_angle: float
) -> None:
    """Append exp(−i(yx_angle·Y_a·X_b + xy_angle·X_a·Y_b)/2)."""
    circuit.h(a)
    circuit.cx(a, b)
    circuit.ry(-yx_angle, a)
    circuit.ry(xy_angle, b)
    circuit.cx(a, b)
    circuit.h(a)


def _build_phase_estimation() -> Workload:
    """Build the phase estimation of U = σx on |+⟩, whose true phase is 0.

    Qubits 0 to 2 count, in eighths of a turn, and qubit 3 holds |+⟩. As in the paper, a controlled
    U^k is written out as k controlled U.
    """
    circuit = QuantumCircuit(4)
    circuit.h(range(4))
    for qubit in range(3):
        for _ in range(2**qubit):
            circuit.cx(qubit, 3)
    circuit.compose(synth_qft_full(3, inverse=True), range(3), inplace=True)
    return Workload(
        circuit, quantity="phase", score=lambda outcome: int(outcome[1:], 2) / 8, worst=7 / 8
    )


def _build_grover(marked: str) -> Workload:
    width = len(marked)
    circuit = build_search(build_zero_reflection(width), [marked], best_iterations(width))
    return Workload(
        circuit, quantity="success", score=lambda outcome: float(outcome == marked), worst=0
    )
