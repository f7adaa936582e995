"""m = 0 alone with its noise corrected: the fair rival of fusion."""

from typing import Any

import numpy as np
import pandas as pd

from qfusion.arrays import Floats
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.known_noise.amplitude_posterior import given_noise
from qfusion.studies.amplitude.fused_sets import error_summary
from qfusion.studies.amplitude.subsampling import reshot

# Amplitudes that spread less than this cannot fix both a slope and an offset.
LEAST_SPREAD = 0.01


def fitted_response(rates: Floats, signal: Floats) -> tuple[float, float] | None:
    """The baseline and visibility of the line through hit rates against the true a − floor."""
    if signal.std() <= LEAST_SPREAD:
        return None
    visibility, baseline = np.polyfit(signal, rates, 1)
    return baseline, visibility


def direct_error(
    curve: pd.DataFrame,
    truth: Floats,
    predicted: float | None,
    rng: np.random.Generator,
    *,
    shots: int,
    repeats: int,
    floor: float,
    level: float,
) -> dict[str, Any]:
    """On reshots of the measured `curve` at m = 0. A sweep's own shots give its correction.

    That uses the true amplitudes, which is generous. At one amplitude it would give the answer
    away, so there the calibration corrects, if there is one.
    """
    hits, taken, signal = curve["hits"].to_numpy(), curve["shots"].to_numpy(), truth - floor
    if fitted := fitted_response(hits / taken, signal):
        correction, (baseline, visibility) = "measured", fitted
    else:
        correction = "none" if predicted is None else "calibration"
        baseline, visibility = floor, 1 if predicted is None else predicted
    drawn = reshot(hits, taken, shots, repeats, rng).reshape(-1, 1).astype(float)
    counts = HitCounts(np.array([0]), np.full(drawn.shape, float(shots)), drawn)
    found = given_noise(counts, baseline, np.array([visibility]), floor, level)
    labels = {"shots": shots, "correction": correction, "origin": curve["origin"].iloc[0]}
    return labels | error_summary(found, truth)
