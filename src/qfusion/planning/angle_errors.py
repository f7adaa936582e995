"""The error that a planner expects of the angle φ, and what it means for the amplitude.

The amplitude is a = sin²(φ/2). The true angle is unknown, so a planner tries several.
"""

from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats


class AngleVariances(NamedTuple):
    """The expected variance of φ at each true angle, after some further shots."""

    variance: Floats
    """Shape (angle,)."""
    gradient: Floats
    """The derivative of each variance by the shots of each circuit. Shape (angle, circuit)."""


def amplitude_deviation(angles: Floats, variance: Floats) -> float:
    """Return the root-mean-square error of a, given the variance of φ at each true angle.

    The derivative of a by φ is sin(φ)/2.
    """
    return float(np.sqrt(np.mean(variance * np.sin(angles) ** 2) / 4))
