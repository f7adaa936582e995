"""Which powers a round may use, and how precisely their shots would fix the angle.

The amplitude is a = sin²(φ/2). Power m has the *order* n = 2m+1, which is also the queries of one
shot, and keeps the *visibility* V of its signal. Its hit rate swings as V·cos(nφ), so its *slope*
n·V says how much a shot can tell about φ. The curve repeats, so the posterior may have several
peaks. This file looks at the true angle's own peak, and allocation.py adds the others.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Booleans, Floats, Integers
from qfusion.inference.angle_grids import even_angles
from qfusion.inference.decay.hypotheses import TYPICAL, predict_hypothesis
from qfusion.inference.prior import Prior
from qfusion.inference.response import build_curves
from qfusion.planning.angle_errors import AngleVariances, amplitude_deviation
from qfusion.planning.cost import Budget

# A plan is scored at this many angles, each of which stands in for the true one.
TRUE_ANGLES = 41
# Before any count they are shifted by this share of a cell. On the even grid itself, the curves of
# many powers would turn together.
GRID_SHIFT = 0.21
# An allocation compares the true angles with a grid of about this many others at most.
LARGEST_GRID = 8192
# A power is used only if that grid resolves the peak that this many of its shots leave.
RESOLVED_SHOTS = 300
# Below this visibility, signal that errors left half amplified rivals the signal itself.
FAINTEST = 0.15
# If more powers than this are usable, they are thinned: of each band of orders, whose ends have
# the ratio BAND, only the steepest stays.
MOST_CANDIDATES = 16
BAND = 1.25
# The extent of a posterior is measured on about this many of its quantiles.
EXTENT_QUANTILES = 32


class _LinearModel(NamedTuple):
    """The hit rates near each true angle, as a linear function of standard normal unknowns.

    The first unknown is the angle by which Q turns. Any others describe the noise.
    """

    loads: Floats
    """What each unknown adds to a shot, in its standard deviations: (angle, unknown, power)."""
    lever: Floats
    """What each unknown adds to φ: (unknown,)."""
    scatter: Floats
    """A variance that adds to the 1/N of a power's N shots: (power,)."""
    blur: float
    """A standard deviation of φ that no count can show."""


class Outlook:
    """What is expected of some candidate powers. It is not changed once it is made.

    Args:
        powers: The candidates, ascending from 0.
        visibility: The expected visibility of each.
        floor: The hit rate of a fully mixed state.
        unknown_noise: The prior of the noise, if the counts must fix the noise as well as φ.
        angles: Sorted samples of φ from the posterior so far, or None before any count.
        spent: The shots so far at each power.
    """

    def __init__(
        self,
        powers: Integers,
        visibility: Floats,
        floor: float,
        *,
        unknown_noise: Prior | None = None,
        angles: Floats | None = None,
        spent: Floats | float = 0.0,
    ) -> None:
        self.powers = powers
        self.orders: Integers = 2 * powers + 1
        self.visibility = visibility
        self.floor = floor
        self.unknown_noise = unknown_noise
        self.angles = angles
        self.spent = spent

    def with_unknown_noise(self, noise: Prior | None) -> "Outlook":
        """Return a copy with another prior of the noise. None means that the noise is known."""
        return Outlook(
            self.powers,
            self.visibility,
            self.floor,
            unknown_noise=noise,
            angles=self.angles,
            spent=self.spent,
        )

    @cached_property
    def true_angles(self) -> Floats:
        """The equally likely angles at which a plan is scored."""
        if self.angles is None:
            return even_angles(TRUE_ANGLES) + GRID_SHIFT * np.pi / TRUE_ANGLES
        return self.quantiles(TRUE_ANGLES)

    @cached_property
    def extent(self) -> float:
        """The length in radians of the angles that are still possible. It is never 0."""
        if self.angles is None:
            return np.pi
        return measure_extent(self.quantiles(EXTENT_QUANTILES + 1)) + 1e-12

    def quantiles(self, count: int) -> Floats:
        """Return the angles at `count` evenly spaced quantiles of the posterior so far."""
        if self.angles is None:
            return even_angles(count)
        places = (np.arange(count) + 0.5) / count * len(self.angles) - 0.5
        return np.asarray(np.interp(places, np.arange(len(self.angles)), self.angles))

    def variances(self, shots: Floats) -> AngleVariances:
        """Return the variance of φ on its own peak, after these further shots of each power.

        N shots count as w = N / (1 + N·scatter). The unknowns then have the precision matrix
        P = 1 + loads·diag(w)·loadsᵀ, and φ has the variance leverᵀ·P⁻¹·lever + blur².
        """
        loads, lever, scatter, blur = self._linear_model
        total_shots = self.spent + shots
        inflation = 1 + total_shots * scatter
        information = (loads * (total_shots / inflation)) @ loads.swapaxes(1, 2)
        # P⁻¹·lever, of shape (angle, unknown, 1).
        covariance = np.linalg.solve(information + np.eye(len(lever)), lever[None, :, None])
        # How far each shot of a power moves φ, with the shape (angle, power). The variance falls
        # by its square with each further shot.
        gains = (covariance.swapaxes(1, 2) @ loads)[:, 0] / inflation
        return AngleVariances(variance=covariance[..., 0] @ lever + blur**2, gradient=-(gains**2))

    def deviation(self, shots: Floats) -> float:
        """Return the amplitude's error on its own peak, after these further shots."""
        return amplitude_deviation(self.true_angles, self.variances(shots).variance)

    @cached_property
    def _linear_model(self) -> _LinearModel:
        # A hit rate is a sum over *fields* of the noise, each times a curve in φ. Field 1 is the
        # visibility; see inference/response.py. Every curve has the shape (angle, field, power).
        curves = build_curves(self.true_angles, self.orders, self.floor)
        if self.unknown_noise is None:
            rates = self.floor + self.visibility * curves.waves[:, 1]
            effects = (self.visibility * curves.slopes[:, 1])[:, None]
            lever = np.ones(1)
            scatter = np.zeros(len(self.powers))
            blur = np.zeros(())
        else:
            noise = predict_hypothesis(self.powers, self.unknown_noise)
            # `noise` holds a single hypothesis, number 0. Coherent errors get their typical size.
            offset, blur, scatter = noise.coherent.at(0, TYPICAL)
            # The axes are a = angle, f = field, k = power and r = unknown of the noise. Under the
            # mean noise, these are the hit rate and its derivatives by φ and by the offset below.
            rates, slopes, shifts = (np.einsum("fk,afk->ak", noise.mean[0], c) for c in curves)
            noise_effects = np.einsum("rfk,afk->ark", noise.factors[0], curves.waves)
            # The second unknown is a coherent offset of φ from the angle by which Q turns.
            offset_effects = offset * shifts[:, None]
            effects = np.concatenate([slopes[:, None], offset_effects, noise_effects], axis=1)
            lever = np.append([1, offset], np.zeros(noise_effects.shape[1]))
        shot_deviation = np.sqrt((rates * (1 - rates)).clip(1e-9))
        return _LinearModel(
            loads=effects / shot_deviation[:, None], lever=lever, scatter=scatter, blur=float(blur)
        )


