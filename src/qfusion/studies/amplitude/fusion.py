"""Fusing each set, and scoring the estimates against the truth."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from qfusion.estimation.fusion import fuse


def fuse_sets(reshots: pd.DataFrame, *, models: Sequence[str], level: float) -> pd.DataFrame:
    """Sees powers, shots and hits alone."""
    frames = []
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
            result = asdict(fuse(powers, shots, hits, model=model, level=level))
            frames.append(wide.index.to_frame(index=False).assign(model=model, **labels, **result))
    return pd.concat(frames, ignore_index=True)


def with_truth(fused: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    known = truth[["point", "t", "amplitude"]].rename(columns={"amplitude": "truth"})
    return fused.merge(known, on="point", validate="many_to_one")


def score(fused: pd.DataFrame) -> pd.DataFrame:
    """Errors in ⟨Z⟩ = 1 − 2a, which are twice those in a."""
    truth = fused["truth"]
    scored = fused.assign(
        mse=4 * (fused["amplitude"] - truth) ** 2,
        mse_bound=4 * truth * (1 - truth) / fused["information"],
        # The statevector's rounding must not push a true 0 or 1 out of its interval.
        coverage=truth.between(fused["low"] - 1e-12, fused["high"] + 1e-12),
        poor=fused["fit"] == "poor",
    )
    labels = ["schedule", "set", "model", "powers", "shots", "queries", "origin"]
    repeats = scored.groupby([*labels, "repeat"])[["mse", "mse_bound", "coverage", "poor"]].mean()
    by_set = repeats.groupby(labels)
    spread = by_set["mse"].std() / np.sqrt(by_set.size())
    return by_set.mean().assign(mse_error=spread).reset_index()
