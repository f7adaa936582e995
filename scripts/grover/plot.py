"""Draw the success of Grover's search by marked state and by iterations, on all devices."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.grover import figures
from qfusion.studies.grover.tables import BIAS, MAPS, SUCCESS


def main(job: Job) -> None:
    success = job.read(SUCCESS)
    dpi = job.settings["dpi"]
    marked_states = figures.draw_marked_states(success, job.read(MAPS), job.read(BIAS))
    save(marked_states, job.files("marked"), dpi)
    save(figures.draw_iterations(success), job.files("iterations"), dpi)


run(main)
