"""Builds a result's `circuits`, whose columns docs/evidence.md explains."""

from dataclasses import asdict

import pandas as pd

from qfusion.inference.result import Estimate, Result
from qfusion.presentation.exhibit import make_exhibit

COLUMN_TYPES = {
    "term": str,
    "role": str,
    "power": "int64",
    "shots": "int64",
    "hits": "int64",
    "predicted": "float64",
    "residual": "float64",
    "other_site": "Int64",
}


def tabulate_circuits(result: Result) -> pd.DataFrame:
    """Return a row for each kind of circuit. A sum has one for each term that reads it."""
    rows = [
        asdict(kind) | {"term": part.diagnostics.term, "residual": kind.residual}
        for part in make_exhibit(result).parts
        for kind in part.diagnostics.kinds
    ]
    frame = pd.DataFrame(rows, columns=list(COLUMN_TYPES)).astype(COLUMN_TYPES)
    # An amplitude has no terms, and only an amplitude's run tries other sites.
    return frame.drop(columns="term" if isinstance(result, Estimate) else "other_site")
