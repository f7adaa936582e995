"""The ledger: what was asked of hardware, and what came back. Its files are never changed.

BACKEND/DATE/calibration.json          what the circuits were compiled for
BACKEND/DATE/compiled/HASH.qpy         each circuit as it was first compiled
BACKEND/DATE/jobs/TAG/intent.json      the job's records and shots, written before anything else
                      circuits.qpy
                      sending-N.json   written just before each attempt to submit
                      job-ID.json      each job that carries the tag
                      failed-ID.json
                      calibration-ID.json, result-ID.json
                      done.json        names the result that counts
"""

import datetime as dt
import fcntl
import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.store.files import create
from qfusion.store.text import parse_json, read_text

VERSION = 1


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Entry:
    """One intended job."""

    folder: Path

    @property
    def tag(self) -> str:
        return self.folder.name

    def has(self, name: str) -> bool:
        return (self.folder / f"{name}.json").exists()

    def read(self, name: str) -> dict[str, Any]:
        path = self.folder / f"{name}.json"
        content = parse_json(read_text(path), path)
        if content.get("version") != VERSION:
            raise InputError(
                f"{path}: ledger format {content.get('version')}; this release reads {VERSION}"
            )
        return dict(content)

    def add(self, name: str, **content: Any) -> None:
        stamped = {"version": VERSION, "written": dt.datetime.now(dt.UTC).isoformat(), **content}
        create(self.folder / f"{name}.json", json.dumps(stamped, indent=1).encode())

    def names(self, kind: str) -> list[str]:
        return sorted(p.stem.removeprefix(f"{kind}-") for p in self.folder.glob(f"{kind}-*.json"))

    @cached_property
    def intent(self) -> dict[str, Any]:
        return self.read("intent")

    @property
    def executions(self) -> int:
        return int(self.intent["shots"] * sum(record["rows"] for record in self.intent["records"]))

    @property
    def spent(self) -> int:
        """Shots that were, or may have been, paid for. A failed job may have run."""
        return self.executions * (len(self.names("job")) or bool(self.names("sending")))

    @property
    def state(self) -> str:
        """`unsent` (as far as the ledger knows), `pending`, `failed` or `done`."""
        if self.has("done"):
            return "done"
        jobs = self.names("job")
        return "unsent" if not jobs else "failed" if jobs == self.names("failed") else "pending"


def entries(ledger: Path, backend: str = "*", date: str = "*") -> list[Entry]:
    """The oldest first."""
    found = [Entry(path.parent) for path in ledger.glob(f"{backend}/{date}/jobs/*/intent.json")]
    return sorted(found, key=lambda entry: entry.intent["written"])


def acquisition_dates(ledger: Path, backend: str) -> list[str]:
    return sorted({entry.intent["date"] for entry in entries(ledger, backend)})


@contextmanager
def locked(ledger: Path) -> Iterator[None]:
    """One run at a time. The system frees the lock of a run that is killed."""
    ledger.mkdir(parents=True, exist_ok=True)
    with (ledger / "lock").open("a") as handle:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX)
        except OSError as error:
            raise InputError(
                f"cannot lock {ledger} ({error.strerror}); move hardware.ledger"
            ) from None
        yield
