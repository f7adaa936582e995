"""Sending the records that the ledger lacks, each once."""

import datetime as dt
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qfusion.circuits.compilation import unsupported
from qfusion.circuits.qpy import read_circuits, to_bytes
from qfusion.circuits.timing import duration
from qfusion.devices import live
from qfusion.devices.sources import load
from qfusion.errors import InputError
from qfusion.execution.hardware.records import MAX_EXECUTIONS, Record, holders
from qfusion.settings import Hardware
from qfusion.store.files import create
from qfusion.store.ledger import Entry, digest, entries, locked

# Seconds, for the estimate of QPU time: the usual pause between shots, and the loading of a job.
REPETITION_DELAY, JOB_OVERHEAD = 250e-6, 2.0


@dataclass(frozen=True)
class Order:
    """A job to send. Its tag follows from its content, so any run can find it again."""

    entry: Entry
    records: Sequence[Record]

    @property
    def executions(self) -> int:
        return sum(record.executions for record in self.records)


def submit(records: Sequence[Record], settings: Hardware) -> None:
    ledger = Path(settings.ledger).expanduser()
    with locked(ledger):
        known = holders(ledger, records)
        for entry in {known[r.id] for r in records if r.id in known}:
            if entry.state == "unsent" and entry.names("sending"):
                _find_again(entry, settings.settle_seconds)
        orders = _orders(records, known, ledger, settings.resubmit)
        if not orders:
            print("Every circuit has a job in the ledger; there is nothing to submit.")
            return
        _check_permission(orders, ledger, settings)
        with live.talking("reach the device"):
            backends = {
                name: live.service().backend(name)
                for name in {o.records[0].backend for o in orders}
            }
            for record in (record for order in orders for record in order.records):
                if wrong := unsupported(record.circuit, backends[record.backend].target):
                    raise InputError(
                        f"{record.circuit.name} uses {wrong}, which {record.backend} does not "
                        "offer now. Nothing was submitted. Start anew with another hardware.date."
                    )
        for order in orders:
            _send(order, backends[order.records[0].backend])


def _orders(
    records: Sequence[Record], known: dict[str, Entry], ledger: Path, again: Sequence[str]
) -> list[Order]:
    unsent, fresh = {}, defaultdict(list)
    for record in records:
        entry = known.get(record.id)
        if entry is None:
            fresh[record.backend, record.date, record.shots, ""].append(record)
        elif entry.state == "unsent":
            # Its tag stands for all its records, so it is sent as it was meant.
            unsent[entry] = Order(entry, _intended(entry))
        elif entry.state == "failed" and not set(again).isdisjoint(entry.names("job")):
            fresh[record.backend, record.date, record.shots, entry.tag].append(record)
    orders = list(unsent.values())
    for (backend, date, _, replaces), waiting in fresh.items():
        jobs: list[list[Record]] = [[]]
        room = MAX_EXECUTIONS
        for record in waiting:
            if record.executions > room:
                jobs.append([])
                room = MAX_EXECUTIONS
            jobs[-1].append(record)
            room -= record.executions
        for job in jobs:
            tag = "qfusion-" + digest([record.id for record in job], replaces)[:16]
            orders.append(Order(Entry(ledger / backend / date / "jobs" / tag), job))
    return orders


def _intended(entry: Entry) -> list[Record]:
    intent, circuits = entry.intent, read_circuits(entry.folder / "circuits.qpy")
    return [
        Record(intent["backend"], intent["date"], circuit, tuple(each["values"]), intent["shots"])
        for circuit, each in zip(circuits, intent["records"], strict=True)
    ]


def _check_permission(orders: Sequence[Order], ledger: Path, settings: Hardware) -> None:
    shots, seconds = sum(order.executions for order in orders), 0.0
    for order in orders:
        first = order.records[0]
        device = load(f"{first.backend}@{first.date}", ledger)
        own = JOB_OVERHEAD + sum(
            r.executions * (REPETITION_DELAY + duration(r.circuit, device)) for r in order.records
        )
        seconds += own
        print(
            f"{first.backend}, {first.date}: {len(order.records)} circuits, "
            f"{order.executions:,} shots, about {own:.0f} s"
        )
    mine = {order.entry for order in orders}
    spent = sum(entry.spent for entry in entries(ledger) if entry not in mine)
    print(
        f"To submit: {len(orders)} jobs, {shots:,} shots, "
        f"an estimated {seconds:.0f} s of QPU time.",
        flush=True,
    )
    if not settings.submit:
        raise InputError(
            "nothing was submitted. To pay for these jobs, set hardware.submit to true and "
            f"hardware.max_shots to at least {spent + shots}."
        )
    if spent + shots > settings.max_shots:
        raise InputError(
            f"nothing was submitted: {shots:,} shots and the {spent:,} in the ledger are above "
            f"hardware.max_shots, {settings.max_shots:,}"
        )


def adopt_tagged(entry: Entry) -> list[Any]:
    """Records every job that carries the entry's tag. A retried request may have made two."""
    with live.talking(f"look for the job tagged {entry.tag}"):
        jobs = list(live.service().jobs(limit=None, job_tags=[entry.tag]))
    for job in jobs:
        entry.add(f"job-{job.job_id()}")
    return jobs


def _find_again(entry: Entry, settle: float) -> None:
    """A run ended while it was submitting. The service may need a moment to list that job."""
    if adopt_tagged(entry):
        return
    sent = max(entry.read(f"sending-{n}")["written"] for n in entry.names("sending"))
    age = (dt.datetime.now(dt.UTC) - dt.datetime.fromisoformat(sent)).total_seconds()
    if age < settle:
        time.sleep(min(settle - age, settle))
        adopt_tagged(entry)


def _send(order: Order, backend: Any) -> None:
    from qiskit_ibm_runtime import Sampler

    entry, first = order.entry, order.records[0]
    create(entry.folder / "circuits.qpy", to_bytes([record.circuit for record in order.records]))
    listed = [
        {"id": r.id, "name": r.circuit.name, "rows": len(r.values), "values": r.values}
        for r in order.records
    ]
    entry.add("intent", backend=first.backend, date=first.date, shots=first.shots, records=listed)
    # Even a new entry may have a job: sent from another folder, or before a ledger was lost.
    if not adopt_tagged(entry):
        with live.talking(f"submit the job tagged {entry.tag}; a new run will look for it first"):
            sampler = Sampler(mode=backend, options={"environment": {"job_tags": [entry.tag]}})
            entry.add(f"sending-{len(entry.names('sending'))}")
            job = sampler.run([record.pub for record in order.records], shots=first.shots)
        entry.add(f"job-{job.job_id()}")
    print(f"{entry.tag}: job {', '.join(entry.names('job'))}", flush=True)
