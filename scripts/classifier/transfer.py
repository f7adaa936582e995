"""Train one network as the paper does, and test it on other days or on other qubits."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.classifier import tables, transferring
from qfusion.studies.classifier.training import experiment_of


def main(job: Job) -> None:
    is_mapped = bool(job.targets(tables.MAPPINGS))
    table = tables.MAPPINGS if is_mapped else tables.OTHER_DAYS
    experiment = experiment_of(job, table, optimiser="sgd")
    frames = list((transferring.mappings if is_mapped else transferring.other_days)(experiment))
    job.write(table, pd.concat(frames or [pd.DataFrame()]).assign(origin=experiment.layers.origin))


run(main)
