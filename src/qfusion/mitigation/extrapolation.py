"""Zero-noise extrapolation: from values at several levels of noise to the value at a lower one."""

import numpy as np
from numpy.typing import ArrayLike

from qfusion.arrays import Floats

# If a fold keeps less than this share of the signal, that share is mostly shot noise.
FAINTEST = 0.1


def find_extrapolation_weights(levels: ArrayLike, target: float, degree: int) -> Floats:
    """Return a weight for each noise level, with which the values there add up to that at `target`.

    The sum is the value at `target` of their least-squares polynomial of this `degree`. With one
    level more than the degree, that is Richardson's extrapolation.
    """
    offsets = np.asarray(levels, dtype=float) - target
    if len(set(offsets)) <= degree:
        raise ValueError(
            f"a polynomial of degree {degree} needs {degree + 1} distinct noise levels"
        )
    # Scaling keeps the powers of the offsets alike in size, and does not change the weights.
    scaled_offsets = offsets / (np.abs(offsets).max() or 1)
    design = np.vander(scaled_offsets, degree + 1, increasing=True)
    # The value at `target` is the constant coefficient, which the first row of the inverse gives.
    return np.asarray(np.linalg.pinv(design)[0], dtype=float)


def extrapolate_from_fold(once: Floats, thrice: Floats, floor: float) -> Floats:
    """Return the noiseless value, from that of a circuit A and that of its *fold* A·A†·A.

    The fold has three times the noise. The *signal* is a value's distance from `floor`, and is
    taken to fall exponentially with the noise, so that without any it is s₁·√(s₁/s₃). Where the
    fold keeps too little of it, a straight line is used. See Giurgica-Tiron et al., "Digital zero
    noise extrapolation for quantum error mitigation".
    """
    signal = once - floor  # s₁
    folded_signal = thrice - floor  # s₃
    # This is s₃/s₁ > FAINTEST, without a division by 0.
    is_exponential = signal * folded_signal > FAINTEST * signal**2
    ratio = np.where(is_exponential, signal, 1) / np.where(is_exponential, folded_signal, 1)
    exponential = signal * np.sqrt(ratio)

    line_weights = find_extrapolation_weights([1, 3], target=0, degree=1)
    linear = np.stack([signal, folded_signal], axis=-1) @ line_weights
    return np.asarray(floor + np.where(is_exponential, exponential, linear))
