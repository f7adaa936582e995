"""Groups the Pauli terms of an observable, and turns each group into a problem to estimate.

A *label* such as `XIZ` has a letter for each qubit. Its rightmost is qubit 0, as in Qiskit.
There are two kinds of group:

- Terms that agree on each qubit's letter are read from the same shots, without amplification.
- Terms that all anticommute add up to a multiple of one reflection, so one amplitude gives their
  sum, and can be amplified. Its error is in proportion to the *norm* of their coefficients.

For anticommuting Paulis P with coefficients c, (Σ c·P)² = Σ c² = norm². So the sum has only the
eigenvalues ±norm, and a circuit can turn it into norm·Z on one qubit. If that qubit then reads 1
with the chance a, the *amplitude*, the sum's expectation is (1 − 2a)·norm. This is from
Izmaylov, Yen, Lang and Verteletskyi, "Unitary partitioning approach to the measurement problem in
the variational quantum eigensolver method".
"""

import math
from collections.abc import Mapping
from itertools import pairwise

from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, PauliList

from qfusion.circuits.compile.angles import canonicalise_angles
from qfusion.circuits.compile.compilation import elementary
from qfusion.circuits.problem.amplification import Problem

# A label of up to this many letters is shown in full.
LONGEST_SHOWN = 12
# The error of an amplitude grows in proportion to the two-qubit gates of its Grover iteration.
# In the suite of test problems, an iteration has 16 on three qubits, and more for each further one.
ITERATION_GATES_PER_QUBIT = 16 / 3

Terms = Mapping[str, float]
"""The coefficient of each label."""


def support(label: str) -> dict[int, str]:
    """Return the letter of each qubit whose letter is not I, the lowest qubit first."""
    return {qubit: letter for qubit, letter in enumerate(reversed(label)) if letter != "I"}


def format_label(label: str) -> str:
    """Return a short label as it is, and a long one by its qubits, as in `Z3 Z7`."""
    letters = support(label)
    if len(label) <= LONGEST_SHOWN or not letters:
        return label
    return " ".join(f"{letter}{qubit}" for qubit, letter in letters.items())


def format_terms(terms: Terms) -> str:
    """Write terms as a sum, such as `0.5 XX - 0.25 ZI`."""
    summands = [f"{coefficient:.4g} {format_label(label)}" for label, coefficient in terms.items()]
    return " + ".join(summands).replace("+ -", "- ")


def round_coefficient(coefficient: float) -> float:
    """Keep 12 digits, since the last bits differ between processors.

    They then cannot change the order of some terms, a plan, or the name of a request.
    """
    return float(f"{coefficient:.12g}")


def norm(terms: Terms) -> float:
    """Return the root of the summed squares of the coefficients, rounded as a coefficient is."""
    return round_coefficient(math.hypot(*terms.values()))


def group_commuting_terms(terms: Terms) -> list[Terms]:
    """Return groups whose terms agree on each qubit's letter, the largest norm first.

    From the largest term down, each joins the first group that it can. See Crawford et al.,
    "Efficient quantum measurement of Pauli operators in the presence of finite sampling error".
    """
    groups: list[dict[str, float]] = []
    # The basis of a group is the letter in which it reads each qubit.
    bases: list[dict[int, str]] = []
    for label in _sort_by_size(terms):
        letters = support(label)
        for group, basis in zip(groups, bases, strict=True):
            if all(basis.get(qubit, letter) == letter for qubit, letter in letters.items()):
                group[label] = terms[label]
                basis.update(letters)
                break
        else:
            groups.append({label: terms[label]})
            bases.append(letters)
    return sorted(groups, key=norm, reverse=True)


def group_anticommuting_terms(terms: Terms) -> list[Terms]:
    """Return groups whose terms all anticommute, the largest norm first.

    Terms on the most qubits come first. Each joins the group where it gains most, or else starts
    a new one.
    """
    groups: list[dict[str, float]] = []
    for label in sorted(_sort_by_size(terms), key=lambda label: -len(support(label))):
        gains = [_gain_of_joining(group, label, terms[label]) for group in groups]
        best_gain = max(gains, default=0)
        if best_gain > 0:
            groups[gains.index(best_gain)][label] = terms[label]
        else:
            groups.append({label: terms[label]})
    return sorted(groups, key=norm, reverse=True)


def _sort_by_size(terms: Terms) -> list[str]:
    """Return the labels by falling size of their coefficients, and equal ones alphabetically."""
    return sorted(terms, key=lambda label: (-abs(terms[label]), label))


