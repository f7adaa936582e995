"""Draw what each layer of noise does to phase and harmonics."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.amplitude.figures.analyses import draw_layers
from qfusion.studies.amplitude.tables import LAYERS


def main(job: Job) -> None:
    save(draw_layers(job.read(LAYERS)), job.outputs, job.settings["dpi"])


run(main)
