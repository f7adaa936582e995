"""The fair rival of fusion: all shots at Grover power m = 0, with their noise corrected.

The correction inverts the line

    hit rate = baseline + visibility·signal,

where the signal is a − floor, for the amplitude a and the hit rate `floor` of a fully mixed state.

A *sweep* is one circuit at several values of its parameter, its *points*. A *reshot* is a smaller
experiment that is drawn from stored shots. See docs/amplitude.md#method.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qfusion.arrays import Floats
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.known_noise.amplitude_posterior import estimate_with_known_noise
from qfusion.studies.amplitude.fused_sets import summarise_errors
from qfusion.studies.amplitude.subsampling import draw_reshots

# Amplitudes that spread less than this cannot fix both a slope and an offset.
LEAST_SPREAD = 0.01


class ResponseLine(NamedTuple):
    baseline: float
    visibility: float


def fit_response_line(rates: Floats, signal: Floats) -> ResponseLine | None:
    """Fit the line to a sweep's hit rates, or return None if its signal hardly varies."""
    if signal.std() <= LEAST_SPREAD:
        return None
    slope, intercept = np.polyfit(signal, rates, 1)
    return ResponseLine(baseline=intercept, visibility=slope)


def score_baseline(
    sweep: pd.DataFrame,
    truth: Floats,
    predicted_visibility: float | None,
    rng: np.random.Generator,
    *,
    shots: int,
    repeats: int,
    floor: float,
    level: float,
) -> dict[str, Any]:
    """Return the row of DIRECT_ERROR, from reshots of the measured sweep at m = 0.

    `sweep` has the `hits` and `shots` of each point, and `truth` its amplitude in the same order.
    Each of the `repeats` draws `shots` of them at every point.

    The line is fitted to the sweep's own shots. That uses the true amplitudes, which is generous.
    At a single amplitude it would give the answer away, so there the calibration's prediction
    corrects, if there is one.
    """
    hits = sweep["hits"].to_numpy()
    taken = sweep["shots"].to_numpy()
    line = fit_response_line(hits / taken, signal=truth - floor)
    if line is not None:
        correction = "measured"
    elif predicted_visibility is not None:
        correction = "calibration"
        line = ResponseLine(baseline=floor, visibility=predicted_visibility)
    else:
        correction = "none"
        line = ResponseLine(baseline=floor, visibility=1)

    # The counts have a row for each repeat and point, and one column for the one power.
    drawn_hits = draw_reshots(hits, taken, shots, repeats, rng).reshape(-1, 1).astype(float)
    counts = HitCounts(np.array([0]), np.full(drawn_hits.shape, float(shots)), drawn_hits)
    estimates = estimate_with_known_noise(
        counts, line.baseline, np.array([line.visibility]), floor, level
    )
    labels = {"shots": shots, "correction": correction, "origin": sweep["origin"].iloc[0]}
    return labels | summarise_errors(estimates, truth)
