"""Bringing finished jobs into the ledger."""

import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qfusion.devices import live
from qfusion.errors import InputError, NotFinishedError
from qfusion.execution.hardware.account import adopt_tagged
from qfusion.execution.hardware.lookup import Stored, counts_in
from qfusion.execution.hardware.pubs import Pub
from qfusion.readers.settings import Hardware
from qfusion.store.files import create
from qfusion.store.ledger import Entry, locked

POLL_SECONDS = 20
# A job that ended in one of these ways is asked about again, in case the service has mended.
DELETED, NO_RESULT = UNCERTAIN = ("DELETED", "DONE WITHOUT COUNTS")


def collect(pubs: Sequence[Pub], settings: Hardware) -> list[Entry]:
    """Saves whatever has finished, and then raises InputError unless that is everything."""
    ledger = Path(settings.ledger).expanduser()
    deadline = time.monotonic() + 60 * settings.wait_minutes
    while True:
        with locked(ledger):
            wanted, troubles = Stored(ledger).entries_of(pubs), []
            for entry in filter(_is_open, wanted):
                try:
                    _poll(entry)
                except InputError as error:
                    troubles.append(str(error))
        pending = [entry for entry in wanted if entry.state == "pending"]
        if not pending or time.monotonic() >= deadline:
            break
        time.sleep(min(POLL_SECONDS, max(deadline - time.monotonic(), 0)))
    for entry in wanted:
        if len(twins := set(entry.names("job")) - set(entry.names("failed"))) > 1:
            live.say(
                f"{entry.tag} was sent more than once. You may pay for each of "
                f"{', '.join(sorted(twins))}."
            )
        if entry.state == "failed":
            job = entry.names("failed")[0]
            failure = entry.read(f"failed-{job}")
            troubles.append(
                f"job {job} ended as {failure['status']} ({failure['reason']}). "
                "To pay for it again, list its id in hardware.resubmit."
            )
    only_waits = not troubles
    if pending:
        troubles.append(
            f"{len(pending)} of {len(wanted)} jobs have not finished. "
            "Run again later; nothing will be sent twice."
        )
    if troubles:
        raise (NotFinishedError if only_waits else InputError)("\n".join(troubles))
    return wanted


def _is_open(entry: Entry) -> bool:
    if entry.state == "done":
        return not _has_counts(entry, entry.read("done")["job"])
    ends = [entry.read(f"failed-{job}")["status"] for job in entry.names("failed")]
    return entry.state == "pending" or any(end in UNCERTAIN for end in ends)


def _has_counts(entry: Entry, job: str) -> bool:
    with suppress(InputError):
        return bool(counts_in(entry, job))
    return False


def _poll(entry: Entry) -> None:
    from qiskit_ibm_runtime import RuntimeJobNotFound

    jobs = {job.job_id(): job for job in adopt_tagged(entry)}
    with live.talking(f"collect the job tagged {entry.tag}"):
        for name in set(entry.names("job")) - set(jobs):
            try:
                jobs[name] = live.service().job(name)
            except RuntimeJobNotFound:
                if not _has_counts(entry, name):
                    entry.add(f"failed-{name}", status=DELETED, reason="IBM no longer has it")
        status = {name: str(job.status()) for name, job in sorted(jobs.items())}
        for name, state in status.items():
            if state in ("ERROR", "CANCELLED"):
                reason = " ".join(live.redacted(jobs[name].error_message() or "no reason").split())
                entry.add(f"failed-{name}", status=state, reason=reason)
            elif state == "DONE":
                _save(entry, name, jobs[name])
    finished = [name for name in entry.names("job") if _has_counts(entry, name)]
    waiting = [
        name
        for state in ("RUNNING", "QUEUED", "INITIALIZING")
        for name in status
        if status[name] == state
    ]
    for name in waiting if finished else waiting[1:]:
        _cancel(entry, name, jobs[name])
    if entry.state == "done":
        counts_in(entry, entry.read("done")["job"])
    elif finished:
        entry.add("done", job=finished[0], origin="hardware")


def _cancel(entry: Entry, name: str, job: Any) -> None:
    try:
        with live.talking(f"cancel job {name}, which repeats another"):
            job.cancel()
    except InputError as error:
        live.say(str(error))
    else:
        entry.add(f"failed-{name}", status="CANCELLED", reason="it repeated another job")
        live.say(f"Job {name} repeats another, and is cancelled.")


def _save(entry: Entry, name: str, job: Any) -> None:
    """The server's own text is kept, whether or not it can be read today."""
    if not _has_counts(entry, name):
        stored, text = entry.results(name), _raw_result(job)
        if text and not any(path.read_bytes() == text.encode() for path in stored):
            create(entry.next_result(name), text.encode())
        try:
            counts_in(entry, name)
        except InputError as error:
            reason = str(error) if text else "the service gave no result"
            entry.add(f"failed-{name}", status=NO_RESULT, reason=live.redacted(reason))
    if not entry.has(f"calibration-{name}"):
        try:
            with live.talking(f"fetch the calibration under which job {name} ran"):
                properties = live.as_json(job.properties())
            create(entry.folder / f"calibration-{name}.json", properties.encode())
        except InputError as error:
            live.say(f"{error}. Its counts are safe.")


def _raw_result(job: Any) -> str | None:
    from qiskit_ibm_runtime.decoders.result_decoder import ResultDecoder

    class AsSent(ResultDecoder):
        @classmethod
        def decode(cls, raw_result: str) -> str:
            return raw_result

    try:
        return job.result(decoder=AsSent)
    except Exception as error:
        if live.status_of(error) in (404, 410):
            return None
        raise
