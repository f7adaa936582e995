"""Compile every search of one width for a device."""

from qfusion.devices.stored import calibration_of
from qfusion.execution.named_circuits import write_batch
from qfusion.store.job import Job, run
from qfusion.studies.grover.circuits import build, design_seed
from qfusion.studies.grover.tables import EXECUTION, SEARCHES


def main(job: Job) -> None:
    device, width = calibration_of(job), int(job.keys(SEARCHES)["qubits"])
    seed = design_seed(job.settings["seed"], device, width)
    circuits, rows = build(device, width, seed=seed, **job.settings["build"])
    write_batch(job, EXECUTION.compiled, circuits, SEARCHES, rows)


run(main)
