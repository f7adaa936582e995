"""A file of many named circuits: handing it to the execute stage, and reading its counts."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from qiskit import QuantumCircuit

from qfusion.execution.hardware.pubs import pinned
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
    """`rows` describe the circuits. They travel with them, so that on hardware both stay pinned."""
    settings = dict(job.settings)
    circuits[0].metadata = {"rows": rows}
    circuits = pinned(circuits, settings.pop("ledger"), job.keys(compiled), settings)
    write_circuits(job.targets(compiled)[0], circuits)
    job.write(table, pd.DataFrame(circuits[0].metadata["rows"]))


def by_circuit(table: pd.DataFrame, column: str = "count") -> dict[str, dict[str, float]]:
    """Counts or probabilities of circuits without a sweep, by name."""
    found: dict[str, dict[str, float]] = {}
    for name, outcome, value in zip(table["circuit"], table["outcome"], table[column], strict=True):
        found.setdefault(name, {})[outcome] = value
    return found
