"""Record this run's small tables as the reference."""

from qfusion.devices.calibration import CALIBRATION
from qfusion.store.job import Job, run
from qfusion.store.reference import write_reference


def main(job: Job) -> None:
    calibrations, folder = job.sources(CALIBRATION), job.outputs[0].parent
    write_reference(folder, [path for path in job.inputs if path not in calibrations], calibrations)
    # Tables that an earlier config recorded would now read as removed.
    for stale in {folder / f"{name}.csv" for name in job.settings["tables"]} - set(job.outputs):
        stale.unlink(missing_ok=True)


run(main)
