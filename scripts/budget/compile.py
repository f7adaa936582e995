"""Compile the workloads on each chain of a device, and work out their error budgets."""

from qfusion.devices.stored import calibration_of
from qfusion.execution.named_circuits import write_batch
from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.budget.chains import build_circuits
from qfusion.studies.budget.tables import BUDGETS, EXECUTION


def main(job: Job) -> None:
    device = calibration_of(job)
    seed = seed_for(job.settings["seed"], "budget", {"backend": device.backend})
    circuits, budgets = build_circuits(device, seed=seed, **job.settings["build"])
    write_batch(job, EXECUTION.compiled, circuits, BUDGETS, budgets)


run(main)
