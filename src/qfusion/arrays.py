"""Names for the common kinds of NumPy array, and the rounding of probabilities before sampling."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

# This shift is far above the last bit of a probability, and far below the step of the rounding.
_TIE_BREAKER = 3.7e-13


def round_for_sampling(chances: Floats | float) -> Floats:
    """Round probabilities to ten decimals, so that a seed draws the same shots on any processor.

    Sampling branches on exact zeros and halves, so the last bits, which differ between processors,
    would change the draw. A noiseless probability such as 2⁻¹¹ lies exactly between two rounded
    values, where its last bit would still decide. So all are first shifted a little.
    """
    return np.asarray(np.round(chances + _TIE_BREAKER, 10).clip(0, 1))
