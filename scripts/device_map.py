"""Draw a device's qubits and links."""

from qfusion.devices.figures import device_map
from qfusion.devices.stored import calibration_of
from qfusion.plotting import save
from qfusion.store.job import Job, run


def main(job: Job) -> None:
    save(device_map(calibration_of(job), "IBM's calibration"), job.outputs, job.settings["dpi"])


run(main)
