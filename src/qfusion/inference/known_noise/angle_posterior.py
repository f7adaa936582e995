"""The posterior of one angle under known noise, which is updated as counts come in.

The angle is φ = 2θ in [0, π], and the amplitude is a = sin²(φ/2). Power m has the *order*
n = 2m + 1, which is its number of queries, and the hit rate

    p = floor + V·(sin²(nφ/2) − floor),   with the visibility V = exp(−decay·n).

The posterior lives on equal *cells* of φ. As it narrows, the cells are split, and those that the
counts rule out are dropped. So they stay few, however precise the estimate becomes.
"""

import math

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.angle_grids import even_angles
from qfusion.inference.binomial import TINY
from qfusion.inference.response import swing

FIRST_CELL_COUNT = 64
# Cells this far below the best in log-likelihood are dropped.
NEGLIGIBLE = 16
# No cell is wider than this many standard deviations of a peak.
COARSEST = 0.4
# Shots are added in parts. A part has this many shots, or more if those bring at most this many
# times the information so far.
LARGEST_PART = 64
# A peak reaches this many standard deviations to either side.
PEAK_REACH = 3.5


class AngleGrid:
    """The posterior of φ, from a flat prior. `floor` is the hit rate of a fully mixed state."""

    def __init__(self, decay: float = 0, floor: float = 0.5) -> None:
        self.decay = decay
        self.floor = floor
        self.cell_width = np.pi / FIRST_CELL_COUNT
        self.angles = even_angles(FIRST_CELL_COUNT)
        """The centres of the cells that are left, ascending."""
        self.log_likelihood = np.zeros(FIRST_CELL_COUNT)
        self.weights = np.full(FIRST_CELL_COUNT, 1 / FIRST_CELL_COUNT)
        """The posterior chance of each cell."""
        self.information = 0.0
        """Σ N·n²·V² over all N shots so far: the Fisher information on φ."""
        # The order, hits and misses of every part so far, from which new cells are worked out.
        self._history: list[tuple[int, float, float]] = []
        self._centre: float | None = None

    @property
    def best_log_likelihood(self) -> Floats:
        """The largest log-likelihood of any cell, in an array of one."""
        return np.array([self.log_likelihood.max()])

    @property
    def centre(self) -> float:
        """The mean of φ over the peak that holds the median, so that no far rival drags it."""
        if self._centre is None:
            median = self.angles[np.searchsorted(self.weights.cumsum(), 0.5)]
            reach = PEAK_REACH / math.sqrt(self.information + 1)
            peak_weights = np.where(np.abs(self.angles - median) < reach, self.weights, 0)
            self._centre = float(peak_weights @ self.angles / peak_weights.sum())
        return self._centre

    def predict_rates(self, angles: Floats, orders: Integers | Floats) -> Floats:
        """Return the hit rate p: (angle, order)."""
        visibility = np.exp(-self.decay * orders)
        signal = swing(np.outer(angles, orders), self.floor)
        return (self.floor + visibility * signal).clip(0, 1)

    def add(self, powers: Integers, shots: Integers, hits: Integers) -> None:
        """Update the posterior with the shots and hits of some powers.

        Shallow powers go first, and many shots go in parts with their share of the hits. Cells
        are then dropped before the rest are split further.
        """
        circuits = zip(powers.tolist(), shots.tolist(), hits.tolist(), strict=True)
        for power, shot_count, hit_count in sorted(circuits):
            order = 2 * power + 1
            shots_added = 0.0
            while shots_added < shot_count:
                most_shots = max(LARGEST_PART * self.information / order**2, LARGEST_PART)
                part = min(shot_count - shots_added, most_shots)
                part_hits = part * hit_count / shot_count
                part_misses = part * (shot_count - hit_count) / shot_count
                self._add_part(order, part_hits, part_misses)
                shots_added += part

    def _add_part(self, order: int, hits: float, misses: float) -> None:
        visibility = math.exp(-self.decay * order)
        self.information += (hits + misses) * (visibility * order) ** 2
        self._history.append((order, hits, misses))

        pieces = math.ceil(self.cell_width * math.sqrt(self.information) / COARSEST)
        if pieces > 1:
            self._split_cells(pieces)
        else:
            self._update_cells(order, visibility, hits, misses)
        self._drop_unlikely_cells()
        self._centre = None

    def _split_cells(self, pieces: int) -> None:
        """Cut every cell into `pieces`, and work out their likelihoods from the whole history."""
        offsets = self.cell_width * ((np.arange(pieces) + 0.5) / pieces - 0.5)
        self.angles = (self.angles[:, None] + offsets).ravel()
        self.cell_width /= pieces
        orders, hits, misses = np.array(self._history).T
        rates = self.predict_rates(self.angles, orders)
        self.log_likelihood = np.log(rates + TINY) @ hits + np.log(1 - rates + TINY) @ misses

    def _update_cells(self, order: int, visibility: float, hits: float, misses: float) -> None:
        """Add the log-likelihood of one part to the cells as they are."""
        # This is 1/2 − p.
        lean = 0.5 * visibility * np.cos(order * self.angles)
        lean += (0.5 - self.floor) * (1 - visibility)
        if hits:
            self.log_likelihood = self.log_likelihood + hits * np.log(0.5 - lean + TINY)
        if misses:
            self.log_likelihood = self.log_likelihood + misses * np.log(0.5 + lean + TINY)

    def _drop_unlikely_cells(self) -> None:
        log_ratio = self.log_likelihood - self.log_likelihood.max()
        is_kept = log_ratio > -NEGLIGIBLE
        self.angles = self.angles[is_kept]
        self.log_likelihood = self.log_likelihood[is_kept]
        weights = np.exp(log_ratio[is_kept])
        self.weights = weights / weights.sum()

    def sample_angles(self, count: int) -> Floats:
        """Return φ at `count` evenly spaced quantiles. The posterior is flat within each cell."""
        mass = np.append(0, self.weights.cumsum())
        quantiles = (np.arange(count) + 0.5) / count
        # The whole part of a position is its cell, and the rest is how far into the cell it lies.
        positions = np.interp(quantiles, mass, np.arange(len(mass)))
        cells = np.minimum(positions.astype(int), len(self.angles) - 1)
        return np.asarray(self.angles[cells] + (positions - cells - 0.5) * self.cell_width)

    def summarise(self, level: float) -> tuple[float, float, float]:
        """Return the amplitude, and ends that span it and the densest cells of mass `level`."""
        by_weight = np.argsort(-self.weights, kind="stable")
        dense_count = np.searchsorted(self.weights[by_weight].cumsum(), level) + 1
        dense_angles = self.angles[by_weight[:dense_count]]
        half_cell = self.cell_width / 2
        ends = np.clip([dense_angles.min() - half_cell, dense_angles.max() + half_cell], 0, np.pi)
        amplitude, low, high = (np.sin(np.append(self.centre, ends) / 2) ** 2).round(15).tolist()
        return amplitude, min(low, amplitude), max(high, amplitude)
