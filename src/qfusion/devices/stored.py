"""Reading the calibrations that are among the input files of a workflow's job."""

from pathlib import Path

from qfusion.devices.calibration import CALIBRATION, Calibration
from qfusion.store.job import Job
from qfusion.store.keys import keys_of
from qfusion.store.parquet import read_parts


def calibrations_of(job: Job) -> list[Calibration]:
    """Return the calibration in each of the job's input files of the table CALIBRATION."""
    return [_read_calibration(path) for path in job.sources(CALIBRATION)]


def calibration_of(job: Job) -> Calibration:
    """Return the calibration of a job that has exactly one."""
    (calibration,) = calibrations_of(job)
    return calibration


def _read_calibration(path: Path) -> Calibration:
    """Read one file. Its backend and date stand in its path, as `backend=B/date=D`."""
    keys = keys_of(path)
    frame = read_parts(CALIBRATION, [path])
    # `tolist` gives Python's own numbers. A digest hashes their `repr`, and NumPy's is another.
    columns = [frame[name].to_numpy().tolist() for name in frame]
    rows = [dict(zip(frame.columns, row, strict=True)) for row in zip(*columns, strict=True)]
    return Calibration.from_rows(str(keys["backend"]), str(keys["date"]), rows)
