"""Read counts that were taken elsewhere, in place of executing."""

from qfusion.execution.frames import from_dictionaries, labelled, stacked
from qfusion.readers.results.circuit_counts import Answers
from qfusion.readers.results.imported_sweeps import read_sweep
from qfusion.store.job import Job, run
from qfusion.studies.amplitude.tables import COUNTS, TRUTH


def main(job: Job) -> None:
    settings, values = job.settings, job.read(TRUTH)["t"].to_numpy()
    shape = {
        "values": values,
        "width": job.keys(COUNTS)["qubits"],
        "objective": settings["objective"],
    }
    parts = []
    for each in settings["files"]:
        answers = Answers(each["bit0"], each["first_axis"])
        sweep = read_sweep(each["file"], each["first"], each["register"], answers, **shape)
        rows = from_dictionaries((counts, settings["origin"]) for counts in sweep)
        parts.append(labelled(rows, f"m{each['m']}", values) | {"m": each["m"]})
    job.write(COUNTS, stacked(parts))


run(main)
