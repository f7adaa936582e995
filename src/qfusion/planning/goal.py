"""When an estimate is finished."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from qfusion.errors import InputError
from qfusion.inference.hit_counts import MAX_SHOTS
from qfusion.inference.result import Estimate
from qfusion.planning.cost import Budget, Cost

PostProcessing = Callable[[float], float]

DEEPEST, MAX_ROUNDS, MAX_CIRCUITS = 2048, 10_000, 10_000
# A post-processing is tried at this many amplitudes. Around its highest few turns, that grid is
# made four times as fine, again and again.
TRACED, TURNS, ZOOMS = 129, 8, 12
# The shots after which a threshold is first looked at. Later looks lie at least as far apart.
EARLY_LOOKS = (400, 1200, 3600)
# A width without a budget may spend this many queries.
MOST_QUERIES = 10**9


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

    def __post_init__(self) -> None:
        if self.max_circuits is not None:
            count = _whole("max_circuits", self.max_circuits, 1, MAX_SHOTS)
            object.__setattr__(self, "max_circuits", count)
        if (given := self.circuit_shots) is not None:
            if not isinstance(given, Sequence | np.ndarray) or len(given) != 2:
                raise InputError(f"circuit_shots is {given!r:.60}; give the fewest and the most")
            low = _whole("the first of circuit_shots", given[0], 1, MAX_SHOTS)
            high = _whole("the second of circuit_shots", given[1], low, MAX_SHOTS)
            object.__setattr__(self, "circuit_shots", (low, high))

    @property
    def circuits(self) -> int:
        return min(self.max_circuits or MAX_CIRCUITS, MAX_CIRCUITS)

    @property
    def fewest_shots(self) -> int:
        return self.circuit_shots[0] if self.circuit_shots else 1

    @property
    def most_shots(self) -> int:
        return self.circuit_shots[1] if self.circuit_shots else MAX_SHOTS


@dataclass(frozen=True)
class Goal:
    """It ends at whichever limit comes first."""

    shots: int | None = None
    queries: int | None = None
    width: float | None = None
    max_power: int | None = None
    rounds: int = 1
    level: float = 0.95
    post_processing: PostProcessing | None = None
    """From the amplitude to what is reported. `width` is that of the reported interval."""
    threshold: float | None = None
    """It also ends once the reported interval lies on one side of this."""

    def __post_init__(self) -> None:
        ranges = {"shots": (1, MAX_SHOTS), "queries": (1, MAX_SHOTS), "max_power": (0, DEEPEST)}
        for name, (low, high) in (ranges | {"rounds": (1, MAX_ROUNDS)}).items():
            if (value := getattr(self, name)) is not None or name == "rounds":
                object.__setattr__(self, name, _whole(name, value, low, high))
        if not (_is_number(self.level) and 0 < self.level < 1):
            raise InputError(f"level is {self.level!r}; it must lie between 0 and 1")
        if self.width is not None and not (_is_number(self.width) and 0 < self.width < math.inf):
            raise InputError(f"width is {self.width!r}; it must be above 0")
        object.__setattr__(self, "level", float(self.level))
        if self.threshold is not None:
            if not (_is_number(self.threshold) and math.isfinite(self.threshold)):
                raise InputError(f"threshold is {self.threshold!r:.60}; it must be a finite number")
            object.__setattr__(self, "threshold", float(self.threshold))
        if self.shots is None and self.queries is None and self.width is None:
            raise InputError("give a budget in shots or queries, or a width")

    @property
    def is_fixed(self) -> bool:
        """Whether one plan for one budget meets it."""
        return self.rounds == 1 and self.width is None and None in (self.shots, self.queries)

    @property
    def budget(self) -> Budget:
        """The limit on queries, or else that on shots. Its amount is 0 if there is neither."""
        if self.queries:
            return Budget(self.queries, "queries")
        return Budget(self.shots or 0, "shots")

    @property
    def has_budget(self) -> bool:
        """Whether shots or queries are limited."""
        return self.shots is not None or self.queries is not None

    def budget_left(self, spent: Cost) -> Budget:
        """Return what may still be spent. It is in queries, unless only shots are limited.

        If both are limited, each shot is charged at least its even share of the queries that are
        left. The shots then cannot run out before the queries do.
        """
        if self.shots is not None and self.queries is None:
            return Budget(self.shots - spent.shots, "shots")
        queries = (self.queries or MOST_QUERIES) - spent.queries
        if self.shots is None:
            return Budget(queries, "queries")
        shots = self.shots - spent.shots
        if shots <= 0:
            return Budget(0, "queries")
        return Budget(queries, "queries", least_per_shot=max(queries / shots, 1))

    @property
    def look_level(self) -> float:
        """The coverage of each round's interval. A threshold may stop at any of them, so they share
        its error rate (Bonferroni's inequality)."""
        return self.level if self.threshold is None else 1 - (1 - self.level) / self.rounds

    def reported(self, *amplitudes: float) -> list[float]:
        if self.post_processing is None:
            return list(amplitudes)
        values = []
        for amplitude in amplitudes:
            try:
                value, fault = float(self.post_processing(amplitude)), "gives NaN"
            except TypeError as error:
                raise InputError(f"post_processing must map one number to one: {error}") from None
            except (ValueError, ArithmeticError) as error:
                value, fault = math.nan, f"raises {error!r:.100}"
            if math.isnan(value):
                raise InputError(
                    f"post_processing {fault} for the amplitude {amplitude:.6g}, which the "
                    "counts still allow. Define it for all amplitudes from 0 to 1"
                )
            values.append(value)
        return values

    def traced(self, low: float, high: float) -> dict[float, float]:
        """What is reported for amplitudes across an interval. They crowd in on where the function
        turns, so their range is its range, unless it has a spike between two of TRACED points."""
        grid = np.linspace(low, high, TRACED if self.post_processing else 2).tolist()
        found = dict(zip(grid, self.reported(*grid), strict=True))
        for sign in (1, -1):
            heights = [sign * found[each] for each in grid]
            turns = [
                n for n in range(1, len(grid) - 1) if heights[n - 1] < heights[n] >= heights[n + 1]
            ]
            for place in sorted(turns, key=lambda n: -heights[n])[:TURNS]:
                closer = grid
                for _ in range(ZOOMS):
                    ends = closer[max(place - 1, 0)], closer[min(place + 1, len(closer) - 1)]
                    closer = np.linspace(*ends, 9).tolist()
                    found |= zip(closer, self.reported(*closer), strict=True)
                    place = int(np.argmax([sign * found[each] for each in closer]))
        return found

    def reported_ends(self, low: float, high: float) -> tuple[float, float]:
        values = self.traced(low, high).values()
        return min(values), max(values)

    def decision(self, low: float, high: float) -> str:
        """For a reported interval."""
        if self.threshold is None:
            return ""
        return (
            "above" if low > self.threshold else "below" if high < self.threshold else "undecided"
        )

    def width_of(self, low: float, high: float) -> float:
        """Quickly, for a forecast."""
        ends = self.reported(low, (low + high) / 2, high)
        return max(ends) - min(ends)

    def reached(self, low: float, high: float) -> Stop | None:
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
        if self.reached(*interval):
            return ""
        if self.threshold is not None:
            return f"The threshold {self.threshold:g} was not decided: {reason}"
        return f"The width {self.width:g} was not reached: {reason}"

    def processed(self, found: Estimate) -> Estimate:
        """The interval becomes the range of the function over it, so that need not be rising."""
        try:
            (value,), ends = (
                self.reported(found.amplitude),
                self.reported_ends(found.low, found.high),
            )
        except InputError as error:
            raise InputError(f"{error}. The amplitude is {found.written(self.level)}") from None
        low, high = min(value, ends[0]), max(value, ends[1])
        return replace(
            found, amplitude=value, low=low, high=high, decision=self.decision(low, high)
        )

    def after_spending(self, cost: Cost) -> "Goal":
        """Return this goal with a cost taken off each limit that it has."""
        return replace(
            self,
            shots=self.shots and self.shots - cost.shots,
            queries=self.queries and self.queries - cost.queries,
        )


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if not (_is_number(value) and low <= value <= high and value == int(value)):
        raise InputError(f"{name} is {value!r}; it must be a whole number from {low} to {high:,}")
    return int(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
