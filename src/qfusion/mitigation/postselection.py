"""Postselection: the mean score of the shots that pass a check, and its shot noise.

Outcome i has the probability p_i and the score s_i, and c_i is 1 if it passes and 0 if not. Then

    kept = Σ p·c,   mean = Σ p·c·s / kept,   ∂mean/∂p_i = c_i·(s_i − mean) / kept.

To first order, N shots give the mean the variance Σ p·(∂mean/∂p)² / N.
"""

from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats


class Selected(NamedTuple):
    """The result of a postselection. Where no shot passes, all but `kept` are NaN."""

    mean: Floats
    kept: Floats
    """The share of the shots that pass."""
    influence: Floats
    """The mean's derivative by each outcome's probability. Only this has an axis of outcomes."""
    variance: Floats
    """The variance of the mean, times the number of shots taken, discarded ones included."""


def postselect(probabilities: Floats, scores: Floats, passes: Floats) -> Selected:
    """Apply the formulas above to p, s and c. They broadcast, with outcomes on their last axis."""
    kept = (probabilities * passes).sum(axis=-1)
    divisor = np.where(kept > 0, kept, np.nan)
    mean = (probabilities * passes * scores).sum(axis=-1) / divisor
    influence = passes * (scores - mean[..., None]) / divisor[..., None]
    variance = (probabilities * influence**2).sum(axis=-1)
    return Selected(mean=mean, kept=kept, influence=influence, variance=variance)
