"""Score the days that a sum's first round is planned for, on problems that no benchmark uses.

Run it with benchmarks/ and tools/ on PYTHONPATH. Bolder days gain on a usual day, and lose on a
bad one.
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

DEVICES, PROBLEMS = ("fake_nairobi", "fake_torino"), 12
CANDIDATES = (
    (0.0, 0.0, 0.0),
    measured_belief.ADDEND_DAYS,
    (0.0, 0.0, 0.8),
    measured_belief.FIRST_DAYS,
)


def trial(days: tuple[float, ...], number: int) -> pd.DataFrame:
    with patch.object(measured_belief, "ADDEND_DAYS", days):
        return trials(*problem(1, 1, number), DEVICES[number % 2], number, number)


def main() -> None:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for days in CANDIDATES:
            rows = pd.concat(pool.map(partial(trial, days), range(PROBLEMS)))
            scores = [
                f"{'usual' if is_usual else 'bad'} days: RMS error "
                f"{np.sqrt(np.mean(own['error'] ** 2)):.4f}, coverage {own['held'].mean():.1%}"
                for is_usual, own in rows.groupby(rows["day"] == DAYS[0])
            ]
            print(days, "; ".join(scores), flush=True)


if __name__ == "__main__":
    main()
