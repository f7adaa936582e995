"""Train one network with the paper's optimiser, and test it as the steps go on."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.classifier.tables import CONVERGENCE
from qfusion.studies.classifier.training import experiment_of


def main(job: Job) -> None:
    experiment = experiment_of(job, CONVERGENCE, optimiser="sgd")
    rows = pd.concat(experiment.convergence())
    job.write(CONVERGENCE, rows.assign(origin=experiment.layers.origin))


run(main)
