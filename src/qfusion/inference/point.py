"""The posterior of one point, with all of its noise integrated out.

The range of φ is cut into cells, within which hit rates are linear in φ. Given a cell and a
hypothesis, every other unknown is normal and enters linearly, so it integrates in closed form.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.binomial import log_likelihood
from qfusion.inference.counts import HitCounts
from qfusion.inference.prior import NOISELESS, STRENGTHS, TYPICAL, Hypotheses
from qfusion.inference.response import cell_edges, curves_at, normalised
from qfusion.inference.sampling import thinned

# The pairs of hypothesis and cell that are worked out in full.
PAIRS = 150
# Arrays of this many numbers stay in the processor's cache, which makes their sums far quicker.
CACHED = 2**14
# Logarithms are slow, so this many variances share one. Their product cannot underflow.
MULTIPLIED = 12
# The power of the rough likelihood that is sampled, and how far below its best it is left out.
FLATTENING, NEGLIGIBLE = 0.7, 20


class Terms(NamedTuple):
    """Terms of the posterior. In each the amplitude is normal."""

    hypothesis: Integers
    strength: Integers
    cell: Integers
    log_weight: Floats
    mean: Floats
    deviation: Floats
    chi_square: Floats

    @property
    def on_a_device(self) -> Floats:
        """The chance of each term, given that there is some noise."""
        return normalised(np.where(self.hypothesis == NOISELESS, -np.inf, self.log_weight))


class PointModel:
    """Serves any row of `counts`."""

    def __init__(self, counts: HitCounts, noise: Hypotheses, floor: float) -> None:
        edges = cell_edges(counts.orders, counts.most_shots)
        self.angles, self.half_width = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        self.noise, self.curves = noise, curves_at(self.angles, counts.orders, floor)
        # The marginals are the same for all rows, and are kept unless that takes over 100 MB.
        small = noise.mean[:, 0].size * len(self.angles) * 16 < 1e8
        self.marginal = lru_cache(maxsize=None if small and len(counts) > 1 else 0)(self._marginal)

    def posterior(self, row: HitCounts) -> Terms:
        """By importance sampling, from a likelihood that takes the powers as independent."""
        seen, shot_variance = _observed(row)
        misfit = np.empty((len(self.noise.mean), len(self.angles)))
        step = max(CACHED // len(self.angles), 1)
        for first in range(0, len(misfit), step):
            total, product = misfit[first : first + step], np.ones(1)
            total[:] = 0
            for number, power in enumerate(np.flatnonzero(row.shots).tolist(), 1):
                rates, variance = self.marginal(power, first, first + step)
                variance, square = variance + shot_variance[power], rates - seen[power]
                square *= square
                square /= variance
                total += square
                product = np.multiply(variance, product, out=variance)
                if number % MULTIPLIED == 0:
                    total += np.log(product)
                    product = np.ones(1)
            total += np.log(product)
        log_prior = self.noise.log_chance[:, None] + np.log(self.half_width)
        # In the order of the cells, which spreads the sample evenly over the angle.
        score = (log_prior - misfit / 2).T.ravel()
        # Flattened, so that what it underrates is still sampled.
        likely = np.flatnonzero(score > score.max() - NEGLIGIBLE / FLATTENING)
        picked, share = thinned(normalised(FLATTENING * score[likely]), PAIRS)
        cell, hypothesis = np.divmod(likely[picked], len(misfit))
        terms = self.terms(row, hypothesis, np.tile(STRENGTHS, (len(cell), 1)), cell)
        return terms._replace(log_weight=terms.log_weight - np.log(share).repeat(len(STRENGTHS)))

    def _marginal(self, power: int, first: int, last: int) -> tuple[Floats, Floats]:
        """The mean and variance of one power's hit rate, for some hypotheses and each cell."""
        mean, (spread, offset) = self.noise.mean[first:last, :, power], self._spreads
        waves, slopes, shifts = self._by_power[power]
        variance = spread[first:last, :, power] @ waves**2 + (mean @ slopes) ** 2
        return mean @ waves, variance + (offset[first:last, None] * mean @ shifts) ** 2

    @cached_property
    def _spreads(self) -> tuple[Floats, Floats]:
        """The variance of each entry of a response, and the deviation of the offset."""
        offset, _, scatter = (field[:, TYPICAL] for field in self.noise.coherent)
        spread = (self.noise.factors**2).sum(axis=1) + self.noise.wobble**2
        spread[:, 0] += scatter / 4
        return spread, offset

    @cached_property
    def _by_power(self) -> Floats:
        """The curves, with slopes over half a cell: (power, curve, field, cell)."""
        tables = np.array(self.curves).transpose(3, 0, 2, 1).copy()
        tables[:, 1] *= self.half_width
        return tables

    def terms(
        self, row: HitCounts, hypothesis: Integers, strengths: Integers, cell: Integers
    ) -> Terms:
        """`strengths` has a row for each pair of hypothesis and cell."""
        noise, (shots,), (hits,) = self.noise, row.shots, row.hits
        waves, mean = self.curves.waves[cell], noise.mean[hypothesis]
        of_pairs = (
            *(np.einsum("tfk,tfk->tk", mean, table[cell]) for table in self.curves),
            np.einsum("trfk,tfk->trk", noise.factors[hypothesis], waves),
            ((noise.wobble[hypothesis] * waves) ** 2).sum(axis=1),
            hypothesis,
            cell,
        )
        rates, slopes, shifts, factors, variance, hypothesis, cell = (
            each.repeat(strengths.shape[1], axis=0) for each in of_pairs
        )
        strength, half_width = strengths.ravel(), self.half_width[cell]
        offset, blur, scatter = noise.coherent.at(hypothesis, strength)
        # What each standard normal unknown adds to the rates. The first two move the amplitude.
        moving = np.stack([half_width[:, None] * slopes, offset[:, None] * shifts], axis=1)
        loads = np.concatenate([moving, factors], axis=1)
        lever = np.zeros(loads.shape[:2])
        lever[:, 0], lever[:, 1] = half_width, offset
        seen, shot_variance = _observed(row)
        variance += shot_variance * (1 + shots * scatter)

        weight = (shots > 0) / variance
        root = np.sqrt(weight)
        scaled, residual = loads * root[:, None], root * (seen - rates)
        solved, log_determinant = _posterior_moves(scaled, residual, lever)
        left = seen - rates - np.einsum("tr,trk->tk", solved[..., 0], loads)
        chi_square = (weight * left**2).sum(axis=1) + (solved[..., 0] ** 2).sum(axis=1)
        log_weight = (
            noise.log_chance[hypothesis] + noise.log_strength[strength] + np.log(half_width)
        )
        log_weight -= (chi_square + log_determinant + np.log(variance) @ (shots > 0)) / 2
        # Shots are binomial, not normal. Swap the one for the other at the likeliest rates.
        likeliest = (seen - shot_variance * weight * left).clip(0, 1)
        log_weight += log_likelihood(hits, shots - hits, likeliest, 1 - likeliest)
        log_weight += (likeliest - seen) ** 2 @ (1 / shot_variance) / 2

        phi, (move, doubt) = self.angles[cell], np.einsum("tr,trj->jt", lever, solved)
        mean = np.sin(phi / 2) ** 2 + np.sin(phi) / 2 * move
        deviation = np.sin(phi) / 2 * np.sqrt(doubt.clip(0) + blur**2)
        return Terms(hypothesis, strength, cell, log_weight, mean, deviation, chi_square)


