"""A device on one day, as plain numbers in SI units. See docs/devices.md.

Each number is filed under a property and its qubits, such as ("t1", (3,)) or ("cx_error", (3, 4)).
A *link* is a pair of qubits with a two-qubit gate. A qubit or link is *dead* if its error is 1,
which is how IBM marks what does not work.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from qfusion.store.schema import Table, real, text

Qubits = tuple[int, ...]
Key = tuple[str, Qubits]
"""A property's name, and the qubits that it belongs to."""

# The name of the perfect device.
IDEAL = "ideal"
MAX_DEVICE_QUBITS = 2000
# The `origin` of values that the device's maker gave.
REPORTED = "reported"
# The property that holds the static ZZ coupling of a pair of qubits. See `couplings.py`.
COUPLING = "zz"

# The gates that circuits are compiled to. Fractional gates (rx, rzz) are recorded but not used.
NATIVE_GATES = ("id", "rz", "sx", "x", "u1", "u2", "u3", "cx", "cz", "ecr")
# The one-qubit gates of IBM's devices until 2020.
OLD_PULSES = frozenset({"u1", "u2", "u3"})

CALIBRATION = Table(
    "devices/calibration",
    "A device on one day. `ideal` has no rows.",
    ("backend", "date"),
    {
        "property": text(
            "`t1`, `t2`, `frequency`, `readout_error`, `readout_length`, `prob_meas1_prep0`, "
            "`prob_meas0_prep1`, `GATE_error`, `GATE_length`, or `zz` for a link's ZZ coupling"
        ),
        "qubits": text("`3`, or `3-4` for a gate from qubit 3 to qubit 4"),
        "value": real("In seconds, hertz or as a probability"),
        "note": text("What was assumed about the value; empty if nothing was"),
        "origin": text("`reported` by the device's maker, a `description`, or `synthetic`"),
    },
    index=("property", "qubits"),
)


def property_of(gate: str, quantity: str) -> str:
    """Return the name under which the `error` or `length` of a gate, or of `measure`, is filed."""
    stem = "readout" if gate == "measure" else gate
    return f"{stem}_{quantity}"


