"""Judge the paper's claims."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.classifier.claims import claims
from qfusion.studies.classifier.tables import CLAIMS, CONVERGENCE, TRAINED


def main(job: Job) -> None:
    rows = claims(job.read(CONVERGENCE), job.read(TRAINED))
    job.write(CLAIMS, pd.DataFrame(rows).assign(study="classifier"))


run(main)
