"""Names for the kinds of NumPy array that most functions take, and their rounding."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

# Far above a last bit, and far below the step of the rounding.
_OFF_TIES = 3.7e-13


def for_drawing(chances: Floats | float) -> Floats:
    """Chances to ten decimals. Sampling branches on exact zeros and halves, so their last bits,
    which differ between processors, would change the draw. Noiseless chances such as 2⁻¹¹ lie
    exactly between two such decimals, and are first moved off that tie."""
    return np.asarray(np.round(chances + _OFF_TIES, 10).clip(0, 1))
