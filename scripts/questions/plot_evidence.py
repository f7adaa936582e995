"""Draw the evidence behind one question's answer on one device and day."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.questions.evidence_figures import draw_answer_evidence
from qfusion.studies.questions.tables import ANSWERS, HITS


def main(job: Job) -> None:
    figure = draw_answer_evidence(job.read(ANSWERS), job.read(HITS))
    save(figure, job.outputs, job.settings["dpi"])


run(main)
