"""Turn the counts of one device and width into the tables of the Grover study."""

import pandas as pd

from qfusion.execution.named_circuits import group_by_circuit
from qfusion.store.job import Job, run
from qfusion.studies.grover import analysis, tables


def main(job: Job) -> None:
    searches = job.read(tables.SEARCHES)
    count_table = job.read(tables.EXECUTION.counts)
    counts = group_by_circuit(count_table)
    origin = count_table["origin"].iloc[0]

    success = analysis.tabulate_success(searches, counts)
    maps = analysis.tabulate_maps(searches, counts)
    for table, rows in (
        (tables.SUCCESS, success),
        (tables.MAPS, maps),
        (tables.OVERALL, analysis.pool_oracles(maps)),
        (tables.BIAS, analysis.measure_bias(maps)),
        (tables.BEST, analysis.find_best_iterations(success)),
    ):
        job.write(table, pd.DataFrame(rows).assign(origin=origin))


run(main)