def _gain_of_joining(group: Terms, label: str, coefficient: float) -> float:
    """Return how much the summed error should fall if a term joins a group, or 0 if it may not.

    Apart, their errors go as norm + |coefficient|. Together the error goes as the joint norm, times
    the factor by which the new gates lengthen the Grover iteration.
    """
    letters = support(label)
    # A group acts on the qubits of its first term. More qubits could widen the reflection S_0.
    group_qubits = support(next(iter(group))).keys()
    if not letters.keys() <= group_qubits:
        return 0
    if not all(_is_anticommuting(letters, support(other)) for other in group):
        return 0
    added_cx = len(letters) - 1
    if len(group) == 1:
        # A lone term's CX gates fold into its oracle. With a second term they no longer do.
        added_cx += len(group_qubits) - 1
    # An iteration runs each of them twice: in the state preparation, and in its inverse.
    added_gates = 2 * added_cx
    # The gates that can affect the group's qubits are taken to involve one further qubit.
    usual_gates = ITERATION_GATES_PER_QUBIT * (len(group_qubits) + 1)
    error_apart = norm(group) + abs(coefficient)
    error_together = math.hypot(norm(group), coefficient) * (1 + added_gates / usual_gates)
    # Rounding keeps last bits from breaking a tie.
    return float(f"{error_apart - error_together:.9g}")


def _is_anticommuting(letters: Mapping[int, str], other: Mapping[int, str]) -> bool:
    """Tell whether two supports have different letters on an odd number of shared qubits."""
    clashes = [qubit for qubit in letters if qubit in other and other[qubit] != letters[qubit]]
    return len(clashes) % 2 == 1


def make_commuting_problem(preparation: QuantumCircuit, terms: Terms) -> Problem:
    """Return the problem that reads terms which agree on each qubit's letter.

    The value of each term then follows from the parity of its own qubits.
    """
    letters = {qubit: letter for label in terms for qubit, letter in support(label).items()}
    circuit = preparation.compose(_rotate_to_z_basis(letters, preparation.num_qubits))
    return Problem(circuit, objective=tuple(sorted(letters)), good=(1,) * len(letters))


def make_anticommuting_problem(preparation: QuantumCircuit, terms: Terms) -> Problem:
    """Return the problem whose amplitude a gives the sum of these terms as (1 − 2a)·norm."""
    target = _choose_target(terms)
    rotation = canonicalise_angles(elementary(_rotate_sum_to_z(terms, target)))
    return Problem(preparation.compose(rotation), objective=(target,), good=(1,))


def _rotate_to_z_basis(letters: Mapping[int, str], width: int) -> QuantumCircuit:
    """Return a circuit that turns each qubit's letter into Z."""
    circuit = QuantumCircuit(width)
    for qubit, letter in sorted(letters.items()):
        if letter == "X":
            circuit.h(qubit)
        elif letter == "Y":
            circuit.sx(qubit)
    return circuit


def _choose_target(terms: Terms) -> int:
    """Return the middle one of the qubits that all terms share, or else of the first term's."""
    supports = [support(label) for label in terms]
    shared = [qubit for qubit in supports[0] if all(qubit in letters for letters in supports)]
    candidates = shared or list(supports[0])
    return candidates[len(candidates) // 2]


def _rotate_sum_to_z(terms: Terms, target: int) -> QuantumCircuit:
    """Return a circuit that turns a sum of anticommuting terms into norm·Z on the target qubit.

    Clifford gates turn the first term into Z there. Each further term is turned into X there, and
    a Y rotation then merges along_z·Z + along_x·X into √(along_z² + along_x²)·Z.
    """
    labels = list(terms)
    circuit = _rotate_term_to_z(labels[0], target)
    along_z = terms[labels[0]]
    # These are the terms as the gates so far have changed them: a gate C turns P into C P C†.
    paulis = PauliList(labels).evolve(circuit, frame="s")
    for place in range(1, len(labels)):
        step = _rotate_term_to_x(paulis[place], target)
        circuit.compose(step, inplace=True)
        paulis = paulis.evolve(step, frame="s")
        coefficient = terms[labels[place]]
        is_negated = paulis[place].phase != 0
        along_x = -coefficient if is_negated else coefficient
        # The later terms now have Y on the target, so this rotation leaves them alone.
        circuit.ry(-math.atan2(along_x, along_z), target)
        along_z = math.hypot(along_z, along_x)
    # Only a lone term can still be negative.
    if along_z < 0:
        circuit.x(target)
    return circuit


def _rotate_term_to_z(label: str, target: int) -> QuantumCircuit:
    """Return a circuit that turns a term into Z on the target, by a chain of CX from each side."""
    letters = support(label)
    circuit = _rotate_to_z_basis(letters, len(label))
    from_below = [qubit for qubit in letters if qubit <= target]
    from_above = [qubit for qubit in reversed(letters) if qubit >= target]
    for chain in (from_below, from_above):
        for control, following in pairwise(chain):
            circuit.cx(control, following)
    return circuit


def _rotate_term_to_x(pauli: Pauli, target: int) -> QuantumCircuit:
    """Return a circuit that turns a term with X or Y on the target into ±X on the target alone.

    It leaves Z on the target as it is.
    """
    circuit = QuantumCircuit(pauli.num_qubits)
    append_controlled = {"X": circuit.cx, "Y": circuit.cy, "Z": circuit.cz}
    unsigned_label = pauli.to_label().lstrip("-i")
    for qubit, letter in support(unsigned_label).items():
        if qubit != target:
            append_controlled[letter](target, qubit)
        elif letter == "Y":
            circuit.s(target)
    return circuit
