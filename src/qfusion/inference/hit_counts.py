"""The input of the estimators: shots and hits by Grover power, and the checks on a user's."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qfusion.arrays import Booleans, Floats, Integers

MAX_POWER = 100_000
MAX_SHOTS = 10**12
# The search of the ideal model lists the likelihood's singularities, one for each unit of Σ(2m+1).
MAX_TOTAL_ORDER = 5_000_000


class HitCounts:
    """The shots and hits of some experiments, each of which measures one amplitude.

    `powers` holds distinct powers m, ascending. `shots` and `hits` have a row for each experiment
    and a column for each power. A power may have no shots in some rows. The arrays must not be
    changed, since `orders` and `most_shots` are worked out only once.
    """

    def __init__(self, powers: Integers, shots: Floats, hits: Floats) -> None:
        self.powers = powers
        self.shots = shots
        self.hits = hits

    @cached_property
    def orders(self) -> Integers:
        """2m + 1 for each power: the factor on the angle, and the queries that a shot costs."""
        return 2 * self.powers + 1

    @cached_property
    def most_shots(self) -> Floats:
        """The most shots that any row has at each power: (power,)."""
        return np.asarray(self.shots.max(axis=0, initial=0))

    @property
    def misses(self) -> Floats:
        return self.shots - self.hits

    def count_measured_powers(self) -> Integers:
        """Count the powers at which each row has shots: (row,)."""
        return np.asarray((self.shots > 0).sum(axis=1))

    def __len__(self) -> int:
        return len(self.hits)

    def __getitem__(self, rows: slice | NDArray[np.integer]) -> "HitCounts":
        return HitCounts(self.powers, self.shots[rows], self.hits[rows])


def check_counts(
    powers: ArrayLike, shots: ArrayLike, hits: ArrayLike
) -> tuple[HitCounts, tuple[int, ...]]:
    """Turn a user's arrays into `HitCounts`, or raise a `ValueError` that names the bad value.

    `hits` has the shape (*batch, power), and `shots` broadcasts to it. The batch is flattened
    into rows, and its shape is returned too. Powers may come in any order; repeats are added up.
    """
    powers = _read_whole_numbers("powers", powers, MAX_POWER).astype(np.int64)
    shots = _read_whole_numbers("shots", shots, MAX_SHOTS)
    hits = _read_whole_numbers("hits", hits, MAX_SHOTS)
    if powers.ndim != 1 or not powers.size:
        raise ValueError(
            f"powers must be a flat list of one or more powers, not shape {powers.shape}"
        )
    if hits.shape[-1:] != powers.shape:
        raise ValueError(
            f"hits has shape {hits.shape}; its last axis must match the {powers.size} powers"
        )
    try:
        all_shots = np.broadcast_to(shots, hits.shape)
    except ValueError:
        raise ValueError(
            f"shots of shape {shots.shape} do not broadcast to hits, {hits.shape}"
        ) from None
    _check_hits_against_shots(hits, all_shots)

    counts = HitCounts(powers, all_shots.reshape(-1, powers.size), hits.reshape(-1, powers.size))
    if np.any(np.diff(powers) <= 0):
        counts = _sort_and_merge_powers(counts)
    total_order = counts.orders.sum()
    if total_order > MAX_TOTAL_ORDER:
        raise ValueError(
            f"the sum of 2m+1 over powers is {total_order}; the limit is {MAX_TOTAL_ORDER}"
        )
    return counts, hits.shape[:-1]


def _check_hits_against_shots(hits: Floats, shots: Floats) -> None:
    place = _find_first(hits > shots)
    if place is not None:
        raise ValueError(
            f"hits{list(place)} is {hits[place]:.0f}, above its {shots[place]:.0f} shots"
        )
    place = _find_first(shots.sum(axis=-1) == 0)
    if place is not None:
        raise ValueError(f"there are no shots at any power in hits{_format_index(place)}")


def _sort_and_merge_powers(counts: HitCounts) -> HitCounts:
    """Put the columns in the order of their powers, and add up those of the same power."""
    ascending = np.argsort(counts.powers, kind="stable")
    powers, first_columns = np.unique(counts.powers[ascending], return_index=True)
    shots = np.add.reduceat(counts.shots[:, ascending], first_columns, axis=1)
    hits = np.add.reduceat(counts.hits[:, ascending], first_columns, axis=1)
    return HitCounts(powers, shots, hits)


def _read_whole_numbers(name: str, argument: ArrayLike, limit: int) -> Floats:
    """Return the argument called `name` as floats, if it holds whole numbers from 0 to `limit`."""
    try:
        values = np.asarray(argument, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a rectangular array of numbers") from None
    is_valid = (values >= 0) & (values <= limit) & (values == np.floor(values))
    place = _find_first(~is_valid)
    if place is not None:
        raise ValueError(
            f"{name}{_format_index(place)} is {values[place]:g}; "
            f"it must be a whole number from 0 to {limit}"
        )
    return values


def _find_first(is_wrong: Booleans) -> tuple[int, ...] | None:
    """Return the index of the first true entry, or None. A scalar has the empty index."""
    if not is_wrong.any():
        return None
    return tuple(int(index) for index in np.unravel_index(np.argmax(is_wrong), is_wrong.shape))


def _format_index(place: tuple[int, ...]) -> str:
    return str(list(place)) if place else ""
