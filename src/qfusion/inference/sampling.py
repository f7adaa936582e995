"""Sampling a posterior without randomness, and summarising the samples.

Samples lie at evenly spaced quantiles, so the same counts always give the same answer. Most
arrays have a *row* for each posterior. The amplitude is a = sin²θ, and φ = 2θ.
"""

import math

import numpy as np
from scipy.special import ndtri

from qfusion.arrays import Floats, Integers, Singles

# `sample_stratified_sparse` skips weights whose logarithm is this far below the best of their row.
WEIGHTLESS = 20
# `summarise_angles` takes one cosine for up to this many neighbouring samples.
NEIGHBOURS = 16


def exponentiate_logs(log_weights: Floats) -> Floats:
    """Turn logarithms into weights, in place. The largest along the last axis becomes 1."""
    log_weights -= log_weights.max(axis=-1, keepdims=True)
    # Exponentials that underflow are slow, and such weights are nothing anyway.
    np.maximum(log_weights, -200, out=log_weights)
    return np.exp(log_weights, out=log_weights)


def normalise_logs(log_weights: Floats) -> Floats:
    """Turn logarithms into chances, in place. They add up to 1 along the last axis."""
    weights = exponentiate_logs(log_weights)
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights


def choose_sample_count(level: float) -> int:
    """Return enough samples for 50 to lie beyond each end of the interval, within limits."""
    return int(np.clip(100 / (1 - level), 1000, 50_000))


def scatter_evenly(count: int) -> Floats:
    """Return numbers in (0, 1), any run of which is evenly spread: steps of the golden ratio."""
    golden_step = (np.sqrt(5) - 1) / 2
    return np.asarray((0.5 + golden_step * np.arange(count)) % 1)


def normal_scores(count: int) -> Floats:
    """Return fixed numbers, any run of which stands in for a sample of the standard normal.

    They are not sorted, so they can be paired with the ascending picks of `sample_stratified`.
    """
    return np.asarray(ndtri(scatter_evenly(count)))


def sample_stratified(weights: Floats, count: int, offset: Floats | float = 0.5) -> Integers:
    """Sample `count` columns from each row of `weights`, in ascending order: (row, sample).

    Sample j is the column at the quantile (j + offset)/count. `offset` lies in (0, 1), and is one
    number or has the shape (row, 1). Four samples of the weights [1, 0, 3] are [0, 2, 2, 2].
    """
    mass = weights.cumsum(axis=1)
    row_count = len(mass)
    # The number of quantiles that have passed by the end of each column, from 0 to `count`.
    passed = (mass * (count / mass[:, -1:]) + (1 - offset)).astype(np.int64)

    # The column of quantile j is the number of columns by whose end at most j have passed. Each
    # row gets bins of its own, so that one call counts for all rows.
    bins_per_row = count + 1
    passed += bins_per_row * np.arange(row_count)[:, None]
    histogram = np.bincount(passed.ravel(), minlength=row_count * bins_per_row)
    return histogram.reshape(-1, bins_per_row)[:, :-1].cumsum(axis=1)


def sample_stratified_sparse(log_weights: Floats, count: int) -> Integers:
    """Sample as `sample_stratified` does, but faster if most of each row has next to no weight.

    It takes logarithms, (row, column), and returns indices into their flattened array:
    (row, sample).
    """
    row_count, column_count = log_weights.shape
    best = log_weights.max(axis=1)
    places = np.flatnonzero(log_weights > best[:, None] - WEIGHTLESS)
    # Row r has the places from bounds[r] up to bounds[r + 1].
    bounds = np.searchsorted(places, column_count * np.arange(row_count + 1))
    places_per_row = bounds[1:] - bounds[:-1]

    # One running sum goes through all rows.
    weights = np.exp(log_weights.take(places) - best.repeat(places_per_row))
    mass = np.zeros(len(places) + 1)
    weights.cumsum(out=mass[1:])

    # Rescale it so that row r runs from r·count + 1/2 to (r + 1)·count + 1/2. Its whole part is
    # then the number of quantiles that have passed, in this row and the earlier ones.
    mass_before_row = mass[bounds[:-1]]
    scale = count / (mass[bounds[1:]] - mass_before_row)
    shift = count * np.arange(row_count) - mass_before_row * scale + 0.5
    mass[1:] *= scale.repeat(places_per_row)
    mass[1:] += shift.repeat(places_per_row)
    passed = mass.astype(np.int64)

    times_sampled = passed[1:] - passed[:-1]
    return places.repeat(times_sampled).reshape(-1, count)


