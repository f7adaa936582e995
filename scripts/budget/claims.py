"""Judge the claims of Aseguinolaza et al. on this run's tables."""

import pandas as pd

from qfusion.devices.stored import calibrations_of
from qfusion.store.job import Job, run
from qfusion.studies.budget.claims import judge_claims
from qfusion.studies.budget.tables import BUDGETS, CLAIMS, HELD_OUT, POINTS


def main(job: Job) -> None:
    claims = judge_claims(
        budgets=job.read(BUDGETS),
        points=job.read(POINTS),
        held_out=job.read(HELD_OUT),
        calibrations=calibrations_of(job),
    )
    job.write(CLAIMS, pd.DataFrame(claims).assign(study="budget"))


run(main)
