"""Tells the user what some jobs would cost, and checks that the user's settings allow them.

An *order* is a job that is ready to be sent, and an *entry* is a job's folder in the ledger. The
caps on shots and QPU time count the whole ledger, not only this run. docs/hardware.md describes the
settings.

An *instance* is the part of an IBM account that pays for a job, and may have a limit on QPU time.
An order's `executions` are the shots of all its circuits. `later` is what the call's estimates will
take in later rounds. Those are not ordered yet, but the caps must leave room for them.
"""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from qfusion.devices import live
from qfusion.errors import InputError
from qfusion.execution.hardware.account import note_late_usage
from qfusion.execution.hardware.orders import Order
from qfusion.execution.tasks import LaterRounds
from qfusion.readers.settings import Hardware
from qfusion.store.ledger import JOB_OVERHEAD, Entry, list_entries

# An acquisition, which is a device's jobs under one date, may run on into the next day.
FRESH_DAYS = 1


def describe_orders(orders: Sequence[Order], later: LaterRounds) -> str:
    """Return a line of costs for each device, date and paying instance, and one for their sum."""
    groups = defaultdict(list)
    for order in orders:
        first = order.pubs[0]
        groups[f"{first.backend}, {first.date}, on {order.device.billing}"].append(order)
    lines = [f"{heading}: {_describe_cost(group)}." for heading, group in groups.items()]
    lines.append(f"To submit: {_describe_cost(orders)}.")
    if later.rounds:
        shots, seconds = _add_up(orders, later)
        lines.append(
            f"With later rounds: up to {len(orders) + later.rounds} jobs, {shots:,} shots, and an "
            f"estimated {math.ceil(seconds):,} s of QPU time."
        )
    return "\n".join(lines)


def _add_up(orders: Sequence[Order], later: LaterRounds) -> tuple[int, float]:
    """Return the shots and the seconds of the whole call. Each later round is one more job."""
    shots = sum(order.executions for order in orders) + later.shots
    later_seconds = later.seconds + later.rounds * JOB_OVERHEAD
    return shots, sum(order.seconds for order in orders) + later_seconds


def _describe_cost(orders: Sequence[Order]) -> str:
    jobs = "1 job" if len(orders) == 1 else f"{len(orders)} jobs"
    shots = sum(order.executions for order in orders)
    seconds = sum(order.seconds for order in orders)
    return f"{jobs}, {shots:,} shots, an estimated {math.ceil(seconds):,} s of QPU time"


def check_permission(
    orders: Sequence[Order], ledger: Path, settings: Hardware, later: LaterRounds
) -> None:
    """Raise InputError unless every order may be sent, and the later rounds too."""
    ordered_entries = {order.entry for order in orders}
    other_entries = [entry for entry in list_entries(ledger) if entry not in ordered_entries]
    total_shots, total_seconds = _add_up(orders, later)
    ordered_seconds = sum(order.seconds for order in orders)

    _check_consent_and_shots(total_shots, other_entries, settings)
    _check_seconds(total_seconds, other_entries, settings)
    _check_instance_limits(orders, total_seconds - ordered_seconds, other_entries)
    if not settings.add_to_old_date:
        _check_dates(orders)


def _check_consent_and_shots(
    shots: int, other_entries: Sequence[Entry], settings: Hardware
) -> None:
    spent = sum(entry.spent for entry in other_entries)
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


def _check_seconds(seconds: float, other_entries: Sequence[Entry], settings: Hardware) -> None:
    if settings.max_seconds is None:
        return
    note_late_usage(other_entries)
    spent = sum(entry.spent_seconds for entry in other_entries)
    if spent + seconds > settings.max_seconds:
        raise InputError(
            f"nothing was submitted: {seconds:,.0f} s and the {spent:,.0f} s in the ledger are "
            f"above hardware.max_seconds, {settings.max_seconds:,g}"
        )


def _check_instance_limits(
    orders: Sequence[Order], later_seconds: float, other_entries: Sequence[Entry]
) -> None:
    """Check that each paying instance has time for its orders, later rounds and its queued jobs."""
    device_by_instance = {order.device.instance: order.device for order in orders}
    for instance, device in device_by_instance.items():
        ordered = sum(order.seconds for order in orders if order.device.instance == instance)
        queued = sum(
            entry.seconds
            for entry in other_entries
            if entry.state == "pending" and instance in entry.instances
        )
        needed = ordered + later_seconds + queued
        if needed > device.seconds_left:
            raise InputError(
                "nothing was submitted: these jobs and those still queued need about "
                f"{needed:,.0f} s, and {device.billing}, has {device.seconds_left:,.0f} s left"
            )


def _check_dates(orders: Sequence[Order]) -> None:
    """Check that no job joins an old acquisition, unless it repeats one that failed."""
    today = dt.date.fromisoformat(live.today())
    for order in orders:
        if order.is_repeat:
            continue
        first = order.pubs[0]
        age = today - dt.date.fromisoformat(first.date)
        if age.days > FRESH_DAYS:
            raise InputError(
                f"nothing was submitted: these jobs would join the acquisition of {first.date} on "
                f"{first.backend}, though the device has changed since. To start a new one, set "
                f"hardware.date to {today}. To add to the old one, set hardware.add_to_old_date to "
                "true."
            )
