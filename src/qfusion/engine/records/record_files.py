"""The names of a record's files, and which of them a folder lacks. `folders.py` lists them all.

A name is a path within the record's folder, such as round-2/counts-1.json.
An *event* is what happens to a planned round: a job is sent, or its counts come or are refused.
"""

import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path

from qfusion.readers.results.circuit_counts import natural_key

HEAD = "record.json"
ENDING = "finished.json"
PROBLEM = "given/problem.qpy"
DEVICE = "given/device.json"

# The kinds of event.
SENT = "sent"
COUNTS = "counts"
REFUSED = "refused"

ROUND_FILE = re.compile(
    r"round-(?P<round>[1-9]\d{0,4})/"
    rf"(?:plan|(?P<kind>{SENT}|{COUNTS}|{REFUSED})-(?P<place>[1-9]\d{{0,4}}))\.json"
)


def name_plan(number: int) -> str:
    """Return the name of a round's plan. Here and below, rounds are numbered from 0."""
    return f"round-{number + 1}/plan.json"


def name_templates(number: int) -> tuple[str, str]:
    """Return the names of the files with a round's circuits, and with their twirls."""
    return f"round-{number + 1}/circuits.qpy", f"round-{number + 1}/values.npz"


def name_event(number: int, kind: str, place: int) -> str:
    """Return the name of a round's event. The first of each kind has the place 1."""
    return f"round-{number + 1}/{kind}-{place}.json"


def list_later_files(folder: Path) -> list[str]:
    """List the plans, the events and the ending that a folder holds."""
    # Unlike Path's, these tests raise no error for a name that no file can have.
    if not os.path.isdir(folder):
        return []
    names = (path.relative_to(folder).as_posix() for path in folder.glob("round-*/*.json"))
    listed = sorted(filter(ROUND_FILE.fullmatch, names), key=natural_key)
    return [*listed, ENDING] if os.path.exists(folder / ENDING) else listed


def list_missing_files(folder: Path, present: Collection[str], named: Iterable[str]) -> list[str]:
    """List the files that a record once had and now lacks.

    `present` are its JSON files, and `named` are others that it is known to have had.
    Numbers have no gaps, so each of those implies all with a lower number.
    """
    expected = set(named)
    round_count = 0
    for match in filter(None, map(ROUND_FILE.fullmatch, [*present, *expected])):
        number = int(match["round"]) - 1
        round_count = max(round_count, number + 1)
        if match["kind"] and int(match["place"]) > 1:
            expected.add(name_event(number, match["kind"], int(match["place"]) - 1))
    expected.update(map(name_plan, range(round_count)))
    missing = sorted(expected.difference(present), key=natural_key)

    companions = [PROBLEM, DEVICE]
    for number in range(round_count):
        if name_plan(number) in present:
            companions += name_templates(number)
    return missing + [name for name in companions if not (folder / name).exists()]


def holds_plan_or_counts(name: str) -> bool:
    """Tell whether the analysis needs this file."""
    match = ROUND_FILE.fullmatch(name)
    return match is not None and match["kind"] in (None, COUNTS)
