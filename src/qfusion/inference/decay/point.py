"""The posterior of one point, with all of its noise integrated out.

The range of φ is cut into cells, within which hit rates are linear in φ. Given a cell and a
hypothesis, every other unknown is normal and enters linearly, so it integrates in closed form.
"""

from functools import cached_property, lru_cache, reduce
from operator import imul
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.binomial import log_likelihood
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.prior import NOISELESS, STRENGTHS, TYPICAL, Hypotheses
from qfusion.inference.response import cell_edges, curves_at, normalised
from qfusion.inference.sampling import thinned

# The pairs of hypothesis and cell that are worked out in full.
PAIRS = 150
# If fewer of them have noise, those with noise and those without are sampled apart.
FEWEST_NOISY = PAIRS // 10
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
        self.noise, self._curves = noise, curves_at(self.angles, counts.orders, floor).by_angle()
        # The marginals are the same for all rows, and are kept unless that takes over 100 MB.
        small = noise.mean[:, 0].size * len(self.angles) * 16 < 1e8
        self.marginal = lru_cache(maxsize=None if small and len(counts) > 1 else 0)(self._marginal)

    def posterior(self, row: HitCounts) -> Terms:
        """By importance sampling, from a likelihood that takes the powers as independent."""
        seen, shot_variance = _observed(row)
        # In the order of the cells, which spreads the sample evenly over the angle.
        misfit = self._prior_misfit.copy()
        step, used = max(CACHED // misfit.shape[1], 1), np.flatnonzero(row.shots).tolist()
        for first in range(0, len(misfit), step):
            total = misfit[first : first + step]
            for start in range(0, len(used), MULTIPLIED):
                variances = []
                for power in used[start : start + MULTIPLIED]:
                    rates, variance = self.marginal(power, first, first + step)
                    variances.append(variance + shot_variance[power])
                    square = rates - seen[power]
                    square *= square
                    square /= variances[-1]
                    total += square
                total += np.log(reduce(imul, variances))
        cell, hypothesis, share = _sampled(misfit)
        if np.count_nonzero(hypothesis != NOISELESS) < FEWEST_NOISY:
            # Very clean counts leave little chance to any noise, on which the interval rests.
            is_perfect = np.arange(misfit.shape[1]) == NOISELESS
            apart = (_sampled(np.where(own, misfit, np.inf)) for own in (is_perfect, ~is_perfect))
            cell, hypothesis, share = map(np.concatenate, zip(*apart, strict=True))
        terms = self.terms(row, hypothesis, np.array([STRENGTHS]), cell)
        return terms._replace(log_weight=terms.log_weight - np.log(share).repeat(len(STRENGTHS)))

    @cached_property
    def _prior_misfit(self) -> Floats:
        """−2·ln of the prior: (cell, hypothesis)."""
        return -2 * (np.log(self.half_width)[:, None] + self.noise.log_chance)

    def _marginal(self, power: int, first: int, last: int) -> tuple[Floats, Floats]:
        """The mean and variance of one power's hit rate, for some cells and each hypothesis."""
        mean, (spread, offset) = self._responses[:, 0, power], self._spreads
        waves, slopes, shifts = self._curves[:, :, power, first:last].swapaxes(1, 2)
        slopes = slopes * self.half_width[first:last, None]
        variance = waves**2 @ spread[:, power] + (slopes @ mean) ** 2
        return waves @ mean, variance + (shifts @ (offset * mean)) ** 2

    @cached_property
    def _spreads(self) -> tuple[Floats, Floats]:
        """The variance of each entry of a response, and the deviation of the offset."""
        offset, _, scatter = (field[:, TYPICAL] for field in self.noise.coherent)
        spread = (self._responses[:, 1:] ** 2).sum(axis=1)
        spread[0] += scatter.T / 4
        return spread, offset

    @cached_property
    def _responses(self) -> Floats:
        """The mean, the wobble and the factors: (field, part, power, hypothesis)."""
        parts = [self.noise.mean[:, None], self.noise.wobble[:, None], self.noise.factors]
        return np.concatenate(parts, axis=1).transpose(2, 1, 3, 0).copy()

    def terms(
        self, row: HitCounts, hypothesis: Integers, strengths: Integers, cell: Integers
    ) -> Terms:
        """`strengths` has a row for each pair of hypothesis and cell, or one for all.

        The terms are the last axis of each array here, since NumPy is slow along a short one.
        """
        noise, repeats = self.noise, strengths.shape[1]
        curves, responses = self._curves.take(cell, -1), self._responses.take(hypothesis, -1)
        of_pairs = [
            np.einsum("cfkt,fkt->ckt", curves, responses[:, 0]),
            np.einsum("frkt,fkt->rkt", responses[:, 2:], curves[0]),
            ((responses[:, 1] * curves[0]) ** 2).sum(axis=0, keepdims=True),
        ]
        parts = np.concatenate(of_pairs).repeat(repeats, axis=-1)
        strength = np.broadcast_to(strengths, (len(cell), repeats)).ravel()
        hypothesis, cell = hypothesis.repeat(repeats), cell.repeat(repeats)
        half_width, (offset, blur, scatter) = (
            self.half_width[cell],
            self._coherent(hypothesis, strength),
        )
        # What each standard normal unknown adds to the rates. The first two move the amplitude.
        rates, loads, variance = parts[0], parts[1:-1], parts[-1]
        lever = np.array([half_width, offset])
        loads[:2] *= lever[:, None]
        shots, hits, seen, shot_variance = (
            each[:, None] for each in (row.shots[0], row.hits[0], *_observed(row))
        )
        variance += shot_variance * (1 + shots * scatter)

        root = (shots > 0) / np.sqrt(variance)
        loads *= root
        residual = root * (seen - rates)
        left, move, doubt, log_determinant = _conditioned(loads, residual, lever)
        chi_square = np.einsum("kt,kt->t", left, residual)
        log_weight = (
            noise.log_chance[hypothesis] + noise.log_strength[strength] + np.log(half_width)
        )
        log_weight -= (chi_square + log_determinant + (row.shots[0] > 0) @ np.log(variance)) / 2
        # Shots are binomial, not normal. Swap the one for the other at the likeliest rates.
        likeliest = (seen - shot_variance * root * left).clip(0, 1)
        log_weight += log_likelihood(hits.T, (shots - hits).T, likeliest.T, 1 - likeliest.T)
        log_weight += (1 / shot_variance[:, 0]) @ (likeliest - seen) ** 2 / 2

        amplitude, slope = self._amplitudes.take(cell, axis=1)
        deviation = slope * np.sqrt(doubt.clip(0) + blur**2)
        return Terms(
            hypothesis, strength, cell, log_weight, amplitude + slope * move, deviation, chi_square
        )

    def _coherent(self, hypothesis: Integers, strength: Integers) -> tuple[Floats, Floats, Floats]:
        place = hypothesis * len(STRENGTHS) + strength
        offset, blur, scatter = self.noise.coherent
        return (
            offset.take(place),
            blur.take(place),
            scatter.reshape(offset.size, -1).take(place, 0).T,
        )

    @cached_property
    def _amplitudes(self) -> Floats:
        """Of each cell, with their slopes by φ."""
        return np.array([np.sin(self.angles / 2) ** 2, np.sin(self.angles) / 2])


def _sampled(misfit: Floats) -> tuple[Integers, Integers, Floats]:
    """Pairs of cell and hypothesis, and the chance that each had of being picked."""
    # Flattened, so that what the rough likelihood underrates is still sampled.
    least = misfit.min()
    likely = np.flatnonzero(misfit < least + 2 * NEGLIGIBLE / FLATTENING)
    chances = np.exp((least - misfit.take(likely)) * (FLATTENING / 2))
    picked, share = thinned(chances / chances.sum(), PAIRS)
    cell, hypothesis = np.divmod(likely[picked], misfit.shape[1])
    return cell, hypothesis, share


def _conditioned(
    loads: Floats, residual: Floats, lever: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """For residuals that are loadsᵀ·x plus noise, where x and the noise are standard normal: what
    the likeliest x leaves, the mean and variance of lever·x, and ln det of their covariance.

    `loads` is (unknown, power, term). `lever` weighs the first two unknowns.
    """
    unknowns, powers, terms = loads.shape
    if powers < unknowns:
        moving = loads[0] * lever[0] + loads[1] * lever[1]
        rows = np.empty((powers, powers + 2, terms))
        np.einsum("uit,ujt->ijt", loads, loads, out=rows[:, :-2])
        rows[:, -2], rows[:, -1] = residual, moving
        solved, log_determinant = _solved(rows)
        move, explained = np.einsum("kt,kjt->jt", moving, solved)
        return solved[:, 0], move, (lever**2).sum(axis=0) - explained, log_determinant
    # By Woodbury's identity, the system is only as large as the unknowns are many.
    both = np.concatenate([loads, residual[None]]).transpose(2, 0, 1).copy()
    rows = np.zeros((unknowns, unknowns + 2, terms))
    rows[:, :-1], rows[:2, -1] = (both[:, :-1] @ both.swapaxes(1, 2)).transpose(1, 2, 0), lever
    solved, log_determinant = _solved(rows)
    move, doubt = np.einsum("ut,ujt->jt", lever, solved[:2])
    return residual - np.einsum("ut,ukt->kt", solved[:, 0], loads), move, doubt, log_determinant


def _solved(rows: Floats) -> tuple[Floats, Floats]:
    """Of many small systems (1 + S)·x = b, given as the rows of [S b] with a last axis for the
    system: x and ln det. Gauss–Jordan elimination of all at once, in place, takes a third of the
    time that LAPACK does for each in turn."""
    size = len(rows)
    for place in range(size):
        rows[place, place] += 1
        scaled = rows[place, place + 1 :] / rows[place, place]
        rows[:, place + 1 :] -= rows[:, place, None] * scaled
        rows[place, place + 1 :] = scaled
    return rows[:, size:], np.log(rows.diagonal().T).sum(axis=0)


def _observed(row: HitCounts) -> tuple[Floats, Floats]:
    """Hit rates and their variances. Half a hit and half a miss keep a variance from being 0."""
    rate, shots = (row.hits[0] + 0.5) / (row.shots[0] + 1), np.maximum(row.shots[0], 1)
    return row.hits[0] / shots, rate * (1 - rate) / shots
