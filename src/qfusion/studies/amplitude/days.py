"""One amplitude on usual and bad days, by the engine of `qfusion.estimate` and by m = 0 alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from qfusion.devices.drift import DAYS
from qfusion.studies.amplitude.fused_sets import holds_truth
from qfusion.studies.amplitude.suite import Case

# An A of this many two-qubit gates is deep, and an event of less than this chance is rare.
DEEP, RARE = 40, 0.05
# The ways to use m = 0 alone, which `direct.py` defines.
BASELINES = ("raw", "corrected", "expert")


def kind_of(case: Case) -> str:
    if case.preparation.num_nonlocal_gates() >= DEEP:
        return "deep"
    return "rare" if case.truth < RARE else "generic"


def trials(case: Case, shots: int, repeats: int, level: float) -> Iterator[dict[str, Any]]:
    """The same circuits run on every day, since a plan knows only the calibration."""
    shape = {"kind": kind_of(case), "gates": case.preparation.num_nonlocal_gates()}
    for day in DAYS:
        direct = case.direct_on(day)
        for repeat in range(repeats):
            found = case.fused(shots, level, day)
            yield shape | {
                "day": day,
                "repeat": repeat,
                **{name: getattr(found, name) for name in ("amplitude", "low", "high", "fit")},
                **{
                    method: float(np.clip(getattr(direct, method)(shots, level)[0], 0, 1))
                    for method in BASELINES
                },
                "truth": case.truth,
                "shots": found.shots,
            }


def best_baseline_errors(rows: pd.DataFrame) -> pd.Series:
    """Return each trial's error by the way to use m = 0 that is best for its problem and day.

    The choice is made in hindsight, by the median error, which favours the baseline.
    """
    errors = rows[list(BASELINES)].sub(rows["truth"], axis="index").abs()
    # The true amplitude tells the problems apart.
    medians = errors.groupby([rows["truth"], rows["day"]]).transform("median")
    best = medians.to_numpy().argmin(axis=1)
    return pd.Series(errors.to_numpy()[np.arange(len(errors)), best], index=rows.index)


def scores(rows: pd.DataFrame) -> pd.Series:
    """Sum up any set of trials."""
    truth = rows["truth"]
    held = holds_truth(rows["low"], rows["high"], truth)
    return pd.Series(
        {
            "coverage": held.mean(),
            "wrong yet good": (~held & (rows["fit"] == "good")).mean(),
            "our error": (rows["amplitude"] - truth).abs().median(),
            "best m = 0": best_baseline_errors(rows.reset_index(drop=True)).median(),
            "interval width": (rows["high"] - rows["low"]).median(),
        }
    )
