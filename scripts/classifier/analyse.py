"""Count correct and incorrect shots."""

from qfusion.execution.named_circuits import by_circuit
from qfusion.store.job import Job, run
from qfusion.studies.classifier import tables
from qfusion.studies.classifier.training import ratio


def main(job: Job) -> None:
    table, runs = job.read(tables.EXECUTION.counts), job.read(tables.RUNS)
    counts = by_circuit(table)
    found = [
        ratio(
            counts[run.circuit].get("0" if run.label > 0 else "1", 0),
            sum(counts[run.circuit].values()),
        )
        for run in runs.itertuples()
    ]
    job.write(tables.RATIOS, runs.assign(ratio=found, origin=table["origin"].iloc[0]))


run(main)
