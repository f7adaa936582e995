"""The hit rate of a noisy device as a function of the angle. See "Hit rates" in docs/model.md.

The angle is φ = 2θ in [0, π], so the amplitude is a = sin²(φ/2). Power m has the *order*
n = 2m + 1. The *floor* is the hit rate of a fully mixed state, and the *swing* of an order k is
how far its noiseless hit rate lies above that: s(k) = sin²(kφ/2) − floor. Under noise, power m
gives a hit with the chance

    p = baseline·1 + visibility·s(n) + leak·s(1) + smear·(mean of s(3), s(5), …, s(n−2)).

The last two terms are signal that was amplified too little: an error that throws the state out
of the plane in which the Grover iteration Q rotates wastes the later iterations.

The four coefficients are the *fields*, and the four functions of φ that they multiply are the
*waves*. A *response* is the value of each field at each power: an array (field, power).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats, Integers

# The places of the fields in a response.
FIELD_COUNT = 4
BASELINE, VISIBILITY, LEAK, SMEAR = range(FIELD_COUNT)
# The models that learn the noise from the hits take no deeper power than this.
MAX_NOISY_POWER = 2048
# Angles are kept this far from 0 and π, since the wave of the smear divides by sin φ.
_END_MARGIN = 1e-6


class Curves(NamedTuple):
    """The waves and their derivatives. Each array has the shape (angle, field, power).

    A coherent error lets the angle φ_0 at m = 0 differ from the angle φ_Q by which Q turns. Order
    n then has the phase φ_0 + (n − 1)·φ_Q in place of nφ. The *offset* is φ_0 − φ_Q.
    """

    waves: Floats
    slopes: Floats
    """The derivatives by φ, when φ_0 and φ_Q move together."""
    shifts: Floats
    """The derivatives by the offset, when φ_Q stays as it is."""

    def stack_with_angle_last(self) -> Floats:
        """Return the three curves as one array: (curve, field, power, angle)."""
        return np.array([curve.transpose(1, 2, 0) for curve in self])


def swing(phase: Floats, floor: float) -> Floats:
    """Return sin²(phase/2) − floor, which is s(k) for the phase kφ."""
    return np.asarray(0.5 - floor - 0.5 * np.cos(phase))


def build_curves(angles: Floats, orders: Integers, floor: float) -> Curves:
    """Evaluate the waves and their derivatives at each angle φ. `orders` must be ascending."""
    waves = _build_waves(angles, orders, floor)

    # The slopes are central differences, over a step that is small even for the deepest order.
    step = 1e-3 / orders[-1]
    before = _build_waves(angles - step, orders, floor)
    after = _build_waves(angles + step, orders, floor)
    slopes = (after - before) / (2 * step)

    # φ moves the phase of order k by k times as much as the offset does. The smear is given the
    # mean of its orders, 3 to n − 2.
    order_of_field = np.ones((FIELD_COUNT, 1, len(orders)))
    order_of_field[VISIBILITY] = orders
    order_of_field[SMEAR] = (orders + 1) / 2
    shifts = slopes / order_of_field

    return Curves(
        waves=waves.swapaxes(0, 1).copy(),
        slopes=slopes.swapaxes(0, 1).copy(),
        shifts=shifts.swapaxes(0, 1).copy(),
    )


def _build_waves(angles: Floats, orders: Integers, floor: float) -> Floats:
    """Return what each field of a response multiplies: (field, angle, power)."""
    phi = np.clip(angles, _END_MARGIN, np.pi - _END_MARGIN)[..., None]
    amplified = swing(phi * orders, floor)
    # m = 0 has no iteration to waste, and so no leak.
    leak = np.where(orders > 1, swing(phi, floor), 0)

    # The smear has (n − 3)/2 orders, and so none below m = 2. Their cosines add up to
    # cos 3φ + … + cos (n−2)φ = sin (n−1)φ / (2 sin φ) − cos φ.
    cosine_sum = np.sin((orders - 1) * phi) / (2 * np.sin(phi)) - np.cos(phi)
    mean_swing = 0.5 - floor - cosine_sum / np.maximum(orders - 3, 1)
    smear = np.where(orders > 3, mean_swing, 0)
    return np.stack([np.ones_like(leak), amplified, leak, smear])


def fit_decay(powers: Sequence[int] | Integers, visibility: Floats) -> tuple[float, float]:
    """Fit V_0·exp(−κm) to the visibility of each power m, and return V_0 ≤ 1 and κ ≥ 0.

    The fit is a line through the logarithms. Each is weighted by its visibility, since the
    logarithm of a small one is mostly noise. A single distinct power gives its mean, and κ = 0.
    """
    if len(set(powers)) == 1:
        return float(np.mean(visibility)), 0.0
    positive = np.maximum(visibility, 1e-4)
    slope, intercept = np.polyfit(powers, np.log(positive), 1, w=positive)
    first_visibility = min(float(np.exp(intercept)), 1.0)
    decay = max(-float(slope), 0.0)
    return first_visibility, decay
