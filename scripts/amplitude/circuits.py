"""Build Q^m A for each power, and the true amplitudes along the sweep."""

from qfusion.circuits.amplification import Problem, amplified, measured, x_rotation
from qfusion.circuits.qpy import write_circuit
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.studies.amplitude.problem import truth
from qfusion.studies.amplitude.tables import CIRCUITS, TRUTH


def main(job: Job) -> None:
    problem = Problem(x_rotation(int(job.keys(TRUTH)["qubits"])))
    for path in job.targets(CIRCUITS):
        write_circuit(path, measured(amplified(problem, int(keys_of(path)["m"])), problem.width))
    job.write(TRUTH, truth(problem, job.settings["points"]))


run(main)
