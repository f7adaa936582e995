"""Write one device's calibration of one day as a table, whatever its source.

The `ledger` keeps the calibrations of real devices. What had to be assumed goes to the job's log.
"""

from pathlib import Path

import pandas as pd

from qfusion.devices.calibration import CALIBRATION
from qfusion.readers.calibrations.sources import load
from qfusion.store.job import Job, run


def main(job: Job) -> None:
    calibration = load(job.settings["source"], Path(job.settings["ledger"]))
    print(*calibration.remarks(), sep="\n")
    job.write(CALIBRATION, pd.DataFrame(calibration.rows()))


run(main)
