"""Judge the claims of Alam, Ash-Saki and Ghosh on this run's tables."""

import pandas as pd

from qfusion.devices.stored import calibrations_of
from qfusion.store.job import Job, run
from qfusion.studies.classifier.claims import judge_claims
from qfusion.studies.classifier.tables import CLAIMS, CONVERGENCE, MAPPINGS, OTHER_DAYS, TRAINED


def main(job: Job) -> None:
    claims = judge_claims(
        convergence=job.read(CONVERGENCE),
        trained=job.read(TRAINED),
        other_days=job.read(OTHER_DAYS),
        mappings=job.read(MAPPINGS),
        history=calibrations_of(job),
        learning_rate=job.settings["learning_rate"],
    )
    job.write(CLAIMS, pd.DataFrame(claims).assign(study="classifier"))


run(main)
