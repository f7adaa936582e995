"""Seeded families of problems, for testing a method on more than one kind of circuit.

A *family* is a function that draws a `Problem` on `width` qubits. A is its state preparation, and
Q is the Grover iteration. Unless it says otherwise, the good outcome is 1 on the last qubit.
A rotation ry(α) takes |0⟩ to a state that reads 1 with the chance sin²(α/2).

Stored results and fitted constants rest on these very circuits. So keep each family's name, the
ranges of its random numbers, and the order in which it draws them.
"""

from collections.abc import Callable, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UCRYGate

from qfusion.circuits.problem.amplification import Problem, build_x_rotation

Family = Callable[[int, np.random.Generator], Problem]


def _load_random_distribution(
    circuit: QuantumCircuit, qubits: Sequence[int], rng: np.random.Generator
) -> None:
    """Append a rotation of each of some consecutive qubits, a chain of CX, and rotations again."""
    for qubit in qubits:
        circuit.ry(rng.uniform(0, np.pi), qubit)
    for qubit in qubits[:-1]:
        circuit.cx(qubit, qubit + 1)
    for qubit in qubits[1:]:
        circuit.ry(rng.uniform(0, np.pi), qubit)


def _draw_pattern(circuit: QuantumCircuit, size: int, rng: np.random.Generator) -> Problem:
    """Return the problem whose good outcome is a random pattern on the first `size` qubits."""
    pattern = rng.integers(0, 2, size).tolist()
    return Problem(circuit, objective=tuple(range(size)), good=tuple(pattern))


def expectation(width: int, rng: np.random.Generator) -> Problem:
    """The amplitude is E[sin²(f(x)/2)], for a random distribution of x and f linear in its bits."""
    circuit = QuantumCircuit(width)
    last = width - 1
    _load_random_distribution(circuit, range(last), rng)
    circuit.ry(rng.uniform(0.2, 1.2), last)
    for qubit in range(last):
        circuit.cry(rng.uniform(0.2, 3 / last), qubit, last)
    return Problem(circuit, objective=(last,))


def european_call(width: int, rng: np.random.Generator) -> Problem:
    """The amplitude is the mean payoff max(S − K, 0), as a share of the largest payoff.

    The price S is log-normal, on a grid of ±2 standard deviations. K is the strike.
    """
    circuit = QuantumCircuit(width)
    last = width - 1
    volatility = rng.uniform(0.15, 0.4)
    z_scores = np.linspace(-2, 2, 2**last)
    prices = np.exp(volatility * z_scores)
    weights = np.exp(-(z_scores**2) / 2)
    # Grover and Rudolph's tree: each bit's chance of being 1, given the bits above it.
    for qubit in reversed(range(last)):
        # The shape is (value of the bits above, value of this bit).
        amplitudes = np.sqrt(weights.reshape(-1, 2, 2**qubit).sum(axis=2))
        angles = 2 * np.arctan2(amplitudes[:, 1], amplitudes[:, 0])
        circuit.append(UCRYGate(angles.tolist()), range(qubit, last))
    strike = np.exp(volatility * rng.uniform(-1.5, 0.3))
    payoffs = (prices - strike).clip(0)
    angles = 2 * np.arcsin(np.sqrt(payoffs / payoffs.max()))
    circuit.append(UCRYGate(angles.tolist()), [last, *range(last)])
    return Problem(circuit, objective=(last,))


def overlap(width: int, rng: np.random.Generator) -> Problem:
    """A is a Hadamard test of a random product of Z rotations, on a random state."""
    circuit = QuantumCircuit(width)
    last = width - 1
    _load_random_distribution(circuit, range(last), rng)
    circuit.h(last)
    for qubit in range(last):
        circuit.cp(rng.uniform(0, 2 * np.pi), last, qubit)
    circuit.h(last)
    return Problem(circuit, objective=(last,))


def rare_event(width: int, rng: np.random.Generator) -> Problem:
    """The last two steps of a Markov chain both fail, which has a chance of 0.2% to 5%.

    Each qubit is a step, and reads 1 if it fails.
    """
    circuit = QuantumCircuit(width)

    def draw_angle(least_chance: float, most_chance: float) -> float:
        return float(2 * np.arcsin(np.sqrt(rng.uniform(least_chance, most_chance))))

    circuit.ry(draw_angle(0.02, 0.15), 0)
    for qubit in range(1, width):
        after_success = draw_angle(0.01, 0.08)
        after_failure = draw_angle(0.15, 0.35)
        circuit.ry(after_success, qubit)
        circuit.cry(after_failure - after_success, qubit - 1, qubit)
    return Problem(circuit, objective=(width - 2, width - 1), good=(1, 1))


