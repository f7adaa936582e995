"""How a noisy device answers, as a function of the angle.

The noise-aware models work with φ = 2θ in [0, π], so that ⟨Z⟩ = 1 − 2a = cos φ. Power m, of order
n = 2m+1, gives a hit with probability

    p = baseline + visibility·s(n) + leak·s(1) + smear·(mean of s(3), s(5), …, s(n−2)),

where s(k) = sin²(kφ/2) − floor. The last two terms are signal that was amplified too little: an
error that throws the state out of the plane in which Q rotates wastes the later iterations.
A *response* is the four *fields* baseline, visibility, leak and smear, at each power.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.hit_counts import HitCounts

MAX_NOISY_POWER = 2048
LARGEST_GRID = 2**16
# Numbers in one working array.
BLOCK = 2**18


class Amplitudes(NamedTuple):
    amplitude: Floats
    low: Floats
    high: Floats


class Curves(NamedTuple):
    """What the fields of a response multiply, each shaped (angle, field, power)."""

    waves: Floats
    slopes: Floats
    """Their derivatives by φ."""
    shifts: Floats
    """Their derivatives by the angle at m = 0, while Q keeps its angle."""

    def by_angle(self) -> Floats:
        """(curve, field, power, angle)."""
        return np.array([each.transpose(1, 2, 0) for each in self])


def swing(phase: Floats, floor: float) -> Floats:
    return np.asarray(0.5 - floor - 0.5 * np.cos(phase))


def waves(angles: Floats, orders: Integers, floor: float) -> Floats:
    """What each field of a response multiplies: shape (4, batch…, angles, powers)."""
    phi = np.clip(angles, 1e-6, np.pi - 1e-6)[..., None]
    # cos φ + cos 3φ + … + cos (n−2)φ = sin (n−1)φ / (2 sin φ)
    between = np.sin((orders - 1) * phi) / (2 * np.sin(phi)) - np.cos(phi)
    smear = (0.5 - floor - between / np.maximum(orders - 3, 1)) * (orders > 3)
    leak = swing(phi, floor) * (orders > 1)
    return np.stack([np.ones_like(leak), swing(phi * orders, floor), leak, smear])


def curves_at(angles: Floats, orders: Integers, floor: float) -> Curves:
    step = 1e-3 / orders[-1]
    here, before, after = (waves(angles + side * step, orders, floor) for side in (0, -1, 1))
    slopes = (after - before) / (2 * step)
    # Smear is a mean over orders from 3 to n − 2.
    mean_order = np.stack(np.broadcast_arrays(1, orders, 1, (orders + 1) / 2))[:, None]
    return Curves(*(x.swapaxes(0, 1).copy() for x in (here, slopes, slopes / mean_order)))


def even_angles(count: int) -> Floats:
    """The centres of `count` equal cells from 0 to π."""
    return np.pi * (np.arange(count) + 0.5) / count


def decay_of(powers: Sequence[int] | Integers, visibility: Floats) -> tuple[float, float]:
    """(v0, κ) of the line v0·exp(−κm) through visibilities, led by those that are large."""
    if len(set(powers)) == 1:
        return float(np.mean(visibility)), 0.0
    positive = np.maximum(visibility, 1e-4)
    slope, intercept = np.polyfit(powers, np.log(positive), 1, w=positive)
    return min(float(np.exp(intercept)), 1.0), max(-float(slope), 0.0)


def angle_grid(
    counts: HitCounts, visibility: Floats | float = 1.0, step: float = 0.6
) -> tuple[Floats, float]:
    """Cell centres that resolve the sharpest row's posterior, and the weight to give the counts.

    `step` is the width of a cell, in standard deviations of that posterior. The weight is below 1
    only if the largest grid is too coarse: it then widens the posterior to what the grid can show.
    """
    sharpness = counts.shots @ (counts.orders * visibility) ** 2
    wanted = np.pi * np.sqrt(sharpness.max(initial=1)) / step
    size = min(max(wanted, 8 * counts.orders[-1], 192), LARGEST_GRID)
    cells = 64 * int(np.ceil(size / 64))
    return even_angles(cells), min(1.0, float(cells / wanted) ** 2)


def cell_edges(orders: Integers, shots: Floats) -> Floats:
    """Of φ, for cells within which the hit rates of these circuits are linear in it."""
    # The curvature that a cell neglects, (n·width)²/16, stays below a third of the shot noise.
    cells = 2 * np.max(orders * np.maximum(shots, 16) ** 0.25)
    widest = np.pi / np.clip(cells, 96, LARGEST_GRID // 2)
    # Near 0 and π hits or misses are few and far from normal, so cells there resolve the peak.
    finest, edges = float(1 + shots @ orders**2) ** -0.5, [0.0]
    while edges[-1] < np.pi / 2:
        edges.append(edges[-1] + min(max(finest, edges[-1] / 8), widest))
    half = np.array(edges) * np.pi / 2 / edges[-1]
    return np.append(half, np.pi - half[-2::-1])


def relative(log_weights: Floats) -> Floats:
    """Weights, of which the largest along the last axis is 1. It overwrites its argument."""
    log_weights -= log_weights.max(axis=-1, keepdims=True)
    # Exponentials that underflow are slow, and these weights are nothing anyway.
    return np.exp(np.maximum(log_weights, -200, out=log_weights), out=log_weights)


def normalised(log_weights: Floats) -> Floats:
    """Probabilities along the last axis. It overwrites its argument."""
    weights = relative(log_weights)
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights
