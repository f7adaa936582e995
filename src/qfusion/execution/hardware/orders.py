"""Packing the PUBs that the ledger lacks into jobs, and asking whether they may be paid for."""

import datetime as dt
import io
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qfusion.devices import live
from qfusion.errors import InputError
from qfusion.execution.hardware.account import LiveDevice
from qfusion.execution.hardware.lookup import Stored
from qfusion.execution.hardware.pubs import MAX_EXECUTIONS, Pub
from qfusion.execution.qpy import read_circuits, to_bytes
from qfusion.readers.settings import Hardware
from qfusion.store.files import create
from qfusion.store.ledger import JOB_OVERHEAD, Entry, digest, entries

# IBM cancels a job after 3 hours of QPU time. One is planned for a third of that.
LONGEST_JOB, TIME_LIMIT = 3600, 10_800
# Parameter values in one job, which keeps its upload to about 20 MB.
MOST_VALUES = 2_000_000
# An acquisition may run on into the next day without being old.
FRESH_DAYS = 1


@dataclass(frozen=True)
class Order:
    """A job to send. Its tag follows from its content, so any run can find it again."""

    entry: Entry
    pubs: Sequence[Pub]
    device: LiveDevice
    is_repeat: bool = False
    """Whether `hardware.resubmit` asks for it."""

    @property
    def executions(self) -> int:
        return sum(pub.executions for pub in self.pubs)

    @property
    def seconds(self) -> float:
        return JOB_OVERHEAD + sum(
            pub.executions * self.device.shot_seconds(pub) for pub in self.pubs
        )

    @property
    def time_limit(self) -> int:
        """IBM stops a job that runs longer. It leaves room for an estimate that is too low."""
        return min(2 * math.ceil(self.seconds) + 60, TIME_LIMIT)

    def write_intent(self, purpose: str) -> None:
        first, folder, values = self.pubs[0], self.entry.folder, io.BytesIO()
        np.savez_compressed(values, *(pub.values for pub in self.pubs))
        create(folder / "circuits.qpy", to_bytes([pub.circuit for pub in self.pubs]))
        create(folder / "values.npz", values.getvalue())
        listed = [
            {"id": pub.id, "name": pub.circuit.name, "rows": len(pub.values), "within": pub.within}
            for pub in self.pubs
        ]
        self.entry.add(
            "intent",
            backend=first.backend,
            date=first.date,
            shots=first.shots,
            options=first.options,
            purpose=purpose,
            seconds=self.seconds,
            instance=self.device.instance,
            clock=self.device.clock,
            records=listed,
        )


def orders_for(
    pubs: Sequence[Pub],
    stored: Stored,
    again: Sequence[str],
    reach: Callable[[str], LiveDevice],
) -> list[Order]:
    unsent, fresh = {}, defaultdict(list)
    for pub in {part.id: part for part in stored.parts(pubs)}.values():
        entry, kind = stored.holder(pub), (pub.backend, pub.date)
        if entry is None:
            for part in _fitting(pub, reach(pub.backend)):
                fresh[*kind, part.shots, ""].append(part)
        elif entry.state == "unsent" and entry not in unsent:
            # Its tag stands for all its PUBs, so it is sent as it was meant.
            unsent[entry] = Order(entry, intended(entry), reach(pub.backend))
        elif entry.state == "failed" and not set(again).isdisjoint(entry.names("job")):
            fresh[*kind, pub.shots, entry.tag].append(pub)
    orders = list(unsent.values())
    for (backend, date, _, replaces), waiting in fresh.items():
        for job in _packed(waiting, reach(backend)):
            tag = "qfusion-" + digest([pub.id for pub in job], replaces)[:16]
            entry = Entry(stored.ledger / backend / date / "jobs" / tag)
            orders.append(Order(entry, job, reach(backend), bool(replaces)))
    return orders


def _load(pub: Pub, device: LiveDevice) -> np.ndarray:
    """Its share of each limit on a job."""
    seconds = pub.executions * device.shot_seconds(pub)
    sizes = np.array([pub.executions, seconds, pub.values.size])
    return sizes / [MAX_EXECUTIONS, LONGEST_JOB, MOST_VALUES]


def _fitting(pub: Pub, device: LiveDevice) -> Iterator[Pub]:
    if _load(pub, device).max() <= 1 or pub.executions == 1:
        yield pub
    else:
        yield from (part for half in pub.halves() for part in _fitting(half, device))


