"""Draw the figures of the VQE study for one device."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.vqe import figures, tables


def main(job: Job) -> None:
    methods = job.read(tables.METHODS)
    figures_by_name = {
        "ansatze": figures.draw_ansatze(
            job.read(tables.CURVES), job.read(tables.HAMILTONIAN), job.read(tables.LANDSCAPE)
        ),
        "signalling": figures.draw_signalling(job.read(tables.RELAXATION), methods),
        "extrapolation": figures.draw_extrapolation(job.read(tables.LENGTHS), methods),
        "shots": figures.draw_shots(job.read(tables.SAMPLED), methods, job.read(tables.AMPLIFIED)),
    }
    for name, figure in figures_by_name.items():
        save(figure, job.files(name), job.settings["dpi"])


run(main)
