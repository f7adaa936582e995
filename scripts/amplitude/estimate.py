"""Fuse all the shots of each point."""

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.estimates import estimates
from qfusion.studies.amplitude.fused_sets import with_truth
from qfusion.studies.amplitude.tables import ESTIMATES, EXPECTATION, PLANS, TRUTH


def main(job: Job) -> None:
    found = estimates(job.read(EXPECTATION), job.read(PLANS), **job.settings)
    job.write(ESTIMATES, with_truth(found, job.read(TRUTH)))


run(main)
