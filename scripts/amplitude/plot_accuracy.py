"""Draw the comparison of methods."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.amplitude.figures.analyses import draw_accuracy
from qfusion.studies.amplitude.tables import ACCURACY, TRUTH


def main(job: Job) -> None:
    figure = draw_accuracy(job.read(ACCURACY), job.read(TRUTH)["amplitude"])
    save(figure, job.outputs, job.settings["dpi"])


run(main)
