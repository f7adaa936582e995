"""What ends a run, and what a vendor allows in one round.

A `Goal` holds the limits that the user gave: a budget, a width, a threshold, a number of rounds.
Widths and thresholds are those of the *reported* value, which is the amplitude after the goal's
`post_processing`, if it has one. planning/rounds.py chooses the rounds that work towards a goal.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from qfusion.errors import InputError
from qfusion.inference.hit_counts import MAX_SHOTS
from qfusion.inference.result import Estimate
from qfusion.planning.cost import NO_COST, Budget, Cost, Tariff
from qfusion.planning.tracing import trace_extremes

PostProcessing = Callable[[float], float]

# The largest values that a user may ask for.
MAX_POWER = 2048
MAX_ROUNDS = 10_000
MAX_SECONDS = 10**6
# No round has more circuits than this, whatever the vendor takes.
MAX_CIRCUITS = 10_000
# The shots after which a threshold is first looked at. Later looks lie at least as far apart.
EARLY_LOOKS = (400, 1200, 3600)
# A width without a budget may spend this many queries.
MOST_QUERIES = 10**9
# A goal whose time has run out has these seconds, which buy no shot.
NO_TIME = 1e-12


@dataclass(frozen=True)
class Stop:
    """The decision that a run gets no further round."""

    reason: str
    """The end of a sentence. A record stores it, and a result's note may quote it."""


OUT_OF_BUDGET = Stop("the budget ran out.")
OUT_OF_ROUNDS = Stop("the rounds ran out.")
WIDTH_REACHED = Stop("the width was reached.")
THRESHOLD_DECIDED = Stop("the threshold was decided.")


@dataclass(frozen=True)
class Limits:
    """What a vendor takes in one round. The fields are arguments of `estimate`."""

    max_circuits: int | None = None
    circuit_shots: Sequence[int] | None = None
    """The fewest and the most shots of one circuit."""

    def __post_init__(self) -> None:
        """Refuse bad input, and store the rest as plain integers, which a record can hold."""
        if self.max_circuits is not None:
            count = _as_whole_number("max_circuits", self.max_circuits, 1, MAX_SHOTS)
            object.__setattr__(self, "max_circuits", count)
        pair = self.circuit_shots
        if pair is not None:
            if not isinstance(pair, Sequence | np.ndarray) or len(pair) != 2:
                raise InputError(f"circuit_shots is {pair!r:.60}; give the fewest and the most")
            fewest = _as_whole_number("the first of circuit_shots", pair[0], 1, MAX_SHOTS)
            most = _as_whole_number("the second of circuit_shots", pair[1], fewest, MAX_SHOTS)
            object.__setattr__(self, "circuit_shots", (fewest, most))

    @property
    def circuits(self) -> int:
        """The most circuits that a round may have."""
        return min(self.max_circuits or MAX_CIRCUITS, MAX_CIRCUITS)

    @property
    def fewest_shots(self) -> int:
        return self.circuit_shots[0] if self.circuit_shots else 1

    @property
    def most_shots(self) -> int:
        return self.circuit_shots[1] if self.circuit_shots else MAX_SHOTS


