"""Posterior samples without randomness, and what they say. The same counts give the same answer."""

import math

import numpy as np
from scipy.special import ndtri

from qfusion.arrays import Floats, Integers, Singles

NEIGHBOURS = 16
# No sample falls where the logarithm of the weight is this far below its best.
WEIGHTLESS = 20


def sample_count(level: float) -> int:
    """Enough samples for 50 of them to lie beyond each end of the interval, within reason."""
    return int(np.clip(100 / (1 - level), 1000, 50_000))


def scattered(count: int) -> Floats:
    """Numbers in (0, 1), any run of which is evenly spread: steps of the golden ratio."""
    return np.asarray((0.5 + (np.sqrt(5) - 1) / 2 * np.arange(count)) % 1)


def normal_scores(count: int) -> Floats:
    return np.asarray(ndtri(scattered(count)))


def stratified(weights: Floats, count: int, offset: Floats | float = 0.5) -> Integers:
    """For each row, the columns at `count` evenly spaced quantiles of its weights."""
    mass = weights.cumsum(axis=1)
    passed = (mass * (count / mass[:, -1:]) + (1 - offset)).astype(np.int64)
    # A quantile's column is the number of columns that end before it.
    passed += (count + 1) * np.arange(len(mass))[:, None]
    ending = np.bincount(passed.ravel(), minlength=len(mass) * (count + 1))
    return ending.reshape(-1, count + 1)[:, :-1].cumsum(axis=1)


def stratified_peaks(log_weights: Floats, count: int) -> Integers:
    """As `stratified`, but places in the flattened array. It is quicker where most of each row has
    no weight to speak of, since that is left out."""
    top, columns = log_weights.max(axis=1), log_weights.shape[1]
    places = np.flatnonzero(log_weights > top[:, None] - WEIGHTLESS)
    ends = np.searchsorted(places, columns * np.arange(len(top) + 1))
    sizes, mass = ends[1:] - ends[:-1], np.zeros(len(places) + 1)
    np.exp(log_weights.take(places) - top.repeat(sizes)).cumsum(out=mass[1:])
    before = mass[ends[:-1]]
    scale = count / (mass[ends[1:]] - before)
    # Each row has `count` quantiles, so one count of those that are passed serves all rows.
    mass[1:] *= scale.repeat(sizes)
    mass[1:] += (count * np.arange(len(top)) - before * scale + 0.5).repeat(sizes)
    passed = mass.astype(np.int64)
    return places.repeat(passed[1:] - passed[:-1]).reshape(-1, count)


def thinned(chances: Floats, size: int) -> tuple[Integers, Floats]:
    """About `size` distinct indices, and the chance that each had of being picked.

    Likely ones are all kept, and the rest sampled evenly, as in Fearnhead and Clifford, "On-line
    inference for hidden Markov models via particle filters".
    """
    candidates = np.flatnonzero(chances > 1e-4 / len(chances))
    chances, scale = chances[candidates], float(size)
    for _ in range(4):
        scale = size / np.minimum(chances, 1 / scale).sum()
    share = np.minimum(scale * chances, 1)
    mass = share.cumsum()
    picked = np.searchsorted(mass, np.arange(0.5, mass[-1]))
    return candidates[picked], share[picked]


def peak(amplitudes: Floats) -> Floats:
    """Of each row, the mean of the two thirds of the samples that lie closest together in θ."""
    # A sample beyond 0 or 1 is an angle that has passed through the end, and folds back.
    ordered = np.sort(1 - np.abs(1 - np.abs(amplitudes))).clip(0, 1)
    size = 2 * ordered.shape[1] // 3
    low, high = (np.arcsin(np.sqrt(ends)) for ends in (ordered[:, :-size], ordered[:, size:]))
    firsts = np.argmin(high - low, axis=1).tolist()
    return np.array([row[n : n + size].mean() for row, n in zip(ordered, firsts, strict=True)])


def interval(amplitudes: Floats, level: float) -> Floats:
    """The low and high ends of the equal-tailed interval of each row of samples."""
    return _ends(*np.arcsin(np.sqrt(_tails(np.sort(amplitudes), level).clip(0, 1))))


def mean_and_interval(angles: Singles, level: float) -> tuple[Floats, Floats]:
    """Of the amplitude, from rows of samples of φ, which it overwrites."""
    angles.sort()
    # An angle that has passed through 0 or π folds back.
    past = np.flatnonzero((angles[:, 0] < 0) | (angles[:, -1] > np.pi))
    folded = np.abs(angles[past])
    angles[past] = np.sort(np.minimum(folded, 2 * np.pi - folded))
    # Cosines are slow, and one serves a few neighbours to second order.
    run = math.gcd(angles.shape[1], NEIGHBOURS)
    centres = angles.reshape(-1, run).astype(float) @ np.full(run, 1 / run)
    mean = (1 - np.cos(centres).reshape(len(angles), -1).mean(axis=1)) / 2
    return mean, _ends(*_tails(angles, level).clip(0) / 2)


def _tails(ranked: Floats | Singles, level: float) -> Floats:
    tail = int(ranked.shape[1] * (1 - level) / 2)
    return ranked[:, [tail // 5, tail, -1 - tail, -1 - tail // 5]].T.astype(float)


def _ends(lowest: Floats, low: Floats, high: Floats, highest: Floats) -> Floats:
    """From quantiles of θ to amplitudes."""
    # No such interval could ever hold 0 or 1. So it reaches them if the strip beside them, a tenth
    # of its own width, holds a tenth of the mass that it leaves out.
    strip = (high - low) / 10
    low[lowest < strip] = 0
    high[highest > np.pi / 2 - strip] = np.pi / 2
    return np.asarray(np.sin([low, high]) ** 2)
