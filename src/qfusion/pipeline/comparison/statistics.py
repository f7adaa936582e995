"""Telling shot noise from a real change. "Shot noise" in docs/diff.md lists the tests.

Each test gives a p-value: the chance that shot noise alone makes two sides differ so much.
Holm's method then keeps the chance of any false alarm in the whole tree below one level.
In the matched rows, the old side's columns end in ` a`, and the new side's in ` b`.
A *partition* is the rows with one value of each of `pairs.keys`, such as `backend`. Its *labels*,
`pairs.index`, tell those rows apart: `point` numbers a sweep's values, and `repeat` its fresh runs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc, chdtrc, ndtri, stdtr

from qfusion.pipeline.comparison.differences import BEYOND_SHOT_NOISE, Difference
from qfusion.pipeline.comparison.values import Pairs, split_by_partition

# Outcomes with fewer shots than this, over both sides, are pooled: χ² is unreliable for them.
FEWEST_SHOTS = 20
# For a value that is tested against its standard error, the column of that error.
TESTED_ERRORS = {
    "z": "z_error",
    "visibility": "visibility_error",
    "bias": "bias_error",
    "energy": "standard_error",
}
# The values that may come with an interval, in the columns `low` and `high`.
VALUES_WITH_INTERVALS = ("amplitude", "energy", "success", "value")
# Errors are themselves estimates, so a change over its error is given the tails of Student's t.
DEGREES_OF_FREEDOM = 12
# Two intervals that each hold the truth 95% of the time lie apart less often than this. The rest
# is room for the points of a sweep, which share their noise and so may miss together.
ALLOWED_SHARE_APART = 0.25
# An error or an interval of zero still allows for this much rounding.
ROUNDING = 1e-9


class ShotNoiseTest(NamedTuple):
    p_value: float
    difference: Difference
    """What is reported if the test is significant."""


def select_significant(tests: Sequence[ShotNoiseTest], level: float) -> Iterator[Difference]:
    """Yield the differences that are significant by Holm's method, the clearest first.

    Of n tests in the order of their p-values, that of rank k = 0, 1, … is significant if its
    p-value is at most level / (n − k), and all before it are significant.
    """
    for rank, (p_value, difference) in enumerate(sorted(tests)):
        if p_value > level / (len(tests) - rank):
            return
        yield difference._replace(detail=f"{difference.detail}, p = {p_value:.1g}")


def run_tests(pairs: Pairs) -> tuple[list[ShotNoiseTest], list[str]]:
    """Run every test that a table's columns allow. Return them, and the columns that they cover."""
    columns = set(pairs.columns)
    if {"circuit", "point", "outcome"} <= set(pairs.index) and "count" in columns:
        return list(compare_counts(pairs.table, pairs.rows, pairs.keys)), ["count"]

    rows = pairs.matched
    tests: list[ShotNoiseTest] = []
    covered_columns = []
    # For each column that `_compare_values` is to test, the standard error of each row's change.
    errors = {}
    if {"mse", "mse_error", "repeats"} <= columns:
        tests += _compare_mean_squared_errors(pairs)
        covered_columns += ["mse", "mse_error"]
    for column, error_column in TESTED_ERRORS.items():
        if {column, error_column} <= columns:
            errors[column] = np.hypot(rows[f"{error_column} a"], rows[f"{error_column} b"])
            covered_columns += [column, error_column]
    if "hits" in columns:
        rows = _add_hit_rates(rows)
        errors["rate"] = _compute_error_of_rates(rows)
        covered_columns.append("hits")

    matched = replace(pairs, rows=rows)
    for column in VALUES_WITH_INTERVALS:
        if {column, "low", "high"} <= columns:
            if "repeat" in pairs.index:
                tests += _compare_repeated_estimates(matched, column)
            else:
                errors[column] = _compute_error_from_intervals(rows)
            covered_columns += [column, "low", "high"]
    for column, error in errors.items():
        tests += _compare_values(matched, column, error)
    return tests, covered_columns


