"""Sending the PUBs that the ledger lacks, each once."""

import datetime as dt
import time
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from qfusion.circuits.compile.timing import in_samples
from qfusion.devices import live
from qfusion.execution.hardware.account import adopt_tagged, reach
from qfusion.execution.hardware.lookup import Stored
from qfusion.execution.hardware.orders import Order, check_permission, orders_for, preview
from qfusion.execution.hardware.pubs import Pub
from qfusion.readers.settings import Hardware
from qfusion.store.ledger import STUDY, Entry, locked

# The runtime's own twirling shares a circuit's shots among at most this many instances.
MOST_RANDOMIZATIONS = 32


def submit(
    pubs: Sequence[Pub],
    settings: Hardware,
    others: Sequence[Sequence[Pub]] = (),
    purpose: str = STUDY,
    later_shots: int = 0,
) -> None:
    """`others` are the PUBs of the run's other studies, and `later_shots` what its later
    rounds will take. The consent and caps must cover them too, before anything is sent."""
    ledger = Path(settings.ledger).expanduser()
    device_of = cache(lambda name: reach(name, settings))
    with locked(ledger):
        stored = Stored(ledger)
        everything = list(stored.parts(pub for own in (pubs, *others) for pub in own))
        for entry in dict.fromkeys(map(stored.holder, everything)):
            if entry and entry.state == "unsent" and entry.names("sending"):
                _find_again(entry, settings.settle_seconds)
        orders = orders_for(pubs, stored, settings.resubmit, device_of)
        if not orders:
            live.say("Every circuit has a job in the ledger; there is nothing to submit.")
            return
        total, seen = {order.entry: order for order in orders}, {pub.id for pub in pubs}
        for own in others:
            further = [pub for pub in own if pub.id not in seen]
            total |= {o.entry: o for o in orders_for(further, stored, settings.resubmit, device_of)}
            seen.update(pub.id for pub in own)
        live.say(preview(list(total.values())))
        for order in total.values():
            for pub in order.pubs:
                order.device.check(pub)
        check_permission(list(total.values()), ledger, settings, later_shots)
        for order in orders:
            _send(order, purpose)


def _find_again(entry: Entry, settle: float) -> None:
    """A run ended while it was submitting. The service may need a moment to list that job."""
    if adopt_tagged(entry):
        return
    sent = max(entry.read(f"sending-{n}")["written"] for n in entry.names("sending"))
    age = (dt.datetime.now(dt.UTC) - dt.datetime.fromisoformat(sent)).total_seconds()
    if age < settle:
        time.sleep(min(settle - age, settle))
        adopt_tagged(entry)


def _send(order: Order, purpose: str) -> None:
    from qiskit_ibm_runtime import Sampler

    entry, first, device = order.entry, order.pubs[0], order.device
    order.write_intent(purpose)
    # Even a new entry may have a job: sent from another folder, or before a ledger was lost.
    if not adopt_tagged(entry):
        options = _sampler_options(first.options, first.shots)
        options |= {
            "max_execution_time": order.time_limit,
            "environment": {"job_tags": [entry.tag]},
        }
        sent: list[tuple[Any, ...]] = []
        for pub in order.pubs:
            circuit = in_samples(pub.circuit, device.clock)
            # The client runs a circuit without parameters once, whatever its PUB's shape.
            sent += (
                [(circuit, pub.values)]
                if circuit.num_parameters
                else [(circuit,)] * len(pub.values)
            )
        with live.talking(f"submit the job tagged {entry.tag}; a new run will look for it first"):
            sampler, attempt = (
                Sampler(mode=device.backend, options=options),
                len(entry.names("sending")),
            )
            entry.add(
                f"sending-{attempt}", instance=device.instance, clock=device.clock, day=live.today()
            )
            try:
                job = sampler.run(sent, shots=first.shots)
            except Exception as error:
                if live.is_refusal(error):
                    entry.add(f"refused-{attempt}", reason=live.redacted(str(error)))
                raise
        entry.add(f"job-{job.job_id()}")
    live.say(f"{entry.tag}: job {', '.join(entry.names('job'))}")


def _sampler_options(options: Mapping[str, Any], shots: int) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if options.get("twirling"):
        # Left to itself, the runtime rounds the shots up.
        count = max(n for n in range(1, MOST_RANDOMIZATIONS + 1) if shots % n == 0)
        shares = {"num_randomizations": count, "shots_per_randomization": shots // count}
        found["twirling"] = {"enable_gates": True, "enable_measure": True, **shares}
    if options.get("dynamical_decoupling"):
        found["dynamical_decoupling"] = {"enable": True}
    if "rep_delay" in options:
        found["execution"] = {"rep_delay": options["rep_delay"]}
    return found
