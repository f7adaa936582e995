"""PUBs, the units that are paid for once, and the ids by which the ledger knows them.

A *PUB* (IBM's "primitive unified bloc") is a compiled circuit, with rows of parameter values and
the shots of each row. Ours also belong to an *acquisition*: one device on one date.

An id is a digest of what the PUB does, so that no name, file format or last digit changes it.
Ledgers store these ids. Any change to what goes into one makes users pay for their jobs again.

The *ledger* is the folder that keeps paid jobs: see "The ledger" in docs/hardware.md. `keys` name
the acquisition, as in {"backend": "ibm_kingston", "date": "2026-01-15"}. A PUB's rows are either a
*sweep*, the values of one parameter, or the *instances* of a twirl: random angles for a *template*.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.errors import InputError
from qfusion.execution.qpy import get_sweep, read_circuits, to_bytes
from qfusion.execution.tasks import MAX_EXECUTIONS
from qfusion.store.files import create
from qfusion.store.keys import Keys
from qfusion.store.ledger import digest

# A swept circuit enters its id through its gates at these two arbitrary values of the parameter.
_PROBES = (0.3, 1.1)


@dataclass(frozen=True, eq=False)
class Pub:
    id: str
    backend: str
    date: str
    circuit: QuantumCircuit
    values: Floats
    """(row, parameter). Each row gets its own counts. Without parameters, one column is unused."""
    shots: int
    """The shots of each row."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The options for IBM's Sampler, as `Hardware.options` gives them."""
    within: tuple[str, ...] = ()
    """The ids of the PUBs that were halved to give this one, the whole PUB first."""

    @property
    def executions(self) -> int:
        """The shots of all rows together."""
        return len(self.values) * self.shots

    def halve(self) -> list["Pub"]:
        """Split the rows in two, or the shots of a single row.

        The ids of the halves follow from this PUB's id, so any later run can find them.
        """
        if len(self.values) > 1:
            halves = [replace(self, values=rows) for rows in np.array_split(self.values, 2)]
        else:
            fewer = self.shots // 2
            halves = [replace(self, shots=self.shots - fewer), replace(self, shots=fewer)]
        return [
            replace(half, id=digest(self.id, number), within=(*self.within, self.id))
            for number, half in enumerate(halves)
        ]


def build_sweep_pubs(
    circuit: QuantumCircuit, keys: Keys, shots: int, options: Mapping[str, Any] | None = None
) -> list[Pub]:
    """Return PUBs for a circuit with at most one parameter, with a row for each value of its sweep.

    There is more than one PUB only if the sweep has more shots than IBM allows in a job.
    """
    if shots > MAX_EXECUTIONS:
        raise InputError(f"{shots:,} shots of one circuit; a job holds at most {MAX_EXECUTIONS:,}")
    gates = []
    for t in _PROBES:
        gates += _describe_gates(circuit.assign_parameters([t] * circuit.num_parameters))
    sweep = get_sweep(circuit)
    rows_per_pub = MAX_EXECUTIONS // shots
    pubs = []
    for first in range(0, len(sweep), rows_per_pub):
        values = sweep[first : first + rows_per_pub]
        identity = [gates, _round_for_id(values)]
        pubs.append(_build_pub(circuit, values[:, None], identity, keys, shots, options))
    return pubs


def build_template_pub(
    template: QuantumCircuit,
    angles: Floats,
    keys: Keys,
    shots: int,
    options: Mapping[str, Any],
    salt: Any = None,
) -> Pub:
    """Return the PUB of a twirled circuit, with a row of `angles` for each instance.

    `salt` enters the id, to tell apart equal requests that are each to be run.
    """
    # Binding each parameter to its own number records where it stands in the circuit.
    gates = _describe_gates(template.assign_parameters(np.arange(template.num_parameters)))
    # An angle of 0 may as well come out as 2π, so the id takes its cosine and sine, to six places.
    cosines_and_sines = np.exp(1j * angles, order="C").view(float)
    millionths = (cosines_and_sines * 1e6).round().astype("<i8")
    identity = [gates, [angles.shape, digest(millionths.tobytes().hex()), salt]]
    values = angles if angles.size else np.zeros((len(angles), 1))
    return _build_pub(template, values, identity, keys, shots, options)


def _build_pub(
    circuit: QuantumCircuit,
    values: Floats,
    identity: list[Any],
    keys: Keys,
    shots: int,
    options: Mapping[str, Any] | None,
) -> Pub:
    """Make a PUB and its id. In the id, `identity` stands for the circuit and the values."""
    backend = str(keys["backend"])
    date = str(keys["date"])
    id_parts = [backend, date, *identity, shots]
    # Ledger format 1 had no options, so a PUB without any keeps the id that it had there.
    if options:
        id_parts.append(dict(options))
    return Pub(
        id=digest(*id_parts),
        backend=backend,
        date=date,
        circuit=circuit,
        values=values,
        shots=shots,
        options=options or {},
    )


def _describe_gates(circuit: QuantumCircuit) -> list[Any]:
    """List the name, the bits and the angles of each instruction of a bound circuit."""
    gates = []
    for instruction in circuit.data:
        bits = [circuit.find_bit(bit).index for bit in (*instruction.qubits, *instruction.clbits)]
        gates.append((instruction.name, bits, _round_for_id(instruction.params)))
    return gates


def _round_for_id(numbers: Iterable[Any]) -> list[float]:
    # Adding 0.0 turns −0.0 into 0.0, which JSON would write differently.
    return [round(float(number), 9) + 0.0 for number in numbers]


def pin_circuits(
    circuits: Sequence[QuantumCircuit], ledger: str | None, keys: Keys, settings: Any
) -> Sequence[QuantumCircuit]:
    """Return the circuits that these keys and settings first gave. The first call stores them.

    New code or a new Qiskit may compile differently, and that must not cost a second job. A
    simulation has no ledger, and gets its circuits back as they are.
    """
    if ledger is None:
        return circuits
    path = locate_pin(ledger, keys, settings)
    create(path, to_bytes(circuits))  # This leaves an existing file as it is.
    return read_circuits(path)


def locate_pin(ledger: str, keys: Keys, settings: Any) -> Path:
    """Return the path at which `pin_circuits` stores the circuits of these keys and settings."""
    name = digest(keys, settings)
    return Path(ledger, str(keys["backend"]), str(keys["date"]), "compiled", f"{name}.qpy")
