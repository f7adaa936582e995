"""Turn the counts into success rates, maps, bias and the best number of iterations."""

import pandas as pd

from qfusion.execution.named_circuits import by_circuit
from qfusion.store.job import Job, run
from qfusion.studies.grover import analysis, tables


def main(job: Job) -> None:
    table, searches = job.read(tables.EXECUTION.counts), job.read(tables.SEARCHES)
    counts = by_circuit(table)
    success, maps = analysis.success(searches, counts), analysis.maps(searches, counts)
    for target, rows in (
        (tables.SUCCESS, success),
        (tables.MAPS, maps),
        (tables.OVERALL, analysis.overall(maps)),
        (tables.BIAS, analysis.bias(maps)),
        (tables.BEST, analysis.best(success)),
    ):
        job.write(target, pd.DataFrame(rows).assign(origin=table["origin"].iloc[0]))


run(main)
