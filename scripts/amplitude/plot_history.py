"""Draw one device's visibility and fused error by day."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.amplitude.figures.overview import draw_history
from qfusion.studies.amplitude.tables import FUSION_ERROR, VISIBILITY


def main(job: Job) -> None:
    figure = draw_history(
        job.read(VISIBILITY), job.read(FUSION_ERROR), schedule=job.settings["schedule"]
    )
    save(figure, job.outputs, job.settings["dpi"])


run(main)