def layered(width: int, rng: np.random.Generator, chains: int | None = None) -> Problem:
    """A has random rotations of every qubit, around chains of CX: by default one or two."""
    circuit = QuantumCircuit(width)
    if not chains:
        chains = int(rng.integers(1, 3))
    for layer in range(chains + 1):
        if layer > 0:
            for qubit in range(width - 1):
                circuit.cx(qubit, qubit + 1)
        for qubit in range(width):
            circuit.ry(rng.uniform(0, np.pi), qubit)
            circuit.rz(rng.uniform(0, 2 * np.pi), qubit)
    return Problem(circuit, objective=(width - 1,))


def deeply_layered(width: int, rng: np.random.Generator) -> Problem:
    """A is so deep that it makes up most of Q. Up to three first qubits must all read 1."""
    circuit = layered(width, rng, chains=int(rng.integers(4, 13))).preparation
    size = int(rng.integers(1, min(width, 3) + 1))
    return Problem(circuit, objective=tuple(range(size)), good=(1,) * size)


def logic_network(width: int, rng: np.random.Generator) -> Problem:
    """A network of Toffoli gates turns biased bits into a pattern on up to three first qubits."""
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.ry(rng.uniform(0, np.pi), qubit)
    for _ in range(rng.integers(2, 9)):
        first_control, second_control, target = rng.permutation(width)[:3].tolist()
        circuit.ccx(first_control, second_control, target)
    size = int(rng.integers(1, 4))
    return _draw_pattern(circuit, size, rng)


def parity_rotation(width: int, rng: np.random.Generator) -> Problem:
    """A is the thesis's exp(−i t X⊗…⊗X / 2) at a random t. The good outcome is 1 on qubit 0."""
    return Problem(build_x_rotation(width).assign_parameters([rng.uniform(0, np.pi)]))


def marked_pattern(width: int, rng: np.random.Generator) -> Problem:
    """This is a search for a pattern among independent bits. A has no two-qubit gate."""
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.ry(rng.uniform(0.25, 0.75) * np.pi, qubit)
    size = int(rng.integers(2, min(width, 3) + 1))
    return _draw_pattern(circuit, size, rng)


def threshold_payoff(width: int, rng: np.random.Generator) -> Problem:
    """A payoff starts at a threshold, by a comparator that is computed and then undone.

    As in qiskit-finance's options, A is deep and the amplitude lies near 1/2.
    """
    circuit = QuantumCircuit(width)
    bits = list(range(width - 2))
    flag = width - 2
    last = width - 1
    _load_random_distribution(circuit, bits, rng)
    # Each gate tests the `size` highest bits: the lowest of them must be 1, and the others 0.
    # One gate is always there, and each other one by the toss of a coin.
    comparator = QuantumCircuit(width)
    for size in range(1, len(bits) + 1):
        if size == min(2, len(bits)) or rng.integers(2) == 1:
            comparator.mcx(bits[-size:], flag, ctrl_state=1 if size > 1 else None)
    circuit.compose(comparator, inplace=True)
    circuit.ry(rng.uniform(0.35, 0.5) * np.pi, last)
    for qubit in bits:
        circuit.mcry(rng.uniform(0.1, 1.2 / len(bits)), [qubit, flag], last)
    return Problem(circuit.compose(comparator.inverse()), objective=(last,))


def joint_default(width: int, rng: np.random.Generator) -> Problem:
    """Two or three loans that hang on one market factor all default, which is rare.

    The first qubits hold the market factor. Each other one is a loan, and reads 1 on a default.
    """
    circuit = QuantumCircuit(width)
    loan_count = min(width - 1, int(rng.integers(2, 4)))
    market_width = width - loan_count
    loans = range(market_width, width)
    _load_random_distribution(circuit, range(market_width), rng)
    for loan in loans:
        circuit.ry(rng.uniform(0.2, 0.35) * loan_count, loan)
        exposure = rng.uniform(0.1, 0.5)
        market_qubit = int(rng.integers(market_width))
        circuit.cry(exposure, market_qubit, loan)
    return Problem(circuit, objective=tuple(loans), good=(1,) * loan_count)


def rare_flag(width: int, rng: np.random.Generator) -> Problem:
    """The last qubit turns a little for each of up to three unlikely causes."""
    circuit = QuantumCircuit(width)
    last = width - 1
    for qubit in range(last):
        circuit.ry(rng.uniform(0.3, 1.1), qubit)
        if qubit > 0:
            circuit.cry(rng.uniform(0.3, 1.2), qubit - 1, qubit)
    cause_count = int(rng.integers(1, 4))
    for qubit in range(max(last - cause_count, 0), last):
        circuit.cry(rng.uniform(0.2, 0.7), qubit, last)
    return Problem(circuit, objective=(last,))
