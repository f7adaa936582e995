"""Counts and probabilities as rows of a table."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.circuits.measuring import outcome_labels


def by_outcome(matrix: NDArray[np.number], name: str, circuit: QuantumCircuit) -> pd.DataFrame:
    """`point`, `outcome` and `name` from a (points × outcomes) matrix; zero counts are left out."""
    # Zero probabilities stay: whether one rounds to zero differs between processors.
    point, outcome = np.nonzero(matrix if matrix.dtype.kind == "i" else np.ones(matrix.shape))
    seen, place = np.unique(outcome, return_inverse=True)
    labels = np.array(outcome_labels(seen, circuit))
    return pd.DataFrame({"point": point, "outcome": labels[place], name: matrix[point, outcome]})


def from_dictionaries(points: Iterable[tuple[Mapping[str, int], str]]) -> pd.DataFrame:
    """From the counts of each point, and their origin."""
    rows = [
        (n, *item, origin) for n, (counts, origin) in enumerate(points) for item in counts.items()
    ]
    return pd.DataFrame(rows, columns=["point", "outcome", "count", "origin"])


def labelled(frame: pd.DataFrame, circuit: str, values: Floats) -> pd.DataFrame:
    return frame.assign(circuit=circuit, t=values[frame["point"]])
