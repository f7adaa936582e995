"""Estimate each point's amplitude from all its shots, and set the true one beside it."""

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.estimates import estimate_amplitudes
from qfusion.studies.amplitude.fused_sets import join_truth
from qfusion.studies.amplitude.tables import ESTIMATES, EXPECTATION, PLANS, TRUTH


def main(job: Job) -> None:
    estimates = estimate_amplitudes(job.read(EXPECTATION), job.read(PLANS), **job.settings)
    job.write(ESTIMATES, join_truth(estimates, job.read(TRUTH)))


run(main)
