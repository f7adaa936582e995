"""Whether fusion beats Grover power m = 0 alone, on each device and width.

Where all methods were compared, the verdict sets `best` against `direct_rescaled`, which
docs/noise.md#results defines. Elsewhere, as on hardware, the nearest of each that the reshots of
the counts have are used.

A *reshot* is a small experiment that is cut from stored shots, and a schedule's last *set* is the
reshot with all its powers. A row's `mse` is its mean squared error over `repeats` sweeps, and
`mse_error` is the standard error of that. The package `tables` describes the other columns.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtri, ndtr

from qfusion.devices.layers import NONE
from qfusion.studies.amplitude.tables import COMPARISON
from qfusion.studies.verdicts import where

# A gain must be significant at this one-sided level: that of two standard errors.
CONFIDENCE = ndtr(2)
# A smaller ratio of squared errors is no gain, significant or not.
LEAST_GAIN = 1.15
# This stands in for a standard error of 0, so that nothing is divided by it.
TINY_ERROR = 1e-100
# What the baseline is called, by the `correction` of its row in DIRECT_ERROR.
BASELINE_NAMES = {
    "measured": "corrected m = 0",
    "calibration": "m = 0 corrected by the calibration",
    "none": "uncorrected m = 0",
}
# The models that stand for fusion, with the most suitable first.
NOISY_MODELS = ("shared", "decay", "ideal")
NOISELESS_MODELS = ("ideal", "decay", "shared")


class _Contenders(NamedTuple):
    """The rows of errors behind one verdict. A method that did not run has a row of NaN."""

    thesis: pd.Series
    best: pd.Series
    direct: pd.Series
    direct_at_equal_queries: pd.Series
    description: str


def judge_fusion(
    errors: pd.DataFrame, direct: pd.DataFrame, accuracy: pd.DataFrame, schedule: str, points: int
) -> Iterator[dict[str, Any]]:
    """Yield the rows of VERDICT, from those of FUSION_ERROR, DIRECT_ERROR and ACCURACY.

    `schedule` is the first of the config's, and `points` is the length of the sweep.
    """
    errors = errors[errors["variant"] != "shortcut"]
    errors = errors[errors["date"] == errors.groupby("backend")["date"].transform("max")]
    # The noiseless device is judged only if there is no other.
    noisy = errors[errors["backend"] != "ideal"]
    cases = pd.concat([errors if noisy.empty else noisy, accuracy])[list(COMPARISON)]
    for keys in cases.drop_duplicates().to_dict("records"):
        comparison = where(accuracy, **keys)
        if comparison.empty:
            contenders = _pick_from_reshots(where(errors, **keys), where(direct, **keys), schedule)
        else:
            contenders = _pick_from_comparison(comparison)
        best = contenders.best
        yield keys | {
            "shots": best["shots"],
            "thesis_mse": contenders.thesis["mse"],
            "fused_mse": best["mse"],
            "direct_mse": contenders.direct["mse"],
            "queries_mse": contenders.direct_at_equal_queries["mse"],
            "methods": contenders.description,
            "verdict": judge_gain(best, contenders.direct, points),
            "queries_verdict": judge_gain(best, contenders.direct_at_equal_queries, points),
            "origin": best["origin"],
        }


def judge_gain(fused: pd.Series, direct: pd.Series, points: int) -> str:
    """Judge by an F-test whether the MSE in the row `fused` is below that in the row `direct`.

    Each MSE is taken as a scaled χ², so that the ratio of two equal ones follows an F distribution.
    """
    if math.isnan(fused["mse_error"]) or math.isnan(direct["mse_error"]):
        return "untested"
    if direct["mse"] <= LEAST_GAIN * fused["mse"]:
        return "no gain"
    direct_freedom = _count_degrees_of_freedom(direct, points)
    fused_freedom = _count_degrees_of_freedom(fused, points)
    significant_ratio = fdtri(direct_freedom, fused_freedom, CONFIDENCE)
    return "works" if direct["mse"] > significant_ratio * fused["mse"] else "inconclusive"


def _count_degrees_of_freedom(row: pd.Series, points: int) -> float:
    """Return Satterthwaite's degrees of freedom of an MSE, which are 2·(mse / its error)².

    They are kept between one for each repeat, and one for each single estimate.
    """
    freedom = 2 * (row["mse"] / max(row["mse_error"], TINY_ERROR)) ** 2
    return np.clip(freedom, row["repeats"], row["repeats"] * points)


def _pick_from_comparison(comparison: pd.DataFrame) -> _Contenders:
    # Only the baseline has rows with more shots, which match the queries of other methods.
    by_method = where(comparison, shots=comparison["shots"].min()).set_index("method")
    best = by_method.loc["best"]
    at_equal_queries = where(comparison, method="direct_rescaled", queries=best["queries"])
    return _Contenders(
        thesis=by_method.loc["ideal"],
        best=best,
        direct=by_method.loc["direct_rescaled"],
        direct_at_equal_queries=at_equal_queries.iloc[0],
        description="best against direct_rescaled",
    )


def _pick_from_reshots(errors: pd.DataFrame, direct: pd.DataFrame, schedule: str) -> _Contenders:
    """Pick among each schedule's last set. Tuned circuits and the plan are preferred."""
    is_noiseless = errors["noise"].iloc[0] == NONE
    variant = "tuned" if "tuned" in set(errors["variant"]) else "standard"
    sets = where(errors, variant=variant)
    last_sets = sets[sets["set"] == sets.groupby("schedule")["set"].transform("max")]

    best_schedule = "planned" if "planned" in set(last_sets["schedule"]) else schedule
    models = NOISELESS_MODELS if is_noiseless else NOISY_MODELS
    candidates = where(last_sets, schedule=best_schedule)
    best = candidates.sort_values("model", key=lambda names: names.map(models.index)).iloc[0]

    baseline = _take_first_row(where(direct, variant=variant))
    if is_noiseless:
        baseline_name = "m = 0"
    else:
        baseline_name = BASELINE_NAMES.get(baseline["correction"], "no m = 0")
    return _Contenders(
        thesis=_take_first_row(where(last_sets, schedule=schedule, model="ideal")),
        best=best,
        direct=baseline,
        direct_at_equal_queries=pd.Series({"mse": math.nan, "mse_error": math.nan}),
        description=f"{best['model']} on {best['schedule']} against {baseline_name}",
    )


def _take_first_row(rows: pd.DataFrame) -> pd.Series:
    """Return the first row, or a row of NaN if there is none."""
    return rows.reset_index().reindex([0]).iloc[0]
