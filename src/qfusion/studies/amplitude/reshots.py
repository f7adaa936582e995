"""The thesis's sets: a fixed number of shots, split over more and more Grover powers.

Set j of a schedule spends all its shots on the schedule's first j+1 powers. Its shots are not run
anew, but are cut from those of the measured sweeps.

A *reshot* is one such draw, for one power and one point of its sweep. A *case* is one problem,
compiled in one way, on one device, day and noise. See docs/amplitude.md#method.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qfusion.planning.schedules import Schedule, nested_sets
from qfusion.store.keys import Keys, seed_for
from qfusion.studies.amplitude.subsampling import draw_reshots


def draw_sets(
    expectation: pd.DataFrame,
    plan: pd.DataFrame,
    keys: Keys,
    *,
    seed: int,
    shots: int,
    repeats: int,
    schedules: Sequence[Mapping[str, Any]],
) -> pd.DataFrame:
    """Return the rows of RESHOTS for the case with these `keys`.

    `expectation` has the measured `shots` and `hits` for each `m` and `point`.
    `plan` has the `shots` that the schedule `planned` gives each `m`.
    `schedules` come from `Amplitude.list_schedules`, and each is like
    `{"name": "linear", "powers": (0, 1, 2), "weights": [1, 1, 1]}`.

    The repeats of one set share no shot, but different sets are cut from the same pool.
    """
    sweep_by_power = dict(iter(expectation.groupby("m")))
    frames = []
    for schedule in schedules:
        for fused_set in _list_sets(schedule, plan, shots):
            labels = {"schedule": schedule["name"], "set": len(fused_set.powers) - 1}
            for m, power_shots in zip(fused_set.powers, fused_set.shots, strict=True):
                # The seed leaves out the schedule, so equal sets of two schedules get equal draws.
                draw_keys = keys | {"m": m, "n": power_shots}
                rng = np.random.default_rng(seed_for(seed, "reshot", draw_keys))
                rows = _draw_rows(sweep_by_power[m], power_shots, repeats, rng)
                frames.append(pd.DataFrame(rows | labels | {"m": m}))
    return pd.concat(frames)


def _list_sets(schedule: Mapping[str, Any], plan: pd.DataFrame, shots: int) -> list[Schedule]:
    """List a schedule's sets. The planned one, which has no weights, is a single set."""
    if schedule["weights"] is not None:
        return nested_sets(schedule["powers"], schedule["weights"], shots)
    used = plan[plan["shots"] > 0]
    if used.empty:
        # Imported counts come without a plan.
        return []
    return [Schedule(tuple(used["m"]), tuple(used["shots"]))]


def _draw_rows(
    sweep: pd.DataFrame, shots: int, repeats: int, rng: np.random.Generator
) -> dict[str, Any]:
    """Draw from one power's sweep, and return columns with a row for each repeat and point."""
    hits = draw_reshots(sweep["hits"].to_numpy(), sweep["shots"].to_numpy(), shots, repeats, rng)
    return {
        "repeat": np.repeat(np.arange(repeats), len(sweep)),
        "point": np.tile(sweep["point"], repeats),
        "shots": shots,
        "hits": hits.ravel(),
        "origin": sweep["origin"].iloc[0],
    }
