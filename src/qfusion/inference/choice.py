"""Choosing the model of `fuse` that suits some counts, for a user who has named none.

`ideal` assumes no noise, `decay` gives each amplitude a noise of its own, and `shared` gives one
noise to all amplitudes of a sweep. docs/model.md describes them. A *point* is one row of counts.
"""

from typing import Any

import numpy as np

from qfusion.arrays import Floats
from qfusion.errors import InputError
from qfusion.inference.decay.separate import weigh_noiseless_evidence
from qfusion.inference.fusion import Fusion, fuse
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.prior import Prior
from qfusion.inference.response import MAX_NOISY_POWER

# This many points, or more, are taken as a sweep.
FEWEST_SWEEP_POINTS = 3
# The model `ideal` passes if at most the first share of the points fit it poorly, and at least the
# second share fit it well. Without any noise, 1% would be poor by chance.
MOST_POOR_SHARE = 0.04
LEAST_GOOD_SHARE = 0.5
# Jeffreys calls a Bayes factor of this size substantial.
SUBSTANTIAL = 10**0.5


def choose_model(points: int, *, noiseless: bool) -> str:
    """Return the name of the model for this number of points."""
    if noiseless:
        return "ideal"
    return "shared" if points >= FEWEST_SWEEP_POINTS else "decay"


def fuse_suitably(counts: HitCounts, known: Floats, **options: Any) -> tuple[str, Fusion]:
    """Fuse the counts with the model that suits them, and return its name with the result.

    `known` is each point's amplitude, or NaN if it is not known. `options` are keywords of `fuse`,
    and must include `floor`, `level` and `readout`.
    """
    arrays = (counts.powers, counts.shots, counts.hits)
    # Only `shared` can use known amplitudes.
    if not np.isnan(known).all():
        return "shared", fuse(*arrays, model="shared", known=known, **options)
    if counts.powers[-1] > MAX_NOISY_POWER:
        raise InputError(
            f"power {counts.powers[-1]} is above {MAX_NOISY_POWER:,}, the limit of the models that "
            "allow for noise. If there was none, choose the model ideal"
        )

    floor = options["floor"]
    ideal = fuse(*arrays, model="ideal", floor=floor, level=options["level"])
    # A user who gives readout errors has said that there is noise. A single power cannot show any.
    if not options["readout"] and (len(counts.powers) == 1 or _is_noiseless(counts, ideal, floor)):
        return "ideal", ideal
    model = choose_model(len(counts), noiseless=False)
    return model, fuse(*arrays, model=model, **options)


def _is_noiseless(counts: HitCounts, ideal: Fusion, floor: float) -> bool:
    """Tell whether the counts pass the test of `ideal`, and also favour no noise over a little.

    Passing is not enough: with few powers, a decayed signal can look like another amplitude's.
    """
    poor_share = np.mean(ideal.fit == "poor")
    good_share = np.mean(ideal.fit == "good")
    if poor_share > MOST_POOR_SHARE or good_share < LEAST_GOOD_SHARE:
        return False
    return bool(weigh_noiseless_evidence(counts, Prior(floor)) > np.log(SUBSTANTIAL))
