"""A sweep whose rows share their noise."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from qfusion.estimation import decay
from qfusion.estimation.binomial import SIGNIFICANCE, could_be_pure_noise, verdicts
from qfusion.estimation.counts import Counts, Floats
from qfusion.estimation.learning import VARIANCE_FLOOR, learn
from qfusion.estimation.response import BLOCK, Estimate, Prior, Response, angle_grid, given_noise

# Learning takes time in the square of the rows. More than these would add under 1% of accuracy.
LEARNING_ROWS = 160


def estimate(counts: Counts, prior: Prior, level: float) -> tuple[Estimate, NDArray[np.str_]]:
    if len(counts) < 2:
        return decay.estimate(counts, prior, level)
    sample = _representatives(counts)
    learned = learn(counts[sample], prior)

    misfit = _misfit(counts, learned.best, prior.floor)
    freedom = (counts.shots > 0).sum(axis=1) - 1
    # A few wild rows are marked one by one, and do not condemn the sweep.
    capped = np.minimum(misfit, freedom + 6 * np.sqrt(2 * freedom))[sample].sum()
    left = freedom[sample].sum() - len(counts.powers)
    together = chdtrc(left, capped) if left > 0 else 1.0
    alone = np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), misfit), 1.0)

    dispersion = np.where(alone < SIGNIFICANCE, misfit / np.maximum(freedom, 1), 1)
    if together < SIGNIFICANCE:
        dispersion = np.maximum(dispersion, misfit[sample].sum() / left)
    result = given_noise(counts, learned.draws, prior.floor, level, 1 / dispersion)
    untested = (freedom < 1) | (left < 1) | (learned.reliability < 0.8)
    # Without a second harmonic to hold it, the scale of a rests on the prior.
    shallowest = learned.draws.visibility[:, 0]
    unscaled = shallowest.std() > 0.05 * shallowest.mean()
    # Intervals that span most of [0, 1] mean that the learned spread was fitted to noise.
    width = float(np.median(result.high - result.low))
    reliability = learned.reliability * (1 - width if width > 0.6 else 1)
    if unscaled and reliability < 0.8:
        result = _widened_as_one(result, counts, prior, level, reliability)
    first = Counts(counts.powers[:1], counts.shots[:, :1], counts.hits[:, :1])
    if unscaled and could_be_pure_noise(first, prior.level).mean() > 0.9:
        result = _widened_to_full_visibility(result, prior, shallowest.mean())
    untested |= unscaled
    untested |= could_be_pure_noise(counts, prior.level).mean() > 0.9
    return result, verdicts(np.minimum(alone, together), untested)


def _widened_as_one(
    result: Estimate, counts: Counts, prior: Prior, level: float, reliability: float
) -> Estimate:
    """Rows that are all alike are one experiment, so `decay` places and bounds their centre.

    It gets the mean counts of two rows only, since its errors of model do not average out.
    """
    pooled = (2 * x.mean(axis=0, keepdims=True) for x in (counts.shots, counts.hits))
    whole, _ = decay.estimate(Counts(counts.powers, *pooled), prior, level)
    # Only part of the rows' spread is real, and an end that is at 0 or 1 bounds nothing.
    real = reliability * (result.amplitude - result.amplitude.mean())
    low = np.where(whole.low > 0, whole.low + real, 0).clip(0, 1)
    high = np.where(whole.high < 1, whole.high + real, 1).clip(0, 1)
    amplitude = np.clip(whole.amplitude + real, low, high)
    vague = np.median(result.high - result.low) > 0.2
    return Estimate(
        amplitude if vague else result.amplitude,
        np.minimum(result.low, low),
        np.maximum(result.high, high),
    )


def _widened_to_full_visibility(result: Estimate, prior: Prior, visibility: float) -> Estimate:
    """About the floor, a narrow band that is seen clearly looks like a wider one seen faintly."""
    shrink = np.clip(visibility / prior.ceiling, 0, 1)
    low, high = (prior.floor + shrink * (end - prior.floor) for end in (result.low, result.high))
    return Estimate(result.amplitude, np.minimum(result.low, low), np.maximum(result.high, high))


def _representatives(counts: Counts) -> NDArray[np.int64]:
    """Rows spread evenly over the ranks of the shallowest hit rate, whatever order they came in."""
    rates = counts.hits / np.maximum(counts.shots, 1)
    # Ties are broken by a scramble of the deeper hits, since sorting by them would bias the sample.
    scramble = np.sin(1e3 * counts.hits @ np.sqrt(counts.orders + 1)).round(6)
    order = np.lexsort((scramble, rates[:, 0]))
    size = min(len(counts), LEARNING_ROWS)
    return order[(2 * np.arange(size) + 1) * len(counts) // (2 * size)]


def _misfit(counts: Counts, response: Response, floor: float) -> Floats:
    """Pearson's χ² of each row at its own best angle."""
    angles, resolved = angle_grid(counts, np.abs(response.visibility[0]).clip(0, 1))
    rates = response.rates(angles, counts.orders, floor)[0].T
    weight = resolved / np.maximum(rates * (1 - rates), VARIANCE_FLOOR)
    table = np.vstack([weight, -2 * rates * weight, rates**2 * weight])
    terms = np.hstack([counts.hits**2 / np.maximum(counts.shots, 1), counts.hits, counts.shots])
    step = max(BLOCK // len(angles), 1)
    least = [(terms[at : at + step] @ table).min(axis=1) for at in range(0, len(terms), step)]
    return np.concatenate(least).clip(0)
