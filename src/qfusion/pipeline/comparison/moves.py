"""How far values have moved, measured against their intervals where they have any.

The size of a move is |new − old| / √(old error² + new error²), in standard errors. Each error is
half its interval's width, divided by the normal quantile of the interval's level. Without
intervals the size is |new − old| / max(|old|, |new|).
A *partition* is a table's rows with one value of each key, written as in `backend=ideal m=0`.
Its *labels*, `pairs.index`, are the columns that tell those rows apart. See docs/diff.md.
In the matched rows, the old side's columns end in ` a`, and the new side's in ` b`.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype
from scipy.special import ndtri

from qfusion.pipeline.comparison.statistics import TESTED_ERRORS
from qfusion.pipeline.comparison.values import Pairs, split_by_partition

# The column that `low` and `high` belong to is the first of these that a table has.
ESTIMATES = ("change", "value", "amplitude", "energy", "success")
# For a value, the column of its standard error.
STANDARD_ERRORS = TESTED_ERRORS | {"mse": "mse_error", "score": "score_error"}
# The coverage of an interval that states none, and of one that is made from a standard error.
USUAL_LEVEL = 0.95
# A partition whose rows differ in only one of these labels is a curve.
AXES = ("at", "point", "distance")
# The least size of a notable move, in standard errors and as a share of the value.
NOTABLE_ERRORS = 1.0
NOTABLE_SHARE = 0.1


class IntervalValue(NamedTuple):
    """A value with its interval. Without one, both ends are the value."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        if self.low == self.high:
            return f"{self.value:.6g}"
        return f"{self.value:.6g} [{self.low:.6g}, {self.high:.6g}]"


class Point(NamedTuple):
    position: float
    estimate: IntervalValue


@dataclass(frozen=True)
class MovedCurves:
    """All of a sweep's points on each side, in order, with those that the other side lacks."""

    axis: str
    old: list[Point]
    new: list[Point]


@dataclass(frozen=True)
class Move:
    """The largest change of one column in one partition."""

    table: str
    keys: str
    column: str
    label: str
    """The labels of the row that has changed most."""
    old: IntervalValue
    new: IntervalValue
    has_intervals: bool
    size: float
    """In standard errors if it has intervals, and else as a share of the larger value."""
    curves: MovedCurves | None = None

    def write_size(self) -> str:
        if self.has_intervals:
            return f"{self.size:.1f} standard errors"
        if self.old.value == 0:
            return "from zero"
        return f"{100 * (self.new.value - self.old.value) / abs(self.old.value):+.3g}%"


def rank_move(move: Move) -> tuple[bool, bool, float]:
    """Give the key that sorts the largest moves first.

    The two kinds of size cannot be compared. So the notable moves of both kinds come before the
    slight ones, and among each of those the moves with intervals lead.
    """
    notable = NOTABLE_ERRORS if move.has_intervals else NOTABLE_SHARE
    return move.size < notable, not move.has_intervals, -move.size


def find_moves(pairs: Pairs, wanted: Collection[tuple[str, str]]) -> Iterator[Move]:
    """Measure the move of each wanted partition and column that holds real numbers."""
    columns = pairs.columns
    # These only say how certain another column is.
    companions = {"low", "high", "level", *STANDARD_ERRORS.values()}
    for column in sorted({column for _, column in wanted}.intersection(columns) - companions):
        if not any(is_float_dtype(pairs.rows[f"{column} {side}"]) for side in "ab"):
            continue
        old = _read_estimates(pairs, column, "a")
        new = _read_estimates(pairs, column, "b")
        for partition, rows in split_by_partition(pairs.rows, pairs.keys):
            if (partition, column) in wanted:
                old_part = old.loc[rows.index]
                new_part = new.loc[rows.index]
                yield from _measure_move(pairs, partition, column, old_part, new_part)


def _read_estimates(pairs: Pairs, column: str, side: str) -> pd.DataFrame:
    """Return one side's values of a column, with their intervals and standard errors."""

    def read(name: str) -> pd.Series:
        numbers = pd.to_numeric(pairs.rows[f"{name} {side}"], errors="coerce").astype(float)
        return numbers.where(np.isfinite(numbers))

    columns = pairs.columns
    value = read(column)
    low = value
    high = value
    quantile = ndtri((1 + USUAL_LEVEL) / 2)
    estimated = next((name for name in ESTIMATES if name in columns), None)
    if column == estimated and "low" in columns and "high" in columns:
        low = read("low").fillna(value)
        high = read("high").fillna(value)
        if "level" in columns:
            quantile = ndtri((1 + read("level").fillna(USUAL_LEVEL)) / 2)
    elif STANDARD_ERRORS.get(column) in columns:
        reach = quantile * read(STANDARD_ERRORS[column]).fillna(0)
        low = value - reach
        high = value + reach
    error = (high - low) / (2 * quantile)
    return pd.DataFrame({"value": value, "low": low, "high": high, "error": error})


def _measure_move(
    pairs: Pairs, partition: str, column: str, old: pd.DataFrame, new: pd.DataFrame
) -> Iterator[Move]:
    """Yield the move of one partition, unless no row has a value on both sides."""
    distance = (new["value"] - old["value"]).abs()
    error = np.hypot(old["error"], new["error"])
    has_intervals = bool((error > 0).any())
    scale = error if has_intervals else np.maximum(old["value"].abs(), new["value"].abs())
    sizes = (distance / scale.where(scale > 0)).dropna()
    if sizes.empty:
        return
    worst = sizes.idxmax()
    ends = list(IntervalValue._fields)
    yield Move(
        table=pairs.table,
        keys=partition,
        column=column,
        label=pairs.write_label(pairs.rows.loc[worst]),
        old=IntervalValue(*old.loc[worst, ends]),
        new=IntervalValue(*new.loc[worst, ends]),
        has_intervals=has_intervals,
        size=float(sizes[worst]),
        curves=_trace_curves(pairs, old, new),
    )


def _trace_curves(pairs: Pairs, old: pd.DataFrame, new: pd.DataFrame) -> MovedCurves | None:
    """Return both sides' curves if the partition is a sweep along one numeric label."""
    if len(pairs.index) != 1 or pairs.index[0] not in AXES or len(old) < 2:
        return None
    axis = pairs.index[0]
    positions = pd.to_numeric(pairs.rows.loc[old.index, axis], errors="coerce")
    if not np.isfinite(positions).all():
        return None

    def list_points(side: pd.DataFrame) -> list[Point]:
        rows = side[list(IntervalValue._fields)].dropna()
        return sorted(
            Point(positions[row], IntervalValue(*ends)) for row, *ends in rows.itertuples()
        )

    return MovedCurves(axis, list_points(old), list_points(new))
