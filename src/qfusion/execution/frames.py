"""Simulated sweeps as rows of a table."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def by_outcome(matrix: NDArray[np.number], name: str) -> pd.DataFrame:
    """`point`, `outcome` and `name` from a (points × outcomes) matrix; zero counts are left out."""
    bits = matrix.shape[1].bit_length() - 1
    labels = np.array([f"{outcome:0{bits}b}" for outcome in range(matrix.shape[1])])
    point, outcome = np.indices(matrix.shape).reshape(2, -1)
    frame = pd.DataFrame({"point": point, "outcome": labels[outcome], name: matrix.ravel()})
    # Zero probabilities stay: whether one rounds to zero differs between processors.
    return frame[frame[name] > 0] if matrix.dtype.kind == "i" else frame
