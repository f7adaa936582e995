"""Fuse each set of reshots, and score estimates against the truth.

To *fuse* is to combine the hits at several Grover powers m into one estimate of the amplitude a.
A *schedule* lists powers, and its *set* j shares a fixed number of shots among the first j+1.
A *reshot* is such a small experiment, cut from stored shots by `reshots.py`. It is drawn for each
*point* of the sweep, in several *repeats*. A *case* is one problem, compiled in one way, on one
device, day and noise. docs/amplitude.md#method places these steps in the study.

Errors are scored in ⟨Z⟩ = 1 − 2a, so a squared error is 4 times that in a. `score_sets` scores the
rows of `fuse_sets`, and `summarise_errors` the arrays of `accuracy.py` and `baseline.py`.
Names in capitals, such as RESHOTS, are those of the package `tables`.
"""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from qfusion.arrays import Floats, Integers
from qfusion.inference.fusion import fuse
from qfusion.inference.point_estimates import Amplitudes
from qfusion.studies.amplitude.estimates import look_up_visibility
from qfusion.studies.amplitude.tables import THESIS

# The statevector's rounding must not push a true 0 or 1 out of its interval.
TRUTH_ROUNDING = 1e-12


def fuse_sets(
    reshots: pd.DataFrame,
    plan: pd.DataFrame,
    *,
    models: Sequence[str],
    every_set: bool,
    **options: Any,
) -> pd.DataFrame:
    """Fuse one case's reshots, and return a row for each set, model, repeat and point.

    `reshots` holds rows of RESHOTS. Every power of a set must have every repeat and point:

        schedule  set  m  repeat  point  shots  hits  problem  origin
        linear    1    0  0       7      300    25    thesis   noise model
        linear    1    1  0       7      300    178   thesis   noise model

    `plan` holds the case's rows of PLANS, with the predicted `visibility` at each `m`.

    A model is what `qfusion.fuse` assumes of the noise, and `ideal` assumes that there is none.
    The model `ideal` fuses every set. The slower ones fuse only each schedule's last, unless
    `every_set` is on. `options` go to `qfusion.fuse`.

    The thesis's schedules are fused from their counts alone. The planned one, and any of a user's
    own problem, also get the visibility that the calibration predicts.
    """
    last_set = reshots.groupby("schedule")["set"].max()
    repeats = reshots["repeat"].nunique()
    frames = []
    for (schedule, set_number), rows in reshots.groupby(["schedule", "set"]):
        by_power = rows.pivot(index=["repeat", "point"], columns="m", values=["shots", "hits"])
        powers = by_power["hits"].columns.to_numpy(dtype=int)
        shots = by_power["shots"].to_numpy()
        hits = by_power["hits"].to_numpy()
        labels = {
            "schedule": schedule,
            "set": set_number,
            "powers": " ".join(map(str, powers)),
            "shots": shots.sum(axis=1),
            "queries": shots @ (2 * powers + 1),
            # Without noise, this is the Fisher information on the angle φ of ⟨Z⟩ = cos φ.
            "information": shots @ (2 * powers + 1) ** 2,
            "origin": rows["origin"].iloc[0],
        }
        takes_all_models = every_set or set_number == last_set[schedule]
        gets_prediction = schedule == "planned" or rows["problem"].iloc[0] != THESIS
        for model in models:
            if model != "ideal" and not takes_all_models:
                continue
            visibility = None
            if gets_prediction and model != "ideal":
                visibility = look_up_visibility(plan, powers)
            estimates = _fuse_repeats(
                powers, shots, hits, repeats, model=model, visibility=visibility, **options
            )
            repeats_and_points = by_power.index.to_frame(index=False)
            frames.append(repeats_and_points.assign(model=model, **labels, **estimates))
    return pd.concat(frames, ignore_index=True)


def _fuse_repeats(
    powers: Integers, shots: Integers, hits: Integers, repeats: int, *, model: str, **options: Any
) -> dict[str, np.ndarray]:
    """Fuse counts of shape (repeats × points, powers), and return each field of the result.

    The rows must hold one whole repeat after another.
    """
    # Only `shared` learns from a whole sweep. It sees each repeat alone, so they stay independent.
    part_count = repeats if model == "shared" else 1
    parts = zip(np.split(shots, part_count), np.split(hits, part_count), strict=True)
    fusions = [
        asdict(fuse(powers, part_shots, part_hits, model=model, **options))
        for part_shots, part_hits in parts
    ]
    return {field: np.concatenate([fusion[field] for fusion in fusions]) for field in fusions[0]}


def join_truth(estimates: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """Add each point's `t`, and its true amplitude as the column `truth`."""
    true_values = truth[["point", "t", "amplitude"]].rename(columns={"amplitude": "truth"})
    return estimates.merge(true_values, on="point", validate="many_to_one")


def holds_truth(low: Any, high: Any, truth: Any) -> Any:
    """Tell whether each interval holds its true value. It takes numbers, arrays or columns."""
    return (low - TRUTH_ROUNDING <= truth) & (truth <= high + TRUTH_ROUNDING)


def summarise_errors(estimates: Amplitudes, truth: Floats) -> dict[str, Any]:
    """Return the ERROR_COLUMNS of estimates that hold several sweeps, one after another.

    `truth` has the amplitude at each point of one sweep.
    The coverage is NaN for a method that gives no intervals.
    """
    # Each of the three has the shape (repeat, point).
    amplitude, low, high = np.reshape(estimates, (3, -1, len(truth)))
    mse_by_repeat = pd.Series(4 * np.mean((amplitude - truth) ** 2, axis=1))
    return {
        "mse": mse_by_repeat.mean(),
        "mse_error": mse_by_repeat.sem(),
        "repeats": len(mse_by_repeat),
        "coverage": np.nan if np.isnan(low).any() else holds_truth(low, high, truth).mean(),
    }


def score_sets(fused: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of FUSION_ERROR, from those of `fuse_sets` with their truth joined."""
    truth = fused["truth"]
    scored = fused.assign(
        mse=4 * (fused["amplitude"] - truth) ** 2,
        # The Cramér–Rao bound: var ⟨Z⟩ ≥ sin²φ / information, and sin²φ = 4a(1 − a).
        mse_bound=4 * truth * (1 - truth) / fused["information"],
        coverage=holds_truth(fused["low"], fused["high"], truth),
        poor=fused["fit"] == "poor",
    )
    labels = ["schedule", "set", "model", "powers", "shots", "queries", "origin"]
    scores = ["mse", "mse_bound", "coverage", "poor"]
    repeat_means = scored.groupby([*labels, "repeat"])[scores].mean()
    by_set = repeat_means.groupby(labels)
    mse_error = by_set["mse"].std() / np.sqrt(by_set.size())
    return by_set.mean().assign(mse_error=mse_error, repeats=by_set.size()).reset_index()
