"""Set our fits beside the thesis's tables."""

from qfusion.store.files import write_text
from qfusion.store.job import Job, run
from qfusion.studies.amplitude import tables
from qfusion.studies.amplitude.thesis.counterparts import as_markdown, counterparts
from qfusion.studies.amplitude.thesis.tables import LAST_QUBIT_FITS


def main(job: Job) -> None:
    rows = counterparts(
        job.read(tables.FITS),
        job.read(tables.FUSED_FITS),
        job.read(LAST_QUBIT_FITS),
        schedule=job.settings["schedule"],
    )
    job.write(tables.THESIS_TABLES, rows)
    (page,) = job.files("tables")
    write_text(page, as_markdown(rows, job.read(tables.DEPTHS), job.read(tables.FUSION_ERROR)))


run(main)
