"""Judge the claims of Singh's report on this run's tables."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.vqe.claims import judge_claims
from qfusion.studies.vqe.tables import AMPLIFIED, CLAIMS, CURVES, ENCODINGS, METHODS, SAMPLED


def main(job: Job) -> None:
    claims = judge_claims(
        curves=job.read(CURVES),
        methods=job.read(METHODS),
        sampled=job.read(SAMPLED),
        encodings=job.read(ENCODINGS),
        amplified=job.read(AMPLIFIED),
    )
    job.write(CLAIMS, pd.DataFrame(claims).assign(study="vqe"))


run(main)
