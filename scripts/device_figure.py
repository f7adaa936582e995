"""Draw a device's qubits and links; or, given several days, its history."""

from qfusion.devices.device_figures import draw_device_history, draw_device_map
from qfusion.devices.stored import calibrations_of
from qfusion.store.job import Job, run
from qfusion.store.plotting import save


def main(job: Job) -> None:
    days = calibrations_of(job)
    figure = draw_device_history(days) if len(days) > 1 else draw_device_map(days[0])
    save(figure, job.outputs, job.settings["dpi"])


run(main)
