"""Brings the results of finished jobs from IBM into the ledger.

An *entry* is the ledger's folder for one intended job, and `store/ledger.py` lists its files. A
retried request can leave an entry with several jobs at IBM, which are *twins*. The entry is done as
soon as one of them has given all its counts. "The ledger" in docs/hardware.md gives the rules.

An entry's `state` is `unsent` while it knows of no job, and `done` once a job has given its counts.
Between the two it is `failed` if all its jobs have failed, and otherwise `pending`.
`entry.add("failed-ID", …)` writes the note `failed-ID.json`, unless it exists, and
`entry.list_ids("failed")` lists the IDs of such notes. The entry's *tag* marks its jobs at IBM.
"""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qfusion.devices import live
from qfusion.errors import InputError, NotFinishedError
from qfusion.execution.cancelling import Cancellation, withdraw
from qfusion.execution.hardware.account import adopt_tagged, note_usage
from qfusion.execution.hardware.lookup import LedgerIndex, read_job_counts
from qfusion.execution.hardware.pubs import Pub
from qfusion.execution.samplers import FAILED_STATUSES
from qfusion.readers.settings import Hardware
from qfusion.store.files import create
from qfusion.store.ledger import Entry, lock_ledger

POLL_SECONDS = 20
# IBM's statuses of a job. Of the unfinished ones, that which is furthest along comes first.
UNFINISHED_STATUSES = ("RUNNING", "QUEUED", "INITIALIZING")
# Our own statuses of a failed job. Such a job is asked about again, in case the service has mended.
DELETED = "DELETED"
NO_RESULT = "DONE WITHOUT COUNTS"
# HTTP's "Not Found" and "Gone".
HTTP_MISSING = (404, 410)


def collect(
    pubs: Sequence[Pub], settings: Hardware, cancellation: Cancellation | None = None
) -> list[Entry]:
    """Store the results of these PUBs' jobs, and return their entries once all are done.

    It waits for up to `settings.wait_minutes`, and stores whatever has finished. Then it raises
    InputError if anything went wrong, or NotFinishedError if jobs only need more time.
    """
    ledger = Path(settings.ledger).expanduser()
    deadline = time.monotonic() + 60 * settings.wait_minutes
    sleep = cancellation.sleep if cancellation else time.sleep
    while True:
        with lock_ledger(ledger):
            entries = LedgerIndex(ledger).list_sent_entries(pubs)
            errors = _poll_entries(entries)
        pending = [entry for entry in entries if entry.state == "pending"]
        if not pending or time.monotonic() >= deadline:
            break
        sleep(min(POLL_SECONDS, max(deadline - time.monotonic(), 0)))

    for entry in entries:
        _warn_of_twins(entry)
        if entry.state == "failed":
            errors.append(_describe_failure(entry))
    if pending:
        unfinished = (
            f"{len(pending)} of {len(entries)} jobs have not finished. "
            "Run again later; nothing will be sent twice."
        )
        if not errors:
            raise NotFinishedError(unfinished)
        errors.append(unfinished)
    if errors:
        raise InputError("\n".join(errors))
    return entries


def withdraw_jobs(pubs: Sequence[Pub], settings: Hardware) -> None:
    """Cancel those jobs of these PUBs that have not begun. A later call sends them anew."""
    ledger = Path(settings.ledger).expanduser()
    with lock_ledger(ledger):
        index = LedgerIndex(ledger)
        entries = dict.fromkeys(index.find_entry(part) for part in index.split_as_sent(pubs))
        for entry in reversed(entries):
            if entry is None or entry.state not in ("unsent", "pending"):
                continue
            for job in adopt_tagged(entry):
                if withdraw(job):
                    job_id = job.job_id()
                    entry.add(f"withdrawn-{job_id}")
                    entry.add(f"failed-{job_id}", status="CANCELLED", reason="the call was stopped")
                    live.say(f"Job {job_id} had not begun, and is cancelled.")


def _warn_of_twins(entry: Entry) -> None:
    twins = set(entry.list_ids("job")) - set(entry.list_ids("failed"))
    if len(twins) > 1:
        live.say(
            f"{entry.tag} was sent more than once. You may pay for each of "
            f"{', '.join(sorted(twins))}."
        )


def _describe_failure(entry: Entry) -> str:
    job_id = entry.list_ids("failed")[0]
    failure = entry.read(f"failed-{job_id}")
    return (
        f"job {job_id} ended as {failure['status']} ({failure['reason']}). "
        "To pay for it again, list its id in hardware.resubmit."
    )


def _poll_entries(entries: Sequence[Entry]) -> list[str]:
    """Poll each entry that needs it, and return the errors. One error does not stop the others."""
    errors = []
    for entry in entries:
        if _needs_polling(entry):
            try:
                _poll(entry)
            except InputError as error:
                errors.append(str(error))
    return errors


