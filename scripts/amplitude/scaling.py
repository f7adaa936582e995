"""Measure error against queries for each schedule, and score the ladders."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.scaling import measure_scaling, score_ladders
from qfusion.studies.amplitude.tables import LADDERS, SCALING


def main(job: Job) -> None:
    job.write(SCALING, pd.DataFrame(measure_scaling(job.settings["seed"])))
    job.write(LADDERS, pd.DataFrame(score_ladders(job.settings["seed"])))


run(main)
