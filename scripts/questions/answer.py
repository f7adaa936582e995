"""Answer one question on one device and day, in simulation or through the ledger."""

import pandas as pd

from qfusion.devices.layers import HARDWARE, origin_of
from qfusion.devices.stored import calibration_of
from qfusion.readers.calibrations.sources import is_live, split_dates
from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.questions.answering import Asked
from qfusion.studies.questions.tables import ANSWERS, HITS


def main(job: Job) -> None:
    settings, keys = job.settings, job.keys(ANSWERS)
    if (noise := str(keys.pop("noise"))) == HARDWARE:
        # The master seed is left out, so that no change of it pays for these jobs again.
        hardware, origin = settings["hardware"] | {"date": keys["date"]}, HARDWARE
        answer, hits = Asked(settings["asked"]).answer(keys["backend"], hardware=hardware)
    else:
        # A compute node cannot fetch a live device's day, and a table lacks a snapshot's clock.
        source, origin = settings["source"], origin_of(noise)
        device = calibration_of(job) if is_live(split_dates(source)[0]) else source
        seed = seed_for(settings["seed"], "questions", keys) % 2**31
        answer, hits = Asked(settings["asked"], seed).answer(device, settings["noise"])
    job.write(ANSWERS, pd.DataFrame([answer]).assign(origin=origin))
    job.write(HITS, pd.DataFrame(hits).assign(origin=origin))


run(main)
