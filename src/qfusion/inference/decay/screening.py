"""A rough first look at one point's counts, which picks what point.py works out in full.

The posterior of a point is a sum over *pairs* of a cell of the angle φ and a hypothesis about the
noise (hypotheses.py). There are far too many pairs to work out each. So all get a rough score,
which takes the hit rates of the powers as independent and normal:

    misfit = −2·ln(prior chance) + Σ over powers of (observed − mean)²/variance + ln variance.

A sample of the pairs is then picked by that score, as in importance sampling.

The misfit is equation 29 of docs/sweep-model.md. That page also defines the response with its
fields, factors and wobble, and the curves. A `row` is the counts of one point, and a `column` is
the place of a power in it.
"""

from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.decay.hypotheses import TYPICAL, Hypotheses
from qfusion.inference.decay.hypothesis_grid import NOISELESS
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.response import BASELINE
from qfusion.inference.sampling import thin_out

# About this many pairs are picked.
PAIRS = 150
# If fewer of them have noise, those with noise and those without are sampled apart.
FEWEST_NOISY = PAIRS // 10
# The rough posterior is raised to this power, so that what it underrates is still sampled.
FLATTENING = 0.7
# A pair is left out if the logarithm of that flattened chance is this far below the best.
NEGLIGIBLE = 20
# Arrays of this many numbers stay in the processor's cache, which makes their sums far quicker.
CHUNK_NUMBERS = 2**14
# Logarithms are slow, so this many variances share one. Their product cannot underflow.
VARIANCES_PER_LOG = 12
# Predictions are kept from one point to the next, unless they would take more bytes than this.
MOST_KEPT_BYTES = 1e8

# The parts of the prior of a response, as `stack_prior_parts` orders them.
MEAN, WOBBLE, FIRST_FACTOR = range(3)


class PickedPairs(NamedTuple):
    """A sample of the pairs. Each array has the shape (pair,)."""

    cell: Integers
    hypothesis: Integers
    pick_chance: Floats
    """The chance that the pair had of being picked, by which its weight must be divided."""


def stack_prior_parts(noise: Hypotheses) -> Floats:
    """Return the mean, wobble and factors as one array: (field, part, power, hypothesis)."""
    parts = [noise.mean[:, None], noise.wobble[:, None], noise.factors]
    return np.concatenate(parts, axis=1).transpose(2, 1, 3, 0).copy()


def observe_rates(row: HitCounts) -> tuple[Floats, Floats]:
    """Return one point's hit rate at each power, and its variance b of equation 23: (power,)."""
    hits = row.hits[0]
    shots = row.shots[0]
    # Half a hit and half a miss keep a variance from being 0.
    smoothed_rate = (hits + 0.5) / (shots + 1)
    divisor = np.maximum(shots, 1)
    return hits / divisor, smoothed_rate * (1 - smoothed_rate) / divisor


