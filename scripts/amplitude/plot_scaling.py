"""Draw error against queries."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.amplitude.figures.analyses import draw_scaling
from qfusion.studies.amplitude.tables import SCALING


def main(job: Job) -> None:
    save(draw_scaling(job.read(SCALING)), job.outputs, job.settings["dpi"])


run(main)
