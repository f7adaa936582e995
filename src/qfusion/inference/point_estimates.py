"""What every estimator returns: an amplitude and its interval for each row of the counts."""

from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats


class Amplitudes(NamedTuple):
    """Estimates of a = sin²θ, and the ends of their intervals. Each array has the shape (row,)."""

    amplitude: Floats
    low: Floats
    high: Floats


def span_intervals(estimate: Floats, *intervals: Floats) -> Amplitudes:
    """Give each estimate the narrowest interval that holds it and all of `intervals`.

    `estimate` has the shape (row,). Each of `intervals` holds low and high ends: (2, row).
    """
    values = np.vstack([estimate, *intervals])
    return Amplitudes(amplitude=estimate, low=values.min(axis=0), high=values.max(axis=0))
