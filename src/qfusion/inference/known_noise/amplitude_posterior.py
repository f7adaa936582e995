"""The posterior of the amplitude when the noise is known: for plans, bounds and baselines."""

import numpy as np

from qfusion.arrays import Floats
from qfusion.inference.binomial import interval_drop
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.response import BLOCK, Amplitudes, angle_grid, normalised, swing


def given_noise(
    counts: HitCounts, baseline: float, visibility: Floats, floor: float, level: float
) -> Amplitudes:
    """For hit rates of baseline + visibility·(sin²((2m+1)θ) − floor), and a prior flat in θ."""
    angles, resolved = angle_grid(counts, np.abs(visibility).clip(0, 1))
    rates = baseline + visibility * swing(np.outer(angles, counts.orders), floor)
    table, seen = log_rates(rates, counts).T, outcomes(counts) * resolved
    blocks = np.array_split(seen, len(counts) * len(angles) // BLOCK + 1)
    found = [_summarise(normalised(block @ table), angles, level) for block in blocks]
    return Amplitudes(*np.hstack(found))


def log_rates(rates: Floats, counts: HitCounts) -> Floats:
    """ln p and ln(1−p), side by side on the last axis. No outcome is taken to be impossible."""
    margin = 0.05 / (counts.most_shots + 50)
    p = np.clip(rates, margin, 1 - margin)
    return np.log(np.concatenate([p, 1 - p], axis=-1))


def outcomes(counts: HitCounts) -> Floats:
    """Hits and misses, in the order of `log_rates`."""
    return np.concatenate([counts.hits, counts.misses], axis=1)


def _summarise(posterior: Floats, angles: Floats, level: float) -> Amplitudes:
    """The posterior mean of a, and the hull of every plausible angle.

    An angle is plausible if it lies in the densest region of mass `level`, or passes the
    likelihood-ratio test. The second keeps the coverage near a = 0 and a = 1.
    """
    descending = -np.sort(-posterior, axis=1)
    last = np.argmax(descending.cumsum(axis=1) >= level * descending.sum(axis=1)[:, None], axis=1)
    threshold = np.minimum(
        descending[np.arange(len(last)), last], descending[:, 0] * np.exp(-interval_drop(level))
    )
    plausible = posterior >= threshold[:, None] * (1 - 1e-9)
    edges = np.sin(np.linspace(0, np.pi / 2, len(angles) + 1)) ** 2
    low = edges[np.argmax(plausible, axis=1)]
    high = edges[len(angles) - np.argmax(plausible[:, ::-1], axis=1)]
    mean = posterior @ np.sin(angles / 2) ** 2 / posterior.sum(axis=1)
    return Amplitudes(mean, np.minimum(low, mean), np.maximum(high, mean))
