"""Train one network with the paper's optimiser, and test it as the steps go on."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.classifier.convergence import track_convergence
from qfusion.studies.classifier.tables import CONVERGENCE
from qfusion.studies.classifier.training import read_setup


def main(job: Job) -> None:
    setup = read_setup(job, CONVERGENCE, optimiser="sgd")
    rows = pd.concat(track_convergence(setup))
    job.write(CONVERGENCE, rows.assign(origin=setup.layers.origin))


run(main)
