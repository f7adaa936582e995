"""Draw the figures of the classifier study, each with all the networks."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.classifier import figures, tables


def main(job: Job) -> None:
    ratios = job.read(tables.RATIOS)
    figures_by_name = {
        "convergence": figures.draw_convergence(job.read(tables.CONVERGENCE)),
        "training": figures.draw_training(job.read(tables.TRAINING)),
        "by_day": figures.draw_daily_costs(job.read(tables.DAILY)),
        "ratios": figures.draw_ratios(ratios),
        "distributions": figures.draw_distributions(ratios),
        "comparison": figures.draw_comparison(job.read(tables.COMPARISON)),
    }
    for name, figure in figures_by_name.items():
        save(figure, job.files(name), job.settings["dpi"])


run(main)
