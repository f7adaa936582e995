"""Checked input for the estimators."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qfusion.arrays import Floats, Integers

MAX_POWER = 100_000
MAX_SHOTS = 10**12
# The exact search keeps a list of the likelihood's singularities, one for each unit of Σ(2m+1).
MAX_TOTAL_ORDER = 5_000_000


@dataclass(frozen=True)
class HitCounts:
    """One row for each experiment, one column for each distinct power, ascending."""

    powers: Integers
    shots: Floats
    hits: Floats

    @cached_property
    def orders(self) -> Integers:
        """2m+1: the factor on the angle, and the queries that a shot costs."""
        return 2 * self.powers + 1

    @property
    def misses(self) -> Floats:
        return self.shots - self.hits

    @cached_property
    def most_shots(self) -> Floats:
        """Of any row, at each power. Each batch of rows asks for it, so it is worked out once."""
        return np.asarray(self.shots.max(axis=0, initial=0))

    def __len__(self) -> int:
        return len(self.hits)

    def __getitem__(self, rows: slice | NDArray[np.integer]) -> "HitCounts":
        return HitCounts(self.powers, self.shots[rows], self.hits[rows])


def checked(
    powers: ArrayLike, shots: ArrayLike, hits: ArrayLike
) -> tuple[HitCounts, tuple[int, ...]]:
    """The counts as a matrix with repeated powers added up, and the shape of the batch."""
    m = _whole("powers", powers, MAX_POWER).astype(np.int64)
    n, h = _whole("shots", shots, MAX_SHOTS), _whole("hits", hits, MAX_SHOTS)
    if m.ndim != 1 or not m.size:
        raise ValueError(f"powers must be a flat list of one or more powers, not shape {m.shape}")
    if h.shape[-1:] != m.shape:
        raise ValueError(f"hits has shape {h.shape}; its last axis must match the {m.size} powers")
    try:
        n = np.broadcast_to(n, h.shape)
    except ValueError:
        raise ValueError(f"shots of shape {n.shape} do not broadcast to hits, {h.shape}") from None
    if (place := _first(h > n)) is not None:
        raise ValueError(f"hits{list(place)} is {h[place]:.0f}, above its {n[place]:.0f} shots")
    if (place := _first(n.sum(axis=-1) == 0)) is not None:
        raise ValueError(f"there are no shots at any power in hits{list(place) or ''}")

    batch = h.shape[:-1]
    n, h = n.reshape(-1, m.size), h.reshape(-1, m.size)
    if np.any(np.diff(m) <= 0):
        order = np.argsort(m, kind="stable")
        m, starts = np.unique(m[order], return_index=True)
        n, h = (np.add.reduceat(x[:, order], starts, axis=1) for x in (n, h))
    counts = HitCounts(m, n, h)
    if (total := counts.orders.sum()) > MAX_TOTAL_ORDER:
        raise ValueError(f"the sum of 2m+1 over powers is {total}; the limit is {MAX_TOTAL_ORDER}")
    return counts, batch


def _whole(name: str, given: ArrayLike, limit: int) -> Floats:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a rectangular array of numbers") from None
    place = _first(~((values >= 0) & (values <= limit) & (values == np.floor(values))))
    if place is not None:
        raise ValueError(
            f"{name}{list(place) or ''} is {values[place]:g}; "
            f"it must be a whole number from 0 to {limit}"
        )
    return values


def _first(wrong: NDArray[np.bool_]) -> tuple[int, ...] | None:
    if not wrong.any():
        return None
    return tuple(int(i) for i in np.unravel_index(np.argmax(wrong), wrong.shape))