def thin_out(chances: Floats, size: int) -> tuple[Integers, Floats]:
    """Pick about `size` distinct indices, and return them with the chance that each was picked.

    `chances` is flat, and adds up to 1. Likely indices are all kept and the rest are sampled
    evenly, as in Fearnhead and Clifford, "On-line inference for hidden Markov models via particle
    filters". Dividing each picked weight by its chance of being picked keeps a sum unbiased.
    """
    # What this leaves out has a chance of at most 1e-4 in all.
    candidates = np.flatnonzero(chances > 1e-4 / len(chances))
    chances = chances[candidates]

    # A few fixed-point steps approach the scale at which Σ min(scale·chance, 1) = size.
    scale = float(size)
    for _ in range(4):
        scale = size / np.minimum(chances, 1 / scale).sum()
    pick_chance = np.minimum(scale * chances, 1)

    mass = pick_chance.cumsum()
    picked = np.searchsorted(mass, np.arange(0.5, mass[-1]))
    return candidates[picked], pick_chance[picked]


def estimate_peak(amplitudes: Floats) -> Floats:
    """Average the two thirds of each row's samples that lie closest together in θ: (row,)."""
    # A sample beyond 0 or 1 is an angle that has passed through the end, and folds back.
    folded = 1 - np.abs(1 - np.abs(amplitudes))
    ordered = np.sort(folded).clip(0, 1)

    run_length = 2 * ordered.shape[1] // 3
    run_start_angles = np.arcsin(np.sqrt(ordered[:, :-run_length]))
    run_end_angles = np.arcsin(np.sqrt(ordered[:, run_length:]))
    densest_starts = np.argmin(run_end_angles - run_start_angles, axis=1).tolist()
    means = [
        row[start : start + run_length].mean()
        for row, start in zip(ordered, densest_starts, strict=True)
    ]
    return np.array(means)


def find_interval(amplitudes: Floats, level: float) -> Floats:
    """Return the low and high ends of the equal-tailed interval of each row's samples: (2, row)."""
    quantiles = _take_tail_quantiles(np.sort(amplitudes), level).clip(0, 1)
    return _convert_to_interval(np.arcsin(np.sqrt(quantiles)))


def summarise_angles(angles: Singles, level: float) -> tuple[Floats, Floats]:
    """Return the mean amplitude of each row, (row,), and its equal-tailed interval, (2, row).

    `angles` holds samples of φ, (row, sample), and is overwritten.
    """
    angles.sort()
    # An angle that has passed through 0 or π folds back.
    rows_to_fold = np.flatnonzero((angles[:, 0] < 0) | (angles[:, -1] > np.pi))
    positive = np.abs(angles[rows_to_fold])
    angles[rows_to_fold] = np.sort(np.minimum(positive, 2 * np.pi - positive))

    # Cosines are slow. That of the mean of a few neighbours serves them all, to second order.
    run_length = math.gcd(angles.shape[1], NEIGHBOURS)
    run_means = angles.reshape(-1, run_length).astype(float) @ np.full(run_length, 1 / run_length)
    mean_cosine = np.cos(run_means).reshape(len(angles), -1).mean(axis=1)
    mean_amplitude = (1 - mean_cosine) / 2

    theta_quantiles = _take_tail_quantiles(angles, level).clip(0) / 2
    return mean_amplitude, _convert_to_interval(theta_quantiles)


def _take_tail_quantiles(ordered: Floats | Singles, level: float) -> Floats:
    """Return four ascending quantiles of each row of sorted samples: (4, row).

    The inner two are the ends of the interval. The outer two cut off a fifth of each tail.
    """
    tail = int(ordered.shape[1] * (1 - level) / 2)
    far_tail = tail // 5
    return ordered[:, [far_tail, tail, -1 - tail, -1 - far_tail]].T.astype(float)


def _convert_to_interval(theta_quantiles: Floats) -> Floats:
    """Turn the four tail quantiles of θ, which it overwrites, into ends of a: (2, row)."""
    lowest, low, high, highest = theta_quantiles
    # An equal-tailed interval could never hold a = 0 or a = 1. So it is extended to either if the
    # strip beside that end, a tenth of its own width, holds a tenth of the mass that it leaves out.
    strip = (high - low) / 10
    low[lowest < strip] = 0
    high[highest > np.pi / 2 - strip] = np.pi / 2
    return np.asarray(np.sin([low, high]) ** 2)
