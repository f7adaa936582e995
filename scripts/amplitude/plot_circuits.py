"""Draw the building blocks of one width."""

from qfusion.circuits.amplification import Problem, x_rotation
from qfusion.circuits.qpy import read_circuit
from qfusion.plotting import save
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.studies.amplitude.figures.circuits import building_blocks


def main(job: Job) -> None:
    (path,) = job.inputs
    keys = keys_of(path)
    problem = Problem(x_rotation(int(keys["qubits"])))
    save(
        building_blocks(problem, int(keys["m"]), read_circuit(path)),
        job.outputs,
        job.settings["dpi"],
    )


run(main)
