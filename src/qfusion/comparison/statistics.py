"""Telling shot noise from a real change. Each test gives a p-value; Holm's method then holds the
chance of any false alarm in the whole tree below one level."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtr

from qfusion.comparison.values import Difference, by_partition

Test = tuple[float, Difference]
# Outcomes with fewer shots than this, over both sides, are pooled: χ² is unreliable for them.
RARE = 20


def count_tests(table: str, pairs: pd.DataFrame, keys: Sequence[str]) -> Iterator[Test]:
    """Pearson's test that both sides share a distribution: for each circuit, and for all."""
    for partition, rows in by_partition(pairs, keys):
        rows = rows.rename(columns={"count a": "a", "count b": "b"}).fillna({"a": 0, "b": 0})
        runs = ["circuit", "point"]
        rows["outcome"] = rows["outcome"].where(rows["a"] + rows["b"] >= RARE, "rare")
        cells = rows.groupby([*runs, "outcome"])[["a", "b"]].sum()
        cells = cells[cells.sum(axis=1) >= RARE]
        totals = cells.groupby(runs).transform("sum")
        cells, totals = (frame[totals.min(axis=1) > 0] for frame in (cells, totals))
        apart = cells["a"] * totals["b"] - cells["b"] * totals["a"]
        terms = apart**2 / (totals["a"] * totals["b"] * cells.sum(axis=1))
        by_run = terms.groupby(runs).agg(["sum", "size"]) - [0, 1]
        circuits = by_run.groupby("circuit").sum()
        if len(circuits) > 1:
            circuits.loc["all circuits"] = circuits.sum()
        for circuit, (statistic, freedom) in circuits[circuits["size"] > 0].iterrows():
            detail = f"{circuit}: χ² = {statistic:.0f} on {freedom:.0f} degrees of freedom"
            yield (
                chdtrc(freedom, statistic),
                Difference("beyond shot noise", table, partition, "count", detail),
            )


def mean_tests(
    table: str, pairs: pd.DataFrame, keys: Sequence[str], index: Sequence[str]
) -> Iterator[Test]:
    """Student's test of each `mse`, with the degrees of freedom of the side with fewer repeats."""
    for partition, rows in by_partition(pairs[pairs["side"] == "both"], keys):
        for row in rows.to_dict("records"):
            error = np.hypot(row["mse_error a"], row["mse_error b"])
            if error > 0:
                t = abs(row["mse a"] - row["mse b"]) / error
                label = " ".join(f"{name}={row[name]}" for name in index)
                detail = (
                    f"{label}: {row['mse a']:.3g} → {row['mse b']:.3g}, {t:.0f} standard errors"
                )
                p_value = 2 * stdtr(min(row["repeats a"], row["repeats b"]) - 1, -t)
                yield p_value, Difference("beyond shot noise", table, partition, "mse", detail)


def significant(tests: Sequence[Test], level: float) -> Iterator[Difference]:
    for rank, (p_value, difference) in enumerate(sorted(tests)):
        if p_value > level / (len(tests) - rank):
            return
        yield difference._replace(detail=f"{difference.detail}, p = {p_value:.1g}")
