"""Gather the comparison of methods in one CSV file and one figure."""

from qfusion.plotting import save
from qfusion.store.export import to_csv
from qfusion.store.files import write_text
from qfusion.store.job import Job, run
from qfusion.studies.amplitude.figures.beyond import accuracy
from qfusion.studies.amplitude.tables import ACCURACY, TRUTH


def main(job: Job) -> None:
    table, (sheet, *figures) = job.read(ACCURACY), job.outputs
    leading = ["backend", "noise", "qubits", "method", "shots", "queries", "mse", "mse_error"]
    columns = [*leading, *(column for column in table if column not in leading)]
    write_text(sheet, to_csv(columns, table.to_dict("records"), digits=4))
    save(accuracy(table, job.read(TRUTH)["amplitude"]), figures, job.settings["dpi"])


run(main)
