"""Compile every search of one width for a device."""

from qfusion.devices.stored import calibration_of
from qfusion.execution.named_circuits import write_batch
from qfusion.store.job import Job, run
from qfusion.studies.grover.circuits import build_searches, derive_compiler_seed
from qfusion.studies.grover.tables import EXECUTION, SEARCHES


def main(job: Job) -> None:
    device = calibration_of(job)
    width = int(job.keys(SEARCHES)["qubits"])
    seed = derive_compiler_seed(job.settings["seed"], device, width)
    circuits, searches = build_searches(device, width, seed=seed, **job.settings["build"])
    write_batch(job, EXECUTION.compiled, circuits, SEARCHES, searches)


run(main)
