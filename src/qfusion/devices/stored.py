"""The calibrations that a job was given."""

from qfusion.devices.calibration import CALIBRATION, Calibration
from qfusion.store.job import Job
from qfusion.store.keys import keys_of
from qfusion.store.parquet import read_parts


def calibrations_of(job: Job) -> list[Calibration]:
    days = []
    for path in job.sources(CALIBRATION):
        keys, frame = keys_of(path), read_parts(CALIBRATION, [path])
        columns = [frame[name].to_numpy().tolist() for name in frame]
        rows = [dict(zip(frame.columns, row, strict=True)) for row in zip(*columns, strict=True)]
        days.append(Calibration.from_rows(str(keys["backend"]), str(keys["date"]), rows))
    return days


def calibration_of(job: Job) -> Calibration:
    (calibration,) = calibrations_of(job)
    return calibration
