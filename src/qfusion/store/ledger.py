"""The ledger: what was asked of hardware, and what came back. Its files are never changed.

See "The ledger" in docs/hardware.md. A *PUB* is a compiled circuit with rows of parameter values.
An *entry* is the folder of one intended job, and a *note* is one of its JSON files. The entry's
*tag* is sent with the job, so that a run that was killed can find the job again. An *instance* is
the part of an IBM account to which a job is charged.

BACKEND/DATE/calibration.json          what the circuits were compiled for
BACKEND/DATE/compiled/HASH.qpy         each circuit as it was first compiled
BACKEND/DATE/records/NAME/             the record of one call of `estimate`
BACKEND/DATE/estimates/NAME-N.json     from release 250d619: the PUBs of round N of such a call
BACKEND/DATE/jobs/TAG/intent.json      the job's PUBs and shots, written before it is sent
                      circuits.qpy, values.npz
                      sending-N.json   written just before each attempt to submit
                      refused-N.json   that attempt made no job
                      job-ID.json      each job that carries the tag
                      failed-ID.json
                      withdrawn-ID.json   a call that was stopped cancelled it before it began
                      usage-ID.json    the seconds that IBM billed for it
                      calibration-ID.json
                      result-ID.json   as the server sent it; result-ID.N.json if fetched again
                      done.json        names the job that counts

Format 1 has no instances, options, clocks or refusals, and keeps the values in the intent.
In formats 1 and 2 a job served only one estimate, and has no notes of usage or withdrawal.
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
from qfusion.store.files import create, read_json

VERSION = 3
# The purpose of a job that belongs to a study's acquisition.
STUDY = "study"
# The purpose of a job of estimates. Its intent lists those under "runs".
ESTIMATES = "estimates"
# The seconds of QPU time that it takes to load a job.
JOB_OVERHEAD = 2.0
# The seconds between two shots on most devices.
USUAL_REP_DELAY = 250e-6


def digest(*parts: Any) -> str:
    """Hash values that JSON can hold. Paid jobs are found by these hashes, so never change them."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


