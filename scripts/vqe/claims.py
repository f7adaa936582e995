"""Judge the report's claims."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.vqe.claims import claims
from qfusion.studies.vqe.tables import CLAIMS, CURVES, METHODS


def main(job: Job) -> None:
    job.write(CLAIMS, pd.DataFrame(claims(job.read(CURVES), job.read(METHODS))).assign(study="vqe"))


run(main)
