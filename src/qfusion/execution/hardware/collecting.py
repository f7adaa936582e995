"""Bringing finished jobs into the ledger."""

import json
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qfusion.devices import live
from qfusion.errors import InputError
from qfusion.execution.hardware.records import Record, holders
from qfusion.execution.hardware.submitting import adopt_tagged
from qfusion.execution.results import read_results
from qfusion.settings import Hardware
from qfusion.store.files import create
from qfusion.store.ledger import Entry, locked

POLL_SECONDS = 20


def collect(records: Sequence[Record], settings: Hardware) -> list[Entry]:
    """Saves whatever has finished, and then raises InputError unless that is everything."""
    ledger, deadline = (
        Path(settings.ledger).expanduser(),
        time.monotonic() + 60 * settings.wait_minutes,
    )
    while True:
        with locked(ledger):
            known = holders(ledger, records)
            if any(r.id not in known or known[r.id].state == "unsent" for r in records):
                raise InputError(
                    f"{ledger} has no job for some circuits; run again with --forceall"
                )
            wanted = list(dict.fromkeys(known[record.id] for record in records))
            troubles = []
            for entry in (entry for entry in wanted if entry.state == "pending"):
                try:
                    _poll(entry)
                except InputError as error:
                    troubles.append(str(error))
        pending = [entry for entry in wanted if entry.state == "pending"]
        if not pending or time.monotonic() >= deadline:
            break
        time.sleep(min(POLL_SECONDS, max(deadline - time.monotonic(), 0)))
    for entry in (entry for entry in wanted if entry.state == "failed"):
        job = entry.names("failed")[0]
        failure = entry.read(f"failed-{job}")
        troubles.append(
            f"job {job} ended as {failure['status']} ({failure['reason']}). "
            "To pay for it again, list its id in hardware.resubmit."
        )
    if pending:
        troubles.append(
            f"{len(pending)} of {len(wanted)} jobs have not finished. "
            "Run again later; nothing will be sent twice."
        )
    if troubles:
        raise InputError("\n".join(troubles))
    return wanted


def _poll(entry: Entry) -> None:
    jobs = {job.job_id(): job for job in adopt_tagged(entry)}
    with live.talking(f"collect the job tagged {entry.tag}"):
        for name in set(entry.names("job")) - set(jobs):
            jobs[name] = live.service().job(name)
        status = {name: str(job.status()) for name, job in sorted(jobs.items())}
        alive = [
            name
            for state in ("DONE", "RUNNING", "QUEUED", "INITIALIZING")
            for name in status
            if status[name] == state
        ]
        for name in alive[1:]:
            if status[name] != "DONE":
                print(f"Job {name} repeats job {alive[0]}, and is cancelled.")
                jobs[name].cancel()
        for name, state in status.items():
            if state in ("ERROR", "CANCELLED"):
                reason = live.redacted(str(jobs[name].error_message() or "no reason given"))
                entry.add(f"failed-{name}", status=state, reason=reason)
            elif state == "DONE":
                _save(entry, name, jobs[name])
        if alive and status[alive[0]] == "DONE":
            _finish(entry, alive[0], jobs[alive[0]])


def _save(entry: Entry, name: str, job: Any) -> None:
    from qiskit_ibm_runtime import RuntimeEncoder

    class Forgiving(RuntimeEncoder):
        """Metadata that the runtime cannot encode must not cost the counts."""

        def default(self, value: Any) -> Any:
            try:
                return super().default(value)
            except TypeError:
                return repr(value)

    if not entry.has(f"result-{name}"):
        if (result := job.result()) is None:
            raise InputError(f"job {name} is done, but the service gave no result")
        create(entry.folder / f"result-{name}.json", json.dumps(result, cls=Forgiving).encode())
    if not entry.has(f"calibration-{name}"):
        try:
            with live.talking(f"fetch the calibration under which job {name} ran"):
                create(
                    entry.folder / f"calibration-{name}.json",
                    live.as_json(job.properties()).encode(),
                )
        except InputError as error:
            print(f"{error}. Its counts are safe.")


def _finish(entry: Entry, name: str, job: Any) -> None:
    from qiskit_ibm_runtime import RuntimeJobV2

    found = [sum(run.counts.values()) for run in read_results(entry.folder / f"result-{name}.json")]
    if found != [entry.intent["shots"]] * sum(record["rows"] for record in entry.intent["records"]):
        entry.add(
            f"failed-{name}",
            status="INCOMPLETE",
            reason=f"{sum(found)} of {entry.executions} shots came back",
        )
    else:
        entry.add(
            "done",
            job=name,
            origin="hardware" if isinstance(job, RuntimeJobV2) else "stand-in for hardware",
        )
