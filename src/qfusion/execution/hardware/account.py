"""Asks the user's IBM account about a device's state today, and about jobs that were sent.

An account has *instances*, each with its own plan, limit and list of jobs. IBM identifies an
instance by its *CRN*, or cloud resource name.

A *PUB* is a compiled circuit with rows of parameter values (`pubs.py`). An *entry* is the folder
in which the ledger keeps one job (`store/ledger.py`). Its name is sent with the job, as a *tag*.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from qiskit.transpiler import Target

from qfusion.circuits.compile.compilation import find_unsupported
from qfusion.devices import live
from qfusion.devices.calibration import Calibration
from qfusion.devices.clock import Clock, clock_of_target
from qfusion.devices.completion import complete_calibration
from qfusion.devices.target import build_target
from qfusion.errors import InputError
from qfusion.execution.billing import fetch_billed_seconds, find_usual_pause, time_one_shot
from qfusion.execution.hardware.pubs import Pub
from qfusion.readers.calibrations.properties import from_properties
from qfusion.readers.settings import Hardware
from qfusion.store.ledger import VERSION, Entry

# Rounding must not refuse a `rep_delay`, the pause between shots, at the very top of its range.
_RANGE_TOLERANCE = 1e-9


class LiveDevice:
    """An IBM device as it is today, with the instance that pays for its jobs."""

    def __init__(
        self, backend: Any, today: Calibration, instance: str, billing: str, seconds_left: float
    ) -> None:
        self.backend = backend
        self.today = today
        self.instance = instance  # Its CRN.
        self.billing = billing  # The instance's name and plan, for messages.
        self.seconds_left = seconds_left  # The QPU time until the instance's limit.

    @cached_property
    def clock(self) -> Clock | None:
        return clock_of_target(self.backend.target)

    @cached_property
    def _working_target(self) -> Target:
        """The gates that work today. IBM's own target keeps a dead gate, with an error of 1."""
        return build_target(self.today)

    def check_can_run(self, pub: Pub) -> None:
        """Raise InputError unless the PUB's gates, delays and options work on the device today."""
        circuit = pub.circuit
        bad_gate = find_unsupported(circuit, self.backend.target)
        if not bad_gate:
            bad_gate = find_unsupported(circuit, self._working_target)
        if bad_gate:
            raise InputError(
                f"{circuit.name} uses {bad_gate}, which does not work on {pub.backend} today. "
                f"Nothing was submitted. To start anew, set hardware.date to {live.today()}."
            )
        if "delay" in circuit.count_ops() and self.clock is None:
            raise InputError(
                f"{pub.backend} gives no dt, so the delays of {circuit.name} cannot be sent"
            )
        low, high = getattr(self.backend.configuration(), "rep_delay_range", None) or (0, math.inf)
        if not low <= pub.options.get("rep_delay", low) <= high * (1 + _RANGE_TOLERANCE):
            raise InputError(
                f"hardware.rep_delay must be from {low:g} to {high:g} s on {pub.backend}"
            )

    def estimate_seconds(self, pub: Pub) -> float:
        """Estimate a PUB's QPU time, without the overhead of its job."""
        pause = pub.options.get("rep_delay", find_usual_pause(self.backend))
        return pub.executions * time_one_shot(pub.circuit, self.today, pause)


def fetch_device(name: str, settings: Hardware) -> LiveDevice:
    """Fetch a device's calibration, and the usage of the instance that gives access to it."""
    with live.explain_failure_to(f"reach {name}"):
        account = live.service()
        # Finding a backend makes its instance the active one.
        account.backend(name, instance=settings.instance)
        crn = account.active_instance()
        billing = _describe_billing(account, crn)
        # The Sampler finds its backend again by name, on the first instance that has it. Only a
        # service that is tied to one instance is sure to bill that one.
        backend = live.service(crn).backend(name)
        usage = live.service(crn).usage()
        properties = backend.properties(refresh=True).to_dict()
        # The client fetches the target on first use. Here a failure of that gets a clear message.
        _ = backend.target
    seconds_left = _compute_seconds_left(usage, settings.units_per_minute)
    calibration = from_properties(name, properties | {"last_update_date": live.today()})
    return LiveDevice(
        backend=backend,
        today=complete_calibration(calibration, name),
        instance=crn,
        billing=billing,
        seconds_left=seconds_left,
    )


def _describe_billing(account: Any, crn: str) -> str:
    matching = [instance for instance in account.instances() if instance["crn"] == crn]
    details = matching[0] if matching else {}
    return f"instance {details.get('name', crn)}, plan {details.get('plan', 'unknown')}"


def _compute_seconds_left(usage: Mapping[str, Any], units_per_minute: float) -> float:
    """Return the QPU time until an instance's limit, or infinity if it has none.

    `usage` is IBM's answer, such as {"usage_limit_seconds": 600, "usage_consumed_seconds": 45}.
    Keys that end in `_ru` count resource units, of which `units_per_minute` make a minute.

    Only a limit stops jobs. An instance may run on past its allocation, at a lower priority, though
    the client's `usage_remaining_seconds` takes that for a limit too. See IBM, "Set instance
    allocation limits" and "Migrate to resource units (RUs) in the IBM Quantum Compute API".
    """
    if usage.get("usage_limit_reached"):
        return 0
    # Seconds come first: while IBM states both limits, that one needs no conversion.
    seconds_per_unit = {"seconds": 1, "ru": 60 / units_per_minute}
    for unit, seconds in seconds_per_unit.items():
        limit = usage.get(f"usage_limit_{unit}")
        if limit:
            consumed = usage.get(f"usage_consumed_{unit}") or 0
            return float(max((limit - consumed) * seconds, 0))
    return math.inf


def adopt_tagged(entry: Entry) -> list[Any]:
    """Find every job that carries a ledger entry's tag, note it in the entry, and return it.

    A request that was retried may have made two jobs. Each instance lists only its own, so all are
    asked: a job may have come from another folder, or from before a ledger was lost. The instances
    that the entry names must answer. If it names none, all must.
    """
    jobs: dict[str, Any] = {}
    named = entry.instances
    with live.explain_failure_to(f"look for the job tagged {entry.tag}"):
        service = live.service()
        others = [details["crn"] for details in service.instances() if details["crn"] not in named]
        for crn in [*others, *named]:
            try:
                tagged = service.jobs(limit=None, job_tags=[entry.tag], instance=crn)
                jobs |= {job.job_id(): job for job in tagged}
            except Exception:
                if crn in named or not named:
                    raise
    for job_id in jobs:
        entry.add(f"job-{job_id}")
    return list(jobs.values())


def note_usage(entry: Entry, job: Any) -> None:
    """Store the seconds that IBM billed for a job that has ended, if it knows them yet."""
    name = f"usage-{job.job_id()}"
    if not entry.has(name) and (seconds := fetch_billed_seconds(job)):
        entry.add(name, seconds=seconds)


def note_late_usage(entries: Sequence[Entry]) -> None:
    """Ask again for the usage of finished jobs, which IBM had not worked out when they were read.

    The jobs of earlier formats keep their estimates, as do those that IBM no longer has.
    """
    for entry in entries:
        if entry.state == "done" and entry.intent["version"] == VERSION:
            job_id = entry.read("done")["job"]
            if not entry.has(f"usage-{job_id}"):
                with suppress(InputError), live.explain_failure_to(f"fetch job {job_id}"):
                    note_usage(entry, live.service().job(job_id))
