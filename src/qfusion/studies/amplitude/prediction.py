"""The visibility that a calibration promises for compiled circuits. It costs no shots."""

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.circuits.amplification import Problem
from qfusion.circuits.budget import predicted_visibility
from qfusion.circuits.compilation import used_qubits
from qfusion.circuits.power_compiler import PowerCompiler
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.execution.program import build_program
from qfusion.execution.simulation import probabilities
from qfusion.studies.amplitude.problem import hit_rates, true_amplitudes

WIDEST_SIMULATION = 8
# A noiseless hit rate this near the floor (root mean square) shows no visibility.
WEAKEST_SIGNAL = 0.1


def visibilities(
    problem: Problem,
    compiled: Mapping[int, QuantumCircuit],
    calibration: Calibration,
    layers: Layers,
    values: Floats,
) -> tuple[Floats, str]:
    """For each power, and how it was found: from the noise model's hit rates along the sweep
    `values` where that is possible, and else from the sum of errors."""
    if all(len(used_qubits(circuit)) <= WIDEST_SIMULATION for circuit in compiled.values()):
        theta = np.arcsin(np.sqrt(true_amplitudes(problem, values)))
        signals = [np.sin((2 * m + 1) * theta) ** 2 - problem.floor for m in compiled]
        if all(np.mean(signal**2) > WEAKEST_SIGNAL**2 for signal in signals):
            slopes = []
            for circuit, signal in zip(compiled.values(), signals, strict=True):
                program = build_program(circuit, calibration, layers)
                read = zip(problem.objective, problem.good, strict=True)
                level = prod(program.confusion[bit][value].mean() for bit, value in read)
                excess = hit_rates(problem, probabilities(program, values)) - level
                slopes.append(excess @ signal / (signal @ signal))
            return np.clip(slopes, 0, 1).round(6), "simulation"
    found = [
        predicted_visibility(c, calibration, problem.objective, layers) for c in compiled.values()
    ]
    return np.array([float(f"{v:.6g}") for v in found]), "error sum"


def tailor_for(
    problem: Problem, calibration: Calibration, values: Floats, **options: Any
) -> PowerCompiler:
    """One that picks among its finalists by `visibilities`. The sum of errors cannot tell that
    dephasing spares a qubit that stays near |0⟩, and a simulation can."""

    def judge(m: int, compiled: QuantumCircuit) -> float:
        return float(visibilities(problem, {m: compiled}, calibration, INCOHERENT, values)[0][0])

    return PowerCompiler(problem, calibration, judge=judge, **options)
