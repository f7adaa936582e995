"""An expectation over the shots that pass a check."""

from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats


class Selected(NamedTuple):
    mean: Floats
    kept: Floats
    """The share of the shots that pass."""
    influence: Floats
    """The mean's derivative by each outcome's probability."""
    variance: Floats
    """Of the mean, times the shots that were taken, discarded ones included."""


def selected(probabilities: Floats, scores: Floats, passes: Floats) -> Selected:
    """Outcomes are on the last axis of all three; `passes` is 1 or 0 for each."""
    kept = (probabilities * passes).sum(axis=-1)
    share = np.where(kept > 0, kept, np.nan)
    mean = (probabilities * passes * scores).sum(axis=-1) / share
    influence = passes * (scores - mean[..., None]) / share[..., None]
    return Selected(mean, kept, influence, (probabilities * influence**2).sum(axis=-1))
