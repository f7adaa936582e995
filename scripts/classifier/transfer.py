"""Train one network as the paper does, and test it on other days or on other qubits.

The rules `classifier_other_days` and `classifier_mappings` share this script. The table that the
job must write says which of them it is.
"""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.classifier import tables, transferring
from qfusion.studies.classifier.training import read_setup


def main(job: Job) -> None:
    if job.targets(tables.MAPPINGS):
        table = tables.MAPPINGS
        compare = transferring.compare_mappings
    else:
        table = tables.OTHER_DAYS
        compare = transferring.compare_other_days
    setup = read_setup(job, table, optimiser="sgd")
    frames = list(compare(setup))
    # A device without links has no mappings.
    rows = pd.concat(frames) if frames else pd.DataFrame()
    job.write(table, rows.assign(origin=setup.layers.origin))


run(main)
