"""Extrapolate the energy from circuits at several scales of noise, and work out its shot noise.

An extrapolation is a weighted sum: E = Σₗ wₗ·Eₗ, where Eₗ is the energy at scale l. Each Eₗ comes
from the outcome probabilities of one circuit for each basis, as in energy.py.

The variance is that of the first order. If ∂E/∂p(o) is the energy's slope by the probability of a
circuit's outcome o, then N shots of that circuit add Var_o[∂E/∂p(o)] / N.
"""

from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats
from qfusion.studies.vqe.energy import average_scores

# Two qubits have this many outcomes, and as many basis states that calibrate their readout.
STATE_COUNT = 4


class ExtrapolatedEnergy(NamedTuple):
    """The result of one extrapolation. The first axis of each array is the bond distance."""

    energy: Floats
    kept: Floats
    """The share of the shots that signalling keeps at the first scale, as a mean over the bases."""
    variances: Floats
    """What each circuit adds to the variance, times its shots: (distance, circuit). The four
    circuits that calibrate the readout come last."""


def extrapolate_energy(
    weights: Floats,
    probabilities: Floats,
    scores: Floats,
    *,
    signalling: bool,
    confusion: Floats | None,
) -> ExtrapolatedEnergy:
    """Combine the energies at all scales of noise.

    Args:
        weights: The weight of each scale.
        probabilities: Those of the outcomes as read, with shape (scale, distance, basis, outcome).
        scores: What each outcome adds to the energy, with shape (distance, basis, outcome).
        signalling: Whether shots of the wrong parity are discarded.
        confusion: The chance of reading each outcome from each state, with shape (outcome, state).
            With it, readout errors are undone. With None they stay.
    """
    distance_count = len(scores)
    inverse = np.linalg.pinv(np.eye(STATE_COUNT) if confusion is None else confusion)
    populations = probabilities @ inverse.T
    parts = average_scores(populations, scores, signalling)

    # The slopes have the shape of `probabilities`.
    slopes = (weights[:, None, None, None] * parts.influence) @ inverse
    by_scale = _compute_variance(slopes, probabilities)
    energy_variances = by_scale.swapaxes(0, 1).reshape(distance_count, -1)

    if confusion is None:
        readout_variances = np.zeros((distance_count, STATE_COUNT))
    else:
        # Each column of the confusion is measured by a circuit too. The energy's slope by the entry
        # (outcome o, state s) is −Σ population(s)·slope(o), over scales l and bases b, at each
        # distance d. Its sign does not affect the variance.
        readout_slopes = np.einsum("ldbs,ldbo->dso", populations, slopes)
        readout_variances = _compute_variance(readout_slopes, confusion.T)

    return ExtrapolatedEnergy(
        energy=weights @ parts.mean.sum(axis=2),
        kept=parts.kept[0].mean(axis=1),
        variances=np.hstack([energy_variances, readout_variances]),
    )


def _compute_variance(values: Floats, probabilities: Floats) -> Floats:
    """Return the variance of `values` over the outcomes on the last axis."""
    mean = (probabilities * values).sum(axis=-1)
    mean_square = (probabilities * values**2).sum(axis=-1)
    return np.asarray(mean_square - mean**2).clip(0)
