"""Cut the reshots, which are small experiments, from the shots of one case's sweeps."""

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.reshots import draw_sets
from qfusion.studies.amplitude.tables import EXPECTATION, PLANS, RESHOTS


def main(job: Job) -> None:
    sets = draw_sets(job.read(EXPECTATION), job.read(PLANS), job.keys(RESHOTS), **job.settings)
    job.write(RESHOTS, sets)


run(main)