@dataclass(unsafe_hash=True)
class Entry:
    """One intended job. Entries of the same folder are equal, and serve as keys of dictionaries.

    Only the intent is kept in memory. All else is read anew, since a run keeps adding notes.
    """

    folder: Path

    @property
    def tag(self) -> str:
        return self.folder.name

    def has(self, name: str) -> bool:
        """Tell whether there is a note of this name, such as `done`."""
        return (self.folder / f"{name}.json").exists()

    def read(self, name: str) -> dict[str, Any]:
        """Read a note. Raise `InputError` if it is missing, damaged or of an unknown format."""
        path = self.folder / f"{name}.json"
        content = read_json(path)
        if content.get("version") not in range(1, VERSION + 1):
            raise InputError(
                f"{path}: ledger format {content.get('version')}; this release reads up to "
                f"{VERSION}"
            )
        return dict(content)

    def add(self, name: str, **content: Any) -> None:
        """Write a note, with its format and time. One that exists already is left as it is."""
        note = {"version": VERSION, "written": dt.datetime.now(dt.UTC).isoformat(), **content}
        create(self.folder / f"{name}.json", json.dumps(note, indent=1).encode())

    def list_ids(self, kind: str) -> list[str]:
        """List the ID of each note `KIND-ID.json`, sorted as text.

        That is a job's id, or for `sending` and `refused` the number of an attempt.
        """
        paths = self.folder.glob(f"{kind}-*.json")
        return sorted(path.stem.removeprefix(f"{kind}-") for path in paths)

    @cached_property
    def intent(self) -> dict[str, Any]:
        """The note that says what the job is to run. Its `records` describe the PUBs.

        Each record has the PUB's `id`, its circuit's `name`, and its number of `rows`.
        Every row gets the intent's `shots`. execution/hardware/orders.py writes the note.
        """
        return self.read("intent")

    @property
    def executions(self) -> int:
        """The shots of one job, over all rows of all its PUBs."""
        return int(self.intent["shots"] * sum(pub["rows"] for pub in self.intent["records"]))

    @property
    def seconds(self) -> float:
        """The estimated QPU time of one job."""
        return float(self.intent.get("seconds", JOB_OVERHEAD + USUAL_REP_DELAY * self.executions))

    @property
    def spent_seconds(self) -> float:
        """The QPU time of its jobs: what IBM billed where that is known, and else the estimate."""
        billed = [self.read(f"usage-{job}")["seconds"] for job in self.list_ids("usage")]
        return float(sum(billed) + max(self.paid_jobs - len(billed), 0) * self.seconds)

    def serves(self, salt: str) -> bool:
        """Tell whether the job was sent for the estimate that has this salt."""
        is_own_job = self.intent.get("purpose") == f"estimate {salt}"
        return is_own_job or salt in self.intent.get("runs", ())

    @property
    def paid_jobs(self) -> int:
        """The number of jobs that were, or may have been, paid for. A failed job may have run."""
        if jobs := self.list_ids("job"):
            return len(jobs) - len(self.list_ids("withdrawn"))
        # An attempt that was not refused may have made a job whose id never reached us.
        has_open_attempt = self.list_ids("sending") != self.list_ids("refused")
        return 1 if has_open_attempt else 0

    @property
    def spent(self) -> int:
        """The shots that were, or may have been, paid for."""
        return self.executions * self.paid_jobs

    @property
    def is_refused(self) -> bool:
        """Whether the service turned down every attempt to send the job."""
        return bool(self.list_ids("refused")) and self.paid_jobs == 0

    @property
    def instances(self) -> list[str]:
        """The instances that the job was meant for or sent to.

        The list is empty if a note of format 1 names none, since the job may then be on any.
        """
        notes = [self.intent]
        notes += [self.read(f"sending-{attempt}") for attempt in self.list_ids("sending")]
        instances = [note.get("instance") for note in notes]
        if None in instances:
            return []
        return list(dict.fromkeys(map(str, instances)))

    @property
    def day(self) -> str:
        """The day, as YYYY-MM-DD, on which the job was last sent, or else was meant to be."""
        attempts = sorted(self.list_ids("sending"), key=int)
        note = self.read(f"sending-{attempts[-1]}") if attempts else self.intent
        return str(note.get("day") or note["written"][: len("YYYY-MM-DD")])

    def list_result_files(self, job: str) -> list[Path]:
        """List the file of each time that a job's result was fetched, the oldest first."""
        return sorted(self.folder.glob(f"result-{job}.*json"), key=_parse_fetch_number)

    def next_result_path(self, job: str) -> Path:
        """Return the first path for a job's result that is not taken yet."""
        name = f"result-{job}"
        fetch_number = 0
        while self.has(name):
            fetch_number += 1
            name = f"result-{job}.{fetch_number}"
        return self.folder / f"{name}.json"

    @property
    def state(self) -> str:
        """One of `unsent` (as far as the ledger knows), `pending`, `failed` and `done`."""
        if self.has("done"):
            return "done"
        jobs = self.list_ids("job")
        if not jobs:
            return "unsent"
        return "failed" if jobs == self.list_ids("failed") else "pending"


def _parse_fetch_number(path: Path) -> int:
    """Return the N of `result-ID.N.json`, or 0 for `result-ID.json`."""
    _, _, number = path.stem.partition(".")
    return int(number) if number else 0


def list_entries(ledger: Path, backend: str = "*", date: str = "*") -> list[Entry]:
    """List the entries of a device and a date, or by default of all, the oldest first."""
    intents = ledger.glob(f"{backend}/{date}/jobs/*/intent.json")
    return sorted(
        (Entry(path.parent) for path in intents), key=lambda entry: entry.intent["written"]
    )


def list_acquisition_dates(ledger: Path, backend: str, with_questions: bool = False) -> list[str]:
    """List the days on which a workflow has sent jobs to a device, the earliest first.

    A single estimate on another day does not start a new acquisition.
    But a config's questions are such estimates, so `with_questions` they count if no study has run.
    """
    sent = [entry for entry in list_entries(ledger, backend) if not entry.is_refused]
    counted = [entry for entry in sent if entry.intent.get("purpose", STUDY) == STUDY]
    if with_questions and not counted:
        counted = sent
    return sorted({entry.intent["date"] for entry in counted})


@contextmanager
def lock_ledger(ledger: Path) -> Iterator[None]:
    """Wait until no other run uses the ledger, and keep the others out during the block.

    The system frees the lock of a run that is killed.
    """
    ledger.mkdir(parents=True, exist_ok=True)
    with (ledger / "lock").open("a") as handle:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX)
        except OSError as error:
            raise InputError(
                f"cannot lock {ledger} ({error.strerror}); move hardware.ledger"
            ) from None
        yield
