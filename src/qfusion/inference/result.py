"""The results of `estimate`, `adapt` and `expectation`, and the hits behind them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from qfusion.inference.decay import noisy
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.known_noise import ideal
from qfusion.inference.prior import Prior


@dataclass(frozen=True, repr=False)
class Estimate:
    """One amplitude, with its interval and all that it cost. It prints as a sentence.

    Example:
        >>> import qfusion, qiskit
        >>> circuit = qiskit.QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.ch(0, 1)
        >>> found = qfusion.estimate(circuit, 1, shots=1000, max_power=4, seed=1)
        >>> found.shots, sum(found.shots_per_power) + found.reference_shots
        (1000, 1000)
        >>> found.origin
        'ideal, noiseless simulation'
    """

    amplitude: float
    low: float
    high: float
    """The estimate and its interval. `written()` gives them as text."""
    fit: str
    """`good`, `poor` (the counts reject the model) or `unchecked` (they cannot test it)."""
    shots: int
    queries: int
    """The whole cost, references included. A query is a call of A or its inverse."""
    powers: tuple[int, ...]
    shots_per_power: tuple[int, ...]
    hits: tuple[int, ...]
    """The Grover powers that were run, with the shots and the good outcomes of each."""
    reference_shots: int = 0
    """Spent on circuits other than the powers: references that measure the noise, and echoes."""
    rounds: int = 1
    """The rounds that were taken."""
    note: str = ""
    """What to know before trusting it, such as why a width was not reached; mostly empty."""
    level: float = 0.95
    """The coverage of the interval."""
    origin: str = field(default="", compare=False)
    """Where and when the counts were taken, such as `ibm_torino, hardware, 2026-03-02`."""
    decision: str = ""
    """With a threshold: `above`, `below` or `undecided`."""

    def __repr__(self) -> str:
        return _sentence("Amplitude", self)

    def written(self, level: float | None = None) -> str:
        return written(self.amplitude, self.low, self.high, level)

    def with_reference(self, shots: int, queries: int) -> "Estimate":
        total = {"shots": self.shots + shots, "queries": self.queries + queries}
        return replace(self, reference_shots=shots, **total)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Term:
    """What some Pauli terms add to an expectation value."""

    paulis: Mapping[str, float]
    """The coefficient of each label. Several that anticommute can be one amplitude."""
    value: float
    low: float
    high: float
    fit: str
    """Of what it adds to the sum."""
    method: str
    """`amplified`; `one qubit` if the compiler has reduced its oracle to one qubit's rotation, and
    so done part of the work; or `together`, at m = 0 with other terms."""
    deepest: int
    """The highest power that was run."""
    shots: int
    queries: int
    """Of all circuits that it reads, like `shots`. Other terms may read them too."""
    note: str
    """What to know before trusting it; mostly empty."""


@dataclass(frozen=True, repr=False)
class ExpectationValue:
    """That of one observable. The fields that it shares with `Estimate` mean the same.

    Example:
        >>> import qfusion, qiskit
        >>> circuit = qiskit.QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.cx(0, 1)
        >>> found = qfusion.expectation(circuit, "2*II + 0.5*XX", max_power=4, seed=1)
        >>> [(dict(term.paulis), round(term.value, 2)) for term in found.terms]
        [({'XX': 0.5}, 0.5)]
    """

    value: float
    low: float
    high: float
    """The estimate and its interval. `written()` gives them as text."""
    fit: str
    shots: int
    queries: int
    """As in `Estimate`, for all terms together."""
    terms: tuple[Term, ...]
    """All but the identity, which needs no shots."""
    rounds: int = 1
    note: str = ""
    level: float = 0.95
    origin: str = field(default="", compare=False)
    decision: str = ""
    """As in `Estimate`."""

    def __repr__(self) -> str:
        count = sum(len(term.paulis) for term in self.terms if term.method == "one qubit")
        reduced = f" The compiler reduced {count} of its terms to one qubit." * bool(count)
        return _sentence("Expectation value", self) + reduced

    def written(self, level: float | None = None) -> str:
        return written(self.value, self.low, self.high, level)


def _sentence(name: str, found: Estimate | ExpectationValue) -> str:
    sides = {"": "", "undecided": ", which holds the threshold"}
    side = sides.get(found.decision, f", {found.decision} the threshold")
    origin = f" ({found.origin})" if found.origin else ""
    text = f"{name} {found.written(found.level)}{side}, fit {found.fit}{origin}. {found.note}"
    return text.rstrip()


def written(amplitude: float, low: float, high: float, level: float | None = None) -> str:
    """With as many decimals as show two digits of the interval's width."""
    width = high - low if 0 < high - low < np.inf else 1e-3
    decimals = int(np.clip(1 - np.floor(np.log10(width)), 0, 12))
    name = "interval" if level is None else f"{100 * level:g}% interval"
    return f"{amplitude:.{decimals}f}, {name} {low:.{decimals}f} to {high:.{decimals}f}"


class Tally:
    """Shots and hits by power, over any number of rounds."""

    def __init__(self) -> None:
        self.by_power: dict[int, tuple[int, int]] = {}
        self.shots = self.queries = 0

    def add(self, powers: Iterable[int], shots: Iterable[int], hits: Iterable[int]) -> None:
        for m, n, h in zip(powers, shots, hits, strict=True):
            before = self.by_power.get(m, (0, 0))
            self.by_power[m] = (before[0] + n, before[1] + h)
            self.shots, self.queries = self.shots + n, self.queries + n * (2 * m + 1)

    @property
    def counts(self) -> HitCounts:
        powers = sorted(self.by_power)
        shots, hits = np.array([self.by_power[m] for m in powers], dtype=float).T
        return HitCounts(np.array(powers), shots[None], hits[None])

    def estimate(self, model: str, prior: Prior, level: float) -> Estimate:
        estimator = ideal.estimate if model == "ideal" else noisy.decay
        (amplitude, low, high), fit = estimator(self.counts, prior, level)
        return self.with_answer(amplitude[0], low[0], high[0], str(fit[0]))

    def with_answer(self, amplitude: float, low: float, high: float, fit: str) -> Estimate:
        powers = tuple(sorted(self.by_power))
        shots, hits = zip(*(self.by_power[m] for m in powers), strict=True)
        answer = (float(amplitude), float(low), float(high), fit)
        return Estimate(*answer, self.shots, self.queries, powers, shots, hits)
