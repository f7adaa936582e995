"""A noise-aware rival: maximum likelihood over the amplitude and one decay rate κ.

It follows Tanaka, Suzuki, Uno, Raymond, Onodera and Yamamoto, "Amplitude estimation via maximum
likelihood on noisy quantum computer". The amplitude is sin²θ, and Grover power m has the hit rate

    floor + exp(−κm)·signal,   where signal = sin²((2m+1)θ) − floor.

The floor is the hit rate of a fully mixed state, and exp(−κm) is the visibility. The code's angles
are φ = 2θ. Its arrays of signals and of hit rates have the shape (angle, power).
"""

import math

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.angle_grids import even_angles
from qfusion.inference.binomial import interval_drop, log_likelihood
from qfusion.inference.response import swing
from qfusion.planning.schedules import named_powers

# A power joins the schedule only if all powers can then get this many shots.
FEWEST_SHOTS = 100
# The values of κ that are searched. The best one is then refined by these factors.
DECAYS = np.append(0, np.geomspace(1e-4, 3, 48))
REFINEMENTS = np.linspace(0.8, 1.2, 21)
# The grid has this many angles for each 1/σ, where σ is the noiseless standard error of φ.
# It spans π, so about four of them fall within one σ.
GRID_DENSITY = 12
# This many of the most promising angles are tried first, to rule others out by their likelihood.
LEADING_ANGLES = 16
# An angle is ruled out only if its log-likelihood falls short by this much more than it must.
PRUNING_MARGIN = 1e-3
# Log-likelihoods are compared to this many decimals, so that last bits do not decide a tie.
DECIMALS = 6


def choose_schedule(queries: int, decay: float) -> tuple[Integers, Integers]:
    """Return the powers 0, 1, 2, 4, … that suit this budget and κ, and equal shots for each.

    The powers go on while the budget lasts, and (2m+1)(1 − exp(−κ)) is at most 1. Beyond that, a
    query tells less the deeper it goes. Two unknowns need m = 0 and m = 1 in any case.
    """
    loss_per_iteration = -math.expm1(-decay)
    powers = []
    queries_per_pass = 0
    for m in named_powers("exponential"):
        order = 2 * m + 1
        is_affordable = FEWEST_SHOTS * (queries_per_pass + order) <= queries
        is_informative = order * loss_per_iteration <= 1
        if m >= 2 and not (is_affordable and is_informative):
            break
        powers.append(m)
        queries_per_pass += order
    return np.array(powers), np.full(len(powers), queries // queries_per_pass)


def estimate_with_decay(
    powers: Integers, shots: Integers, hits: Integers, floor: float, level: float
) -> tuple[float, float, float]:
    """Return the amplitude, and the two ends of the interval of its profile likelihood."""
    orders = 2 * powers + 1
    information = shots @ orders**2
    angles = even_angles(int(GRID_DENSITY * math.sqrt(information)))
    signals = swing(np.outer(angles, orders), floor)
    is_candidate = _mark_candidates(powers, shots, hits, signals, floor, level)
    angles = angles[is_candidate]
    signals = signals[is_candidate]

    def score_angles(decay: float) -> Floats:
        return _score_rates(shots, hits, floor + np.exp(-decay * powers) * signals)

    peaks = [score_angles(decay).max().round(DECIMALS) for decay in DECAYS]
    best_decay = DECAYS[np.argmax(peaks)]
    decays = np.concatenate([DECAYS, best_decay * REFINEMENTS])
    # The profile holds each angle's log-likelihood at the κ that suits it best.
    profile = np.max([score_angles(decay) for decay in decays], axis=0)

    amplitudes = np.sin(angles / 2) ** 2
    best_amplitude = amplitudes[np.argmax(profile.round(DECIMALS))]
    in_interval = amplitudes[profile >= profile.max() - interval_drop(level)]
    return float(best_amplitude), float(in_interval[0]), float(in_interval[-1])


def _mark_candidates(
    powers: Integers, shots: Integers, hits: Integers, signals: Floats, floor: float, level: float
) -> np.ndarray:
    """Mark the angles that may lie in the interval. Dropping the others only saves time.

    No single κ fits better than giving each power the visibility that suits it. That bounds each
    angle's log-likelihood from above, and most bounds lie far below what a good angle reaches.
    """
    largest_decay = REFINEMENTS[-1] * DECAYS[-1]
    noiseless_rates = floor + signals
    faintest_rates = floor + signals * np.exp(-largest_decay * powers)
    best_rates = np.clip(
        hits / shots,
        np.minimum(noiseless_rates, faintest_rates),
        np.maximum(noiseless_rates, faintest_rates),
    )
    upper_bounds = _score_rates(shots, hits, best_rates)

    leading_signals = signals[np.argsort(upper_bounds)[-LEADING_ANGLES:]]
    # The product of the two has the shape (decay, angle, power).
    visibilities = np.exp(-np.outer(DECAYS, powers))[:, None]
    best_reached = _score_rates(shots, hits, floor + visibilities * leading_signals).max()
    return upper_bounds > best_reached - interval_drop(level) - PRUNING_MARGIN


def _score_rates(shots: Integers, hits: Integers, rates: Floats) -> Floats:
    """Return the log-likelihood of hit rates whose last axis runs over the powers."""
    misses = shots - hits
    return log_likelihood(hits.astype(float), misses.astype(float), rates, 1 - rates)
