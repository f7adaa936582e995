"""Draw the building blocks of a Grover iteration on one width, and a circuit made of them."""

from qfusion.execution.qpy import read_circuit, read_problem
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.store.plotting import save
from qfusion.studies.amplitude.figures.circuit_diagrams import draw_building_blocks


def main(job: Job) -> None:
    preparation_path, circuit_path = job.inputs
    problem = read_problem(preparation_path).compact()
    power = int(keys_of(circuit_path)["m"])
    figure = draw_building_blocks(problem, power, read_circuit(circuit_path))
    save(figure, job.outputs, job.settings["dpi"])


run(main)
