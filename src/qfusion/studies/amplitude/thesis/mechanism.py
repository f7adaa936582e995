"""Why the thesis's fusion went flat on 3 qubits, and into steps on 4 and 5.

A power without signal hits half of the time. The thesis's estimator reads that as
cos((2m+1)·φ) = 0, where ⟨Z⟩ = cos φ. All powers agree on this at ⟨Z⟩ = 0, and come close near ±1.
The shots at m = 0 only choose among these three, and leave 0 only if their own ⟨Z⟩ is large.
No device is simulated here: the curve at m = 0 is the one that the thesis fitted to its set 0.

m is the Grover power, and a curve is ⟨Z⟩ along the parameter t. docs/amplitude.md explains the
findings, under "Flat curves and steps".
"""

import numpy as np
import pandas as pd

from qfusion.arrays import round_for_sampling
from qfusion.inference.fusion import fuse
from qfusion.planning.schedules import Schedule, nested_sets
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.thesis.curve_shapes import STEP_REACH, summarise_sets
from qfusion.studies.amplitude.thesis.last_qubit import tabulate_curves

# On 2 qubits the thesis's deeper powers did have signal.
WIDTHS = (3, 4, 5)
REPEATS = 12
# Set j splits the thesis's shots evenly over the Grover powers m = 0 to j.
SETS = nested_sets(published.POWERS, [1] * len(published.POWERS), published.RESHOTS)


def fuse_without_signal(qubits: int, rng: np.random.Generator) -> pd.DataFrame:
    """Fuse each of the thesis's sets, with a row for each set, repeat and point."""
    t = np.array(published.SWEEP)
    z_of_set_0 = np.array(published.fusion_table(qubits).rows[0].curve())
    curves = []
    for number, schedule in enumerate(SETS):
        rates = np.full((REPEATS * len(t), len(schedule.powers)), 0.5)
        rates[:, 0] = np.tile((1 - z_of_set_0) / 2, REPEATS)
        hits = rng.binomial(schedule.shots, round_for_sampling(rates))
        fused = fuse(schedule.powers, schedule.shots, hits, model="ideal")
        curves.append(tabulate_curves(fused.amplitude, t).assign(set=number))
    return pd.concat(curves, ignore_index=True)


def find_threshold(schedule: Schedule) -> float:
    """Return the least ⟨Z⟩ at m = 0 that moves the estimate away from 0, without shot noise.

    It is exact to 0.002. It is NaN for m = 0 alone, and where no ⟨Z⟩ is enough.
    """
    if len(schedule.powers) == 1:
        return np.nan
    shots = 1000
    # From row to row, the hits at m = 0 fall by one. The other powers hit half of the time.
    hits = np.full((shots // 2 + 1, len(schedule.powers)), shots // 2)
    hits[:, 0] = np.arange(shots // 2, -1, -1)
    z_at_0 = 1 - 2 * hits[:, 0] / shots
    fused_z = 1 - 2 * fuse(schedule.powers, shots, hits, model="ideal").amplitude
    has_moved = fused_z > STEP_REACH
    return float(z_at_0[has_moved][0]) if has_moved.any() else np.nan


def summarise_mechanism(curves: pd.DataFrame) -> pd.DataFrame:
    """Set the error and the shape of each width and set beside the thesis's."""
    thresholds = [find_threshold(schedule) for schedule in SETS]
    summaries = []
    for qubits in WIDTHS:
        table = published.fusion_table(qubits)
        summary = summarise_sets(curves[curves["qubits"] == qubits]).assign(
            qubits=qubits,
            published_mse=[row.mse_against_cosine() for row in table.rows],
            published_shape=table.shapes,
            signal=table.rows[0].p2,
            threshold=thresholds,
        )
        summaries.append(summary)
    return pd.concat(summaries, ignore_index=True)
