"""Tells the user what some jobs would cost, and checks that the user's settings allow them.

An *order* is a job that is ready to be sent, and an *entry* is a job's folder in the ledger. The
caps on shots and QPU time count the whole ledger, not only this run. docs/hardware.md describes the
settings.

An *instance* is the part of an IBM account that pays for a job, and may have a limit on QPU time.
An order's `executions` are the shots of all its circuits. `later_shots` are those that an estimate
will take in later rounds. They are not ordered yet, but the caps must leave room for them.
"""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from qfusion.devices import live
from qfusion.errors import InputError
from qfusion.execution.hardware.orders import Order
from qfusion.readers.settings import Hardware
from qfusion.store.ledger import Entry, list_entries

# An acquisition, which is a device's jobs under one date, may run on into the next day.
FRESH_DAYS = 1


def describe_orders(orders: Sequence[Order]) -> str:
    """Return a line of costs for each device, date and paying instance, and one for their sum."""
    groups = defaultdict(list)
    for order in orders:
        first = order.pubs[0]
        groups[f"{first.backend}, {first.date}, on {order.device.billing}"].append(order)
    lines = [f"{heading}: {_describe_cost(group)}." for heading, group in groups.items()]
    lines.append(f"To submit: {_describe_cost(orders)}.")
    return "\n".join(lines)


def _describe_cost(orders: Sequence[Order]) -> str:
    jobs = "1 job" if len(orders) == 1 else f"{len(orders)} jobs"
    shots = sum(order.executions for order in orders)
    seconds = sum(order.seconds for order in orders)
    return f"{jobs}, {shots:,} shots, an estimated {math.ceil(seconds):,} s of QPU time"


def check_permission(
    orders: Sequence[Order], ledger: Path, settings: Hardware, later_shots: int = 0
) -> None:
    """Raise InputError unless every order may be sent, and the shots of later rounds too."""
    ordered_entries = {order.entry for order in orders}
    other_entries = [entry for entry in list_entries(ledger) if entry not in ordered_entries]
    ordered_shots = sum(order.executions for order in orders)
    ordered_seconds = sum(order.seconds for order in orders)
    # A later shot is taken to last as long as the ordered ones do on average.
    total_seconds = ordered_seconds * (1 + later_shots / ordered_shots)

    _check_consent_and_shots(ordered_shots + later_shots, other_entries, settings)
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
    spent = sum(entry.paid_jobs * entry.seconds for entry in other_entries)
    if settings.max_seconds is not None and spent + seconds > settings.max_seconds:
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
