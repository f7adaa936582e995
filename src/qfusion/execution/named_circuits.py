"""For studies that run many named circuits without a sweep, all from one file.

A study's compile stage hands them to the execute stage with `write_batch`. Its analysis gets their
counts back with `group_by_circuit`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from qiskit import QuantumCircuit

from qfusion.execution.hardware.pubs import pin_circuits
from qfusion.execution.qpy import write_circuits
from qfusion.store.job import Job
from qfusion.store.schema import Table


def write_batch(
    job: Job,
    compiled: Table,
    circuits: Sequence[QuantumCircuit],
    table: Table,
    rows: Sequence[Mapping[str, Any]],
) -> None:
    """Write the circuits as the file of `compiled`, and the rows that describe them to `table`.

    On hardware, circuits that the ledger has pinned for these settings replace the new ones. The
    rows travel in the first circuit's metadata, so that they always describe the circuits that run.
    """
    settings = dict(job.settings)
    ledger = settings.pop("ledger")
    circuits[0].metadata = {"rows": rows}
    circuits = pin_circuits(circuits, ledger, job.keys(compiled), settings)
    write_circuits(job.targets(compiled)[0], circuits)
    job.write(table, pd.DataFrame(circuits[0].metadata["rows"]))


def group_by_circuit(table: pd.DataFrame, column: str = "count") -> dict[str, dict[str, float]]:
    """Return a table's counts or probabilities as `{circuit's name: {outcome: value}}`."""
    circuits: dict[str, dict[str, float]] = {}
    for name, outcome, value in zip(table["circuit"], table["outcome"], table[column], strict=True):
        circuits.setdefault(name, {})[outcome] = value
    return circuits
