"""Draw one device's heat maps of marked against measured states."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.grover.figures import draw_heat_maps
from qfusion.studies.grover.tables import MAPS


def main(job: Job) -> None:
    save(draw_heat_maps(job.read(MAPS)), job.outputs, job.settings["dpi"])


run(main)
