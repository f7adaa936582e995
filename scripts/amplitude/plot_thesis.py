"""Draw the figures that answer or explain the thesis's. Each output's name says which one it is."""

from collections.abc import Callable

from matplotlib.figure import Figure

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.store.schema import Table
from qfusion.studies.amplitude.figures import explanations, thesis
from qfusion.studies.amplitude.tables import (
    ACCURACY,
    ACCURACY_ESTIMATES,
    EXPECTATION,
    SPECTRA,
    TRUTH,
)
from qfusion.studies.amplitude.thesis import tables

# Each figure's function, and the tables that it takes.
FIGURES: dict[str, tuple[Callable[..., Figure], list[Table]]] = {
    "thesis_sweeps": (thesis.draw_sweeps, [EXPECTATION]),
    "thesis_powers": (thesis.draw_powers, [EXPECTATION]),
    "thesis_spectrum": (thesis.draw_spectrum, [EXPECTATION, SPECTRA]),
    "thesis_fusion": (thesis.draw_fusion, [tables.LAST_QUBIT_CURVES, tables.LAST_QUBIT]),
    "mechanism": (explanations.draw_mechanism, [tables.MECHANISM_CURVES, tables.MECHANISM]),
    "first_harmonic": (explanations.draw_first_harmonic, [tables.FIRST_HARMONIC]),
    "repair": (explanations.draw_repair, [ACCURACY, ACCURACY_ESTIMATES, TRUTH]),
}


def main(job: Job) -> None:
    draw, needed_tables = FIGURES[job.outputs[0].stem]
    frames = [job.read(table) for table in needed_tables]
    save(draw(*frames), job.outputs, job.settings["dpi"])


run(main)
