"""Picking the model that suits some counts."""

import numpy as np

from qfusion.estimation.counts import Counts
from qfusion.estimation.fusion import Fusion, fuse
from qfusion.estimation.response import MAX_NOISY_POWER

SWEEP = 5


def fuse_suitably(
    counts: Counts,
    *,
    floor: float,
    level: float,
    readout: tuple[float, float] | None = None,
) -> tuple[str, Fusion]:
    """`shared` for a sweep and `decay` for fewer points, unless the counts show no noise.

    They show none if the ideal model passes its test and agrees with the noisy one. Passing alone
    is too little: with few powers, a decayed signal can look like another amplitude's.
    """
    data = (counts.powers, counts.shots, counts.hits)
    ideal = fuse(*data, floor=floor, level=level)
    if counts.powers[-1] > MAX_NOISY_POWER or (len(counts.powers) == 1 and readout is None):
        return "ideal", ideal
    model = "shared" if len(counts) >= SWEEP else "decay"
    noisy = fuse(*data, model=model, floor=floor, level=level, readout=readout)
    width = ideal.high - ideal.low
    agrees = (np.abs(ideal.amplitude - noisy.amplitude) <= width / 2) & (
        noisy.high - noisy.low <= 2 * width + 0.002
    )
    passes = np.mean(ideal.fit == "poor") <= 0.04 and np.mean(ideal.fit == "good") >= 0.5
    if readout is None and passes and agrees.mean() >= 0.9:
        return "ideal", ideal
    return model, noisy
