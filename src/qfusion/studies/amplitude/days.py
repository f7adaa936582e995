"""One amplitude on usual and bad days, by fusion and by Grover power m = 0 alone.

On a bad day the device is worse than its calibration says; `devices/drift.py` makes these days.
A *trial* is one estimate by each method, and one row of the table DAYS.

A `Case` of `suite.py` is one problem on one simulated device. The DIRECT_METHODS of `direct.py` are
the ways to use m = 0 alone, and each has a column with its estimate. The columns `amplitude`,
`low`, `high` and `fit` are those of fusion. docs/glossary.md defines the terms.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from qfusion.devices.drift import DAYS
from qfusion.studies.amplitude.direct import DIRECT_METHODS
from qfusion.studies.amplitude.fused_sets import holds_truth
from qfusion.studies.amplitude.suite import Case

# A problem is deep if its state preparation has at least this many two-qubit gates.
DEEP_GATES = 40
# Otherwise it is a rare event if its amplitude is below this.
RARE_AMPLITUDE = 0.05


def classify_problem(case: Case) -> str:
    if case.preparation.num_nonlocal_gates() >= DEEP_GATES:
        return "deep"
    return "rare" if case.truth < RARE_AMPLITUDE else "generic"


def run_trials(case: Case, shots: int, repeats: int, level: float) -> Iterator[dict[str, Any]]:
    """Yield a row for each day and repeat.

    The same circuits run on every day, since a plan knows only the calibration.
    """
    problem_columns = {
        "kind": classify_problem(case),
        "gates": case.preparation.num_nonlocal_gates(),
    }
    for day in DAYS:
        direct = case.simulate_direct(day)
        for repeat in range(repeats):
            estimate = case.estimate_by_fusion(shots, level, day)
            row = problem_columns | {
                "day": day,
                "repeat": repeat,
                "amplitude": estimate.amplitude,
                "low": estimate.low,
                "high": estimate.high,
                "fit": estimate.fit,
            }
            for method in DIRECT_METHODS:
                amplitude, _low, _high = direct.estimate(method, shots, level)
                row[method] = amplitude
            yield row | {"truth": case.truth, "shots": estimate.shots}


def find_best_baseline_errors(rows: pd.DataFrame) -> pd.Series:
    """Return each trial's error by the way to use m = 0 that is best for its problem and day.

    The choice is made in hindsight, by the median error, which favours the baseline.
    """
    errors = rows[list(DIRECT_METHODS)].sub(rows["truth"], axis="index").abs()
    # The true amplitude tells the problems apart.
    medians = errors.groupby([rows["truth"], rows["day"]]).transform("median")
    best_method = medians.to_numpy().argmin(axis=1)
    return pd.Series(errors.to_numpy()[np.arange(len(errors)), best_method], index=rows.index)


def score_trials(rows: pd.DataFrame) -> pd.Series:
    """Sum up any set of trials. The errors and the width are medians, in the amplitude."""
    truth = rows["truth"]
    holds = holds_truth(rows["low"], rows["high"], truth)
    return pd.Series(
        {
            "coverage": holds.mean(),
            # These intervals miss the truth, although the check of the fit gave no warning.
            "wrong yet good": (~holds & (rows["fit"] == "good")).mean(),
            "our error": (rows["amplitude"] - truth).abs().median(),
            "best m = 0": find_best_baseline_errors(rows.reset_index(drop=True)).median(),
            "interval width": (rows["high"] - rows["low"]).median(),
        }
    )
