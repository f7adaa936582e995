"""Extrapolating a noisy value to less noise. The result is a weighted sum, so errors add simply."""

import numpy as np
from numpy.typing import ArrayLike

from qfusion.arrays import Floats


def weights(levels: ArrayLike, target: float, degree: int) -> Floats:
    """Of the values at noise `levels`, in their least-squares polynomial's value at `target`.

    With one level more than the degree this is Richardson's extrapolation.
    """
    offsets = np.asarray(levels, dtype=float) - target
    if len(set(offsets)) <= degree:
        raise ValueError(
            f"a polynomial of degree {degree} needs {degree + 1} distinct noise levels"
        )
    scaled = offsets / (np.abs(offsets).max() or 1)
    return np.asarray(
        np.linalg.pinv(np.vander(scaled, degree + 1, increasing=True))[0], dtype=float
    )