def _needs_polling(entry: Entry) -> bool:
    """Tell whether IBM may have news of an entry. That depends on its state:

    - `pending`: always;
    - `done`: only if its stored result cannot be read, and so must be fetched again;
    - `failed`: only if a job was DELETED or gave NO_RESULT. IBM's own verdicts are final.
    """
    if entry.state == "done":
        return not _has_counts(entry, entry.read("done")["job"])
    failures = [entry.read(f"failed-{job_id}")["status"] for job_id in entry.list_ids("failed")]
    return entry.state == "pending" or DELETED in failures or NO_RESULT in failures


def _has_counts(entry: Entry, job_id: str) -> bool:
    try:
        return bool(read_job_counts(entry, job_id))
    except InputError:
        return False


def _poll(entry: Entry) -> None:
    """Ask IBM about the entry's jobs, store how they ended, and cancel needless twins."""
    jobs = {job.job_id(): job for job in adopt_tagged(entry)}
    with live.explain_failure_to(f"collect the job tagged {entry.tag}"):
        jobs |= _fetch_by_id(entry, set(entry.list_ids("job")) - set(jobs))
        statuses = {job_id: str(jobs[job_id].status()) for job_id in sorted(jobs)}
        for job_id, status in statuses.items():
            if status in FAILED_STATUSES:
                message = live.redact(jobs[job_id].error_message() or "no reason")
                entry.add(f"failed-{job_id}", status=status, reason=" ".join(message.split()))
            elif status == "DONE":
                _save_result(entry, job_id, jobs[job_id])
                _save_calibration(entry, job_id, jobs[job_id])
            if status not in UNFINISHED_STATUSES:
                note_usage(entry, jobs[job_id])

    finished = [job_id for job_id in entry.list_ids("job") if _has_counts(entry, job_id)]
    unfinished = _list_unfinished(statuses)
    # Until some job has given counts, the one that is furthest along is kept.
    needless = unfinished if finished else unfinished[1:]
    for job_id in needless:
        _cancel_twin(entry, job_id, jobs[job_id])

    if entry.state == "done":
        # Its result could not be read before. If it still cannot, this raises the reason.
        read_job_counts(entry, entry.read("done")["job"])
    elif finished:
        entry.add("done", job=finished[0], origin="hardware")


def _fetch_by_id(entry: Entry, job_ids: set[str]) -> dict[str, Any]:
    """Fetch jobs that the search by tag missed. One that is gone without counts has failed."""
    from qiskit_ibm_runtime import RuntimeJobNotFound

    jobs = {}
    for job_id in job_ids:
        try:
            jobs[job_id] = live.service().job(job_id)
        except RuntimeJobNotFound:
            if not _has_counts(entry, job_id):
                entry.add(f"failed-{job_id}", status=DELETED, reason="IBM no longer has it")
    return jobs


def _list_unfinished(statuses: Mapping[str, str]) -> list[str]:
    """List the ids of the jobs that have not ended, the one that is furthest along first."""
    unfinished = [job_id for job_id, status in statuses.items() if status in UNFINISHED_STATUSES]
    return sorted(unfinished, key=lambda job_id: UNFINISHED_STATUSES.index(statuses[job_id]))


def _cancel_twin(entry: Entry, job_id: str, job: Any) -> None:
    try:
        with live.explain_failure_to(f"cancel job {job_id}, which repeats another"):
            job.cancel()
    except InputError as error:
        live.say(str(error))
    else:
        entry.add(f"failed-{job_id}", status="CANCELLED", reason="it repeated another job")
        live.say(f"Job {job_id} repeats another, and is cancelled.")


def _save_result(entry: Entry, job_id: str, job: Any) -> None:
    """Keep the server's own text of a result, whether or not it can be read today."""
    if _has_counts(entry, job_id):
        return
    earlier_results = entry.list_result_files(job_id)
    text = _fetch_raw_result(job)
    if text and not any(path.read_bytes() == text.encode() for path in earlier_results):
        create(entry.next_result_path(job_id), text.encode())
    try:
        read_job_counts(entry, job_id)
    except InputError as error:
        reason = str(error) if text else "the service gave no result"
        entry.add(f"failed-{job_id}", status=NO_RESULT, reason=live.redact(reason))


def _save_calibration(entry: Entry, job_id: str, job: Any) -> None:
    """Keep the calibration under which a job ran. Failing to fetch it is only reported."""
    if entry.has(f"calibration-{job_id}"):
        return
    try:
        with live.explain_failure_to(f"fetch the calibration under which job {job_id} ran"):
            properties = live.as_json(job.properties())
        create(entry.folder / f"calibration-{job_id}.json", properties.encode())
    except InputError as error:
        live.say(f"{error}. Its counts are safe.")


def _fetch_raw_result(job: Any) -> str | None:
    """Return a job's result as the server sends it, or None if the server has none."""
    from qiskit_ibm_runtime.decoders.result_decoder import ResultDecoder

    class AsSent(ResultDecoder):
        @classmethod
        def decode(cls, raw_result: str) -> str:
            return raw_result

    try:
        return job.result(decoder=AsSent)
    except Exception as error:
        if live.status_of(error) in HTTP_MISSING:
            return None
        raise
