"""The sweep of a state preparation, and its true amplitudes."""

import numpy as np
import pandas as pd
from qiskit.quantum_info import Statevector

from qfusion.arrays import Floats
from qfusion.circuits.amplification import Problem
from qfusion.execution.harmonics import over_sweep


def true_amplitudes(problem: Problem, values: Floats) -> Floats:
    circuit = problem.preparation
    good = sum(value << place for place, value in enumerate(problem.good))

    def amplitudes(values: Floats) -> Floats:
        bound = (circuit.assign_parameters([value] * circuit.num_parameters) for value in values)
        return np.array([[Statevector(c).probabilities(problem.objective)[good]] for c in bound])

    return over_sweep(circuit, values, amplitudes)[:, 0].clip(0, 1)


def truth(
    problem: Problem, points: int, sweep: tuple[float, float] = (0, 2 * np.pi)
) -> pd.DataFrame:
    t = np.linspace(*sweep, points, endpoint=False)
    return pd.DataFrame({"point": range(points), "t": t, "amplitude": true_amplitudes(problem, t)})


def hit_rates(problem: Problem, probabilities: Floats) -> Floats:
    """From a row of outcome probabilities for each point."""
    bits = np.arange(probabilities.shape[1])[:, None] >> np.array(problem.objective) & 1
    return np.asarray(probabilities[:, (bits == problem.good).all(axis=1)].sum(axis=1))
