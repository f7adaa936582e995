"""Build A and Q^m A for each power, and the true amplitudes along the sweep."""

from pathlib import Path

import numpy as np

from qfusion.circuits.amplification import Problem, amplified, measured, x_rotation
from qfusion.circuits.files import load_problem
from qfusion.circuits.qpy import write_circuit, write_problem
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.studies.amplitude.problem import truth
from qfusion.studies.amplitude.tables import CIRCUITS, PREPARATIONS, TRUTH


def main(job: Job) -> None:
    if own := job.settings["source"]:
        problem = load_problem(Path(own["circuit"]), own["objective"], own["good"])
        sweep = own["sweep"]
    else:
        problem, sweep = Problem(x_rotation(int(job.keys(TRUTH)["qubits"]))), (0, 2 * np.pi)
    write_problem(job.targets(PREPARATIONS)[0], problem)
    for path in job.targets(CIRCUITS):
        write_circuit(path, measured(amplified(problem, int(keys_of(path)["m"]))))
    job.write(TRUTH, truth(problem, job.settings["points"], sweep))


run(main)
