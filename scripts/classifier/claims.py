"""Judge the paper's claims."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.classifier.claims import claims
from qfusion.studies.classifier.tables import CLAIMS, CONVERGENCE, MAPPINGS, OTHER_DAYS, TRAINED


def main(job: Job) -> None:
    rows = claims(*map(job.read, (CONVERGENCE, TRAINED, OTHER_DAYS, MAPPINGS)), **job.settings)
    job.write(CLAIMS, pd.DataFrame(rows).assign(study="classifier"))


run(main)
