"""Score the days that a sum's first round is planned for, on problems that no benchmark uses.

A plan allows for three *days*, each a change of ln(loss) from the calibration's. The terms of a sum
use `ADDEND_DAYS` in planning/references/measured_belief.py. Lower values are bolder: they gain if
the device is as calibrated, and lose if it is worse. This prints both cases for some candidates.

Run it with benchmarks/ and tools/ on PYTHONPATH.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
import pandas as pd
from bench_energies import trials
from bench_estimator import problem

from qfusion.devices.drift import DAYS
from qfusion.planning.references import measured_belief

DEVICES = ("fake_nairobi", "fake_torino")
PROBLEMS = 12
USUAL_DAY = DAYS[0]
CANDIDATES = (
    (0.0, 0.0, 0.0),
    measured_belief.ADDEND_DAYS,
    (0.0, 0.0, 0.8),
    measured_belief.FIRST_DAYS,
)


def run_problem(planned_days: tuple[float, ...], number: int) -> pd.DataFrame:
    """Estimate one random term repeatedly, on a usual day and a bad one. A row is one estimate."""
    device = DEVICES[number % len(DEVICES)]
    circuit, observable = problem(layers=1, terms=1, seed=number)
    with patch.object(measured_belief, "ADDEND_DAYS", planned_days):
        return trials(circuit, observable, device, number, seed=number)


def describe_scores(estimates: pd.DataFrame) -> str:
    descriptions = []
    for is_usual, rows in estimates.groupby(estimates["day"] == USUAL_DAY):
        kind = "usual" if is_usual else "bad"
        error = np.sqrt(np.mean(rows["error"] ** 2))
        coverage = rows["held"].mean()
        descriptions.append(f"{kind} days: RMS error {error:.4f}, coverage {coverage:.1%}")
    return "; ".join(descriptions)


def main() -> None:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for planned_days in CANDIDATES:
            estimates = pd.concat(pool.map(partial(run_problem, planned_days), range(PROBLEMS)))
            print(planned_days, describe_scores(estimates), flush=True)


if __name__ == "__main__":
    main()
