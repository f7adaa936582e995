"""Estimate one amplitude of the suite on one device, with fusion and without."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.suite import load_case, summarise_suite
from qfusion.studies.amplitude.tables import SUITE, SUITE_ESTIMATES


def main(job: Job) -> None:
    case = load_case(job, job.keys(SUITE), purpose="suite")
    estimates = pd.DataFrame(case.compare_methods(**job.settings["trial"]))
    estimates = estimates.assign(origin=case.layers.origin)
    job.write(SUITE_ESTIMATES, estimates)
    job.write(SUITE, summarise_suite(estimates))


run(main)
