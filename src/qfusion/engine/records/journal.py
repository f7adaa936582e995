"""Lets one job's counts reach the records of many runs, all or none.

An Estimator keeps a record for each value, in a folder of its own. A job serves all of them, and a
kill may come when only some have stored it. So what the job means to each is first written to one
file beside those folders, the *journal*. It is deleted once all have it. A call that finds a
journal hands its contents out before it does anything else.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qfusion.engine.records.folders import Folder
from qfusion.errors import InputError
from qfusion.execution.tasks import Refused, RoundEvent, Sent, Taken
from qfusion.store.files import create, read_json

FILE_NAME = "journal.json"
VERSION = 1
_KINDS = {kind.__name__: kind for kind in (Sent, Taken, Refused)}


class JournalLine(NamedTuple):
    """What one run is to store."""

    folder: Folder
    round_number: int
    event: RoundEvent


class Journal:
    """The journal of the records that lie in one directory."""

    def __init__(self, directory: Path) -> None:
        self.path = directory / FILE_NAME

    def write(self, lines: Sequence[JournalLine]) -> None:
        """Write the lines, in place of any that a failed write has left."""
        listed = [
            [folder.path.name, round_number, type(event).__name__, vars(event)]
            for folder, round_number, event in lines
        ]
        try:
            self.clear()
            create(self.path, json.dumps({"version": VERSION, "lines": listed}).encode())
        except OSError as error:
            raise InputError(f"cannot write to {self.path}: {error.strerror or error}") from None

    def read(self) -> list[JournalLine]:
        """Return the lines that a killed call has left, if any."""
        if not self.path.exists():
            return []
        content = read_json(self.path)
        if not isinstance(content, dict) or content.get("version") != VERSION:
            raise InputError(f"{self.path}: is no journal that this release can read")
        return [
            JournalLine(Folder(self.path.parent / name), round_number, _KINDS[kind](**fields))
            for name, round_number, kind, fields in content["lines"]
        ]

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)
