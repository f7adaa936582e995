"""Build the state preparation A, and Q^m A for each number m of Grover iterations Q.

The job also writes the true amplitudes along the sweep of A's parameter.
"""

from pathlib import Path

from qfusion.circuits.problem.amplification import (
    Problem,
    build_power,
    build_x_rotation,
    copy_with_measurements,
)
from qfusion.execution.qpy import write_circuits, write_problem
from qfusion.readers.circuits.circuit_files import load_problem
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.studies.amplitude.problem import tabulate_truth
from qfusion.studies.amplitude.tables import CIRCUITS, PREPARATIONS, TRUTH


def main(job: Job) -> None:
    problem = build_problem(job)
    write_problem(job.targets(PREPARATIONS)[0], problem)
    for path in job.targets(CIRCUITS):
        m = int(keys_of(path)["m"])
        write_circuits(path, [copy_with_measurements(build_power(problem.compact(), m))])
    job.write(TRUTH, tabulate_truth(problem, job.settings["points"], job.settings["sweep"]))


def build_problem(job: Job) -> Problem:
    """Load the user's circuit if the config names one, and otherwise build the thesis's."""
    source = job.settings["source"]
    if source is None:
        return Problem(build_x_rotation(int(job.keys(TRUTH)["qubits"])))
    return load_problem(Path(source["circuit"]).expanduser(), source["objective"], source["good"])


run(main)
