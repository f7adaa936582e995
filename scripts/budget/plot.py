"""Draw the figures of the error-budget study, over all devices."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.budget import figures
from qfusion.studies.budget.tables import BUDGETS, HELD_OUT, POINTS


def main(job: Job) -> None:
    points = job.read(POINTS)
    raw = points[points["mitigation"] == "raw"]
    figures_by_name = {
        "bounds": figures.draw_bounds(
            raw, series_column="backend", title="Each chain's result against its total error"
        ),
        "parts": figures.draw_parts(job.read(BUDGETS)),
        "fidelity": figures.draw_fidelity(points),
        "mitigation": figures.draw_bounds(
            points, series_column="mitigation", title="Raw and readout-mitigated results"
        ),
        "estimates": figures.draw_estimates(job.read(HELD_OUT)),
    }
    for name, figure in figures_by_name.items():
        save(figure, job.files(name), job.settings["dpi"])


run(main)
