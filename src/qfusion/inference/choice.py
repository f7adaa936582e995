"""Picking the model that suits some counts."""

from typing import Any

import numpy as np

from qfusion.arrays import Floats
from qfusion.errors import InputError
from qfusion.inference.decay.noisy import noiseless_evidence
from qfusion.inference.fusion import Fusion, fuse
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.prior import Prior
from qfusion.inference.response import MAX_NOISY_POWER

SWEEP = 3
# A Bayes factor that Jeffreys calls substantial.
SUBSTANTIAL = 10**0.5


def model_for(points: int, *, noiseless: bool) -> str:
    return "ideal" if noiseless else "shared" if points >= SWEEP else "decay"


def fuse_suitably(counts: HitCounts, known: Floats, **options: Any) -> tuple[str, Fusion]:
    """`shared` for a sweep and `decay` for fewer points, unless the counts show no noise.

    They show none if the ideal model passes its test, and they favour no noise over a little.
    Passing is too little: with few powers, a decayed signal can look like another amplitude's.
    """
    data = (counts.powers, counts.shots, counts.hits)
    if not np.isnan(known).all():
        return "shared", fuse(*data, model="shared", known=known, **options)
    if counts.powers[-1] > MAX_NOISY_POWER:
        raise InputError(
            f"power {counts.powers[-1]} is above {MAX_NOISY_POWER:,}, the limit of the models that "
            "allow for noise. If there was none, choose the model ideal"
        )
    ideal, told = fuse(*data, floor=options["floor"], level=options["level"]), options["readout"]
    if len(counts.powers) == 1 and not told:
        return "ideal", ideal
    passes = np.mean(ideal.fit == "poor") <= 0.04 and np.mean(ideal.fit == "good") >= 0.5
    if (
        passes
        and not told
        and noiseless_evidence(counts, Prior(options["floor"])) > np.log(SUBSTANTIAL)
    ):
        return "ideal", ideal
    model = model_for(len(counts), noiseless=False)
    return model, fuse(*data, model=model, **options)
