"""Gather every study's claims in one CSV file."""

from qfusion.store.claims import claims_table
from qfusion.store.export import to_csv
from qfusion.store.files import write_text
from qfusion.store.job import Job, run


def main(job: Job) -> None:
    tables = [claims_table(study) for study in job.settings["studies"]]
    rows = [row for table in tables for row in job.read(table).to_dict("records")]
    write_text(job.outputs[0], to_csv(list(claims_table("").columns), rows))


run(main)
