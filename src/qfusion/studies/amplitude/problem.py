"""The sweep of a state preparation, and its true amplitudes."""

import numpy as np
import pandas as pd
from qiskit.quantum_info import Statevector

from qfusion.circuits.amplification import Problem
from qfusion.execution.harmonics import over_sweep


def truth(problem: Problem, points: int) -> pd.DataFrame:
    circuit = problem.preparation
    good = sum(value << place for place, value in enumerate(problem.good))

    def amplitudes(values: np.ndarray) -> np.ndarray:
        states = (Statevector(circuit.assign_parameters([value])) for value in values)
        return np.array([[state.probabilities(problem.objective)[good]] for state in states])

    t = 2 * np.pi * np.arange(points) / points
    amplitude = over_sweep(circuit, t, amplitudes)[:, 0].clip(0, 1)
    return pd.DataFrame({"point": np.arange(points), "t": t, "amplitude": amplitude})
