"""Judge the thesis's claims and our own, and whether fusion works on each device."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.amplitude import tables
from qfusion.studies.amplitude.claims import judge_claims
from qfusion.studies.amplitude.thesis.tables import LAST_QUBIT, MECHANISM
from qfusion.studies.amplitude.verdict import judge_fusion


def main(job: Job) -> None:
    evidence = {
        "fits": job.read(tables.FITS),
        "fused_fits": job.read(tables.FUSED_FITS),
        "errors": job.read(tables.FUSION_ERROR),
        "spectra": job.read(tables.SPECTRA),
        "visibility": job.read(tables.VISIBILITY),
        "depths": job.read(tables.DEPTHS),
        "accuracy": job.read(tables.ACCURACY),
        "last_qubit": job.read(LAST_QUBIT),
        "mechanism": job.read(MECHANISM),
        "suite": job.read(tables.SUITE),
        "ladders": job.read(tables.LADDERS),
    }
    sizes = job.settings["sizes"]
    verdicts = judge_fusion(
        errors=evidence["errors"],
        direct=job.read(tables.DIRECT_ERROR),
        accuracy=evidence["accuracy"],
        schedule=job.settings["schedule"],
        points=sizes["points"],
    )
    job.write(tables.VERDICT, pd.DataFrame(verdicts))
    claims = pd.DataFrame(judge_claims(evidence, **sizes))
    job.write(tables.CLAIMS, claims.assign(study="amplitude"))


run(main)
