"""The thesis's fusion, on the qubit that the thesis fused.

Its notebook sweeps qubit 0, but fuses the leftmost bit of each outcome, which is the last qubit.
Without noise the two agree, since A only ever gives |0…0⟩ or |1…1⟩.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qfusion.inference.fusion import fuse
from qfusion.planning.schedules import nested_sets
from qfusion.studies.amplitude.subsampling import draw_reshots
from qfusion.studies.amplitude.swept_values import tabulate_expectation


def fuse_last_qubit(
    counts: pd.DataFrame,
    truth: pd.DataFrame,
    rng: np.random.Generator,
    *,
    powers: Sequence[int],
    shots: int,
    repeats: int,
) -> pd.DataFrame:
    """Cut each set from the counts of one case, and fuse it with the thesis's estimator.

    Set j splits `shots` evenly over the first j+1 of `powers`. The result has a row for each set,
    repeat and point. The repeats of a set share no shot.
    """
    last_qubit = int(counts["qubits"].iloc[0]) - 1
    sweeps = tabulate_expectation(counts, truth, objective=[last_qubit], good=[1])
    hits = sweeps.pivot(index="point", columns="m", values="hits")
    taken = sweeps.pivot(index="point", columns="m", values="shots")
    curves = []
    for number, schedule in enumerate(nested_sets(powers, [1] * len(powers), shots)):
        hits_by_power = [
            draw_reshots(hits[m].to_numpy(), taken[m].to_numpy(), power_shots, repeats, rng).ravel()
            for m, power_shots in zip(schedule.powers, schedule.shots, strict=True)
        ]
        fused = fuse(schedule.powers, schedule.shots, np.column_stack(hits_by_power), model="ideal")
        curves.append(tabulate_curves(fused.amplitude, truth["t"].to_numpy()).assign(set=number))
    return pd.concat(curves, ignore_index=True)


def tabulate_curves(amplitudes: np.ndarray, t: np.ndarray) -> pd.DataFrame:
    """Turn the amplitudes of several sweeps, one sweep after another, into rows of ⟨Z⟩."""
    repeat, point = np.divmod(np.arange(len(amplitudes)), len(t))
    return pd.DataFrame({"repeat": repeat, "point": point, "t": t[point], "z": 1 - 2 * amplitudes})
