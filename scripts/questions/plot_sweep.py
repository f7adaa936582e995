"""Draw one question's sweep on every device."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.questions.sweep_figures import draw_sweep
from qfusion.studies.questions.tables import ANSWERS


def main(job: Job) -> None:
    save(draw_sweep(job.read(ANSWERS)), job.outputs, job.settings["dpi"])


run(main)
