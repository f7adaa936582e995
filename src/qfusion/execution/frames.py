"""Turns counts and probabilities into the rows of the tables that `tables.py` defines.

A *point* is the index of one value in a circuit's sweep. A row belongs to a point and an outcome.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.circuits.problem.measuring import label_outcomes

Columns = dict[str, Any]
"""The rows of one circuit, by column. A column is an array, or one value that all rows share.

A study has thousands of circuits, and a DataFrame for each would take longer than simulating them.
"""


def tabulate_matrix(matrix: NDArray[np.number], name: str, circuit: QuantumCircuit) -> Columns:
    """Return the columns `point`, `outcome` and `name`, from a matrix (point, outcome).

    Counts of zero get no row. Probabilities of zero do, since it differs between processors whether
    one rounds to zero.
    """
    holds_counts = matrix.dtype.kind == "i"
    has_row = matrix != 0 if holds_counts else np.full(matrix.shape, True)
    points, outcomes = np.nonzero(has_row)
    distinct_outcomes, places = np.unique(outcomes, return_inverse=True)
    labels = np.array(label_outcomes(distinct_outcomes, circuit), dtype=object)
    return {"point": points, "outcome": labels[places], name: matrix[points, outcomes]}


def tabulate_counts(points: Iterable[tuple[Mapping[str, int], str]]) -> Columns:
    """Return `point`, `outcome`, `count` and `origin`, from each point's counts and origin."""
    rows = [
        (point, outcome, count, origin)
        for point, (counts, origin) in enumerate(points)
        for outcome, count in counts.items()
    ]
    frame = pd.DataFrame(rows, columns=["point", "outcome", "count", "origin"])
    return {name: frame[name].to_numpy() for name in frame}


def label_rows(columns: Columns, circuit: str, values: Floats) -> Columns:
    """Add the circuit's name, and the value `t` that the sweep has at each row's point."""
    return columns | {"circuit": circuit, "t": values[columns["point"]]}


def stack_rows(parts: Sequence[Columns]) -> pd.DataFrame:
    """Join the rows of many circuits, which must all have the same columns."""
    row_counts = [len(part["point"]) for part in parts]
    names = list(parts[0]) if parts else []
    columns = {}
    for name in names:
        pieces = [part[name] for part in parts]
        if isinstance(pieces[0], np.ndarray):
            columns[name] = np.concatenate(pieces)
        else:
            columns[name] = pd.Series(pieces).array.repeat(row_counts)
    return pd.DataFrame(columns)
