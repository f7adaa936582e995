"""The calibration that a job was given."""

from qfusion.devices.calibration import CALIBRATION, Calibration
from qfusion.store.job import Job
from qfusion.store.keys import keys_of


def calibration_of(job: Job) -> Calibration:
    (path,) = job.sources(CALIBRATION)
    keys = keys_of(path)
    rows = job.read(CALIBRATION).to_dict("records")
    return Calibration.from_rows(str(keys["backend"]), str(keys["date"]), rows)
