"""A record is one compiled circuit with its parameter values and shots: what is paid for once."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qfusion.circuits.qpy import read_circuits, sweep_of, to_bytes
from qfusion.errors import InputError
from qfusion.execution.results import read_results
from qfusion.store.files import create
from qfusion.store.keys import Keys, keys_of
from qfusion.store.ledger import Entry, digest, entries

# IBM's limit on circuits × shots in one job.
MAX_EXECUTIONS = 10_000_000


@dataclass(frozen=True)
class Record:
    backend: str
    date: str
    circuit: QuantumCircuit
    values: tuple[float, ...]
    """One for each row of counts; a circuit without a parameter ignores its one value."""
    shots: int

    @property
    def executions(self) -> int:
        return len(self.values) * self.shots

    @cached_property
    def id(self) -> str:
        """From what the circuit does, so that no name, file format or last digit changes it."""
        probes = [
            self.circuit.assign_parameters([t] * self.circuit.num_parameters) for t in (0.3, 1.1)
        ]
        gates = [
            (i.name, [c.find_bit(bit).index for bit in (*i.qubits, *i.clbits)], _rounded(i.params))
            for c in probes
            for i in c.data
        ]
        return digest(self.backend, self.date, gates, _rounded(self.values), self.shots)

    @property
    def pub(self) -> tuple[Any, ...]:
        values = np.array(self.values)[:, None] if self.circuit.num_parameters else None
        return (self.circuit, values)


def _rounded(numbers: Iterable[Any]) -> list[float]:
    return [round(float(number), 9) + 0.0 for number in numbers]


def records_of(circuit: QuantumCircuit, keys: Keys, shots: int) -> list[Record]:
    """A sweep that is too long for one job is cut into several records."""
    if shots > MAX_EXECUTIONS:
        raise InputError(f"{shots:,} shots of one circuit; a job holds at most {MAX_EXECUTIONS:,}")
    values, step = tuple(sweep_of(circuit).tolist()), MAX_EXECUTIONS // shots
    place = (str(keys["backend"]), str(keys["date"]))
    return [
        Record(*place, circuit, values[at : at + step], shots) for at in range(0, len(values), step)
    ]


def records_in(paths: Iterable[Path], shots: int) -> list[Record]:
    """Equal circuits are one record."""
    found = (r for p in paths for c in read_circuits(p) for r in records_of(c, keys_of(p), shots))
    return list({record.id: record for record in found}.values())


def holders(ledger: Path, records: Iterable[Record]) -> dict[str, Entry]:
    """The entry of each record that has one. The newest counts, unless an older one is done."""
    found: dict[str, Entry] = {}
    for place in {(record.backend, record.date) for record in records}:
        for entry in entries(ledger, *place):
            for record in entry.intent["records"]:
                if record["id"] not in found or found[record["id"]].state != "done":
                    found[record["id"]] = entry
    return found


class Stored:
    """Reads counts from the ledger. It never contacts the service."""

    def __init__(self, ledger: Path) -> None:
        self.ledger = ledger
        self._holders: dict[str, Entry] = {}
        self._results: dict[Entry, list[dict[str, int]]] = {}

    def counts(self, records: list[Record]) -> Iterator[tuple[dict[str, int], str]]:
        """The counts of each row, and their origin."""
        for record in records:
            if record.id not in self._holders:
                self._holders |= holders(self.ledger, records)
            entry = self._holders.get(record.id)
            if entry is None or entry.state != "done":
                raise InputError(
                    f"{self.ledger} has no counts of {record.circuit.name} on "
                    f"{record.backend}, {record.date}"
                )
            done = entry.read("done")
            if entry not in self._results:
                path = entry.folder / f"result-{done['job']}.json"
                self._results[entry] = [run.counts for run in read_results(path)]
            listed = entry.intent["records"]
            place = [each["id"] for each in listed].index(record.id)
            start = sum(each["rows"] for each in listed[:place])
            for counts in self._results[entry][start : start + len(record.values)]:
                yield counts, done["origin"]


def pinned(
    circuits: Sequence[QuantumCircuit], ledger: str | None, keys: Keys, settings: Any
) -> Sequence[QuantumCircuit]:
    """On hardware, the circuits that these settings first gave for this acquisition.

    New code or a new Qiskit may compile differently, and that must not cost a second job.
    """
    if ledger is None:
        return circuits
    name = digest(keys, settings)
    path = Path(ledger, str(keys["backend"]), str(keys["date"]), "compiled", f"{name}.qpy")
    create(path, to_bytes(circuits))
    return read_circuits(path)
