"""Judge the paper's claims."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.grover.claims import claims
from qfusion.studies.grover.tables import BIAS, CLAIMS, OVERALL, PAIRS, TORINO


def main(job: Job) -> None:
    rows = claims(*map(job.read, (OVERALL, PAIRS, BIAS, TORINO)))
    job.write(CLAIMS, pd.DataFrame(rows).assign(study="grover"))


run(main)
