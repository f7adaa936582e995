"""Turn a device source into the calibration table."""

import pandas as pd

from qfusion.devices.calibration import CALIBRATION
from qfusion.devices.sources import load
from qfusion.store.job import Job, run


def main(job: Job) -> None:
    job.write(CALIBRATION, pd.DataFrame(load(job.settings["source"]).rows()))


run(main)
