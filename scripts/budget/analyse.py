"""Set each quantity measured on one device beside the bound from its error budget."""

from typing import Any

import pandas as pd
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.execution.named_circuits import group_by_circuit
from qfusion.execution.qpy import read_circuits
from qfusion.execution.simulation.aer import simulate_density_matrix
from qfusion.execution.simulation.program import build_program
from qfusion.store.job import Job, run
from qfusion.studies.budget.analysis import compare_with_bounds
from qfusion.studies.budget.tables import BUDGETS, EXECUTION, POINTS
from qfusion.studies.budget.workloads import build_workload, name_circuit


def simulate_fidelity(
    circuit: QuantumCircuit, noiseless: Statevector, device: Calibration, layers: Layers
) -> float:
    """Return ⟨ψ|ρ|ψ⟩, for the noiseless state ψ and the circuit's state ρ in the noise model."""
    rho = simulate_density_matrix(build_program(circuit, device, layers))
    return float((noiseless.data.conj() @ rho @ noiseless.data).real)


def main(job: Job) -> None:
    device = calibration_of(job)
    layers = Layers.from_label(str(job.keys(POINTS)["noise"]), job.settings["sizes"])
    count_table = job.read(EXECUTION.counts)
    counts = group_by_circuit(count_table)
    compiled = read_circuits(*job.sources(EXECUTION.compiled))
    circuits_by_name = {circuit.name: circuit for circuit in compiled}

    points: list[dict[str, Any]] = []
    for budget in job.read(BUDGETS).to_dict("records"):
        noiseless = build_workload(budget["workload"]).state
        # The circuit in the Z basis has no rotations before its measurements.
        name = name_circuit(budget["workload"], budget["chain"], "Z" * noiseless.num_qubits)
        exact_fidelity = simulate_fidelity(circuits_by_name[name], noiseless, device, layers)
        points += compare_with_bounds(budget, counts, exact_fidelity)
    job.write(POINTS, pd.DataFrame(points).assign(origin=count_table["origin"].iloc[0]))


run(main)
