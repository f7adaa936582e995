"""Send the next round of every question on hardware, before any is waited for."""

import pandas as pd

from qfusion.errors import InputError, NotFinishedError
from qfusion.store.job import Job, run
from qfusion.studies.questions.answering import Asked
from qfusion.studies.questions.tables import SUBMITTED


def main(job: Job) -> None:
    settings, rows, faults = job.settings, [], []
    for question in settings["questions"]:
        asked = Asked(question["asked"])
        for backend, date in settings["days"]:
            rows.append({"backend": backend, "date": date, "name": asked.entry["name"]})
            try:
                asked.answer(backend, hardware=settings["hardware"] | {"date": date})
            except NotFinishedError:
                continue
            except InputError as error:
                faults.append(f"{asked.entry['name']} on {backend}: {error}")
    if len(faults) > 1:
        faults.append("Each figure above is for that question alone; the caps must cover them all.")
    if faults:
        raise InputError("\n".join(faults))
    job.write(SUBMITTED, pd.DataFrame(rows))


run(main)
