"""The results of `estimate`, `adapt` and `expectation`, and the tally of hits behind them.

Users pickle the result classes, so their names, their fields and this module's path must stay.
docs/glossary.md defines the terms.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from qfusion.arrays import Floats
from qfusion.inference.binomial import log_likelihood, run_g_test
from qfusion.inference.decay.separate import fit_separately
from qfusion.inference.diagnostics import CircuitKind, Diagnostics
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.known_noise.ideal import estimate_noiseless
from qfusion.inference.prior import Prior
from qfusion.inference.shapes import POWER

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# Estimates of a size between these are written without an exponent.
SMALLEST_PLAIN = 1e-7
LARGEST_PLAIN = 1e15


class _ShowsEvidence:
    """The ways to look at a result. Each imports its slow libraries only when it is used."""

    @property
    def circuits(self) -> "DataFrame":
        """A DataFrame with a row for each kind of circuit that ran: its `role`, `power`, `shots`
        and `hits`, the hit rate `predicted` by the fitted model, and the `residual`."""
        from qfusion.presentation.circuit_frame import tabulate_circuits

        return tabulate_circuits(cast("Result", self))

    def plot(self) -> "Figure":
        """Return a Matplotlib `Figure` of the circuits against the fitted model, with residuals,
        the test of fit, and the shares of shot noise and bias."""
        from qfusion.presentation.evidence_figure import draw_evidence
        from qfusion.presentation.exhibit import make_exhibit

        return draw_evidence(make_exhibit(cast("Result", self)))

    def _repr_html_(self) -> str:
        from qfusion.presentation.notebook_table import render_result

        return render_result(cast("Result", self))


@dataclass(frozen=True, repr=False)
class Estimate(_ShowsEvidence):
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
    """The estimate and its interval. `written()` gives them as text. After post-processing they
    are those of its value."""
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
    seconds: float | None = field(default=None, compare=False)
    """The QPU time with the overheads of its jobs: what IBM billed if that is known, and else by
    IBM's formula. It is None if the device has no gate times."""
    jobs: int = field(default=0, compare=False)
    """The jobs in which its circuits were sent."""
    raw: "Estimate | None" = field(default=None, compare=False)
    """The estimate of the amplitude itself, if post-processing has changed it, and else None."""
    diagnostics: Diagnostics | None = field(default=None, compare=False)
    """The plain data behind `circuits` and `plot()`. Its `p_value` is that of the test of fit, and
    its `bias_share` the share of the squared width that is not shot noise."""

    @property
    def value(self) -> float:
        """The same number as `amplitude`, under a name that also suits a post-processed one."""
        return self.amplitude

    def __repr__(self) -> str:
        if self.raw is None:
            return _describe_result("Amplitude", self)
        amplitude, _, _ = _format_numbers(self.raw.amplitude, self.raw.low, self.raw.high)
        return _describe_result("Value", self, source=f", of the amplitude {amplitude}")

    def written(self, level: float | None = None) -> str:
        return format_estimate(self.amplitude, self.low, self.high, level)

    def with_reference(self, shots: int, queries: int) -> "Estimate":
        # So far the estimate counts only its powers. This adds the cost of the other circuits.
        return replace(
            self, reference_shots=shots, shots=self.shots + shots, queries=self.queries + queries
        )

    def with_fitted_powers(
        self, rates: Floats, p_value: float, bias_share: float | None
    ) -> "Estimate":
        # This adds the diagnostics of a model of powers alone. `rates` has an entry for each power.
        columns = zip(self.powers, self.shots_per_power, self.hits, rates.tolist(), strict=True)
        diagnostics = Diagnostics(
            kinds=tuple(CircuitKind(POWER, *column) for column in columns),
            p_value=None if self.fit == "unchecked" else float(p_value),
            bias_share=bias_share,
        )
        return replace(self, diagnostics=diagnostics)


@dataclass(frozen=True)
class Term(_ShowsEvidence):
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
    level: float | None = field(default=None, compare=False, repr=False)
    origin: str = field(default="", compare=False, repr=False)
    diagnostics: Diagnostics | None = field(default=None, compare=False, repr=False)
    """As in `Estimate`."""


@dataclass(frozen=True, repr=False)
class ExpectationValue(_ShowsEvidence):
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
    constant: float = field(default=0.0, compare=False)
    """The coefficient of the identity, which is part of `value`."""
    qubits: int = field(default=0, compare=False)
    """The letters in each label of the observable, as it was read."""
    seconds: float | None = field(default=None, compare=False)
    jobs: int = field(default=0, compare=False)
    diagnostics: Diagnostics | None = field(default=None, compare=False)
    """As in `Estimate`. The circuits and the p-values are in the diagnostics of its terms."""

    def __repr__(self) -> str:
        text = _describe_result("Expectation value", self)
        reduced_count = sum(len(term.paulis) for term in self.terms if term.method == "one qubit")
        if reduced_count:
            text += f" The compiler reduced {reduced_count} of its terms to one qubit."
        # A result that an earlier release pickled does not know what was read.
        if self.qubits:
            text += f" {describe_observable(self)}"
        return text

    def written(self, level: float | None = None) -> str:
        return format_estimate(self.value, self.low, self.high, level)


Result = Estimate | ExpectationValue | Term


def _describe_result(name: str, result: Estimate | ExpectationValue, source: str = "") -> str:
    """Return the sentence that a result prints as, followed by its note."""
    text = f"{name} {result.written(result.level)}"
    if result.decision == "undecided":
        text += ", which holds the threshold"
    elif result.decision:
        text += f", {result.decision} the threshold"
    text += f"{source}, fit {result.fit}"
    if result.origin:
        text += f" ({result.origin})"
    return f"{text}. {result.note}".rstrip()


