"""Reduce one case's counts to the hits and ⟨Z⟩ of each Grover power and point."""

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.swept_values import tabulate_expectation
from qfusion.studies.amplitude.tables import COUNTS, EXPECTATION, TRUTH


def main(job: Job) -> None:
    expectation = tabulate_expectation(job.read(COUNTS), job.read(TRUTH), **job.settings)
    job.write(EXPECTATION, expectation)


run(main)
