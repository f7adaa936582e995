"""Sends the PUBs that the ledger lacks to IBM, each once.

A run may be killed at any moment, so the order of the steps matters. A job's *entry* in the ledger
first gets its intent, then a note "sending-N" just before attempt N, and at last the job's id. The
job carries the entry's *tag*. If a run finds a note but no id, it asks IBM for jobs with that tag
before it sends anything. "The ledger" in docs/hardware.md lists what happens after each mishap.

A *PUB* is a compiled circuit with rows of parameter values. An *order* is a job of PUBs that is
ready to be sent, and its *intent* is the file that lists them. `adopt_tagged` asks IBM for the jobs
with an entry's tag, and writes their ids into the entry. Until it has an id, an entry is "unsent".
"""

import datetime as dt
import time
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from qfusion.circuits.compile.timing import convert_delays_to_dt
from qfusion.devices import live
from qfusion.execution.cancelling import Cancellation
from qfusion.execution.hardware.account import adopt_tagged, fetch_device
from qfusion.execution.hardware.lookup import LedgerIndex
from qfusion.execution.hardware.orders import Order, plan_orders
from qfusion.execution.hardware.permission import check_permission, describe_orders
from qfusion.execution.hardware.pubs import Pub
from qfusion.execution.samplers import SamplerPub, list_sampler_pubs
from qfusion.execution.tasks import Batch, LaterRounds
from qfusion.readers.settings import Hardware
from qfusion.store.ledger import Entry, lock_ledger

# The runtime's own twirling shares a circuit's shots among at most this many instances.
MOST_RANDOMIZATIONS = 32


def submit(
    pubs: Sequence[Pub],
    settings: Hardware,
    others: Sequence[Sequence[Pub]] = (),
    batches: Sequence[Batch] = (),
    cancellation: Cancellation | None = None,
) -> None:
    """Send jobs for those PUBs that have none. This spends money, if the settings allow it.

    `others` are the PUBs of each of the workflow's other studies. `batches` are the rounds of the
    estimates that these PUBs are for, if any. Neither the other studies nor the estimates' later
    rounds are sent here, but nothing is sent unless the caps cover them too.
    """
    ledger = Path(settings.ledger).expanduser()
    get_device = cache(partial(fetch_device, settings=settings))
    with lock_ledger(ledger):
        index = LedgerIndex(ledger)
        all_pubs = [pub for study_pubs in (pubs, *others) for pub in study_pubs]
        _recover_interrupted_jobs(all_pubs, index, settings.settle_seconds)
        orders = plan_orders(pubs, index, settings.resubmit, get_device)
        if not orders:
            live.say("Every circuit has a job in the ledger; there is nothing to submit.")
            return

        # Add what the other studies will order. A PUB or an entry that several share counts once.
        order_by_entry = {order.entry: order for order in orders}
        counted_ids = {pub.id for pub in pubs}
        for study_pubs in others:
            further_pubs = [pub for pub in study_pubs if pub.id not in counted_ids]
            for order in plan_orders(further_pubs, index, settings.resubmit, get_device):
                order_by_entry[order.entry] = order
            counted_ids.update(pub.id for pub in study_pubs)
        all_orders = list(order_by_entry.values())

        later = _forecast_later_rounds(batches)
        live.say(describe_orders(all_orders, later))
        for order in all_orders:
            for pub in order.pubs:
                order.device.check_can_run(pub)
        check_permission(all_orders, ledger, settings, later)
        for order in orders:
            if cancellation:
                cancellation.check()
            _place_order(order, runs=[batch.salt for batch in batches])


def _forecast_later_rounds(batches: Sequence[Batch]) -> LaterRounds:
    """Add up the later rounds of several estimates, which will share their jobs."""
    forecasts = [batch.forecast_later() for batch in batches]
    return LaterRounds(
        rounds=max((later.rounds for later in forecasts), default=0),
        shots=sum(later.shots for later in forecasts),
        seconds=sum(later.seconds for later in forecasts),
    )


