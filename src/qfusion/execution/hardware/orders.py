"""Packs the PUBs that the ledger lacks into *orders*: jobs that are ready to be sent.

Each order has an *entry*, its folder in the ledger (see `store/ledger.py`). The folder's name is
also the job's *tag* at IBM. It follows from the job's PUBs, so any run can find the job again. An
entry's *intent* says what the job holds, and is written before anything is sent.
A *PUB* is a compiled circuit with rows of parameter values, and is paid for once (`pubs.py`).

An entry's `state` is `unsent` while it knows of no job, and `done` once a job has given its counts.
Between the two it is `failed` if all its jobs have failed, and otherwise `pending`.
"""

import io
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats
from qfusion.execution.hardware.account import LiveDevice
from qfusion.execution.hardware.lookup import LedgerIndex
from qfusion.execution.hardware.pubs import Pub
from qfusion.execution.qpy import read_circuits, to_bytes
from qfusion.execution.tasks import MAX_EXECUTIONS, MOST_VALUES
from qfusion.store.files import create
from qfusion.store.ledger import ESTIMATES, JOB_OVERHEAD, STUDY, Entry, digest

# IBM cancels a job after 3 hours of QPU time. One is planned for a third of that. In seconds.
TIME_LIMIT = 10_800
LONGEST_JOB = 3600


@dataclass(eq=False)
class Order:
    """A job to send. Its PUBs all have the same device, date, shots and options."""

    entry: Entry
    pubs: Sequence[Pub]
    device: LiveDevice
    is_repeat: bool = False
    """Whether it replaces a failed job that `hardware.resubmit` lists."""

    @property
    def executions(self) -> int:
        """The shots of all its circuits together."""
        return sum(pub.executions for pub in self.pubs)

    @cached_property
    def seconds(self) -> float:
        """Its estimated QPU time."""
        return JOB_OVERHEAD + sum(self.device.estimate_seconds(pub) for pub in self.pubs)

    @property
    def time_limit(self) -> int:
        """The seconds after which IBM stops the job. They leave room for too low an estimate."""
        return min(2 * math.ceil(self.seconds) + 60, TIME_LIMIT)

    def write_intent(self, runs: Sequence[str]) -> None:
        """Store all that is needed to send this job again, and to read its result.

        `runs` are the salts of the estimates that it is sent for. A study's job has none.
        """
        values = io.BytesIO()
        np.savez_compressed(values, *(pub.values for pub in self.pubs))
        create(self.entry.folder / "circuits.qpy", to_bytes([pub.circuit for pub in self.pubs]))
        create(self.entry.folder / "values.npz", values.getvalue())
        records = [
            {"id": pub.id, "name": pub.circuit.name, "rows": len(pub.values), "within": pub.within}
            for pub in self.pubs
        ]
        first = self.pubs[0]
        self.entry.add(
            "intent",
            backend=first.backend,
            date=first.date,
            shots=first.shots,
            options=first.options,
            purpose=ESTIMATES if runs else STUDY,
            runs=runs,
            seconds=self.seconds,
            instance=self.device.instance,
            clock=self.device.clock,
            records=records,
        )


class _JobKind(NamedTuple):
    """What PUBs must have in common to share a job."""

    backend: str
    date: str
    shots: int
    replaces: str = ""
    """The tag of the failed job that they repeat, if any. It gives the new job another tag."""


def plan_orders(
    pubs: Sequence[Pub],
    index: LedgerIndex,
    resubmit: Sequence[str],
    get_device: Callable[[str], LiveDevice],
) -> list[Order]:
    """Return the jobs to send for these PUBs. A PUB whose job is pending or done needs none.

    A PUB whose job failed is ordered again only if `resubmit` lists that job's id, or if we
    withdrew the job before it began. `get_device` is called only if there is something to send, so
    a finished run needs no account.
    """
    unsent_orders: dict[Entry, Order] = {}
    to_pack: dict[_JobKind, list[Pub]] = defaultdict(list)
    distinct_pubs = {part.id: part for part in index.split_as_sent(pubs)}
    for pub in distinct_pubs.values():
        entry = index.find_entry(pub)
        if entry is None:
            for part in _halve_until_fitting(pub, get_device(pub.backend)):
                to_pack[_JobKind(pub.backend, pub.date, part.shots)].append(part)
        elif entry.state == "unsent" and entry not in unsent_orders:
            # Its tag stands for all its PUBs, so the job is sent just as it was intended.
            unsent_orders[entry] = Order(entry, read_intended_pubs(entry), get_device(pub.backend))
        elif entry.state == "failed" and _may_be_repeated(entry, resubmit):
            to_pack[_JobKind(pub.backend, pub.date, pub.shots, replaces=entry.tag)].append(pub)

    orders = list(unsent_orders.values())
    for kind, pubs_of_kind in to_pack.items():
        device = get_device(kind.backend)
        for job_pubs in _pack_into_jobs(pubs_of_kind, device):
            tag = "qfusion-" + digest([pub.id for pub in job_pubs], kind.replaces)[:16]
            entry = Entry(index.ledger / kind.backend / kind.date / "jobs" / tag)
            orders.append(Order(entry, job_pubs, device, is_repeat=bool(kind.replaces)))
    return orders


def _may_be_repeated(entry: Entry, resubmit: Sequence[str]) -> bool:
    jobs = entry.list_ids("job")
    return jobs == entry.list_ids("withdrawn") or any(job in resubmit for job in jobs)


def _compute_load(pub: Pub, device: LiveDevice) -> Floats:
    """Return the PUB's shares of a job's three limits: on shots, QPU time and parameter values."""
    sizes = np.array([pub.executions, device.estimate_seconds(pub), pub.values.size])
    return sizes / [MAX_EXECUTIONS, LONGEST_JOB, MOST_VALUES]


def _halve_until_fitting(pub: Pub, device: LiveDevice) -> Iterator[Pub]:
    """Yield parts of the PUB that each fit into a job. A single shot is not split further."""
    if _compute_load(pub, device).max() <= 1 or pub.executions == 1:
        yield pub
        return
    for half in pub.halve():
        yield from _halve_until_fitting(half, device)


def _pack_into_jobs(pubs: Sequence[Pub], device: LiveDevice) -> list[list[Pub]]:
    """Fill jobs with the PUBs in their order, and start a new job whenever one does not fit."""
    jobs: list[list[Pub]] = []
    job_load = np.zeros(3)
    for pub in pubs:
        load = _compute_load(pub, device)
        if jobs and (job_load + load).max() <= 1:
            jobs[-1].append(pub)
            job_load = job_load + load
        else:
            jobs.append([pub])
            job_load = load
    return jobs


def read_intended_pubs(entry: Entry) -> list[Pub]:
    """Read back the PUBs that `Order.write_intent` stored.

    circuits.qpy, values.npz and the intent's "records" each have an item for every PUB, in the same
    order. Ledger format 1 has no values.npz: each record lists its sweep, as "values": [0.0, 0.5].
    """
    intent = entry.intent
    circuits = read_circuits(entry.folder / "circuits.qpy")
    if intent["version"] == 1:
        all_values = [np.array(listed["values"])[:, None] for listed in intent["records"]]
    else:
        with np.load(entry.folder / "values.npz") as arrays:
            all_values = list(arrays.values())
    return [
        Pub(
            id=listed["id"],
            backend=intent["backend"],
            date=intent["date"],
            circuit=circuit,
            values=values,
            shots=intent["shots"],
            options=intent.get("options", {}),
            within=tuple(listed.get("within", ())),
        )
        for circuit, values, listed in zip(circuits, all_values, intent["records"], strict=True)
    ]