def narrow_to_candidates(
    all_powers: Outlook, budget: Budget, shots_so_far: Mapping[int, int]
) -> Outlook:
    """Cut an outlook of all powers 0, 1, 2, … down to the few that a round should choose among.

    Powers that have shots already are kept, since their counts still bear on the noise and on φ.
    """
    slope = all_powers.orders * all_powers.visibility
    affordable_shots = budget.amount / budget.price_shots(all_powers.orders)
    is_usable = (all_powers.visibility >= FAINTEST) & (affordable_shots >= 2)
    # The grid spans only the angles that are still possible, so it resolves more as they shrink.
    is_usable &= is_resolved(slope * all_powers.extent / np.pi, affordable_shots, LARGEST_GRID / 8)
    is_usable[0] = True

    powers = all_powers.powers[is_usable]
    if len(powers) > MOST_CANDIDATES:
        powers = _keep_steepest_of_each_band(powers, slope[is_usable], all_powers.true_angles)
    powers = np.union1d(powers, list(shots_so_far)).astype(np.int64)
    return Outlook(
        powers,
        all_powers.visibility[powers],
        all_powers.floor,
        unknown_noise=all_powers.unknown_noise,
        angles=all_powers.angles,
        spent=np.array([shots_so_far.get(m, 0) for m in powers.tolist()], dtype=float),
    )


def _keep_steepest_of_each_band(powers: Integers, slope: Floats, true_angles: Floats) -> Integers:
    """Return the power of each band whose hit rate has the largest mean squared derivative."""
    orders = 2 * powers + 1
    steepness = np.mean(np.sin(np.outer(orders, true_angles)) ** 2, axis=1) * slope**2
    bands = np.floor(np.log(orders[-1] / orders) / np.log(BAND))
    # Sort by band, and within a band from the steepest down.
    ranking = np.lexsort((-steepness.round(6), bands))
    is_first_of_band = np.diff(bands[ranking], prepend=-1) > 0
    return np.asarray(powers[ranking[is_first_of_band]])


def is_resolved(slope: Floats, shots: Floats, sharpest: float) -> Booleans:
    """Say for each power whether its peak is at least 1/`sharpest` wide, as a standard deviation.

    N shots leave a peak of width 1/(slope·√N). Shots beyond RESOLVED_SHOTS are not counted.
    """
    return np.asarray(slope**2 * np.minimum(shots, RESOLVED_SHOTS) <= sharpest**2)


def measure_extent(quantiles: Floats) -> float:
    """Return the length of a posterior's peaks, from about EXTENT_QUANTILES of its quantiles.

    The median spacing ignores the gaps between peaks. Half as much again is added for their tails.
    """
    return float(1.5 * EXTENT_QUANTILES * np.median(np.diff(quantiles)))


def ignore_coherent_errors(noise: Prior | None) -> Prior | None:
    """Return the prior that shots are allocated by, which takes the circuits as twirled.

    Coherent errors set the width of an untwirled interval whatever is run. Planning for them would
    spend half the budget at m = 0, and hardly narrow it.
    """
    if noise is None:
        return None
    return replace(noise, twirled=True)
