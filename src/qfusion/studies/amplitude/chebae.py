"""ChebAE, of Rall and Fuller, "Amplitude estimation from quantum signal processing".

It keeps an interval for sin θ, where the amplitude is sin²θ. A *coin* of degree d shows heads with
the probability T_d(sin θ)², for the Chebyshev polynomial T_d(x) = cos(d·arccos x). An odd degree is
the Grover power (d − 1)/2.

A *flank* is a stretch on which T_d² runs once between 0 and 1. Flank k has 2d·arccos(x)/π between
k and k + 1. While the interval lies on one flank, the share of heads narrows it without ambiguity.
"""

import math
from collections.abc import Callable

import numpy as np

from qfusion.inference.binomial import clopper_pearson

# These three settings are the paper's. A new degree is more than this many times the last.
GROWTH = 2
# In the early phase, this many coins are tossed at a time.
EARLY_SHOTS = 100
# The late phase, with one coin at a time, begins within this factor of the wanted precision.
LATE_FACTOR = 8


def run_chebae(
    toss: Callable[[int, int], int], epsilon: float, delta: float, *, odd_only: bool = False
) -> tuple[float, float]:
    """Return an interval of half-width `epsilon` that holds sin θ with probability 1 − `delta`.

    `toss(degree, shots)` gives the number of heads. `odd_only` keeps to Grover powers.
    """
    # Each degree that can come up gets an equal share of the risk.
    most_degrees = max(math.ceil(math.log(1 / (2 * epsilon), GROWTH)), 1)
    risk = delta / most_degrees
    early_error = _bound_early_error(risk)

    low, high = 0.0, 1.0
    degree = 1
    heads = tosses = 0
    while high - low >= 2 * epsilon:
        next_degree = _find_next_degree(low, high, GROWTH * degree + 1, odd_only)
        if next_degree is not None:
            degree = next_degree
            heads = tosses = 0

        # An early batch would fix sin θ to about early_error·(high − low)/chance_gap.
        chance_gap = abs(_compute_heads_chance(degree, high) - _compute_heads_chance(degree, low))
        is_late = early_error * (high - low) < LATE_FACTOR * epsilon * chance_gap
        shots = 1 if is_late else EARLY_SHOTS
        heads += toss(degree, shots)
        tosses += shots

        chances = clopper_pearson(heads, tosses, risk)
        ends = [_invert_heads_chance(degree, low, high, chance) for chance in chances]
        # Counts that contradict the interval leave the end that is nearest to them.
        low, high = sorted(min(max(end, low), high) for end in ends)
    return low, high


def _bound_early_error(risk: float) -> float:
    """Return the largest half-width that an early batch can leave for the chance of heads."""
    # The interval is widest where about half of the coins show heads.
    half = EARLY_SHOTS // 2
    intervals = [clopper_pearson(heads, EARLY_SHOTS, risk) for heads in (half - 1, half)]
    return max(high - low for low, high in intervals) / 2


def _compute_heads_chance(degree: int, sine: float) -> float:
    return math.cos(degree * math.acos(sine)) ** 2


def _find_next_degree(low: float, high: float, least: int, odd_only: bool) -> int | None:
    """Return the highest degree, from `least` on, that has the whole interval on one flank."""
    # At degree d the interval reaches from flank d·start to flank d·stop.
    start = 2 * math.acos(high) / math.pi
    stop = 2 * math.acos(low) / math.pi
    degrees = np.arange(least, int(1 / (stop - start)) + 1)
    if odd_only:
        degrees = degrees[degrees % 2 == 1]
    suitable = degrees[np.floor(degrees * start) == np.floor(degrees * stop)]
    return int(suitable.max()) if len(suitable) > 0 else None


def _invert_heads_chance(degree: int, low: float, high: float, chance: float) -> float:
    """Return the x with T_d(x)² = chance, on the flank that holds the interval."""
    flank = math.floor(2 * degree * math.acos((low + high) / 2) / math.pi)
    # As the angle grows, T_d² falls like cos² on an even flank, and rises like sin² on an odd one.
    if flank % 2 == 0:
        angle_on_flank = math.acos(math.sqrt(chance))
    else:
        angle_on_flank = math.asin(math.sqrt(chance))
    return math.cos((flank * math.pi / 2 + angle_on_flank) / degree)
