"""Fusing each set, and scoring the estimates against the truth."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from qfusion.arrays import Floats
from qfusion.inference.fusion import fuse
from qfusion.inference.response import Amplitudes
from qfusion.studies.amplitude.estimates import predicted_visibility
from qfusion.studies.amplitude.tables import THESIS


def fuse_sets(
    reshots: pd.DataFrame,
    plan: pd.DataFrame,
    *,
    models: Sequence[str],
    every_set: bool,
    **options: Any,
) -> pd.DataFrame:
    """Repeats are fused apart, and so stay independent.

    The thesis's schedules are fused from their counts alone. The planned one, and any of a user's
    own problem, also get the visibility that the calibration predicts.
    """
    frames = []
    last = reshots.groupby("schedule")["set"].max()
    repeats = reshots["repeat"].nunique()
    for (schedule, j), rows in reshots.groupby(["schedule", "set"]):
        wide = rows.pivot(index=["repeat", "point"], columns="m", values=["shots", "hits"])
        powers = wide["hits"].columns.to_numpy(dtype=int)
        shots, hits = wide["shots"].to_numpy(), wide["hits"].to_numpy()
        labels = {
            "schedule": schedule,
            "set": j,
            "powers": " ".join(map(str, powers)),
            "shots": shots.sum(axis=1),
            "queries": shots @ (2 * powers + 1),
            "information": shots @ (2 * powers + 1) ** 2,
            "origin": rows["origin"].iloc[0],
        }
        for model in models:
            if model != "ideal" and j != last[schedule] and not every_set:
                continue
            parts = (np.split(x, repeats if model == "shared" else 1) for x in (shots, hits))
            informed = schedule == "planned" or rows["problem"].iloc[0] != THESIS
            hint = predicted_visibility(plan, powers) if informed and model != "ideal" else None
            found = [
                asdict(fuse(powers, *part, model=model, visibility=hint, **options))
                for part in zip(*parts, strict=True)
            ]
            result = {name: np.concatenate([f[name] for f in found]) for name in found[0]}
            frames.append(wide.index.to_frame(index=False).assign(model=model, **labels, **result))
    return pd.concat(frames, ignore_index=True)


def with_truth(fused: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    known = truth[["point", "t", "amplitude"]].rename(columns={"amplitude": "truth"})
    return fused.merge(known, on="point", validate="many_to_one")


def holds_truth(low: Any, high: Any, truth: Any) -> Any:
    # The statevector's rounding must not push a true 0 or 1 out of its interval.
    return (low - 1e-12 <= truth) & (truth <= high + 1e-12)


def error_summary(found: Amplitudes, truth: Floats) -> dict[str, Any]:
    """Of the estimates of several repeats of a sweep, one after another."""
    amplitude, low, high = np.reshape(found, (3, -1, len(truth)))
    mse = pd.Series(4 * np.mean((amplitude - truth) ** 2, axis=1))
    coverage = np.nan if np.isnan(low).any() else holds_truth(low, high, truth).mean()
    return {"mse": mse.mean(), "mse_error": mse.sem(), "repeats": len(mse), "coverage": coverage}


def score(fused: pd.DataFrame) -> pd.DataFrame:
    """Errors in ⟨Z⟩ = 1 − 2a, which are twice those in a."""
    truth = fused["truth"]
    scored = fused.assign(
        mse=4 * (fused["amplitude"] - truth) ** 2,
        mse_bound=4 * truth * (1 - truth) / fused["information"],
        coverage=holds_truth(fused["low"], fused["high"], truth),
        poor=fused["fit"] == "poor",
    )
    labels = ["schedule", "set", "model", "powers", "shots", "queries", "origin"]
    repeats = scored.groupby([*labels, "repeat"])[["mse", "mse_bound", "coverage", "poor"]].mean()
    by_set = repeats.groupby(labels)
    spread = by_set["mse"].std() / np.sqrt(by_set.size())
    return by_set.mean().assign(mse_error=spread, repeats=by_set.size()).reset_index()
