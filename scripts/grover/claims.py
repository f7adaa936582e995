"""Judge the claims of Blomkvist Karlsson and Strömberg on this run's tables."""

import pandas as pd

from qfusion.devices.stored import calibrations_of
from qfusion.store.job import Job, run
from qfusion.studies.grover.claims import judge_claims
from qfusion.studies.grover.tables import BIAS, CLAIMS, OVERALL, PAIRS, TORINO


def main(job: Job) -> None:
    claims = judge_claims(
        overall=job.read(OVERALL),
        pairs=job.read(PAIRS),
        bias=job.read(BIAS),
        torino=job.read(TORINO),
        calibrations=calibrations_of(job),
    )
    job.write(CLAIMS, pd.DataFrame(claims).assign(study="grover"))


run(main)
