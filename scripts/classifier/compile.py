"""Bind the trained angles and each test input, for the execute stage."""

from qfusion.devices.stored import calibration_of
from qfusion.execution.named_circuits import write_batch
from qfusion.store.job import Job, run
from qfusion.studies.classifier import tables
from qfusion.studies.classifier.evaluation import final_circuits
from qfusion.studies.classifier.networks import network


def main(job: Job) -> None:
    net, results = (
        network(str(job.keys(tables.RUNS)["network"])),
        map(job.read, (tables.TRAINED, tables.TRAINING)),
    )
    circuits, rows = final_circuits(net, calibration_of(job), *results)
    write_batch(job, tables.EXECUTION.compiled, circuits, tables.RUNS, rows)


run(main)