def describe_cost(result: Result) -> str:
    """Say what a result cost, as in "4,000 shots and 9,000 queries, in 2 jobs"."""
    text = f"{result.shots:,} shots"
    if isinstance(result, Estimate) and result.reference_shots:
        text += f", {result.reference_shots:,} of them on references and echoes,"
    text += f" and {result.queries:,} queries"
    if isinstance(result, Term):
        return text
    spent = []
    if result.jobs:
        spent.append("1 job" if result.jobs == 1 else f"{result.jobs:,} jobs")
    if result.seconds:
        spent.append(f"{result.seconds:,.1f} s of QPU time")
    return f"{text}, in {' and '.join(spent)}" if spent else text


def describe_observable(result: ExpectationValue) -> str:
    """Say what was read, so that a user can see whether it is the observable that they meant."""
    term_count = sum(len(term.paulis) for term in result.terms)
    terms = "1 Pauli term" if term_count == 1 else f"{term_count:,} Pauli terms"
    qubits = "1 qubit" if result.qubits == 1 else f"{result.qubits} qubits"
    constant = f"the constant {result.constant!r}" if result.constant else "no constant"
    return f"The observable has {terms} on {qubits}, and {constant}."


def format_estimate(amplitude: float, low: float, high: float, level: float | None = None) -> str:
    """Write an estimate and its interval, with enough decimals to show two digits of the width."""
    value, low_end, high_end = _format_numbers(amplitude, low, high)
    name = "interval" if level is None else f"{100 * level:g}% interval"
    return f"{value}, {name} {low_end} to {high_end}"


def _format_numbers(value: float, low: float, high: float) -> list[str]:
    numbers = (value, low, high)
    number_format = _choose_number_format(numbers, width=high - low)
    return [format(float(number), number_format) for number in numbers]


def _choose_number_format(numbers: Sequence[float], width: float) -> str:
    """Return a format such as ".4f". Very small or large numbers get an exponent."""
    size = max(map(abs, numbers))
    if not np.isfinite(size):
        return ".4f"
    if width <= 0:
        # An exact value keeps all its digits, which the empty format gives.
        is_short = size < LARGEST_PLAIN and round(size, 4) == size
        return ".4f" if is_short else ""
    last_place = math.floor(math.log10(width)) - 1
    if SMALLEST_PLAIN <= size < LARGEST_PLAIN:
        return f".{max(-last_place, 0)}f"
    return f".{math.floor(math.log10(size)) - last_place}e" if size >= width else ".1e"


class Tally:
    """The shots and hits of one amplitude by power, added up over any number of rounds."""

    def __init__(self) -> None:
        self.by_power: dict[int, tuple[int, int]] = {}
        """The shots and the hits of each power."""
        self.shots = 0
        self.queries = 0

    def add(self, powers: Iterable[int], shots: Iterable[int], hits: Iterable[int]) -> None:
        for power, new_shots, new_hits in zip(powers, shots, hits, strict=True):
            old_shots, old_hits = self.by_power.get(power, (0, 0))
            self.by_power[power] = (old_shots + new_shots, old_hits + new_hits)
            self.shots += new_shots
            self.queries += new_shots * (2 * power + 1)

    @property
    def counts(self) -> HitCounts:
        """The tally as counts of one row."""
        powers = sorted(self.by_power)
        shots, hits = np.array([self.by_power[power] for power in powers], dtype=float).T
        return HitCounts(np.array(powers), shots[None], hits[None])

    def estimate(self, model: str, prior: Prior, level: float) -> Estimate:
        """Estimate the amplitude with the model `ideal`, or else with `decay`."""
        if model == "ideal":
            return self._estimate_without_noise(prior, level)
        fits = fit_separately(self.counts, prior, level)
        amplitude, low, high = fits.amplitudes
        estimate = self.with_answer(amplitude[0], low[0], high[0], str(fits.verdicts[0]))
        # This model learns its noise from the same shots, and does not tell the bias apart.
        return estimate.with_fitted_powers(fits.rates[0], fits.p_value[0], bias_share=None)

    def _estimate_without_noise(self, prior: Prior, level: float) -> Estimate:
        counts = self.counts
        (amplitude, low, high), verdicts = estimate_noiseless(counts, prior, level)
        estimate = self.with_answer(amplitude[0], low[0], high[0], str(verdicts[0]))
        angles = counts.orders * np.arcsin(np.sqrt(estimate.amplitude))
        rates = np.sin(angles) ** 2
        fitted = log_likelihood(counts.hits, counts.misses, rates, np.cos(angles) ** 2)
        (p_value,) = run_g_test(counts, fitted, parameters=1)
        return estimate.with_fitted_powers(rates, p_value, bias_share=0.0)

    def with_answer(self, amplitude: float, low: float, high: float, fit: str) -> Estimate:
        """Return an `Estimate` of this answer, with the tally as its counts and its cost."""
        powers = tuple(sorted(self.by_power))
        shots_and_hits = [self.by_power[power] for power in powers]
        return Estimate(
            amplitude=float(amplitude),
            low=float(low),
            high=float(high),
            fit=fit,
            shots=self.shots,
            queries=self.queries,
            powers=powers,
            shots_per_power=tuple(shots for shots, _ in shots_and_hits),
            hits=tuple(hits for _, hits in shots_and_hits),
        )
