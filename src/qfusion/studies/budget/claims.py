"""The claims of Aseguinolaza et al., judged on this run's tables.

The paper's shares are from hardware, and count all its cases.
Ours are from hardware too, or from noise models of the devices' calibrations.

docs/budget.md lists the claims, and tables.py defines `budgets`, `points` and `held_out`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from qfusion.devices.calibration import IDEAL, Calibration
from qfusion.inference.binomial import clopper_pearson
from qfusion.studies.budget.analysis import ROUNDING, is_informative
from qfusion.studies.verdicts import Claim, list_assumptions, mean_of, where

# The columns of `budgets` that make up the total error, with their names in notes and figures.
PARTS = {
    "one_qubit_error": "One-qubit gates",
    "two_qubit_error": "Two-qubit gates",
    "measurement_error": "Measurement",
    "time_error": "Time (T1, T2)",
}
WEAKER_TEST_NOTE = "A noise model built from the same calibration is a weaker test than hardware."
DOCS = "docs/budget.md"

RAW_RESULTS = Claim("Share of raw results within the bound", "Section VI", "published", 0.99)
RAW_FIDELITIES = Claim(
    "Share of raw fidelities above 1 − total error", "Section IV", "published", 0.9
)
MITIGATED_RESULTS = Claim(
    "Share of mitigated results within the bound without measurement", "Section V", "derived", 0.99
)

# A rule takes a stated share and some points. It returns whether it holds, and itself in words.
ShareRule = Callable[[float, pd.DataFrame], tuple[bool, str]]


def judge_claims(
    budgets: pd.DataFrame,
    points: pd.DataFrame,
    held_out: pd.DataFrame,
    calibrations: Sequence[Calibration],
) -> Iterator[Claim]:
    """Judge every claim. `calibrations` are those of the devices in `budgets` and `points`."""
    yield from _judge_bounds(points[points["backend"] != IDEAL], calibrations)
    yield _judge_largest_source(budgets[budgets["backend"] != IDEAL], calibrations)
    yield from _judge_estimate_errors(held_out)
    yield _judge_estimate_intervals(held_out)


def _judge_bounds(points: pd.DataFrame, calibrations: Sequence[Calibration]) -> Iterator[Claim]:
    """Judge each of the paper's shares among all cases, and then among the informative ones."""
    is_fidelity = points["quantity"] == "fidelity"
    results = points[~is_fidelity]
    fidelities = points[is_fidelity]
    shares = (
        (RAW_RESULTS, where(results, mitigation="raw"), _check_floor),
        (RAW_FIDELITIES, where(fidelities, mitigation="raw"), _check_agreement),
        (MITIGATED_RESULTS, where(results, mitigation="full"), _check_floor),
    )
    for claim, rows, rule in shares:
        counted = f"The paper counts all its cases, and so do we: {len(rows)}."
        judged = _judge_share(claim, rows, rule, counted)
        yield judged.resting_on(*list_assumptions(rows, calibrations))
    for claim, rows, rule in shares:
        text = f"{claim.claim}, among informative bounds"
        stricter = replace(claim, claim=text, source=DOCS, kind="own")
        informative = _select_informative(rows)
        counted = (
            f"We count only the {len(informative)} of {len(rows)} bounds that a fully "
            "depolarised device would break."
        )
        judged = _judge_share(stricter, informative, rule, counted)
        yield judged.resting_on(*list_assumptions(informative, calibrations))


def _select_informative(points: pd.DataFrame) -> pd.DataFrame:
    """Select the bounds that a fully depolarised device would break."""
    flags = [is_informative(row.workload, row.quantity, row.bound) for row in points.itertuples()]
    return points.loc[flags]


def _judge_share(claim: Claim, points: pd.DataFrame, rule: ShareRule, counted: str) -> Claim:
    """Judge the share of `points` that keep their bound. `counted` says which cases they are."""
    if points.empty:
        return claim
    holds, rule_words = rule(claim.published, points)
    origins = list(points["origin"].unique())
    note = f"Rule: {rule_words}. {counted} From: {', '.join(origins)}."
    if "noise model" in origins:
        note += f" {WEAKER_TEST_NOTE}"
    return claim.judged(mean_of(points, "within"), holds, note)


def _check_floor(stated: float, points: pd.DataFrame) -> tuple[bool, str]:
    """Check that more than the stated share of the points keep their bound."""
    return mean_of(points, "within") > stated, f"above {stated:g}"


def _check_agreement(stated: float, points: pd.DataFrame) -> tuple[bool, str]:
    """Check that the share of points that keep their bound is neither clearly lower nor higher."""
    low, high = clopper_pearson(int(points["within"].sum()), len(points), 0.01)
    words = f'inside our 99% interval, {low:.3f} to {high:.3f}, as "up to 90%" is no floor'
    return bool(low <= stated <= high), words


def _judge_largest_source(budgets: pd.DataFrame, calibrations: Sequence[Calibration]) -> Claim:
    """Judge whether time adds more to the total error than any other part does."""
    text = "Time is the largest source of error, as its mean over the next largest"
    claim = Claim(text, "Figure 5", "derived", 1)
    means = budgets[list(PARTS)].astype(float).mean()
    lead = means["time_error"] / means.drop("time_error").max()
    listed = ", ".join(f"{PARTS[part]} {mean:.3f}" for part, mean in means.items())
    note = f"Rule: above 1. {listed}. From the calibrations alone, as in the paper."
    return claim.judged(lead, lead > 1, note).resting_on(*list_assumptions(budgets, calibrations))


def _judge_estimate_errors(held_out: pd.DataFrame) -> Iterator[Claim]:
    """Judge whether our estimate is nearer to the simulated success than each of its rivals."""
    our_error = _measure_error(held_out, "tighter")
    for column, rival, limit in (
        ("paper", "the paper's product", 0.5),
        ("esp", "the estimated success probability", 0.9),
    ):
        text = f"Mean absolute error of the tighter estimate over that of {rival}"
        rival_error = _measure_error(held_out, column)
        ratio = our_error / rival_error if rival_error > ROUNDING else math.nan
        note = (
            f"Rule: at most {limit}. {our_error:.3f} against {rival_error:.3f}, "
            f"on {len(held_out)} held-out cases. {WEAKER_TEST_NOTE}"
        )
        yield Claim(text, DOCS, "own", limit).judged(ratio, ratio <= limit, note, win="improved")


def _measure_error(held_out: pd.DataFrame, estimate: str) -> float:
    """Return the mean absolute distance of the column `estimate` from the simulated success."""
    return float((held_out[estimate] - held_out["success"]).astype(float).abs().mean())


def _judge_estimate_intervals(held_out: pd.DataFrame) -> Claim:
    """Judge whether our estimate's intervals hold the simulated success often enough."""
    text = "Share of the tighter estimate's 95% intervals that hold the exact success"
    claim = Claim(text, DOCS, "own", 0.9)
    success = held_out["success"]
    coverage = success.between(held_out["low"] - ROUNDING, held_out["high"] + ROUNDING).mean()
    too_high = (held_out["tighter"] > success).mean()
    note = (
        f"Rule: at least {claim.published}. The estimate itself is no bound: it is too high for "
        f"{too_high:.0%}, on {len(held_out)} held-out cases. {WEAKER_TEST_NOTE}"
    )
    return claim.judged(coverage, coverage >= claim.published, note, win="improved")
