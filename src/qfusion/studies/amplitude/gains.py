"""How much fusion gains on the suite."""

import pandas as pd

from qfusion.studies.verdicts import where

KEYS = ["backend", "qubits", "problem"]


def best_direct(rows: pd.DataFrame, equal: str) -> pd.Series:
    """For each problem, the least median error of the ways to use m = 0 alone."""
    return where(rows[rows["method"] != "fused"], equal=equal).groupby(KEYS)["median_error"].min()


def suite_gains(rows: pd.DataFrame, equal: str) -> pd.Series:
    """For each problem, that over the median error of fusion."""
    return best_direct(rows, equal) / where(rows, method="fused").set_index(KEYS)["median_error"]
