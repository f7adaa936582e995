"""Fit a cosine to each sweep and each fused curve."""

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.fits import fit_fused, fit_sweeps
from qfusion.studies.amplitude.tables import EXPECTATION, FITS, FUSED, FUSED_FITS


def main(job: Job) -> None:
    job.write(FITS, fit_sweeps(job.read(EXPECTATION), **job.settings))
    job.write(FUSED_FITS, fit_fused(job.read(FUSED), **job.settings))


run(main)