def _packed(pubs: Sequence[Pub], device: LiveDevice) -> list[list[Pub]]:
    jobs: list[list[Pub]] = []
    filled = np.full(3, np.inf)
    for pub in pubs:
        if (filled := filled + (load := _load(pub, device))).max() > 1:
            jobs.append([])
            filled = load
        jobs[-1].append(pub)
    return jobs


def intended(entry: Entry) -> list[Pub]:
    """The PUBs of its job, as they were stored before it was sent."""
    intent, circuits = entry.intent, read_circuits(entry.folder / "circuits.qpy")
    if intent["version"] == 1:
        values = [np.array(each["values"])[:, None] for each in intent["records"]]
    else:
        with np.load(entry.folder / "values.npz") as arrays:
            values = list(arrays.values())
    place, options = (intent["backend"], intent["date"]), intent.get("options", {})
    return [
        Pub(
            each["id"],
            *place,
            circuit,
            rows,
            intent["shots"],
            options,
            tuple(each.get("within", ())),
        )
        for circuit, rows, each in zip(circuits, values, intent["records"], strict=True)
    ]


def preview(orders: Sequence[Order]) -> str:
    groups = defaultdict(list)
    for order in orders:
        groups[order.pubs[0].backend, order.pubs[0].date, order.device.billing].append(order)
    lines = [
        f"{name}, {date}, on {billing}: {_total(own)}."
        for (name, date, billing), own in groups.items()
    ]
    return "\n".join([*lines, f"To submit: {_total(orders)}."])


def _total(orders: Sequence[Order]) -> str:
    shots, seconds = sum(o.executions for o in orders), sum(o.seconds for o in orders)
    jobs = f"{len(orders)} job" + "s" * (len(orders) != 1)
    return f"{jobs}, {shots:,} shots, an estimated {math.ceil(seconds):,} s of QPU time"


def check_permission(
    orders: Sequence[Order], ledger: Path, settings: Hardware, later_shots: int = 0
) -> None:
    """Raises InputError unless every order may be sent, and the shots of later rounds too."""
    mine = {order.entry for order in orders}
    others = [entry for entry in entries(ledger) if entry not in mine]
    shots, spent = sum(o.executions for o in orders), sum(entry.spent for entry in others)
    seconds, used = sum(o.seconds for o in orders), sum(e.paid_jobs * e.seconds for e in others)
    shots, seconds = shots + later_shots, seconds * (1 + later_shots / shots)
    if not settings.submit:
        raise InputError(
            f"nothing was submitted. To pay for {shots:,} shots, set hardware.submit to true and "
            f"hardware.max_shots to at least {spent + shots}."
        )
    if spent + shots > settings.max_shots:
        raise InputError(
            f"nothing was submitted: {shots:,} shots and the {spent:,} in the ledger are above "
            f"hardware.max_shots, {settings.max_shots:,}"
        )
    if settings.max_seconds is not None and used + seconds > settings.max_seconds:
        raise InputError(
            f"nothing was submitted: {seconds:,.0f} s and the {used:,.0f} s in the ledger are "
            f"above hardware.max_seconds, {settings.max_seconds:,g}"
        )
    for device in {order.device.instance: order.device for order in orders}.values():
        needed = sum(o.seconds for o in orders if o.device.instance == device.instance)
        needed += seconds - sum(order.seconds for order in orders)
        needed += sum(
            e.seconds for e in others if e.state == "pending" and device.instance in e.instances
        )
        if needed > device.seconds_left:
            raise InputError(
                "nothing was submitted: these jobs and those still queued need about "
                f"{needed:,.0f} s, and {device.billing}, has {device.seconds_left:,.0f} s left"
            )
    today = dt.date.fromisoformat(live.today())
    for first in (order.pubs[0] for order in orders if not order.is_repeat):
        if (
            today - dt.date.fromisoformat(first.date)
        ).days > FRESH_DAYS and not settings.add_to_old_date:
            raise InputError(
                f"nothing was submitted: these jobs would join the acquisition of {first.date} on "
                f"{first.backend}, though the device has changed since. To start a new one, set "
                f"hardware.date to {today}. To add to the old one, set hardware.add_to_old_date to "
                "true."
            )
