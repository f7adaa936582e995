"""The answer of a run: each point's amplitude, fused from all its shots at all Grover powers.

To *fuse* is to combine the hits of several powers into one estimate. A *point* is one value of the
circuit's parameter. A *plan* is the rows of the table PLANS, with the `visibility` that the
calibration predicts at each power `m`. docs/glossary.md defines the other terms.
"""

import numpy as np
import pandas as pd

from qfusion.arrays import Floats
from qfusion.devices.layers import NONE
from qfusion.inference.choice import choose_model
from qfusion.inference.fusion import fuse


def look_up_visibility(plan: pd.DataFrame, powers: np.ndarray) -> Floats | None:
    """Return the visibility that a case's plan predicts for each of these powers.

    Imported counts come with an empty plan, and so get None.
    """
    if plan.empty:
        return None
    return plan.set_index("m")["visibility"][powers].to_numpy()


def estimate_amplitudes(
    expectation: pd.DataFrame, plan: pd.DataFrame, *, floor: float, level: float, twirled: bool
) -> pd.DataFrame:
    """Fuse one case's rows of EXPECTATION, and return a row for each point.

    They have the `shots` and `hits` of each `point` and `m`, on one device and under one noise.

    The estimator sees the powers, the shots, the hits and the calibration's prediction, and never
    the truth. The keywords are those of `qfusion.fuse`.
    """
    by_power = expectation.pivot(index="point", columns="m", values=["shots", "hits"])
    powers = by_power["hits"].columns.to_numpy(dtype=int)
    shots = by_power["shots"].to_numpy()
    model = choose_model(len(by_power), noiseless=expectation["noise"].iloc[0] == NONE)
    fusion = fuse(
        powers,
        shots,
        by_power["hits"],
        model=model,
        floor=floor,
        level=level,
        visibility=None if model == "ideal" else look_up_visibility(plan, powers),
        twirled=twirled and model != "ideal",
    )
    return pd.DataFrame(
        {
            "amplitude": fusion.amplitude,
            "low": fusion.low,
            "high": fusion.high,
            "fit": fusion.fit,
            "shots": shots.sum(axis=1),
            "queries": shots @ (2 * powers + 1),
            "point": by_power.index,
            "model": model,
            "origin": expectation["origin"].iloc[0],
        }
    )
