"""The sweep of a state preparation, and its true amplitudes."""

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.circuits.problem.amplification import Problem
from qfusion.devices.calibration import IDEAL, Calibration
from qfusion.devices.layers import Layers
from qfusion.engine.inputs.problems import hit_rates, true_amplitudes
from qfusion.execution.simulation.probabilities import probabilities
from qfusion.execution.simulation.program import build_program
from qfusion.store.keys import UNDATED


def truth(
    problem: Problem, points: int, sweep: tuple[float, float] = (0, 2 * np.pi)
) -> pd.DataFrame:
    t = np.linspace(*sweep, points, endpoint=False)
    return pd.DataFrame({"point": range(points), "t": t, "amplitude": true_amplitudes(problem, t)})


def noiseless_hit_rates(problem: Problem, compiled: QuantumCircuit, sweep: list[float]) -> Floats:
    program = build_program(compiled, Calibration(IDEAL, UNDATED, {}), Layers())
    return hit_rates(problem, compiled, probabilities(program, np.array(sweep)))
