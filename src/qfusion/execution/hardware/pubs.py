"""A PUB is one compiled circuit with its parameter values and shots: what is paid for once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.errors import InputError
from qfusion.execution.qpy import read_circuits, sweep_of, to_bytes
from qfusion.store.files import create
from qfusion.store.keys import Keys
from qfusion.store.ledger import digest

# IBM's limit on circuits × shots in one job.
MAX_EXECUTIONS = 10_000_000


@dataclass(frozen=True, eq=False)
class Pub:
    id: str
    backend: str
    date: str
    circuit: QuantumCircuit
    values: Floats
    """A row of parameter values for each row of counts. Without parameters, one unused column."""
    shots: int
    options: Mapping[str, Any] = field(default_factory=dict)
    """Those of `Hardware.options`."""
    within: tuple[str, ...] = ()
    """The PUBs that were halved to give this one."""

    @property
    def executions(self) -> int:
        return len(self.values) * self.shots

    def halves(self) -> list["Pub"]:
        """By rows, or else by shots. Their ids follow from this one's, so any run finds them."""
        if len(self.values) > 1:
            parts = [replace(self, values=rows) for rows in np.array_split(self.values, 2)]
        else:
            parts = [replace(self, shots=n) for n in ((self.shots + 1) // 2, self.shots // 2)]
        within = (*self.within, self.id)
        return [replace(p, id=digest(self.id, half), within=within) for half, p in enumerate(parts)]


def pubs_of(
    circuit: QuantumCircuit, keys: Keys, shots: int, options: Mapping[str, Any] | None = None
) -> list[Pub]:
    """Of a circuit with at most one parameter, along its sweep. Each fits IBM's limit on shots."""
    if shots > MAX_EXECUTIONS:
        raise InputError(f"{shots:,} shots of one circuit; a job holds at most {MAX_EXECUTIONS:,}")
    # The id is from what the circuit does, so that no name, file format or last digit changes it.
    probes = [circuit.assign_parameters([t] * circuit.num_parameters) for t in (0.3, 1.1)]
    gates = [gate for probe in probes for gate in _gates(probe)]
    values, step = sweep_of(circuit), MAX_EXECUTIONS // shots
    parts = (values[at : at + step] for at in range(0, len(values), step))
    return [_pub(circuit, keys, gates, p[:, None], _rounded(p), shots, options) for p in parts]


def template_pub(
    template: QuantumCircuit,
    angles: Floats,
    keys: Keys,
    shots: int,
    options: Mapping[str, Any],
    salt: Any = None,
) -> Pub:
    """Of twirled instances, a row of `angles` for each. `salt` tells equal requests apart."""
    gates = _gates(template.assign_parameters(np.arange(template.num_parameters)))
    # Sines and cosines, since an angle of 0 may as well come out as 2π.
    turns = (np.exp(1j * angles, order="C").view(float) * 1e6).round().astype("<i8")
    identity = [angles.shape, digest(turns.tobytes().hex()), salt]
    values = angles if angles.size else np.zeros((len(angles), 1))
    return _pub(template, keys, gates, values, identity, shots, options)


def _pub(
    circuit: QuantumCircuit,
    keys: Keys,
    gates: list[Any],
    values: Floats,
    identity: Any,
    shots: int,
    options: Mapping[str, Any] | None,
) -> Pub:
    backend, date = str(keys["backend"]), str(keys["date"])
    # Ledger format 1 had no options, so a PUB without any keeps the id that it had there.
    name = digest(backend, date, gates, identity, shots, *[dict(options or {})] * bool(options))
    return Pub(name, backend, date, circuit, values, shots, options or {})


def _gates(circuit: QuantumCircuit) -> list[Any]:
    return [
        (
            i.name,
            [circuit.find_bit(bit).index for bit in (*i.qubits, *i.clbits)],
            _rounded(i.params),
        )
        for i in circuit.data
    ]


def _rounded(numbers: Iterable[Any]) -> list[float]:
    return [round(float(number), 9) + 0.0 for number in numbers]


def pinned(
    circuits: Sequence[QuantumCircuit], ledger: str | None, keys: Keys, settings: Any
) -> Sequence[QuantumCircuit]:
    """On hardware, the circuits that these settings first gave for this acquisition.

    New code or a new Qiskit may compile differently, and that must not cost a second job.
    """
    if ledger is None:
        return circuits
    create(path := pin_of(ledger, keys, settings), to_bytes(circuits))
    return read_circuits(path)


def pin_of(ledger: str, keys: Keys, settings: Any) -> Path:
    name = digest(keys, settings)
    return Path(ledger, str(keys["backend"]), str(keys["date"]), "compiled", f"{name}.qpy")
