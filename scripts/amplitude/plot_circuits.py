"""Draw the building blocks of one width."""

from qfusion.execution.qpy import read_circuit, read_problem
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.store.plotting import save
from qfusion.studies.amplitude.figures.circuit_diagrams import building_blocks


def main(job: Job) -> None:
    preparation, whole = job.inputs
    power = int(keys_of(whole)["m"])
    figure = building_blocks(read_problem(preparation).compact(), power, read_circuit(whole))
    save(figure, job.outputs, job.settings["dpi"])


run(main)
