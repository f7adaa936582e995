"""The shape of a fused curve, and whether it is like one of the thesis's.

A curve is z = ⟨Z⟩ along t, and should be cos t. Its *swing* is its standard deviation along t.
An MSE alone says little: always answering 0 gives 0.5, and so do several of the thesis's sets.
docs/amplitude.md#the-shape-of-a-curve states these rules.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qfusion.arrays import Floats
from qfusion.studies.amplitude.spectra import compute_spectrum

FLAT = "flat"
COSINE = "cosine"
STEPS = "steps"
DISTORTED = "distorted"

# A curve is flat below this swing, which is a seventh of that of cos t.
LEAST_SWING = 0.1
# The root mean square by which a cosine may miss its first harmonic, as a share of its amplitude.
# A triangle wave misses by 0.09, and a square wave by 0.34.
MOST_DISTORTION = 0.15
# Steps keep this share of their points within STEP_REACH of −1, 0 or 1. cos t keeps 62%.
STEP_SHARE = 0.9
STEP_REACH = 0.25
# The factor by which an MSE or a swing may differ from the thesis's.
FACTOR = 1.5


@dataclass(frozen=True)
class Outline:
    """What is compared of two fused curves."""

    mse: float
    """The mean squared error against cos t."""
    swing: float
    """The standard deviation along t."""
    shape: str

    def is_like(self, other: "Outline") -> bool:
        """Tell whether the shapes are the same, and the errors and swings are close."""
        if self.shape != other.shape or not _are_close(self.mse, other.mse):
            return False
        # The swing of a flat curve is mere noise.
        return self.shape == FLAT or _are_close(self.swing, other.swing)


def _are_close(ours: float, theirs: float) -> bool:
    return theirs / FACTOR <= ours <= theirs * FACTOR


def classify_shape(z: Floats) -> str:
    """Name the shape of a curve that is sampled evenly over one period."""
    if z.std() < LEAST_SWING:
        return FLAT
    harmonics = compute_spectrum(z)
    distortion = np.sqrt(harmonics.power[2:].sum())
    if distortion <= MOST_DISTORTION * harmonics.amplitude[1]:
        return COSINE
    is_on_step = np.abs(z - z.round()) <= STEP_REACH
    return STEPS if is_on_step.mean() >= STEP_SHARE else DISTORTED


def summarise_sets(curves: pd.DataFrame) -> pd.DataFrame:
    """Give the error, swing and shape of each set, from curves with a row for each point.

    `curves` has the columns `set`, `repeat`, `t` and `z`, and each curve is in the order of t.
    """
    curves = curves.assign(squared_error=(curves["z"] - np.cos(curves["t"])) ** 2)
    repeats = curves.groupby(["set", "repeat"]).agg(
        mse=("squared_error", "mean"),
        swing=("z", lambda z: z.std(ddof=0)),
        shape=("z", lambda z: classify_shape(z.to_numpy())),
    )
    sets = repeats.groupby("set").agg(
        mse=("mse", "mean"),
        mse_error=("mse", "sem"),
        repeats=("mse", "size"),
        swing=("swing", "mean"),
        shape=("shape", lambda shapes: shapes.mode()[0]),
    )
    return sets.reset_index()
