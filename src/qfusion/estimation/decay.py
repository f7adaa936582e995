"""One experiment whose visibility falls with depth: v0·exp(−κm).

The model is that of Tanaka et al., "Amplitude estimation via maximum likelihood on noisy quantum
computer", with v0 free. Devices rarely follow it closely, so the posterior averages over v0, κ
and how far the device strays. Stray is in proportion to the signal that a circuit has lost, so
the worse the fit, the more the estimate leans on the shallow circuits.

Hit rates are taken as normal. Everything but the angle and κ then integrates in closed form.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from qfusion.estimation.binomial import SIGNIFICANCE, TINY, could_be_pure_noise, verdicts
from qfusion.estimation.counts import Counts, Floats
from qfusion.estimation.response import (
    BLOCK,
    Estimate,
    Prior,
    angle_grid,
    leak_share,
    median,
    summarise,
    waves,
)

PARAMETERS = 3


class Stray(NamedTuple):
    """Standard deviations of a device's hit rates from the model."""

    chance: float
    offset: float
    """Common to all powers, as unequal readout errors are."""
    drift: float
    """Of the floor itself, which counts as far as the signal is lost. It moves with the offset."""
    each: float
    """For each power apart, once all its signal is lost."""
    stalled: float = 0
    """The share of the lost signal that is not mixed, but only no longer amplified."""


STRAYS = (
    Stray(0.2, 0, 0, 0),
    Stray(0.25, 0.02, 0, 0.025),
    Stray(0.15, 0.01, 0.12, 0.02),
    Stray(0.1, 0.015, 0, 0.03, 0.3),
    Stray(0.15, 0.015, 0, 0.03, 0.58),
    Stray(0.12, 0.05, 0, 0.1),
    Stray(0.03, 0.1, 0, 0.3),
)
# Once the counts have rejected the model, only the strays from this one on remain.
FIRST_ROUGH = 5
# The standard deviation of a dead circuit's hit rate from the floor, in units of one shot's.
DEAD_STRAY = 0.08
# The lowest visibility at m = 0 that is thought possible when no other power can measure it.
FAINTEST = 0.25


