"""How much fusion gains over m = 0 alone, from the rows of the table SUITE.

`equal` names the cost that both spend as much of: `shots`, `queries` or `time`.
Each result has an entry for each problem, and is indexed by PROBLEM_KEYS.
"""

import pandas as pd

from qfusion.studies.verdicts import where

PROBLEM_KEYS = ["backend", "qubits", "problem"]


def find_best_direct_errors(rows: pd.DataFrame, equal: str) -> pd.Series:
    """Return the least median error among the ways to use m = 0 alone."""
    direct = where(rows[rows["method"] != "fused"], equal=equal)
    return direct.groupby(PROBLEM_KEYS)["median_error"].min()


def compute_gains(rows: pd.DataFrame, equal: str) -> pd.Series:
    """Return the best median error of m = 0 alone over that of fusion. Above 1, fusion wins."""
    fused_errors = where(rows, method="fused").set_index(PROBLEM_KEYS)["median_error"]
    return find_best_direct_errors(rows, equal) / fused_errors
