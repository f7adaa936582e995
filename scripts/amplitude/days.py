"""Estimate one amplitude on usual and bad days of one device, by fusion and by m = 0 alone."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.days import run_trials
from qfusion.studies.amplitude.suite import load_case
from qfusion.studies.amplitude.tables import DAYS


def main(job: Job) -> None:
    case = load_case(job, job.keys(DAYS), purpose="days")
    rows = pd.DataFrame(run_trials(case, **job.settings["trial"]))
    job.write(DAYS, rows.assign(origin=case.layers.origin))


run(main)
