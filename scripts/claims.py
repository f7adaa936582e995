"""Gather every study's claims in one CSV file."""

from qfusion.store.claims import claims_table
from qfusion.store.export import to_csv
from qfusion.store.files import write_text
from qfusion.store.job import Job, run


def main(job: Job) -> None:
    rows = []
    for study in job.settings["studies"]:
        rows += job.read(claims_table(study)).to_dict("records")
    # Every study's table of claims has the same columns.
    columns = list(claims_table("").columns)
    write_text(job.outputs[0], to_csv(columns, rows))


run(main)
