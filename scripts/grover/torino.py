"""Set Torino's noise model beside public results from the device."""

import pandas as pd

from qfusion.devices.stored import calibration_of
from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.grover.tables import TORINO
from qfusion.studies.grover.torino import compare_with_hardware


def main(job: Job) -> None:
    seed = seed_for(job.settings["seed"], "torino", {})
    rows = compare_with_hardware(calibration_of(job), seed)
    job.write(TORINO, pd.DataFrame(rows))


run(main)
