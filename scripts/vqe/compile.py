"""Find the best angles in a device's noise model, and build the circuits that take shots."""

from qfusion.devices.layers import INCOHERENT
from qfusion.devices.stored import calibration_of
from qfusion.execution.named_circuits import write_batch
from qfusion.store.job import Job, run
from qfusion.studies.vqe import tables
from qfusion.studies.vqe.circuits import AnsatzBuilder
from qfusion.studies.vqe.mitigating import Mitigation


def main(job: Job) -> None:
    hamiltonian = job.read(tables.HAMILTONIAN)
    hamiltonian = hamiltonian[hamiltonian["distance"].isin(job.settings["sampled"])]
    mitigation = Mitigation(AnsatzBuilder(calibration_of(job)), **job.settings["levels"])
    circuits, runs = mitigation.build_circuits(INCOHERENT, hamiltonian)
    write_batch(job, tables.EXECUTION.compiled, circuits, tables.RUNS, runs)


run(main)
