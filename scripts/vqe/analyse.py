"""Turn the counts of one device into energies with error bars, for each way of mitigating.

Extrapolation needs each circuit's true length. A real device rounds a wait to its *clock*, whose
unit is one sample of dt seconds. So for hardware, the ledger is asked how the waits were sent.

The *ledger* is the folder that keeps hardware jobs and their counts. docs/vqe.md explains the waits
and the extrapolations.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from qfusion.devices.clock import Clock
from qfusion.devices.layers import HARDWARE
from qfusion.devices.stored import calibration_of
from qfusion.execution.hardware.lookup import LedgerIndex
from qfusion.execution.hardware.pubs import build_sweep_pubs
from qfusion.execution.named_circuits import group_by_circuit
from qfusion.execution.qpy import read_circuits
from qfusion.readers.calibrations.sources import load_clock
from qfusion.store.job import Job, run
from qfusion.studies.vqe import tables
from qfusion.studies.vqe.circuits import AnsatzBuilder
from qfusion.studies.vqe.mitigating import Mitigation


class SentWaits(NamedTuple):
    true_seconds: Callable[[float], float]
    """It turns the seconds of a wait into those that the device waited, or NaN if unknown."""
    remark: str = ""
    """What is added to the column `origin`."""


def find_sent_waits(job: Job) -> SentWaits:
    """Find out how long the circuits' waits really were. In a simulation they are as written."""
    keys = job.keys(tables.SAMPLED)
    if keys["noise"] != HARDWARE:
        return SentWaits(lambda seconds: seconds)

    clocks = read_clocks(job)
    if len(clocks) > 1:
        return SentWaits(mark_unknown, ", with waits in mixed units")
    clock = clocks.pop()
    if clock:
        return SentWaits(lambda seconds: clock.samples(seconds) * clock.dt)

    # Ledger format 1 stored no clock. It sent a wait's nanoseconds, which the device read as a
    # number of samples. The bundled snapshot of the same device gives their dt.
    snapshot_clock = load_clock(str(keys["backend"]).replace("ibm_", "fake_"))
    if snapshot_clock:
        remark = ", with its waits analysed as dt"
        return SentWaits(lambda seconds: 1e9 * seconds * snapshot_clock.dt, remark)
    return SentWaits(mark_unknown, ", with waits of unknown length")


def read_clocks(job: Job) -> set[Clock | None]:
    """Return the clocks that the ledger has for the circuits with waits. Format 1 gives None."""
    keys = job.keys(tables.SAMPLED)
    ledger = LedgerIndex(Path(job.settings["ledger"]))
    clocks = set()
    for circuit in read_circuits(*job.sources(tables.EXECUTION.compiled)):
        if "delay" in circuit.count_ops():
            pubs = build_sweep_pubs(circuit, keys, job.settings["shots"], job.settings["options"])
            clocks.add(ledger.read_clock(pubs[0]))
    return clocks


def mark_unknown(seconds: float) -> float:
    """Return NaN for any wait but 0, which is the same in every unit."""
    return 0.0 if seconds == 0 else math.nan


def main(job: Job) -> None:
    hamiltonian = job.read(tables.HAMILTONIAN)
    sampled_distances = job.read(tables.RUNS)["distance"]
    hamiltonian = hamiltonian[hamiltonian["distance"].isin(sampled_distances)]
    count_table = job.read(tables.EXECUTION.counts)
    waits = find_sent_waits(job)

    builder = AnsatzBuilder(calibration_of(job))
    mitigation = Mitigation(builder, **job.settings["levels"], as_sent=waits.true_seconds)
    rows = pd.concat(mitigation.analyse_counts(group_by_circuit(count_table), hamiltonian))
    job.write(tables.SAMPLED, rows.assign(origin=count_table["origin"].iloc[0] + waits.remark))


run(main)
