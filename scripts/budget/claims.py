"""Judge the paper's claims."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.budget.claims import claims
from qfusion.studies.budget.tables import BUDGETS, CLAIMS, HELD_OUT, POINTS


def main(job: Job) -> None:
    rows = claims(*map(job.read, (BUDGETS, POINTS, HELD_OUT)))
    job.write(CLAIMS, pd.DataFrame(rows).assign(study="budget"))


run(main)
