"""Draw one page of answers."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.questions.figures import answers
from qfusion.studies.questions.tables import ANSWERS


def main(job: Job) -> None:
    save(answers(job.read(ANSWERS)), job.outputs, job.settings["dpi"])


run(main)
