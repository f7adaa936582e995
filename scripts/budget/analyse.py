"""Set each measured quantity beside its bound."""

from typing import Any

import pandas as pd

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.execution.named_circuits import by_circuit
from qfusion.execution.qpy import read_circuits
from qfusion.execution.simulation.aer import density_matrix
from qfusion.execution.simulation.program import build_program
from qfusion.store.job import Job, run
from qfusion.studies.budget.analysis import points
from qfusion.studies.budget.tables import BUDGETS, EXECUTION, POINTS
from qfusion.studies.budget.workloads import workload


def main(job: Job) -> None:
    device, table = calibration_of(job), job.read(EXECUTION.counts)
    layers = Layers.from_label(str(job.keys(POINTS)["noise"]), job.settings["sizes"])
    circuits = {
        circuit.name: circuit for circuit in read_circuits(*job.sources(EXECUTION.compiled))
    }
    counts = by_circuit(table)
    rows: list[dict[str, Any]] = []
    for budget in job.read(BUDGETS).to_dict("records"):
        state = workload(budget["workload"]).state
        plain = circuits[f"{budget['workload']} {budget['chain']} {'Z' * state.num_qubits}"]
        exact = (
            state.data.conj() @ density_matrix(build_program(plain, device, layers)) @ state.data
        )
        rows += points(budget, counts, exact.real)
    job.write(POINTS, pd.DataFrame(rows).assign(origin=table["origin"].iloc[0]))


run(main)
