"""Binomial likelihoods, and the tests and intervals that are built on them.

A circuit with the hit rate p gives h hits in N shots.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrik, betaincinv, chdtrc, chdtri

from qfusion.arrays import Booleans, Floats
from qfusion.inference.hit_counts import HitCounts

# A model is rejected when counts as far from it would arise by chance less often than this.
SIGNIFICANCE = 0.01
# A device that has no signal left may seem to have one with at most this chance.
FALSE_SIGNAL = 0.001
# This is added to a chance so that its logarithm is finite.
TINY = 1e-300


def log_likelihood(hits: Floats, misses: Floats, p_hit: Floats, p_miss: Floats) -> Floats:
    """Return Σ h·ln p + (N−h)·ln(1−p) over the last axis.

    1 − p is an argument of its own, so that it keeps its precision where p is near 1.
    """
    terms = hits * np.log(p_hit + TINY) + misses * np.log(p_miss + TINY)
    return np.asarray(np.einsum("...k->...", terms))


def stabilise_rates(hits: Floats, shots: Floats) -> Floats:
    """Return each hit rate as z = 2·arcsin √p, whose variance is about 1/N whatever p is.

    A quarter of a hit and of a miss are added. That makes z unbiased to first order in 1/N, and
    keeps its slope finite at rates of 0 and 1.
    """
    return np.asarray(2 * np.arcsin(np.sqrt((hits + 0.25) / (shots + 0.5))))


def run_g_test(counts: HitCounts, fitted: Floats, parameters: int) -> Floats:
    """Return the p-value of each row under a model, or NaN if no degree of freedom is left.

    `fitted` is each row's log-likelihood, after fitting this many `parameters` to it. The test
    compares that with the best of any model, in which each power has the rate that was observed.
    """
    shots = np.maximum(counts.shots, 1)
    best = log_likelihood(counts.hits, counts.misses, counts.hits / shots, counts.misses / shots)
    deviance = np.maximum(2 * (best - fitted), 0)
    freedom = counts.count_measured_powers() - parameters
    return np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), deviance), np.nan)


def give_verdicts(p_value: Floats, is_untested: Booleans) -> NDArray[np.str_]:
    """Call each fit `poor` if its p-value rejects it, and otherwise `unchecked` or `good`."""
    unless_rejected = np.where(is_untested, "unchecked", "good")
    return np.where(p_value < SIGNIFICANCE, "poor", unless_rejected)


def could_be_pure_noise(
    counts: HitCounts, floor: float, significance: float = SIGNIFICANCE
) -> Booleans:
    """Tell whether each row fits the hit rate `floor` at every power, as if no signal were left."""
    at_floor = log_likelihood(counts.hits, counts.misses, np.array(floor), np.array(1 - floor))
    return np.asarray(run_g_test(counts, at_floor, parameters=0) >= significance)


def could_be_coins(bits: int, shots: int, zeros: int) -> bool:
    """Tell whether `bits` fair coins might give the outcome 0…0 in `zeros` of the shots."""
    return zeros / shots <= least_signal(0.5**bits, shots)


def least_signal(chance: float, shots: int) -> float:
    """Return the share of hits that the rate `chance` exceeds in at most FALSE_SIGNAL of runs."""
    most_hits = math.ceil(bdtrik(1 - FALSE_SIGNAL, shots, chance))
    return (most_hits + 0.5) / shots


def clopper_pearson(hits: int, shots: int, risk: float) -> tuple[float, float]:
    """Return the exact interval of a hit rate, which misses it with a chance of at most `risk`."""
    low = float(betaincinv(hits, shots - hits + 1, risk / 2)) if hits else 0.0
    high = float(betaincinv(hits + 1, shots - hits, 1 - risk / 2)) if hits < shots else 1.0
    return low, high


def interval_drop(level: float) -> float:
    """Return how far the log-likelihood falls at the ends of a likelihood-ratio interval."""
    return float(chdtri(1, 1 - level) / 2)
