"""A noise-aware rival: maximum likelihood over the amplitude and one decay rate.

Tanaka, Suzuki, Uno, Raymond, Onodera and Yamamoto, "Amplitude estimation via maximum likelihood on
noisy quantum computer". Power m gives a hit with the chance f + exp(−κm)·(sin²((2m+1)θ) − f).
"""

import math
from itertools import takewhile

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.binomial import interval_drop, log_likelihood
from qfusion.inference.response import even_angles, swing
from qfusion.planning.schedules import named_powers

# Each power gets as many shots as the others, and at least these.
FEWEST_SHOTS = 100
DECAYS = np.append(0, np.geomspace(1e-4, 3, 48))
# The most promising angles, by whose likelihood the others are ruled out.
LEADS = 16


def schedule(queries: int, decay: float) -> tuple[Integers, Integers]:
    """Powers 0, 1, 2, 4, … for as long as the budget lasts, and (2m+1)(1 − exp(−κ)) is at most 1.
    Beyond that, a query tells less the deeper it goes. Two unknowns need m = 1 in any case."""
    powers: list[int] = []

    def fits(m: int) -> bool:
        cost = FEWEST_SHOTS * sum(2 * each + 1 for each in [*powers, m])
        return m < 2 or (cost <= queries and (2 * m + 1) * -math.expm1(-decay) <= 1)

    for m in takewhile(fits, named_powers("exponential")):
        powers.append(m)
    return np.array(powers), np.full(len(powers), queries // sum(2 * m + 1 for m in powers))


def tanaka(
    powers: Integers, shots: Integers, hits: Integers, floor: float, level: float
) -> tuple[float, float, float]:
    """The amplitude, and the interval of its profile likelihood."""
    orders = 2 * powers + 1
    angles = even_angles(int(12 * math.sqrt(shots @ orders**2)))
    waves = swing(np.outer(angles, orders), floor)

    def likelihood(rates: Floats) -> Floats:
        return log_likelihood(hits.astype(float), (shots - hits).astype(float), rates, 1 - rates)

    def at(decay: float) -> Floats:
        return likelihood(floor + np.exp(-decay * powers) * waves)

    # No decay beats giving each power the visibility that suits it. That rules most angles out.
    ends = floor + waves, floor + waves * np.exp(-1.2 * DECAYS[-1] * powers)
    bound = likelihood(np.clip(hits / shots, np.minimum(*ends), np.maximum(*ends)))
    visibilities = np.exp(-np.outer(DECAYS, powers))[:, None]
    reached = likelihood(floor + visibilities * waves[np.argsort(bound)[-LEADS:]]).max()
    kept = bound > reached - interval_drop(level) - 1e-3
    angles, waves = angles[kept], waves[kept]

    best = DECAYS[np.argmax([at(decay).max().round(6) for decay in DECAYS])]
    profile = np.max([at(decay) for decay in [*DECAYS, *best * np.linspace(0.8, 1.2, 21)]], axis=0)
    amplitudes = np.sin(angles / 2) ** 2
    inside = amplitudes[profile >= profile.max() - interval_drop(level)]
    return float(amplitudes[np.argmax(profile.round(6))]), float(inside[0]), float(inside[-1])
