"""The posterior of φ = 2θ under known noise, on cells that are split and dropped as it narrows."""

import math
from functools import cached_property

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.binomial import TINY
from qfusion.inference.response import even_angles, swing

# Cells this far below the best in log-likelihood are dropped.
NEGLIGIBLE = 16
# The widest cell, in standard deviations of a peak.
COARSEST = 0.4


class AngleGrid:
    """The prior is flat in φ."""

    def __init__(self, decay: float = 0, floor: float = 0.5) -> None:
        self.decay, self.floor = decay, floor
        """Each query scales the visibility by exp(−decay), toward a hit rate of `floor`."""
        self.angles, self.step = even_angles(64), np.pi / 64
        self.log_likelihood = np.zeros(64)
        self.weights = np.full(64, 1 / 64)
        self.information = 0.0
        """Σ N(2m+1)²V²: the Fisher information on φ."""
        self._seen: list[tuple[int, float, float]] = []

    @property
    def best_log_likelihood(self) -> Floats:
        return np.array([self.log_likelihood.max()])

    def visibility(self, orders: Integers | Floats) -> Floats:
        return np.exp(-self.decay * orders)

    def rates(self, angles: Floats, orders: Integers | Floats) -> Floats:
        """(angle, order)."""
        wave = swing(np.outer(angles, orders), self.floor)
        return (self.floor + self.visibility(orders) * wave).clip(0, 1)

    def add(self, powers: Integers, shots: Integers, hits: Integers) -> None:
        """Shallow powers first, and many shots in parts, so that the cells stay few."""
        for m, n, h in sorted(zip(powers.tolist(), shots.tolist(), hits.tolist(), strict=True)):
            order, taken = 2 * m + 1, 0.0
            while taken < n:
                part = min(n - taken, max(64 * self.information / order**2, 64))
                self._add(order, part * h / n, part * (n - h) / n)
                taken += part

    def _add(self, order: int, hits: float, misses: float) -> None:
        seen = math.exp(-self.decay * order)
        self.information += (hits + misses) * (seen * order) ** 2
        self._seen.append((order, hits, misses))
        if (parts := math.ceil(self.step * math.sqrt(self.information) / COARSEST)) > 1:
            offsets = self.step * ((np.arange(parts) + 0.5) / parts - 0.5)
            self.angles, self.step = (self.angles[:, None] + offsets).ravel(), self.step / parts
            orders, all_hits, all_misses = np.array(self._seen).T
            rates = self.rates(self.angles, orders)
            self.log_likelihood = (
                np.log(rates + TINY) @ all_hits + np.log(1 - rates + TINY) @ all_misses
            )
        else:
            wave = 0.5 * seen * np.cos(order * self.angles) + (0.5 - self.floor) * (1 - seen)
            for count, sign in ((hits, -1), (misses, 1)):
                if count:
                    self.log_likelihood = self.log_likelihood + count * np.log(
                        0.5 + sign * wave + TINY
                    )
        relative = self.log_likelihood - self.log_likelihood.max()
        kept = relative > -NEGLIGIBLE
        self.angles, self.log_likelihood = self.angles[kept], self.log_likelihood[kept]
        weights = np.exp(relative[kept])
        self.weights = weights / weights.sum()
        vars(self).pop("centre", None)

    def samples(self, count: int) -> Floats:
        """At evenly spaced quantiles."""
        mass = np.append(0, self.weights.cumsum())
        places = np.interp((np.arange(count) + 0.5) / count, mass, np.arange(len(mass)))
        cells = np.minimum(places.astype(int), len(self.angles) - 1)
        return np.asarray(self.angles[cells] + (places - cells - 0.5) * self.step)

    @cached_property
    def centre(self) -> float:
        """The mean over the peak that holds the median, so that no far rival drags it."""
        middle = self.angles[np.searchsorted(self.weights.cumsum(), 0.5)]
        near = self.weights * (np.abs(self.angles - middle) < 3.5 / math.sqrt(self.information + 1))
        return float(near @ self.angles / near.sum())

    def summary(self, level: float) -> tuple[float, float, float]:
        """The amplitude and its interval, which spans the densest cells of mass `level`."""
        order = np.argsort(-self.weights, kind="stable")
        dense = self.angles[order[: np.searchsorted(self.weights[order].cumsum(), level) + 1]]
        ends = np.clip([dense.min() - self.step / 2, dense.max() + self.step / 2], 0, np.pi)
        amplitude, low, high = (np.sin(np.append(self.centre, ends) / 2) ** 2).round(15).tolist()
        return amplitude, min(low, amplitude), max(high, amplitude)