@dataclass
class Calibration:
    """The numbers of one device on one day. One without any values is the perfect device.

    It caches what it derives, and is itself a key of caches. So never change one, but make a copy
    with `dataclasses.replace`.
    """

    backend: str
    date: str
    values: Mapping[Key, float]
    notes: Mapping[Key, str] = field(default_factory=dict)
    """What was assumed about a value."""
    origin: str = REPORTED

    @classmethod
    def from_rows(cls, backend: str, date: str, rows: Iterable[Mapping[str, Any]]) -> "Calibration":
        """Build a calibration from rows of the table CALIBRATION."""
        row_by_key = {}
        for row in rows:
            qubits = tuple(int(qubit) for qubit in row["qubits"].split("-"))
            row_by_key[row["property"], qubits] = row
        values = {key: row["value"] for key, row in row_by_key.items()}
        # An empty cell may have been read as NaN.
        notes = {
            key: row["note"]
            for key, row in row_by_key.items()
            if row.get("note") and isinstance(row["note"], str)
        }
        first_row = next(iter(row_by_key.values()), {})
        return cls(backend, date, values, notes, origin=first_row.get("origin") or REPORTED)

    def rows(self) -> list[dict[str, Any]]:
        """Return the values as rows of the table CALIBRATION."""
        return [
            {
                "property": name,
                "qubits": "-".join(map(str, qubits)),
                "value": value,
                "note": self.notes.get((name, qubits), ""),
                "origin": self.origin,
            }
            for (name, qubits), value in sorted(self.values.items())
        ]

    def only(self, qubits: Iterable[int]) -> "Calibration":
        """Return the same device with all other qubits dead, so that no route leaves these."""
        kept = set(qubits)
        values = {
            (name, place): value
            for (name, place), value in self.values.items()
            if kept.issuperset(place)
        }
        # Qubits keep their numbers, so lower ones are marked dead. Higher ones are simply gone.
        dead = {("readout_error", (q,)): 1.0 for q in range(max(kept)) if q not in kept}
        if not values:
            # The perfect device stays perfect.
            return replace(self, values={})
        return replace(self, values=dead | values)

    def without_couplings(self) -> "Calibration":
        values = {key: value for key, value in self.values.items() if key[0] != COUPLING}
        notes = {key: note for key, note in self.notes.items() if key[0] != COUPLING}
        return replace(self, values=values, notes=notes)

    def remarks(self) -> list[str]:
        """Say in sentences what was assumed, and what is dead."""
        counts = Counter((name, note) for (name, _), note in sorted(self.notes.items()))
        sentences = [f"{name} ({count}×): {note}." for (name, note), count in counts.items()]
        dead = [str(qubit) for qubit in sorted(self.dead_qubits)]
        dead += [f"{a}-{b}" for a, b in self.dead_links]
        if dead:
            sentences.append(f"Dead, and never used: {', '.join(dead)}.")
        return sentences

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def digest(self) -> str:
        """A short hash that changes when any value or note does."""
        content = repr((sorted(self.values.items()), sorted(self.notes.items())))
        return hashlib.sha256(content.encode()).hexdigest()[:16]

    @property
    def is_ideal(self) -> bool:
        return not self.values

    @cached_property
    def num_qubits(self) -> int:
        """The number of qubits, dead ones included. It is 0 for the perfect device."""
        return 1 + max((max(qubits) for _, qubits in self.values), default=-1)

    def error(self, gate: str, qubits: Qubits) -> float:
        """Return the average infidelity of a gate or of `measure`, or 0 if none is reported."""
        return self.values.get((property_of(gate, "error"), qubits), 0.0)

    def length(self, gate: str, qubits: Qubits) -> float:
        """Return the seconds that a gate or `measure` takes, or 0 if none are reported."""
        return self.values.get((property_of(gate, "length"), qubits), 0.0)

    def coherence(self, qubit: int) -> tuple[float, float]:
        """Return T1 and T2 in seconds. A missing one is infinite, but T2 is at most 2·T1."""
        t1 = self.values.get(("t1", (qubit,))) or math.inf
        t2 = self.values.get(("t2", (qubit,))) or math.inf
        return t1, min(t2, 2 * t1)

    def misread(self, qubit: int, *, symmetric: bool = False) -> tuple[float, float]:
        """Return P(read 1 | 0) and P(read 0 | 1).

        Both are the mean error if `symmetric`, or if either of the two is not reported.
        """
        zero_as_one = self.values.get(("prob_meas1_prep0", (qubit,)))
        one_as_zero = self.values.get(("prob_meas0_prep1", (qubit,)))
        if symmetric or zero_as_one is None or one_as_zero is None:
            mean_error = self.error("measure", (qubit,))
            return mean_error, mean_error
        return zero_as_one, one_as_zero

    @cached_property
    def reported_gates(self) -> list[tuple[str, Qubits]]:
        """The name and qubits of every native gate that has an error or a length, dead or not."""
        gates = {(name.rpartition("_")[0], qubits) for name, qubits in self.values}
        usable = set(NATIVE_GATES)
        # An old file's u2 or u3 error is kept for the record, once sx stands in for it.
        if any(gate == "sx" for gate, _ in gates):
            usable -= OLD_PULSES
        return sorted((gate, qubits) for gate, qubits in gates if gate in usable)

    @cached_property
    def has_old_gates(self) -> bool:
        return any(gate == "u2" for gate, _ in self.reported_gates)

    @cached_property
    def dead_qubits(self) -> frozenset[int]:
        """The qubits whose readout, or one of whose one-qubit gates, has an error of 1."""
        operations = [(gate, qubits) for gate, qubits in self.reported_gates if len(qubits) == 1]
        operations += [("measure", (qubit,)) for qubit in range(self.num_qubits)]
        return frozenset(qubits[0] for gate, qubits in operations if self.error(gate, qubits) >= 1)

    @cached_property
    def working_gates(self) -> list[tuple[str, Qubits]]:
        return [
            (gate, qubits)
            for gate, qubits in self.reported_gates
            if self.error(gate, qubits) < 1 and self.dead_qubits.isdisjoint(qubits)
        ]

    @cached_property
    def links(self) -> dict[Qubits, float]:
        """The least two-qubit error of each working pair (low, high), whatever its direction."""
        links: dict[Qubits, float] = {}
        for gate, qubits in self.working_gates:
            if len(qubits) == 2:
                pair = tuple(sorted(qubits))
                links[pair] = min(links.get(pair, 1.0), self.error(gate, qubits))
        return links

    @cached_property
    def dead_links(self) -> list[Qubits]:
        """The pairs (low, high) that have a two-qubit gate, but none that works."""
        pairs = {tuple(sorted(qubits)) for _, qubits in self.reported_gates if len(qubits) == 2}
        return sorted(pairs - set(self.links))

    @cached_property
    def couplings(self) -> dict[Qubits, float]:
        """The ZZ coupling in hertz of each pair (low, high) that has one, even if it is dead."""
        return {
            tuple(sorted(qubits)): hertz
            for (name, qubits), hertz in sorted(self.values.items())
            if name == COUPLING
        }

    @cached_property
    def islands(self) -> list[frozenset[int]]:
        """Groups of working qubits that working links join, the largest first."""
        island_of = {q: frozenset({q}) for q in range(self.num_qubits) if q not in self.dead_qubits}
        for a, b in self.links:
            joined = island_of[a] | island_of[b]
            island_of.update(dict.fromkeys(joined, joined))
        return sorted(set(island_of.values()), key=lambda island: (-len(island), min(island)))

    @property
    def room(self) -> float:
        """The most qubits that one circuit can use: those of the largest island."""
        if self.is_ideal:
            return math.inf
        return max(map(len, self.islands), default=0)
