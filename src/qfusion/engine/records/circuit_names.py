"""The names of an export's circuits, which tell its results from those of any other export.

In c0007_m2_run5e1c90ab, the *stem* c0007_m2 has the circuit's number in its run, and its kind.
Other exports have the same stems. The *tag* 5e1c90ab is a digest of the request and of the round's
plan, so only an export of the very same circuits has it. Earlier releases wrote stems alone.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qfusion.engine.records.record import Planned
from qfusion.engine.records.request import Request
from qfusion.store.ledger import digest

TAG_LENGTH = 8
# Stems are such as c0000_m0, c0017_g2_echo_off_m3 or c0040_readout.
CIRCUIT_NAME = re.compile(
    r"(c\d{4,}_(?:g\d+_)?(?:(?:mirror_|fold_|oracle_off_|echo_(?:off_)?)?m\d+|readout))"
    rf"(?:_run([\da-f]{{{TAG_LENGTH}}}))?"
)


class CircuitName(NamedTuple):
    """The two parts of a name. One that it lacks is empty."""

    stem: str
    tag: str


def tag_circuits(circuits: Sequence[Planned], request: Request) -> list[Planned]:
    """Return the circuits of a round, with the round's tag at the end of their names."""
    named = [replace(c, name=find_last_name(c.name).stem or c.name) for c in circuits]
    tag = digest(request.name, list(map(vars, named)))[:TAG_LENGTH]
    return [replace(circuit, name=f"{circuit.name}_run{tag}") for circuit in named]


def find_last_name(text: str) -> CircuitName:
    """Return the last name of a circuit in a text, such as a file's path."""
    names = CIRCUIT_NAME.findall(text)
    return CircuitName(*names[-1]) if names else CircuitName("", "")
