"""A problem's exact amplitude and hit rates, for fingerprints, plans and the truth of a study.

No estimator may use them: an estimate rests on counts alone.
"""

from collections.abc import Iterable

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector

from qfusion.arrays import Floats
from qfusion.circuits.compile.compilation import readout_map
from qfusion.circuits.problem.amplification import Problem
from qfusion.execution.simulation.harmonics import simulate_sweep


def true_amplitudes(problem: Problem, values: Floats) -> Floats:
    """Compute the amplitude from the state vector, at each value of the circuit's parameter."""
    compact = problem.compact()
    circuit = compact.preparation
    is_good = compact.event.holds(np.arange(2 ** len(compact.objective)))

    def simulate(points: Floats) -> Floats:
        rows = []
        for point in points:
            state = Statevector(circuit.assign_parameters([point] * circuit.num_parameters))
            rows.append([state.probabilities(compact.objective) @ is_good])
        return np.array(rows)

    return simulate_sweep(circuit, values, simulate)[:, 0].clip(0, 1)


def compute_term_values(problem: Problem, labels: Iterable[str]) -> list[float]:
    """Return the exact value of each term, rounded so that it is the same on any processor."""
    state = Statevector(problem.compact().preparation)
    values = []
    for label in labels:
        compact_label = "".join(label[-1 - qubit] for qubit in reversed(problem.active))
        if compact_label:
            value = state.expectation_value(Pauli(compact_label)).real
            # Adding 0 turns -0.0 into 0.0.
            values.append(round(float(value), 8) + 0.0)
    return values


def hit_rates(problem: Problem, compiled: QuantumCircuit, probabilities: Floats) -> Floats:
    """Add up the good outcomes in each row of probabilities over the bits that a circuit reads."""
    read_qubits = list(readout_map(compiled))
    positions = np.array([read_qubits.index(qubit) for qubit in problem.objective])
    outcomes = np.arange(probabilities.shape[1])
    objective_bits = (outcomes[:, None] >> positions) & 1
    objective_values = objective_bits @ (1 << np.arange(len(positions)))
    is_good = problem.event.holds(objective_values)
    return np.asarray(probabilities[:, is_good].sum(axis=1))
