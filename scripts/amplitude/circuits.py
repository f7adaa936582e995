"""Build A and Q^m A for each power, and the true amplitudes along the sweep."""

from pathlib import Path

from qfusion.circuits.problem.amplification import Problem, amplified, measured, x_rotation
from qfusion.execution.qpy import write_circuits, write_problem
from qfusion.readers.circuits.circuit_files import load_problem
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.studies.amplitude.problem import truth
from qfusion.studies.amplitude.tables import CIRCUITS, PREPARATIONS, TRUTH


def main(job: Job) -> None:
    if own := job.settings["source"]:
        problem = load_problem(Path(own["circuit"]).expanduser(), own["objective"], own["good"])
    else:
        problem = Problem(x_rotation(int(job.keys(TRUTH)["qubits"])))
    write_problem(job.targets(PREPARATIONS)[0], problem)
    for path in job.targets(CIRCUITS):
        write_circuits(path, [measured(amplified(problem.compact(), int(keys_of(path)["m"])))])
    job.write(TRUTH, truth(problem, job.settings["points"], job.settings["sweep"]))


run(main)
