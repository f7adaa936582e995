"""Compile one trained network for each test input, so that the execute stage can take shots."""

from qfusion.devices.stored import calibration_of
from qfusion.execution.named_circuits import write_batch
from qfusion.store.job import Job, run
from qfusion.studies.classifier import tables
from qfusion.studies.classifier.evaluation import bind_trained_circuits
from qfusion.studies.classifier.networks import build_network


def main(job: Job) -> None:
    net = build_network(str(job.keys(tables.RUNS)["network"]))
    circuits, runs = bind_trained_circuits(
        net,
        calibration_of(job),
        trained=job.read(tables.TRAINED),
        training=job.read(tables.TRAINING),
    )
    write_batch(job, tables.EXECUTION.compiled, circuits, tables.RUNS, runs)


run(main)