def _posterior_moves(loads: Floats, residual: Floats, lever: Floats) -> tuple[Floats, Floats]:
    """With P = 1 + loads·loadsᵀ: P⁻¹ applied to loads·residual and to `lever`, and ln det P."""
    _, unknowns, powers = loads.shape
    across = np.ascontiguousarray(loads.swapaxes(1, 2))
    if powers >= unknowns:
        sides = np.dstack([loads @ residual[..., None], lever])
        return _solved(loads @ across + np.eye(unknowns), sides)
    # By Woodbury's identity, the system is only as large as the powers are many.
    sides = np.dstack([residual, -across @ lever[..., None]])
    inner, log_determinant = _solved(across @ loads + np.eye(powers), sides)
    solved = loads @ inner
    solved[..., 1] += lever
    return solved, log_determinant


def _solved(systems: Floats, sides: Floats) -> tuple[Floats, Floats]:
    """Of many small positive definite systems, the solutions and ln det. Gauss–Jordan elimination
    of all at once takes a third of the time that LAPACK does for each in turn."""
    size = systems.shape[1]
    rows = np.ascontiguousarray(np.dstack([systems, sides]).transpose(1, 2, 0))
    for place in range(size):
        scaled = rows[place, place + 1 :] / rows[place, place]
        rows[:, place + 1 :] -= rows[:, place, None] * scaled
        rows[place, place + 1 :] = scaled
    return rows[:, size:].transpose(2, 0, 1), np.log(rows.diagonal()).sum(axis=1)


def _observed(row: HitCounts) -> tuple[Floats, Floats]:
    """Hit rates and their variances. Half a hit and half a miss keep a variance from being 0."""
    rate, shots = (row.hits[0] + 0.5) / (row.shots[0] + 1), np.maximum(row.shots[0], 1)
    return row.hits[0] / shots, rate * (1 - rate) / shots
