"""Read the counts of one entry of `amplitude.imports`, in place of executing its circuits."""

from qfusion.execution.frames import label_rows, stack_rows, tabulate_counts
from qfusion.readers.results.circuit_counts import Answers
from qfusion.readers.results.imported_sweeps import read_sweep
from qfusion.store.job import Job, run
from qfusion.studies.amplitude.tables import COUNTS, TRUTH


def main(job: Job) -> None:
    t = job.read(TRUTH)["t"].to_numpy()
    parts = []
    # Each file holds the sweep of one Grover power m, and is described as in `ImportedFile`.
    for file in job.settings["files"]:
        sweep = read_sweep(
            file["file"],
            file["first"],
            file["register"],
            Answers(file["bit0"], file["first_axis"]),
            values=t,
            width=int(job.keys(COUNTS)["qubits"]),
            objective=job.settings["objective"],
        )
        rows = tabulate_counts((counts, job.settings["origin"]) for counts in sweep)
        circuit_name = f"m{file['m']}"
        parts.append(label_rows(rows, circuit_name, t) | {"m": file["m"]})
    job.write(COUNTS, stack_rows(parts))


run(main)
