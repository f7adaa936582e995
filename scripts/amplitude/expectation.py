"""Reduce the counts to hits and ⟨Z⟩ on the objective qubit."""

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.swept_values import expectation
from qfusion.studies.amplitude.tables import COUNTS, EXPECTATION, TRUTH


def main(job: Job) -> None:
    job.write(EXPECTATION, expectation(job.read(COUNTS), job.read(TRUTH), **job.settings))


run(main)