@dataclass(frozen=True)
class Goal:
    """The limits of a run, which ends at whichever comes first. None means no limit."""

    shots: int | None = None
    queries: int | None = None
    """The most calls of A or its inverse."""
    width: float | None = None
    """The run ends once the reported interval is this narrow."""
    max_power: int | None = None
    rounds: int = 1
    level: float = 0.95
    """The coverage of the interval."""
    post_processing: PostProcessing | None = None
    """The function from the amplitude to the reported value. It need not be rising."""
    threshold: float | None = None
    """The run ends once the reported interval lies on one side of this."""
    seconds: float | None = None
    """The most QPU time. In a user's goal that includes the overhead of each round's job."""
    tariff: Tariff | None = None
    """The time that shots take. To plan for `seconds`, the engine makes a goal that has this, and
    whose `seconds` are only those for shots. It is never stored."""

    def __post_init__(self) -> None:
        """Refuse bad input, and store plain `int` and `float`, which a record can hold."""
        optional_counts = (
            ("shots", 1, MAX_SHOTS),
            ("queries", 1, MAX_SHOTS),
            ("max_power", 0, MAX_POWER),
        )
        for name, low, high in optional_counts:
            value = getattr(self, name)
            if value is not None:
                object.__setattr__(self, name, _as_whole_number(name, value, low, high))
        object.__setattr__(self, "rounds", _as_whole_number("rounds", self.rounds, 1, MAX_ROUNDS))
        if not (_is_number(self.level) and 0 < self.level < 1):
            raise InputError(f"level is {self.level!r}; it must lie between 0 and 1")
        if self.width is not None and not (_is_number(self.width) and 0 < self.width < math.inf):
            raise InputError(f"width is {self.width!r}; it must be above 0")
        object.__setattr__(self, "level", float(self.level))
        if self.threshold is not None:
            if not (_is_number(self.threshold) and math.isfinite(self.threshold)):
                raise InputError(f"threshold is {self.threshold!r:.60}; it must be a finite number")
            object.__setattr__(self, "threshold", float(self.threshold))
        if self.seconds is not None:
            if not (_is_number(self.seconds) and 0 < self.seconds <= MAX_SECONDS):
                raise InputError(
                    f"seconds is {self.seconds!r:.60}; it must be a number above 0, and at most "
                    f"{MAX_SECONDS:,}"
                )
            object.__setattr__(self, "seconds", float(self.seconds))
        if not self.has_budget and self.width is None:
            raise InputError("give a budget in shots, queries or seconds, or a width")

    @property
    def is_fixed(self) -> bool:
        """Whether the run is a single round that spends a budget of just shots, or just queries."""
        has_both_budgets = self.shots is not None and self.queries is not None
        has_other_limit = self.width is not None or self.seconds is not None
        return self.rounds == 1 and not has_other_limit and not has_both_budgets

    @property
    def budget(self) -> Budget:
        """The limit on time, or else on queries, or else on shots. Without any, its amount is 0."""
        if self.seconds:
            return self.budget_left(NO_COST)
        if self.queries:
            return Budget(self.queries, "queries")
        return Budget(self.shots or 0, "shots")

    @property
    def has_budget(self) -> bool:
        """Whether shots, queries or seconds are limited."""
        return (self.shots, self.queries, self.seconds) != (None, None, None)

    @property
    def most_shots(self) -> float:
        """The most shots that all budgets allow. A shot costs at least one query."""
        by_time = self.budget.amount if self.seconds else math.inf
        return min(self.shots or math.inf, self.queries or math.inf, by_time)

    def budget_left(self, spent: Cost) -> Budget:
        """Return what may still be spent. It is in time, or else in queries, or else in shots.

        If several are limited, each shot is charged at least its even share of the amount that is
        left. The shots then cannot run out before the amount does.
        """
        if self.seconds is not None:
            return self._time_left(spent)
        if self.shots is not None and self.queries is None:
            return Budget(self.shots - spent.shots, "shots")
        queries = (self.queries or MOST_QUERIES) - spent.queries
        if self.shots is None:
            return Budget(queries, "queries")
        shots = self.shots - spent.shots
        if shots <= 0:
            return Budget(0, "queries")
        return Budget(queries, "queries", least_per_shot=max(queries / shots, 1))

    def _time_left(self, spent: Cost) -> Budget:
        tariff = self.tariff
        assert self.seconds
        assert tariff
        bare_shots = math.floor((self.seconds - tariff.price(spent)) / tariff.per_shot)
        shots = (self.shots or math.inf) - spent.shots
        queries = (self.queries or math.inf) - spent.queries
        if min(bare_shots, shots, queries) <= 0:
            return Budget(0, "time")
        return Budget(
            amount=bare_shots,
            unit="time",
            least_per_shot=max(bare_shots / shots, 1),
            least_per_query=bare_shots / queries,
            time_per_query=tariff.per_query / tariff.per_shot,
        )

    def after_spending(self, cost: Cost) -> "Goal":
        """Return this goal with a cost taken off each limit that it has."""
        shots = None if self.shots is None else self.shots - cost.shots
        queries = None if self.queries is None else self.queries - cost.queries
        seconds = self.seconds
        if seconds and self.tariff:
            seconds = max(seconds - self.tariff.price(cost), NO_TIME)
        return replace(self, shots=shots, queries=queries, seconds=seconds)

    @property
    def look_level(self) -> float:
        """The coverage of each round's interval.

        A threshold may stop at any round, so the rounds share its error rate (Bonferroni).
        """
        if self.threshold is None:
            return self.level
        return 1 - (1 - self.level) / self.rounds

    # From amplitudes to reported values.

    def report(self, amplitude: float) -> float:
        """Return the reported value of an amplitude, or raise an `InputError` if it has none."""
        if self.post_processing is None:
            return amplitude
        try:
            value = float(self.post_processing(amplitude))
        except TypeError as error:
            raise InputError(f"post_processing must map one number to one: {error}") from None
        except (ValueError, ArithmeticError) as error:
            fault = f"raises {error!r:.100}"
        else:
            if not math.isnan(value):
                return value
            fault = "gives NaN"
        raise InputError(
            f"post_processing {fault} for the amplitude {amplitude:.6g}, which the "
            "counts still allow. Define it for all amplitudes from 0 to 1"
        )

    def trace_interval(self, low: float, high: float) -> dict[float, float]:
        """Map amplitudes across an interval to reported values, with the extremes among them."""
        if self.post_processing is None:
            return {float(end): float(end) for end in (low, high)}
        return trace_extremes(self.report, low, high)

    def reported_ends(self, low: float, high: float) -> tuple[float, float]:
        """Return the least and the greatest reported value over an interval of the amplitude."""
        values = self.trace_interval(low, high).values()
        return min(values), max(values)

    def width_of(self, low: float, high: float) -> float:
        """Return roughly the reported width of an interval of the amplitude, for a forecast."""
        values = [self.report(amplitude) for amplitude in (low, (low + high) / 2, high)]
        return max(values) - min(values)

    def post_process(self, estimate: Estimate) -> Estimate:
        """Turn an estimate of the amplitude into one of the reported value, with its decision."""
        try:
            value = self.report(estimate.amplitude)
            least, greatest = self.reported_ends(estimate.low, estimate.high)
        except InputError as error:
            raise InputError(f"{error}. The amplitude is {estimate.written(self.level)}") from None
        low = min(value, least)
        high = max(value, greatest)
        decision = self.decision(low, high)
        # The identity, which is the default of qiskit-algorithms, leaves it an amplitude.
        is_unchanged = (value, low, high) == (estimate.amplitude, estimate.low, estimate.high)
        raw = None if is_unchanged else estimate
        return replace(estimate, amplitude=value, low=low, high=high, decision=decision, raw=raw)

    # Whether the goal is met.

    def decision(self, low: float, high: float) -> str:
        """Say on which side of the threshold a reported interval lies, or "" if there is none."""
        if self.threshold is None:
            return ""
        if low > self.threshold:
            return "above"
        if high < self.threshold:
            return "below"
        return "undecided"

    def stop_if_reached(self, low: float, high: float) -> Stop | None:
        """Return why an interval of the amplitude ends the run, or None if it does not."""
        low, high = self.reported_ends(low, high)
        if self.decision(low, high) in ("above", "below"):
            return THRESHOLD_DECIDED
        if self.width and high - low <= self.width:
            return WIDTH_REACHED
        return None

    def describe_shortfall(self, interval: tuple[float, float], reason: str) -> str:
        """Return the note of a run that stopped short of its width or threshold, or else ""."""
        if self.width is None and self.threshold is None:
            return ""
        if self.stop_if_reached(*interval):
            return ""
        if self.threshold is not None:
            return f"The threshold {self.threshold:g} was not decided: {reason}"
        note = f"The width {self.width:g} was not reached: {reason}"
        if self.has_budget:
            return note
        return (
            f"{note} Without a budget, a run spends no more than the noise is expected to repay, "
            f"and at most {MOST_QUERIES:,} queries."
        )


def _as_whole_number(name: str, value: Any, low: int, high: int) -> int:
    if not (_is_number(value) and low <= value <= high and value == int(value)):
        raise InputError(f"{name} is {value!r}; it must be a whole number from {low} to {high:,}")
    return int(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