def estimate(counts: Counts, prior: Prior, level: float) -> tuple[Estimate, NDArray[np.str_]]:
    angles, resolved = angle_grid(counts)
    _, amplified, leak, smear = waves(angles, counts.orders, prior.floor)
    curves = np.stack([amplified.T, (smear + leak_share(counts.powers) * (leak - smear)).T])
    rates, chances = _decay_rates(counts, prior)
    freedom = (counts.shots > 0).sum(axis=1) - PARAMETERS
    result, p_value = np.empty((3, len(counts))), np.empty(len(counts))
    step = max(BLOCK // (16 * len(angles)), 1)
    for start in range(0, len(counts), step):
        rows = slice(start, start + step)
        block = _Block(counts[rows], prior, curves, resolved)
        # Sums for the mild and the rough strays, each scaled by its largest term so far.
        evidence = np.zeros((2, len(block.excess), len(angles)))
        scale = np.full((2, len(block.excess), 1), -np.inf)
        misfit = np.full(len(block.excess), np.inf)
        for rate, chance, spacing in zip(rates, chances, np.gradient(rates), strict=True):
            for number, stray in enumerate(STRAYS):
                log_term, chi_square = block.marginal(rate, spacing, stray)
                log_term += np.log(chance * stray.chance)
                kind = int(number >= FIRST_ROUGH)
                top = np.maximum(scale[kind], log_term.max(axis=1, keepdims=True))
                evidence[kind] *= np.exp(scale[kind] - top)
                evidence[kind] += np.exp(np.maximum(log_term - top, -200))
                scale[kind] = top
                if number == 0:
                    misfit = np.minimum(misfit, chi_square.min(axis=1))
        # With no freedom left, the limits on v0 and κ can still make a fit fail.
        p_value[rows] = chdtrc(np.maximum(freedom[rows], 1), np.maximum(misfit, 0))
        scale[0, p_value[rows] < SIGNIFICANCE] = -np.inf
        posterior = (evidence * np.exp(scale - scale.max(axis=0))).sum(axis=0)
        _, low, high = summarise(posterior, angles, level)
        # A rejected model leaves rival peaks and a long tail toward low visibility. In place of
        # their median, take the peak that m = 0 by itself supports best.
        shallow, _ = block.marginal(20, 0, Stray(1, 0.05, 0, 10))
        peak = np.sin(angles[np.argmax(np.log(posterior + TINY) + shallow, axis=1)] / 2) ** 2
        result[:, rows] = (
            np.where(p_value[rows] < SIGNIFICANCE, peak, median(posterior)).clip(low, high),
            low,
            high,
        )
    untested = (freedom < 1) | could_be_pure_noise(counts, prior.level)
    if counts.powers[0] == 0 and prior.predicted is None:
        # m = 0 alone cannot tell a modest amplitude from an extreme one seen faintly.
        alone, excess = _only_the_first_power_speaks(counts, prior)
        faint = FAINTEST * prior.ceiling
        result[1, alone & (excess < -faint * prior.floor)] = 0
        result[2, alone & (excess > faint * (1 - prior.floor))] = 1
        untested |= alone
    return Estimate(*result), verdicts(p_value, untested)


def _only_the_first_power_speaks(counts: Counts, prior: Prior) -> tuple[NDArray[np.bool_], Floats]:
    """Whether the other powers could all be dead, and the first one's excess over the floor."""
    shots, used = np.maximum(counts.shots, 1), counts.shots > 0
    excess = used * (counts.hits / shots - prior.level)
    variance = prior.level * (1 - prior.level) * (1 / shots + DEAD_STRAY**2)
    chi_square = (excess**2 / variance)[:, 1:].sum(axis=1)
    freedom = np.maximum(used[:, 1:].sum(axis=1), 1)
    return chdtrc(freedom, chi_square) >= SIGNIFICANCE, excess[:, 0]


def _decay_rates(counts: Counts, prior: Prior) -> tuple[Floats, Floats]:
    """A grid of κ that is finer for more shots, and the prior chance of each."""
    deep = counts.powers[counts.powers > 0]
    lowest, highest = 0.05 / deep.max(initial=1), 4 / (deep.min() if deep.size else 1)
    size = int(np.clip(np.log(highest / lowest) * counts.shots.max(initial=1) ** 0.5 / 3, 12, 64))
    # Even near 0, then geometric.
    rates = lowest * np.sinh(np.linspace(0, np.arcsinh(highest / lowest), size))
    chances = np.ones(size)
    chances[0] = size / 8
    if prior.predicted is not None and deep.size:
        miss = np.log((rates + lowest) / (prior.predicted[1] + lowest)) / 0.4
        chances = (1 + miss**2 / 3) ** -2
    return rates, chances / chances.sum()


class _Block:
    def __init__(self, counts: Counts, prior: Prior, curves: Floats, resolved: float) -> None:
        self.powers, self.prior, self.curves = counts.powers, prior, curves
        self.excess = counts.hits / np.maximum(counts.shots, 1) - prior.level
        # Pulled toward 1/2, so that a few shots that all agree do not count as exact.
        rate = (counts.hits + 1.5) / (counts.shots + 3)
        self.precision = resolved * counts.shots / (rate * (1 - rate))

    def marginal(self, rate: float, spacing: float, stray: Stray) -> tuple[Floats, Floats]:
        """Log-likelihood of each row and angle with v0 integrated out, and χ² at the best v0."""
        fade = np.exp(-rate * self.powers)
        stalled = stray.stalled * (1 - fade)
        signal = fade[:, None] * self.curves[0] + stalled[:, None] * self.curves[1]
        # The second term stands for the values of κ between this one and the next.
        variance = (stray.each * (1 - fade)) ** 2 + (spacing * self.powers * fade) ** 2 / 48
        inflation = 1 + self.precision * variance
        weight = self.precision / inflation

        # Sherman–Morrison removes the common shift. Then χ²(v0) = c − 2·a·v0 + b·v0².
        shift = stray.offset + stray.drift * (1 - fade)
        common = 1 + (weight * shift**2).sum(axis=1, keepdims=True)
        pull = 1 / common
        mean_wave = (weight * shift) @ signal
        mean_excess = (weight * shift * self.excess).sum(axis=1, keepdims=True)
        a = (weight * self.excess) @ signal - pull * mean_excess * mean_wave
        b = weight @ signal**2 - pull * mean_wave**2
        c = (weight * self.excess**2).sum(axis=1, keepdims=True) - pull * mean_excess**2

        mean, deviation = self.prior.start
        stiffness = b + deviation**-2
        v0 = np.clip((a + mean / deviation**2) / stiffness, 0, self.prior.ceiling)
        chi_square = c - v0 * (2 * a - b * v0)
        scale = np.log(inflation).sum(axis=1, keepdims=True) + np.log(common)
        width = np.log(stiffness / (v0**2 + 1 / stiffness))
        return -(chi_square + ((v0 - mean) / deviation) ** 2 + width + scale) / 2, chi_square
