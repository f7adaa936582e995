"""Answer one question, or one batch of its sweep, on one device and day."""

from qfusion.devices.layers import HARDWARE
from qfusion.devices.stored import calibration_of
from qfusion.readers.calibrations.sources import is_live, split_dates
from qfusion.store.job import Job, run
from qfusion.store.keys import Keys, seed_for
from qfusion.studies.questions.answering import Answer, Asked
from qfusion.studies.questions.hardware import acquire
from qfusion.studies.questions.storing import write_batch, write_tables
from qfusion.studies.questions.tables import ANSWERS, BATCHES


def simulate(job: Job, keys: Keys) -> list[Answer]:
    settings = job.settings
    source = settings["source"]
    # A compute node cannot fetch a live device's day, and a table lacks a snapshot's clock.
    device = calibration_of(job) if is_live(split_dates(source)[0]) else source
    seeded_by = {key: keys[key] for key in ("backend", "date", "name")}
    asked = Asked(settings["asked"], seed_for(settings["seed"], "questions", seeded_by) % 2**31)
    return [asked.simulate(device, settings["noise"], at=point) for point in asked.points]


def collect(job: Job, keys: Keys) -> list[Answer]:
    # The master seed is left out, so that no change of it pays for these jobs again.
    asked = Asked(job.settings["asked"])
    day = (str(keys["backend"]), str(keys["date"]))
    records = acquire([asked], [day], job.settings["hardware"])
    return list(map(asked.tabulate, records, asked.points))


def main(job: Job) -> None:
    if job.targets(BATCHES):
        write_batch(job, simulate(job, job.keys(BATCHES)))
        return
    keys = job.keys(ANSWERS)
    answers = collect(job, keys) if keys["noise"] == HARDWARE else simulate(job, keys)
    write_tables(job, answers)


run(main)
