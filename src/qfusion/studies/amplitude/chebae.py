"""ChebAE, of Rall and Fuller, "Amplitude estimation from quantum signal processing".

It keeps an interval for sin θ. A *coin* of degree d shows heads with probability T_d(sin θ)², for
the Chebyshev polynomial T_d. An odd degree is the Grover power (d − 1)/2.
"""

import math
from collections.abc import Callable

import numpy as np

from qfusion.inference.binomial import clopper_pearson

# The paper's settings: a new degree more than doubles, early coins come in hundreds, and the late
# phase, with one coin at a time, begins within this factor of the wanted precision.
GROWTH, EARLY_SHOTS, LATE_FACTOR = 2, 100, 8


def chebae(
    toss: Callable[[int, int], int], epsilon: float, delta: float, *, odd_only: bool = False
) -> tuple[float, float]:
    """An interval of half-width `epsilon` that holds sin θ with probability 1 − `delta`.

    `toss(degree, shots)` gives the heads.
    """
    # Each degree that can come up gets an equal share of the risk.
    risk = delta / max(math.ceil(math.log(1 / (2 * epsilon), GROWTH)), 1)
    widest = max(np.diff(clopper_pearson(h, EARLY_SHOTS, risk))[0] for h in (49, 50)) / 2
    low, high, degree, heads, tosses = 0.0, 1.0, 1, 0, 0
    while high - low >= 2 * epsilon:
        if deeper := _next_degree(low, high, GROWTH * degree + 1, odd_only):
            degree, heads, tosses = deeper, 0, 0
        gap = abs(_heads(degree, high) - _heads(degree, low))
        shots = 1 if widest * (high - low) < LATE_FACTOR * epsilon * gap else EARLY_SHOTS
        heads, tosses = heads + toss(degree, shots), tosses + shots
        ends = [_inverse(degree, low, high, p) for p in clopper_pearson(heads, tosses, risk)]
        # Counts that contradict the interval leave the end that is nearest to them.
        low, high = sorted(min(max(end, low), high) for end in ends)
    return low, high


def _heads(degree: int, sine: float) -> float:
    return math.cos(degree * math.acos(sine)) ** 2


def _next_degree(low: float, high: float, least: int, odd_only: bool) -> int:
    """The highest degree whose T² has no extreme inside the interval; 0 if none is `least`."""
    first, last = 2 * math.acos(high) / math.pi, 2 * math.acos(low) / math.pi
    degrees = np.arange(least, int(1 / (last - first)) + 1)
    suits = (np.floor(degrees * first) == np.floor(degrees * last)) & (degrees % 2 >= odd_only)
    return int(degrees[suits].max(initial=0))


def _inverse(degree: int, low: float, high: float, chance: float) -> float:
    """Where T² is `chance`, on the flank that holds the interval."""
    flank = math.floor(2 * degree * math.acos((low + high) / 2) / math.pi)
    turn = (math.asin if flank % 2 else math.acos)(math.sqrt(chance))
    return math.cos((flank * math.pi / 2 + turn) / degree)
