"""The exact values of a state preparation A along the sweep of its parameter t."""

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.circuits.problem.amplification import Problem
from qfusion.devices.calibration import IDEAL, Calibration
from qfusion.devices.layers import Layers
from qfusion.engine.inputs.exact import hit_rates, true_amplitudes
from qfusion.execution.simulation.probabilities import compute_probabilities
from qfusion.execution.simulation.program import build_program
from qfusion.store.keys import UNDATED


def tabulate_truth(
    problem: Problem, points: int, sweep: tuple[float, float] = (0, 2 * np.pi)
) -> pd.DataFrame:
    """Return the rows of TRUTH: evenly spaced values of t, and the true amplitude at each.

    t runs from the first value of `sweep` up to, but not including, the second.
    """
    start, stop = sweep
    t = np.linspace(start, stop, points, endpoint=False)
    return pd.DataFrame({"point": range(points), "t": t, "amplitude": true_amplitudes(problem, t)})


def simulate_noiseless_rates(problem: Problem, compiled: QuantumCircuit, t: list[float]) -> Floats:
    """Return the hit rate of a compiled circuit on a perfect device, at each value of t."""
    perfect_device = Calibration(IDEAL, UNDATED, {})
    program = build_program(compiled, perfect_device, Layers())
    return hit_rates(problem, compiled, compute_probabilities(program, np.array(t)))
