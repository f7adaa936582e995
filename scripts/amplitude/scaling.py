"""Measure error against queries for each schedule, and score the ladders."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.scaling import error_against_queries, ladder_scores
from qfusion.studies.amplitude.tables import LADDERS, SCALING


def main(job: Job) -> None:
    job.write(SCALING, pd.DataFrame(error_against_queries(job.settings["seed"])))
    job.write(LADDERS, pd.DataFrame(ladder_scores(job.settings["seed"])))


run(main)