def _add_hit_rates(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the column `rate` for each side. That of a row without shots is 0."""
    rates = {f"rate {side}": rows[f"hits {side}"] / rows[f"shots {side}"].clip(1) for side in "ab"}
    return rows.assign(**rates)


def _compute_error_of_rates(rows: pd.DataFrame) -> pd.Series:
    """Return √(r (1 − r) (1/shots a + 1/shots b)), the standard error of a change in the hit rate.

    r is the rate of both sides together. One more hit and one more miss keep it off 0 and 1.
    """
    rate = (rows["hits a"] + rows["hits b"] + 1) / (rows["shots a"] + rows["shots b"] + 2)
    inverse_shots = 1 / rows["shots a"].clip(1) + 1 / rows["shots b"].clip(1)
    return np.sqrt(rate * (1 - rate) * inverse_shots)


def _compute_error_from_intervals(rows: pd.DataFrame) -> pd.Series:
    """Return the standard error of a change, from the widths of the two sides' intervals.

    It is √(old width² + new width²) / 2z, where z is the normal quantile at (1 + level) / 2.
    The old side's level serves for both.
    """
    old_width = rows["high a"] - rows["low a"]
    new_width = rows["high b"] - rows["low b"]
    # A level tells how many standard errors each half of an interval spans. Without one, a whole
    # half is taken as the error.
    errors_in_half = ndtri((1 + rows["level a"]) / 2) if "level a" in rows else 1
    return np.hypot(old_width, new_width) / (2 * errors_in_half)


def _compare_values(pairs: Pairs, column: str, error: pd.Series) -> Iterator[ShotNoiseTest]:
    """Test each partition's largest change, measured in its standard `error`.

    The two-sided p-value is multiplied by the partition's rows, which is Bonferroni's bound.
    """
    change = pairs.rows[f"{column} a"] - pairs.rows[f"{column} b"]
    # The underscore keeps an added column apart from the table's own.
    scored = pairs.rows.assign(score_=change.abs() / error.clip(ROUNDING)).dropna(subset="score_")
    for partition, rows in split_by_partition(scored, pairs.keys):
        worst = rows.loc[rows["score_"].idxmax()]
        # stdtr is the distribution function of Student's t.
        p_value = min(2 * len(rows) * stdtr(DEGREES_OF_FREEDOM, -worst["score_"]), 1)
        detail = (
            f"{pairs.write_label(worst)}: {worst[f'{column} a']:.4g} → "
            f"{worst[f'{column} b']:.4g}, {worst['score_']:.0f} times its uncertainty"
        )
        # A row may have no labels.
        detail = detail.lstrip(": ")
        difference = Difference(BEYOND_SHOT_NOISE, pairs.table, partition, column, detail)
        yield ShotNoiseTest(p_value, difference)


def _compare_repeated_estimates(pairs: Pairs, column: str) -> Iterator[ShotNoiseTest]:
    """Test whether the sides' estimates lie apart more often than the repeats of one side do.

    The number of rows that lie apart is held against a binomial distribution. Its chance is
    ALLOWED_SHARE_APART, raised by the share w of repeats that lie apart from the repeat before:
    chance = ALLOWED_SHARE_APART + (1 − ALLOWED_SHARE_APART) · w.
    """
    rows = pairs.rows
    labels = [name for name in pairs.index if name != "repeat"]
    previous_repeat = rows.groupby([*pairs.keys, *labels]).shift()
    old_is_apart = _lie_apart(column, rows, "a", previous_repeat, "a")
    new_is_apart = _lie_apart(column, rows, "b", previous_repeat, "b")
    share_within_sides = (old_is_apart.astype(float) + new_is_apart) / 2
    scored = rows.assign(
        between_=_lie_apart(column, rows, "a", rows, "b"),
        # A first repeat has none before it.
        within_=share_within_sides.where(previous_repeat[f"{column} a"].notna()),
    ).dropna(subset=["low a", "low b"])

    # One test takes all repeats and all points of a sweep.
    sweep_labels = [name for name in labels if name != "point"]
    for partition, partition_rows in split_by_partition(scored, pairs.keys):
        for label, sweep in split_by_partition(partition_rows, sweep_labels):
            share_within = np.nan_to_num(sweep["within_"].mean())
            chance = ALLOWED_SHARE_APART + (1 - ALLOWED_SHARE_APART) * share_within
            count = int(sweep["between_"].sum())
            # bdtrc(k, n, p) is the chance of more than k in n.
            p_value = bdtrc(count - 1, len(sweep), chance)
            detail = (
                f"{label}: {count} of {len(sweep)} estimates moved by more than their intervals"
            )
            difference = Difference(BEYOND_SHOT_NOISE, pairs.table, partition, column, detail)
            yield ShotNoiseTest(p_value, difference)


def _lie_apart(
    column: str, one: pd.DataFrame, side: str, other: pd.DataFrame, other_side: str
) -> pd.Series:
    """Tell for each row whether two estimates differ by more than their half-widths together.

    That centres each interval on its estimate, so that a changed estimate shows by itself.
    """
    width = one[f"high {side}"] - one[f"low {side}"]
    both_widths = width + other[f"high {other_side}"] - other[f"low {other_side}"]
    distance = (one[f"{column} {side}"] - other[f"{column} {other_side}"]).abs()
    return distance > both_widths / 2 + ROUNDING


def compare_counts(table: str, pairs: pd.DataFrame, keys: Sequence[str]) -> Iterator[ShotNoiseTest]:
    """Test by Pearson's χ² that both sides share a distribution: for each circuit, and for all."""
    for partition, rows in split_by_partition(pairs, keys):
        circuits = _compute_chi_squared(rows).groupby("circuit").sum()
        if len(circuits) > 1:
            circuits.loc["all circuits"] = circuits.sum()
        for circuit, (chi_squared, freedom) in circuits[circuits["freedom"] > 0].iterrows():
            detail = f"{circuit}: χ² = {chi_squared:.0f} on {freedom:.0f} degrees of freedom"
            difference = Difference(BEYOND_SHOT_NOISE, table, partition, "count", detail)
            yield ShotNoiseTest(chdtrc(freedom, chi_squared), difference)


def _compute_chi_squared(rows: pd.DataFrame) -> pd.DataFrame:
    """Return χ² and its degrees of freedom for each run, which is one circuit at one point.

    With a and b an outcome's counts on the two sides, and A and B their totals over the run,
    χ² = Σ (a·B − b·A)² / (A·B·(a + b)). The degrees of freedom are one less than the outcomes.
    """
    run = ["circuit", "point"]
    # An outcome that a side never drew has no row there.
    rows = rows.rename(columns={"count a": "a", "count b": "b"}).fillna({"a": 0, "b": 0})
    rows["outcome"] = rows["outcome"].where(rows["a"] + rows["b"] >= FEWEST_SHOTS, "rare")
    counts = rows.groupby([*run, "outcome"])[["a", "b"]].sum()
    # Even together, the rare outcomes may have too few shots.
    counts = counts[counts.sum(axis=1) >= FEWEST_SHOTS]
    totals = counts.groupby(run).transform("sum")
    is_on_both_sides = totals.min(axis=1) > 0
    counts = counts[is_on_both_sides]
    totals = totals[is_on_both_sides]

    imbalance = counts["a"] * totals["b"] - counts["b"] * totals["a"]
    terms = imbalance**2 / (totals["a"] * totals["b"] * counts.sum(axis=1))
    by_run = terms.groupby(run)
    return pd.DataFrame({"chi_squared": by_run.sum(), "freedom": by_run.size() - 1})


def _compare_mean_squared_errors(pairs: Pairs) -> Iterator[ShotNoiseTest]:
    """Test each `mse` by Student's t. The side with fewer repeats gives the degrees of freedom."""
    for partition, rows in split_by_partition(pairs.matched, pairs.keys):
        for row in rows.to_dict("records"):
            error = np.hypot(row["mse_error a"], row["mse_error b"])
            if error > 0:
                t = abs(row["mse a"] - row["mse b"]) / error
                freedom = min(row["repeats a"], row["repeats b"]) - 1
                label = " ".join(f"{name}={row[name]}" for name in pairs.index)
                change = f"{row['mse a']:.3g} → {row['mse b']:.3g}"
                detail = f"{label}: {change}, {t:.0f} standard errors"
                difference = Difference(BEYOND_SHOT_NOISE, pairs.table, partition, "mse", detail)
                yield ShotNoiseTest(2 * stdtr(freedom, -t), difference)
