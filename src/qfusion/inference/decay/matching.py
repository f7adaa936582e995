"""Each point of a sweep against each angle by which Q may turn, for a given response.

Hit rates are compared as z = 2·arcsin √p, whose variance is 1/N whatever p is. The sums over
powers are then products of matrices.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Booleans, Floats, Integers
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.prior import Coherent
from qfusion.inference.response import angle_grid, curves_at, even_angles

# The width of a cell of φ, in standard deviations of a point's posterior. The first sums a normal
# to 3 parts in 10,000. The second widens an interval by at most 2%, or by up to 9% where
# the grid is at its finest.
LEARNING_STEP, SAMPLING_STEP = 1.5, 0.7
# Draws are matched together while their arrays stay within this many numbers.
BATCH = 2**16


class Draw(NamedTuple):
    response: Floats
    """(field, power)"""
    errors: Coherent


class Match(NamedTuple):
    """For several draws, `curve` has an axis for them after its first, and the later fields have
    it first. If all points have the same shots, one row may stand for all of them."""

    angles: Floats
    waves: Floats
    """(field, power, angle)."""
    curve: Floats
    """z and its derivatives by the rate, by Q's angle and by the offset: (4, power, angle)."""
    weights: Floats
    """(point, power). The rest are (point, angle)."""
    log_likelihood: Floats
    """With the offset integrated out, and without the terms that all angles share."""
    centres: Floats
    """The mean of the true φ, which the coherent error sets apart from Q's angle."""
    stiffness: Floats
    """The precision of the offset, over that of its prior."""
    doubt: Floats
    """The variance of the true φ."""


class Matcher:
    def __init__(
        self, counts: HitCounts, floor: float, window: Booleans | None, *, has_references: bool
    ) -> None:
        self.counts, self.floor, self.window = counts, floor, window
        self.has_references = has_references
        finest, resolved = angle_grid(counts, step=LEARNING_STEP)
        self.most_cells = len(finest)
        # Most sweeps give every point the same shots, and then one row of them serves all.
        is_even = (counts.shots == counts.shots[0]).all()
        self.shots = resolved * counts.shots[: 1 if is_even else None]
        # A quarter of a hit and of a miss make z unbiased to first order in 1/N.
        self.seen = 2 * np.arcsin(np.sqrt((counts.hits + 0.25) / (counts.shots + 0.5)))
        self._seen_and_one = np.column_stack([self.seen, np.ones(len(counts))])

    def match(self, draw: Draw, step: float | None = None) -> Match:
        """On cells of `step` standard deviations, or else on the finest grid."""
        return self._matched(draw, *self._grid(int(self._cells(draw, step))))

    def batches(self, draws: Sequence[Draw], step: float) -> Iterator[tuple[Integers, Match]]:
        """As `match`, for some of the draws at a time, with their places in the list."""
        responses, errors = zip(*draws, strict=True)
        offset, blur, scatter = (
            np.reshape(field, (len(draws), 1, -1)) for field in zip(*errors, strict=True)
        )
        every = Draw(np.array(responses), Coherent(offset, blur, scatter))
        cells = self._cells(every, step)
        for count in np.unique(cells).tolist():
            angles, curves, width = self._grid(count)
            alike = np.flatnonzero(cells == count)
            rows = max(len(self.counts), 4 * len(self.counts.orders))
            size = max(BATCH // (rows * len(angles)), 1)
            for first in range(0, len(alike), size):
                own = alike[first : first + size]
                draw = Draw(every.response[own], Coherent(offset[own], blur[own], scatter[own]))
                yield own, self._matched(draw, angles, curves, width)

    def constant(self, match: Match) -> Floats:
        """For each point, what its counts add to the log-likelihood at every angle."""
        return np.asarray(np.vecdot(match.weights * self.seen, self.seen) / -2)

    def _weights(self, draw: Draw) -> Floats:
        return np.asarray(self.shots / (1 + self.shots * draw.errors.scatter))

    def _matched(self, draw: Draw, angles: Floats, curves: Floats, width: float) -> Match:
        (offset, blur, _), weights = draw.errors, self._weights(draw)
        curve = np.empty((4, *draw.response.shape[:-2], *curves.shape[2:]))
        rates = np.einsum("cfkg,...fk->c...kg", curves, draw.response, out=curve[1:])[0]
        least = 0.25 / (self.counts.most_shots[:, None] + 0.5)
        hit, miss = np.sqrt(np.maximum([rates, 1 - rates], 0) ** 2 + least**2)
        curve[0] = z = 2 * np.arctan(np.sqrt(hit / miss))
        curve[1] = (hit + miss) / np.sqrt(hit * miss + least)
        curve[2:] *= curve[1]
        lever = offset * curve[3]
        stiffness = 1 + weights @ lever**2
        scale = np.sqrt(0.5 / stiffness)
        log_likelihood = self._sums(weights, z, (weights @ z**2 + np.log(stiffness)) / -2)
        pull = self._sums(weights, lever, -weights @ (lever * z), scale)
        centres = pull * (2 * offset * scale)
        centres += angles
        pull *= pull
        log_likelihood += pull
        doubt = offset**2 / stiffness + blur**2 + width**2 / 12
        return Match(angles, curves[0], curve, weights, log_likelihood, centres, stiffness, doubt)

    def _sums(
        self, weights: Floats, factors: Floats, added: Floats, scale: Floats | float = 1
    ) -> Floats:
        """(Σ weight·z·factor + added)·scale, summed over each point's powers. With one row of
        weights, a single product does it all."""
        if len(self.shots) > 1:
            return np.asarray(((weights * self.seen) @ factors + added) * scale)
        terms = np.concatenate([weights.swapaxes(-1, -2) * factors, added], axis=-2)
        return np.asarray(self._seen_and_one @ (terms * scale))

    def _cells(self, draw: Draw, step: float | None) -> Integers:
        """So that a cell is `step` standard deviations wide. A faded signal needs fewer."""
        # A reference's own angle must be resolved, however faint the signal is.
        if step is None or self.has_references:
            return np.full(draw.response.shape[:-2], self.most_cells)
        baseline, orders = draw.response[..., 0, :], self.counts.orders
        signal = np.abs(draw.response[..., 1:, :]).sum(axis=-2)
        ends = np.array([baseline - self.floor * signal, baseline + (1 - self.floor) * signal])
        low, high = np.arcsin(np.sqrt(ends.clip(0, 1)))
        # A sinusoid of order n that spans Δz moves z by at most n·sin(Δz/2) for each unit of φ.
        slope = orders * np.sin(high - low)
        sharpness = (self._weights(draw) @ slope[..., None] ** 2).max(axis=(-2, -1))
        wanted = np.maximum(np.pi * np.sqrt(sharpness) / step, max(6 * orders[-1], 64))
        return np.asarray(np.minimum(32 * np.ceil(wanted / 32), self.most_cells), dtype=np.int64)

    def _grid(self, cells: int) -> tuple[Floats, Floats, float]:
        """The angles within the window, their curves, and the width of a cell."""
        angles, curves = grid(cells, tuple(self.counts.orders), self.floor)
        if self.window is not None:
            kept = self.window[(angles * (len(self.window) / np.pi)).astype(np.int64)]
            angles, curves = angles[kept], curves.compress(kept, axis=-1)
        return angles, curves, np.pi / cells


@lru_cache(maxsize=16)
def grid(cells: int, orders: tuple[int, ...], floor: float) -> tuple[Floats, Floats]:
    """The angles, and their curves: (curve, field, power, angle)."""
    angles = even_angles(cells)
    return angles, curves_at(angles, np.array(orders), floor).by_angle()
