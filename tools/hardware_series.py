"""Public hardware runs with a known amplitude. docs/citations.md credits them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

FILES = tuple(f"amplitude/hardware_hits{part}.csv" for part in ("", "_2", "_3"))
DATA = Path(__file__).parents[2] / "shared/data"
# The repository that each experiment comes from, by the start of its name.
SOURCES = {
    "cva": "Quantum-CVA",
    "kingston": "spinqit-qae-triangulum",
    "garnet": "tulva",
    "q50": "tulva",
    "psa": "psa-qae-resource-audit",
    "screened": "blackbox-rocks-q-paper-repro",
    "calibrated": "blackbox-rocks-q-paper-repro",
}


class Sweep(NamedTuple):
    """`shots` and `hits` have a row for each point."""

    source: str
    name: str
    floor: float
    powers: np.ndarray
    shots: np.ndarray
    hits: np.ndarray
    amplitudes: np.ndarray


# Grover's search for 1 of 8 items, on ibm_kingston.
SEARCH = Sweep(
    "QFIM-bench",
    "search",
    0.125,
    np.arange(5),
    np.full((1, 5), 8192),
    np.array([[1048, 5817, 6895, 2734, 222]]),
    np.array([0.125]),
)


def hardware_sweeps(data: Path = DATA) -> list[Sweep]:
    rows = pd.concat(pd.read_csv(data / name) for name in FILES)
    sweeps = []
    for name, own in rows.groupby("experiment", sort=False):
        own = own.assign(point=own["point"].map(lambda point: "" if pd.isna(point) else str(point)))
        wide = own.pivot_table(["shots", "hits"], "point", "m", aggfunc="sum")
        sweeps.append(
            Sweep(
                SOURCES[name.split("_")[0]],
                name,
                own["floor"].iloc[0],
                wide["hits"].columns.to_numpy(),
                wide["shots"].to_numpy(),
                wide["hits"].to_numpy(),
                own.groupby("point")["true_amplitude"].first().to_numpy(),
            )
        )
    return [*sweeps, SEARCH]
