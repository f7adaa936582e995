"""Converts an export of format 1 into a record.

Such an export had a single round, and its manifest was all that it kept.
A *task* was one circuit, and each of its random twirls had an entry in `circuits`:

    {"name": "c0017_m1", "task": 1, "power": 1, "shots": 60, "qubits": [4, 7], "bits": [2, 0],
     "flips": "100"}

Bit i of an outcome reads the device qubit `qubits[i]`, and stands for qubit `bits[i]` of A. `flips`
has a 1 for each qubit of A that is read inverted, with qubit 0 rightmost. A record has "01" here.

`powers` has the power of each task. `reference` is null, or else the fields of `Expectation` for
the *round trip*, which is Q^m A and then its inverse. The other keys are fields of `Request` and
`Prior`.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qfusion.engine.records.legacy.round_trips import Expectation
from qfusion.engine.records.record import Planned, Record, Round
from qfusion.engine.records.record_files import HEAD
from qfusion.engine.records.request import EXPORT, Request
from qfusion.errors import InputError
from qfusion.inference.prior import Prior
from qfusion.inference.shapes import POWER, ROUND_TRIP
from qfusion.planning.goal import Goal


def convert_manifest(data: Mapping[str, Any], path: Path) -> Record:
    """Make a record from the content of the manifest at `path`."""
    if data["version"] != 1:
        raise InputError(f"{path}: an export of format {data['version']} without its {HEAD}")
    circuits: list[Planned] = []
    for entry in data["circuits"]:
        # If there was a round trip, it was the last task.
        is_round_trip = data["reference"] and entry["task"] == len(data["powers"]) - 1
        earlier_twirls = [earlier for earlier in circuits if earlier.template == entry["task"]]
        # Format 1 listed flips by the qubits of A. A record lists them by the bits that are read.
        flips = "".join(entry["flips"][-1 - bit] for bit in reversed(entry["bits"]))
        planned = Planned(
            role=ROUND_TRIP if is_round_trip else POWER,
            power=entry["power"],
            shots=entry["shots"],
            template=entry["task"],
            instance=len(earlier_twirls),
            name=entry["name"],
            qubits=entry["qubits"],
            bits=entry["bits"],
            flips=flips,
        )
        circuits.append(planned)
    goal = Goal(shots=sum(circuit.shots for circuit in circuits))
    request = Request(
        circuit="", objective=data["objective"], good=data["good"], goal=goal, runner=EXPORT
    )
    prior = Prior(
        floor=data["floor"],
        predicted=tuple(data["predicted"]) if data["predicted"] else None,
        twirled=data["twirled"],
    )
    probe = Expectation(*data["reference"]) if data["reference"] else None
    return Record(request, salt="", model="decay", prior=prior, rounds=[Round(circuits, probe)])
