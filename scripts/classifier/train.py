"""Train one network by every method, and test it on every day of the device's history."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.classifier import tables
from qfusion.studies.classifier.evaluation import compare_with_noiseless
from qfusion.studies.classifier.training import read_setup


def main(job: Job) -> None:
    results = list(read_setup(job, tables.DAILY).compare_methods())
    job.write(tables.TRAINING, pd.concat(result.training for result in results))
    job.write(tables.TRAINED, pd.concat(result.trained for result in results))
    daily = pd.concat(result.daily for result in results)
    job.write(tables.DAILY, daily)
    job.write(tables.COMPARISON, pd.DataFrame(compare_with_noiseless(daily)))


run(main)
