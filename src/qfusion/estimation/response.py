"""How a noisy device answers, and the posterior over the angle that follows.

The noise-aware models work with φ = 2θ in [0, π], so that ⟨Z⟩ = 1 − 2a = cos φ. Power m, of order
n = 2m+1, gives a hit with probability

    p = level + visibility·s(n) + leak·s(1) + smear·(mean of s(3), s(5), …, s(n−2)),

where s(k) = sin²(kφ/2) − floor. The last two terms are signal that was amplified too little: an
error that throws the state out of the plane in which Q rotates wastes the later iterations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qfusion.estimation.binomial import interval_drop
from qfusion.estimation.counts import Counts, Floats, Integers

MAX_NOISY_POWER = 2048
LARGEST_GRID = 2**16
# Numbers in one working array.
BLOCK = 2**18


class Response(NamedTuple):
    """Each field has the powers as its last axis, and may have a batch before it."""

    level: Floats
    visibility: Floats
    leak: Floats
    smear: Floats

    def rates(self, angles: Floats, orders: Integers, floor: float) -> Floats:
        """Hit rates of shape (batch…, angles, powers)."""
        return self.combine(waves(angles, orders, floor))

    def combine(self, terms: Floats) -> Floats:
        """The sum of the four `terms` (on their first axis), each times its field."""
        return np.asarray(sum(f[..., None, :] * term for f, term in zip(self, terms, strict=True)))


class Estimate(NamedTuple):
    amplitude: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Prior:
    """What is known about the noise before the counts are seen."""

    floor: float = 0.5
    readout: tuple[float, float] = (0.0, 0.0)
    """P(hit is read | miss), P(miss is read | hit)."""
    predicted: tuple[float, float] | None = None
    """The visibility at m = 0 and the decay rate κ that a calibration predicts."""

    @property
    def ceiling(self) -> float:
        """The largest visibility that the readout allows."""
        return 1 - sum(self.readout)

    @property
    def level(self) -> float:
        """The hit rate of a fully mixed state, as it is read."""
        return self.readout[0] + self.ceiling * self.floor

    @property
    def start(self) -> tuple[float, float]:
        """The visibility v0 at m = 0 has the density v0·N(mean, deviation), up to the ceiling.

        The factor v0 says that nobody amplifies a circuit that is dead already.
        """
        if self.predicted is None:
            return 0.8 * self.ceiling, 0.35
        visibility = min(self.predicted[0], self.ceiling)
        return visibility, 0.01 + 0.3 * (self.ceiling - visibility)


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


def leak_share(powers: Integers) -> Floats:
    """The part of the stalled signal that is in the first harmonic; the rest is smear.

    It is a rule of thumb from noise models of IBM devices, and only centres a prior.
    """
    return np.asarray(np.maximum(powers, 1) ** -0.75)


def decay_of(powers: Sequence[int] | Integers, visibility: Floats) -> tuple[float, float]:
    """(v0, κ) of the line v0·exp(−κm) through visibilities, led by those that are large."""
    if len(set(powers)) == 1:
        return float(np.mean(visibility)), 0.0
    positive = np.maximum(visibility, 1e-4)
    slope, intercept = np.polyfit(powers, np.log(positive), 1, w=positive)
    return min(float(np.exp(intercept)), 1.0), max(-float(slope), 0.0)


def angle_grid(counts: Counts, visibility: Floats | float = 1.0) -> tuple[Floats, float]:
    """Cell centres that resolve the sharpest row's posterior, and the weight to give the counts.

    The weight is below 1 only if the largest grid is too coarse: it then widens the posterior to
    what the grid can show.
    """
    sharpness = counts.shots @ (counts.orders * visibility) ** 2
    wanted = np.pi * np.sqrt(sharpness.max(initial=1)) / 0.6
    size = min(max(wanted, 8 * counts.orders[-1], 192), LARGEST_GRID)
    cells = 64 * int(np.ceil(size / 64))
    return np.pi * (np.arange(cells) + 0.5) / cells, min(1.0, float(cells / wanted) ** 2)


def log_rates(rates: Floats, counts: Counts) -> Floats:
    """ln p and ln(1−p), side by side on the last axis. No outcome is taken to be impossible."""
    margin = 0.05 / (counts.most_shots + 50)
    p = np.clip(rates, margin, 1 - margin)
    return np.log(np.concatenate([p, 1 - p], axis=-1))


def outcomes(counts: Counts) -> Floats:
    """Hits and misses, in the order of `log_rates`."""
    return np.concatenate([counts.hits, counts.misses], axis=1)


def normalised(log_weights: Floats) -> Floats:
    """Probabilities along the last axis. It overwrites its argument."""
    log_weights -= log_weights.max(axis=-1, keepdims=True)
    # Exponentials that underflow are slow, and these weights are nothing anyway.
    weights = np.exp(np.maximum(log_weights, -200, out=log_weights), out=log_weights)
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights


def summarise(posterior: Floats, angles: Floats, level: float) -> Estimate:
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
    return Estimate(mean, np.minimum(low, mean), np.maximum(high, mean))


def median(posterior: Floats) -> Floats:
    """Of a. Unlike the mean, it is not dragged by the long tails that unknown noise leaves."""
    mass = posterior.cumsum(axis=1)
    half, rows = mass[:, -1] / 2, np.arange(len(mass))
    cell = np.argmax(mass >= half[:, None], axis=1)
    place = cell + 1 - (mass[rows, cell] - half) / posterior[rows, cell]
    return np.asarray(np.sin(np.pi / 2 * place / mass.shape[1]) ** 2)


def given_noise(
    counts: Counts, draws: Response, floor: float, level: float, weight: Floats | float = 1.0
) -> Estimate:
    """Each row's posterior, flat in the angle, averaged over equally likely draws of the noise.

    `weight` scales the log-likelihood, of all rows or of each.
    """
    angles, resolved = angle_grid(counts, np.abs(draws.visibility).max(axis=0).clip(0, 1))
    terms = waves(angles, counts.orders, floor)
    seen = outcomes(counts) * resolved * np.reshape(weight, (-1, 1))
    step = max(BLOCK // len(angles), 1)
    result = np.empty((3, len(counts)))
    # Enough rows to pay for building the tables, and few enough for the processor's cache.
    batch = min(32 * step, 512)
    for start in range(0, len(counts), batch):
        rows = seen[start : start + batch]
        posterior = np.zeros((len(rows), len(angles)))
        for draw in zip(*draws, strict=True):
            table = log_rates(Response(*draw).combine(terms), counts).T
            for at in range(0, len(rows), step):
                posterior[at : at + step] += normalised(rows[at : at + step] @ table)
        result[:, start : start + len(rows)] = summarise(posterior, angles, level)
    return Estimate(*result)