class PairScreen:
    """Picks the pairs for any point, on one set of cells and hypotheses."""

    def __init__(
        self,
        noise: Hypotheses,
        prior_parts: Floats,
        curves: Floats,
        half_width: Floats,
        *,
        has_many_points: bool,
    ) -> None:
        """Prepare what all points share.

        Args:
            noise: The hypotheses.
            prior_parts: What `stack_prior_parts` makes of them.
            curves: The `Curves` of ../response.py at the cells: (curve, field, power, cell).
            half_width: Half the width in φ of each cell: (cell,).
            has_many_points: Whether it will serve several points, so that keeping work pays.
        """
        self._curves = curves
        self._half_width = half_width
        # The prior is flat in φ, so a cell's chance is in proportion to its width.
        self._prior_misfit = -2 * (np.log(half_width)[:, None] + noise.log_chance)

        # The mean and variance of each entry of a response: (field, power, hypothesis).
        self._entry_mean = prior_parts[:, MEAN]
        self._entry_variance = (prior_parts[:, WOBBLE:] ** 2).sum(axis=1)
        # The scatter is a variance of 2·arcsin √p. That of p itself is at most a quarter of it.
        self._entry_variance[BASELINE] += noise.coherent.scatter[:, TYPICAL].T / 4
        self._offset = noise.coherent.offset[:, TYPICAL]  # (hypothesis,)

        # A prediction is two floats of 8 bytes for each pair and power.
        power_count = noise.mean.shape[-1]
        prediction_bytes = self._prior_misfit.size * power_count * 16
        self._keeps_rates = has_many_points and prediction_bytes < MOST_KEPT_BYTES
        # An `lru_cache` on the method would refer back to the screen. Its large arrays would then
        # wait for the garbage collector, which runs rarely.
        self._kept_rates: dict[tuple[int, int, int], tuple[Floats, Floats]] = {}

    def pick_pairs(self, row: HitCounts) -> PickedPairs:
        """Sample the pairs for the one point in `row`. Some of them always have noise."""
        misfit = self._score_pairs(row)
        pairs = _sample_pairs(misfit)
        if np.count_nonzero(pairs.hypothesis != NOISELESS) >= FEWEST_NOISY:
            return pairs

        # Very clean counts leave little chance to any noise, but the interval rests on it.
        is_perfect = np.arange(misfit.shape[1]) == NOISELESS
        perfect = _sample_pairs(np.where(is_perfect, misfit, np.inf))
        noisy = _sample_pairs(np.where(is_perfect, np.inf, misfit))
        return PickedPairs(
            cell=np.concatenate([perfect.cell, noisy.cell]),
            hypothesis=np.concatenate([perfect.hypothesis, noisy.hypothesis]),
            pick_chance=np.concatenate([perfect.pick_chance, noisy.pick_chance]),
        )

    def _score_pairs(self, row: HitCounts) -> Floats:
        """Return the misfit of every pair: (cell, hypothesis).

        A point spends much of its time here, so the cells go in chunks and the sums are in place.
        """
        observed, shot_variance = observe_rates(row)
        columns = np.flatnonzero(row.shots).tolist()
        column_groups = [
            columns[start : start + VARIANCES_PER_LOG]
            for start in range(0, len(columns), VARIANCES_PER_LOG)
        ]
        misfit = self._prior_misfit.copy()
        cell_count, hypothesis_count = misfit.shape
        chunk_size = max(CHUNK_NUMBERS // hypothesis_count, 1)

        for first_cell in range(0, cell_count, chunk_size):
            end_cell = first_cell + chunk_size
            chunk_misfit = misfit[first_cell:end_cell]  # A view, so adding to it fills `misfit`.
            for group in column_groups:
                variances = []
                for column in group:
                    mean, noise_variance = self._recall_rates(column, first_cell, end_cell)
                    variance = noise_variance + shot_variance[column]
                    variances.append(variance)
                    chi_square = mean - observed[column]
                    chi_square *= chi_square
                    chi_square /= variance
                    chunk_misfit += chi_square
                product = variances[0]
                for variance in variances[1:]:
                    product *= variance
                chunk_misfit += np.log(product)
        return misfit

    def _recall_rates(self, column: int, first_cell: int, end_cell: int) -> tuple[Floats, Floats]:
        """Return what `_predict_rates` gives, and keep it if further points will need it."""
        key = (column, first_cell, end_cell)
        rates = self._kept_rates.get(key) or self._predict_rates(*key)
        if self._keeps_rates:
            self._kept_rates[key] = rates
        return rates

    def _predict_rates(self, column: int, first_cell: int, end_cell: int) -> tuple[Floats, Floats]:
        """Return the prior mean and variance of one power's hit rate: (cell, hypothesis) each.

        The rate is Σ field·wave. It varies with the fields, which are taken as independent, with
        φ, whose deviation is taken as half the cell's width, and with the coherent offset.
        The variance is v of equation 29, less the b of the shots.
        """
        response = self._entry_mean[:, column]  # (field, hypothesis)
        curves = self._curves[:, :, column, first_cell:end_cell]
        waves, slopes, shifts = curves.swapaxes(1, 2)  # (cell, field) each
        slopes_across_cell = slopes * self._half_width[first_cell:end_cell, None]

        from_response = waves**2 @ self._entry_variance[:, column]
        from_place_in_cell = (slopes_across_cell @ response) ** 2
        from_offset = (shifts @ (self._offset * response)) ** 2
        return waves @ response, from_response + from_place_in_cell + from_offset


def _sample_pairs(misfit: Floats) -> PickedPairs:
    """Pick about PAIRS pairs by their misfit, (cell, hypothesis).

    They are sampled in the order of the cells, which spreads the sample evenly over the angle.
    """
    least = misfit.min()
    # The misfit is −2·ln(chance), so a flattened chance is exp(−misfit·FLATTENING/2).
    candidates = np.flatnonzero(misfit < least + 2 * NEGLIGIBLE / FLATTENING)
    weights = np.exp((least - misfit.take(candidates)) * (FLATTENING / 2))
    picked, pick_chance = thin_out(weights / weights.sum(), PAIRS)
    cell, hypothesis = np.divmod(candidates[picked], misfit.shape[1])
    return PickedPairs(cell, hypothesis, pick_chance)
