"""Train one network in every way, and test it on every day."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.classifier import tables
from qfusion.studies.classifier.evaluation import comparison
from qfusion.studies.classifier.training import experiment_of


def main(job: Job) -> None:
    experiment = experiment_of(job, tables.DAILY)
    training, trained, daily = map(pd.concat, zip(*experiment.run(), strict=True))
    job.write(tables.TRAINING, training)
    job.write(tables.TRAINED, trained)
    job.write(tables.DAILY, daily)
    job.write(tables.COMPARISON, pd.DataFrame(comparison(daily)))


run(main)
