"""Turn the counts into energies with error bars."""

import pandas as pd

from qfusion.devices.stored import calibration_of
from qfusion.execution.batches import by_circuit
from qfusion.store.job import Job, run
from qfusion.studies.vqe import tables
from qfusion.studies.vqe.circuits import Builder
from qfusion.studies.vqe.mitigating import Mitigation


def main(job: Job) -> None:
    hamiltonian, counts = job.read(tables.HAMILTONIAN), job.read(tables.EXECUTION.counts)
    hamiltonian = hamiltonian[hamiltonian["distance"].isin(job.read(tables.RUNS)["distance"])]
    mitigation = Mitigation(Builder(calibration_of(job)), **job.settings["levels"])
    rows = pd.concat(mitigation.sampled(by_circuit(counts), hamiltonian))
    job.write(tables.SAMPLED, rows.assign(origin=counts["origin"].iloc[0]))


run(main)
