"""Send the next round of all questions on hardware, as one job for each device.

With the setting `must_finish`, go on until all have their answers.
"""

import pandas as pd

from qfusion.errors import NotFinishedError
from qfusion.store.job import Job, run
from qfusion.studies.questions.answering import Asked
from qfusion.studies.questions.hardware import acquire
from qfusion.studies.questions.tables import FINISHED, SUBMITTED


def main(job: Job) -> None:
    settings = job.settings
    # The master seed is left out, so that no change of it pays for these jobs again.
    questions = [Asked(question["asked"]) for question in settings["questions"]]
    try:
        acquire(questions, settings["days"], settings["hardware"])
    except NotFinishedError:
        if settings["must_finish"]:
            raise
    rows = [
        {"backend": backend, "date": date, "name": asked.options.name}
        for asked in questions
        for backend, date in settings["days"]
    ]
    job.write(FINISHED if settings["must_finish"] else SUBMITTED, pd.DataFrame(rows))


run(main)
