"""Draw the overview of all devices, and the predicted against the measured visibility."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.amplitude.figures.analyses import draw_predictions
from qfusion.studies.amplitude.figures.overview import draw_overview
from qfusion.studies.amplitude.tables import DEPTHS, FUSION_ERROR, VISIBILITY


def main(job: Job) -> None:
    dpi = job.settings["dpi"]
    visibility = job.read(VISIBILITY)
    depths = job.read(DEPTHS)
    errors = job.read(FUSION_ERROR)
    overview = draw_overview(visibility, depths, errors, schedule=job.settings["schedule"])
    save(overview, job.files("overview"), dpi)
    save(draw_predictions(visibility, depths), job.files("predicted"), dpi)


run(main)
