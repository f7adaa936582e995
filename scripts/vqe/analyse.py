"""Turn the counts into energies with error bars."""

import math
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from qfusion.devices.layers import HARDWARE
from qfusion.devices.stored import calibration_of
from qfusion.execution.hardware.lookup import Stored
from qfusion.execution.hardware.pubs import pubs_of
from qfusion.execution.named_circuits import by_circuit
from qfusion.execution.qpy import read_circuits
from qfusion.readers.calibrations.sources import clock_of
from qfusion.store.job import Job, run
from qfusion.studies.vqe import tables
from qfusion.studies.vqe.circuits import Builder
from qfusion.studies.vqe.mitigating import Mitigation


def waits_as_sent(job: Job) -> tuple[Callable[[float], float], str]:
    """From the seconds of a wait to those that ran, and what to add to the origin of the result."""
    keys, settings = job.keys(tables.SAMPLED), job.settings
    if keys["noise"] != HARDWARE:
        return float, ""
    stored, circuits = (
        Stored(Path(settings["ledger"])),
        read_circuits(*job.sources(tables.EXECUTION.compiled)),
    )
    waiting = (circuit for circuit in circuits if "delay" in circuit.count_ops())
    clocks = {
        stored.clock(pubs_of(c, keys, settings["shots"], settings["options"])[0]) for c in waiting
    }
    if len(clocks) > 1:
        return lambda seconds: seconds and math.nan, ", with waits in mixed units"
    if clock := clocks.pop():
        return lambda seconds: clock.samples(seconds) * clock.dt, ""
    # Ledger format 1 sent a wait's nanoseconds, which the device read as dt.
    if snapshot := clock_of(str(keys["backend"]).replace("ibm_", "fake_")):
        return lambda seconds: 1e9 * seconds * snapshot.dt, ", with its waits analysed as dt"
    return lambda seconds: seconds and math.nan, ", with waits of unknown length"


def main(job: Job) -> None:
    hamiltonian, counts = job.read(tables.HAMILTONIAN), job.read(tables.EXECUTION.counts)
    hamiltonian = hamiltonian[hamiltonian["distance"].isin(job.read(tables.RUNS)["distance"])]
    as_sent, remark = waits_as_sent(job)
    mitigation = Mitigation(Builder(calibration_of(job)), **job.settings["levels"], as_sent=as_sent)
    rows = pd.concat(mitigation.sampled(by_circuit(counts), hamiltonian))
    job.write(tables.SAMPLED, rows.assign(origin=counts["origin"].iloc[0] + remark))


run(main)