def _recover_interrupted_jobs(
    pubs: Sequence[Pub], index: LedgerIndex, settle_seconds: float
) -> None:
    """Look for the jobs of these PUBs that a run was sending when it ended."""
    entries = dict.fromkeys(index.find_entry(part) for part in index.split_as_sent(pubs))
    for entry in entries:
        if entry and entry.state == "unsent" and entry.list_ids("sending"):
            _find_job_again(entry, settle_seconds)


def _find_job_again(entry: Entry, settle_seconds: float) -> None:
    """Ask IBM for the entry's job, allowing it `settle_seconds` since the attempt to list it."""
    if adopt_tagged(entry):
        return
    last_attempt = max(entry.read(f"sending-{n}")["written"] for n in entry.list_ids("sending"))
    age = (dt.datetime.now(dt.UTC) - dt.datetime.fromisoformat(last_attempt)).total_seconds()
    if age < settle_seconds:
        # The age is negative if another machine's clock is ahead of this one's.
        time.sleep(settle_seconds - max(age, 0))
        adopt_tagged(entry)


def _place_order(order: Order, runs: Sequence[str]) -> None:
    entry = order.entry
    order.write_intent(runs)
    # Even a new entry may have a job: sent from another folder, or before a ledger was lost.
    if not adopt_tagged(entry):
        _send_job(order)
    live.say(f"{entry.tag}: job {', '.join(entry.list_ids('job'))}")


def _send_job(order: Order) -> None:
    from qiskit_ibm_runtime import Sampler

    entry = order.entry
    device = order.device
    options = _build_sampler_options(order)
    sampler_pubs = _convert_pubs(order)
    with live.explain_failure_to(
        f"submit the job tagged {entry.tag}; a new run will look for it first"
    ):
        sampler = Sampler(mode=device.backend, options=options)
        attempt = len(entry.list_ids("sending"))
        entry.add(
            f"sending-{attempt}", instance=device.instance, clock=device.clock, day=live.today()
        )
        try:
            job = sampler.run(sampler_pubs, shots=order.pubs[0].shots)
        except Exception as error:
            # Only a refusal proves that no job was made. Any other attempt counts as paid for.
            if live.is_refusal(error):
                entry.add(f"refused-{attempt}", reason=live.redact(str(error)))
            raise
    entry.add(f"job-{job.job_id()}")


def _convert_pubs(order: Order) -> list[SamplerPub]:
    """Return the PUBs as IBM's Sampler takes them, with their delays in the device's samples."""
    sampler_pubs: list[SamplerPub] = []
    for pub in order.pubs:
        circuit = convert_delays_to_dt(pub.circuit, order.device.clock)
        sampler_pubs += list_sampler_pubs(circuit, pub.values, pub.shots)
    return sampler_pubs


def _build_sampler_options(order: Order) -> dict[str, Any]:
    first = order.pubs[0]
    options: dict[str, Any] = {}
    if first.options.get("twirling"):
        options["twirling"] = _build_twirling_options(first.shots)
    if first.options.get("dynamical_decoupling"):
        options["dynamical_decoupling"] = {"enable": True}
    if "rep_delay" in first.options:
        options["execution"] = {"rep_delay": first.options["rep_delay"]}
    options["max_execution_time"] = order.time_limit
    options["environment"] = {"job_tags": [order.entry.tag]}
    return options


def _build_twirling_options(shots: int) -> dict[str, Any]:
    """Choose a number of twirls that divides the shots. Otherwise the runtime rounds them up."""
    twirls = max(n for n in range(1, MOST_RANDOMIZATIONS + 1) if shots % n == 0)
    return {
        "enable_gates": True,
        "enable_measure": True,
        "num_randomizations": twirls,
        "shots_per_randomization": shots // twirls,
    }
