"""Cut small experiments from the shots."""

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.reshots import draw_sets
from qfusion.studies.amplitude.tables import EXPECTATION, RESHOTS


def main(job: Job) -> None:
    job.write(RESHOTS, draw_sets(job.read(EXPECTATION), job.keys(RESHOTS), **job.settings))


run(main)
