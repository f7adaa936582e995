"""Set our fits beside the thesis's tables, both as a table and as the page tables.md."""

from qfusion.store.files import write_text
from qfusion.store.job import Job, run
from qfusion.studies.amplitude import tables
from qfusion.studies.amplitude.thesis.counterparts import render_page, tabulate_counterparts
from qfusion.studies.amplitude.thesis.tables import LAST_QUBIT_FITS


def main(job: Job) -> None:
    rows = tabulate_counterparts(
        job.read(tables.FITS),
        job.read(tables.FUSED_FITS),
        job.read(LAST_QUBIT_FITS),
        schedule=job.settings["schedule"],
    )
    job.write(tables.THESIS_TABLES, rows)
    (page,) = job.files("tables")
    write_text(page, render_page(rows, job.read(tables.DEPTHS), job.read(tables.FUSION_ERROR)))


run(main)
