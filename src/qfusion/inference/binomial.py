"""Binomial likelihoods and the tests built on them."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrik, betaincinv, chdtrc, chdtri

from qfusion.arrays import Floats
from qfusion.inference.hit_counts import HitCounts

# A model is rejected when counts as far from it would arise by chance less often than this.
SIGNIFICANCE = 0.01

# How often a dead device may pass for a live one.
FALSE_SIGNAL = 0.001

TINY = 1e-300


def log_likelihood(hits: Floats, misses: Floats, p_hit: Floats, p_miss: Floats) -> Floats:
    """Σ h·ln p + (N−h)·ln(1−p) over the last axis. 1−p is given apart, to keep its precision."""
    terms = hits * np.log(p_hit + TINY) + misses * np.log(p_miss + TINY)
    return np.asarray(np.einsum("...k->...", terms))


def saturated(counts: HitCounts) -> Floats:
    """The largest log-likelihood that any model can give each row."""
    shots = np.maximum(counts.shots, 1)
    return log_likelihood(counts.hits, counts.misses, counts.hits / shots, counts.misses / shots)


def deviance_p_value(counts: HitCounts, fitted: Floats, parameters: int) -> Floats:
    """The G-test of each row's fitted log-likelihood; NaN where no degree of freedom is left."""
    freedom = (counts.shots > 0).sum(axis=1) - parameters
    deviance = np.maximum(2 * (saturated(counts) - fitted), 0)
    return np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), deviance), np.nan)


def could_be_pure_noise(
    counts: HitCounts, floor: float, significance: float = SIGNIFICANCE
) -> np.ndarray:
    """Whether each row is what a device with no signal left would give."""
    flat = log_likelihood(counts.hits, counts.misses, np.array(floor), np.array(1 - floor))
    return np.asarray(deviance_p_value(counts, flat, 0) >= significance)


def could_be_coins(bits: int, shots: int, zeros: int) -> bool:
    """Whether fair coins might have given the outcome 0…0 as often."""
    return zeros / shots <= least_signal(0.5**bits, shots)


def least_signal(chance: float, shots: int) -> float:
    """The share of hits that this chance passes only once in 1 / FALSE_SIGNAL runs."""
    return (math.ceil(bdtrik(1 - FALSE_SIGNAL, shots, chance)) + 0.5) / shots


def clopper_pearson(hits: int, shots: int, risk: float) -> tuple[float, float]:
    """The exact interval of a hit rate, which misses it with a chance of at most `risk`."""
    low = float(betaincinv(hits, shots - hits + 1, risk / 2)) if hits else 0.0
    return low, float(betaincinv(hits + 1, shots - hits, 1 - risk / 2)) if hits < shots else 1.0


def verdicts(p_value: Floats, untested: np.ndarray) -> NDArray[np.str_]:
    return np.where(p_value < SIGNIFICANCE, "poor", np.where(untested, "unchecked", "good"))


def interval_drop(level: float) -> float:
    """How far the log-likelihood falls at the ends of a likelihood-ratio interval."""
    return float(chdtri(1, 1 - level) / 2)
