"""What a run hands to its report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from qfusion.devices.layers import HARDWARE, IMPORTED, NONE

Tables = Mapping[str, pd.DataFrame]

# The amplitude study's tables and figures that matter to a user who only asks for an answer.
FOR_AN_ANSWER = (
    "amplitude/estimates",
    "amplitude/depths",
    "amplitude_estimates",
    "amplitude_circuits",
    "amplitude_compiled",
)
# The part of a noise's name which says that the device's own ZZ couplings are simulated.
COUPLINGS = "calibrated_zz"


@dataclass(frozen=True)
class Results:
    """All that the report is made from. scripts/report.py reads it from the job's inputs."""

    tables: Tables
    """The rows of each small table, by a name such as `amplitude/verdict`."""
    meanings: Mapping[str, str]
    """What each table holds."""
    figures: Sequence[Path]
    captions: Mapping[str, str]
    """The caption of each kind of figure, such as `amplitude_sweeps`."""
    titles: Mapping[str, str]
    """The title of each study that the report covers."""
    config: Mapping[str, Any]
    versions: Mapping[str, str]
    calibrations: Sequence[Mapping[str, str]]
    """Each has a `backend`, `date` and `origin`, and may have a `remark` on its couplings."""
    processor: str = ""

    @property
    def problem(self) -> Mapping[str, Any] | None:
        """The user's own problem, if the amplitude study ran on one."""
        if "amplitude" not in self.titles:
            return None
        return self.config["amplitude"]["problem"]

    @property
    def is_all_simulated(self) -> bool:
        """Whether no table has rows from hardware or from imported counts."""
        for rows in self.tables.values():
            labels = {*rows.get("noise", ()), *rows.get("origin", ())}
            if any(str(label).startswith((HARDWARE, IMPORTED)) for label in labels):
                return False
        return True

    def is_shown(self, name: str) -> bool:
        """Tell whether a table or a kind of figure belongs in the report."""
        wants_only_answer = self.problem is not None and not self.problem["study"]
        if wants_only_answer and name.startswith("amplitude"):
            return name in FOR_AN_ANSWER
        return True


def get_rows(tables: Tables, name: str) -> pd.DataFrame:
    """Return a table, or an empty one without columns if the run has not made it."""
    return tables.get(name, pd.DataFrame())


def keep_last_days(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of each device's last day."""
    rows = rows.reset_index(drop=True)
    return rows[rows["date"] == rows.groupby("backend")["date"].transform("max")]


def split_cases(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Split a table by device and noise, with the most telling case first.

    Counts from outside come first, then simulations with a device's own couplings, and the
    noiseless simulator last.
    """
    if rows.empty:
        return []

    def rank(case: pd.DataFrame) -> tuple[bool, ...]:
        noise = case["noise"].iloc[0]
        is_simulated = noise not in (HARDWARE, IMPORTED)
        return (noise == NONE, is_simulated, COUPLINGS not in noise)

    return sorted((case for _, case in rows.groupby(["backend", "noise"], sort=False)), key=rank)
