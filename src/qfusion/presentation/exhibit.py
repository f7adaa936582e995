"""All that is shown of one result, in one form for an amplitude, a sum and a term.

The workflow builds the same form from its tables. docs/evidence.md explains the words.
"""

from dataclasses import dataclass

from qfusion.inference.diagnostics import CircuitKind, Diagnostics
from qfusion.inference.result import ExpectationValue, Result, Term, format_estimate
from qfusion.inference.shapes import POWER


@dataclass(frozen=True)
class Exhibit:
    """An answer with its evidence. Most fields are those of `Estimate`."""

    name: str
    """What the value is, such as "Amplitude"."""
    value: float
    low: float
    high: float
    level: float | None
    fit: str
    shots: int
    diagnostics: Diagnostics
    origin: str = ""
    note: str = ""
    raw: str = ""
    """For a post-processed value, the amplitude and its interval as text."""
    terms: tuple["Exhibit", ...] = ()
    """The terms of a sum."""

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def parts(self) -> tuple["Exhibit", ...]:
        """The amplitudes that hold the circuits: the terms of a sum, or else this one alone."""
        return self.terms or (self,)

    def describe_answer(self) -> str:
        text = format_estimate(self.value, self.low, self.high, self.level)
        return f"{text}, of the amplitude {self.raw}" if self.raw else text

    def describe_fit(self) -> str:
        """Give the verdict, with the p-value of an amplitude or the verdicts of a sum's terms."""
        p_value = self.diagnostics.p_value
        if p_value is not None:
            return f"{self.fit}, {_describe_p_value(p_value)}"
        verdicts = [term.fit for term in self.terms]
        tally = ", ".join(f"{verdicts.count(name)} {name}" for name in sorted(set(verdicts)))
        return f"{self.fit} (terms: {tally})" if tally else self.fit

    def describe_split(self) -> str:
        """Say how the squared width divides into shot noise and bias, or return "" if unknown."""
        bias_share = self.diagnostics.bias_share
        if bias_share is None:
            return ""
        percent = round(100 * bias_share)
        return f"{100 - percent}% shot noise, {percent}% bias"


def _describe_p_value(p_value: float) -> str:
    if p_value < 1e-9:
        return "p < 1e-9"
    return "p > 0.99" if p_value > 0.99 else f"p = {p_value:.2g}"


def make_exhibit(result: Result) -> Exhibit:
    """Gather what is shown of a result. One that an earlier release pickled has less to show."""
    diagnostics = result.diagnostics or _recover_diagnostics(result)
    raw = ""
    terms: tuple[Exhibit, ...] = ()
    if isinstance(result, Term):
        name = f"Term {diagnostics.term}"
    elif isinstance(result, ExpectationValue):
        name = "Expectation value"
        terms = tuple(map(make_exhibit, result.terms))
    elif result.raw:
        name = "Value"
        raw = result.raw.written()
    else:
        name = "Amplitude"
    return Exhibit(
        name=name,
        value=result.value,
        low=result.low,
        high=result.high,
        level=result.level,
        fit=result.fit,
        shots=result.shots,
        diagnostics=diagnostics,
        origin=result.origin,
        note=result.note,
        raw=raw,
        terms=terms,
    )


def _recover_diagnostics(result: Result) -> Diagnostics:
    """Return what a result without diagnostics knows: a term's labels, or an amplitude's powers."""
    if isinstance(result, Term):
        return Diagnostics(term=" ".join(result.paulis))
    if isinstance(result, ExpectationValue):
        return Diagnostics()
    counts = zip(result.powers, result.shots_per_power, result.hits, strict=True)
    return Diagnostics(tuple(CircuitKind(POWER, *power_counts) for power_counts in counts))
