"""Draw a figure that shows one table: the suite, the race, or a user's estimates."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.amplitude import tables
from qfusion.studies.amplitude.figures import single_amplitudes

# Each figure's table and function, by the name of its output file.
FIGURES = {
    "estimates": (tables.ESTIMATES, single_amplitudes.draw_estimates),
    "suite": (tables.SUITE, single_amplitudes.draw_suite),
    "rivals": (tables.RIVALS, single_amplitudes.draw_rivals),
}


def main(job: Job) -> None:
    table, draw = FIGURES[job.outputs[0].stem]
    save(draw(job.read(table)), job.outputs, job.settings["dpi"])


run(main)
