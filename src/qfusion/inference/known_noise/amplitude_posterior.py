"""The posterior of amplitudes whose noise is known, on one fixed grid of angles for all of them.

Plans, bounds and baselines use it to estimate many simulated experiments at once. Each is a *row*
of the counts. The amplitude is a = sin²θ, and the grid has equal cells of φ = 2θ.
"""

import numpy as np

from qfusion.arrays import Floats
from qfusion.inference.angle_grids import BLOCK, choose_even_grid
from qfusion.inference.binomial import interval_drop
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.point_estimates import Amplitudes
from qfusion.inference.response import swing
from qfusion.inference.sampling import normalise_logs


def estimate_with_known_noise(
    counts: HitCounts, baseline: float, visibility: Floats, floor: float, level: float
) -> Amplitudes:
    """Return each row's posterior mean, and an interval at `level`, from a prior that is flat in θ.

    Power m has the hit rate baseline + visibility·(sin²((2m+1)θ) − floor). `visibility` has the
    shape (power,), and `floor` is the hit rate of a fully mixed state.
    """
    angles, count_weight = choose_even_grid(counts, np.abs(visibility).clip(0, 1))
    rates = baseline + visibility * swing(np.outer(angles, counts.orders), floor)  # (angle, power)

    # The log-likelihood of every row at every angle is the product of these two matrices.
    outcome_counts = stack_outcomes(counts) * count_weight  # (row, outcome)
    log_chances = stack_log_rates(rates, counts).T  # (outcome, angle)

    block_count = len(counts) * len(angles) // BLOCK + 1
    estimates = [
        _summarise(normalise_logs(block @ log_chances), angles, level)
        for block in np.array_split(outcome_counts, block_count)
    ]
    return Amplitudes(*np.hstack(estimates))


def stack_log_rates(rates: Floats, counts: HitCounts) -> Floats:
    """Return ln p of each power and then ln(1 − p) of each, along the last axis of `rates`.

    No outcome is taken to be impossible. The more shots there are, the nearer p may be to 0 or 1.
    """
    margin = 0.05 / (counts.most_shots + 50)
    hit_chance = np.clip(rates, margin, 1 - margin)
    return np.log(np.concatenate([hit_chance, 1 - hit_chance], axis=-1))


def stack_outcomes(counts: HitCounts) -> Floats:
    """Return the hits of each power and then the misses of each, to match `stack_log_rates`."""
    return np.concatenate([counts.hits, counts.misses], axis=1)


def _summarise(posterior: Floats, angles: Floats, level: float) -> Amplitudes:
    """Return the mean of a, and an interval that spans it and every plausible cell.

    `posterior` has the shape (row, angle). A cell is plausible if it lies in the densest region of
    mass `level`, or passes the likelihood-ratio test. The second keeps the coverage near a = 0
    and a = 1.
    """
    descending = -np.sort(-posterior, axis=1)
    has_enough_mass = descending.cumsum(axis=1) >= level * descending.sum(axis=1)[:, None]
    last_dense = np.argmax(has_enough_mass, axis=1)
    density_threshold = descending[np.arange(len(posterior)), last_dense]
    ratio_threshold = descending[:, 0] * np.exp(-interval_drop(level))
    threshold = np.minimum(density_threshold, ratio_threshold)
    # Cells that tie with the threshold, but for rounding, are plausible too.
    is_plausible = posterior >= threshold[:, None] * (1 - 1e-9)

    edge_amplitudes = np.sin(np.linspace(0, np.pi / 2, len(angles) + 1)) ** 2
    low = edge_amplitudes[np.argmax(is_plausible, axis=1)]
    high = edge_amplitudes[len(angles) - np.argmax(is_plausible[:, ::-1], axis=1)]
    mean = posterior @ np.sin(angles / 2) ** 2 / posterior.sum(axis=1)
    return Amplitudes(amplitude=mean, low=np.minimum(low, mean), high=np.maximum(high, mean))
