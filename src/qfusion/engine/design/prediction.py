"""The visibility that a calibration promises for compiled circuits. It costs no shots."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats, Integers
from qfusion.circuits.compile.compilation import readout_map, used_qubits
from qfusion.circuits.compile.error_prediction import predicted_loss, readout_loss
from qfusion.circuits.problem.amplification import Problem
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.engine.inputs.problems import hit_rates, true_amplitudes
from qfusion.execution.simulation.probabilities import probabilities
from qfusion.execution.simulation.program import build_program

WIDEST_SIMULATION = 8
# A noiseless hit rate this near the floor (root mean square) shows no visibility.
WEAKEST_SIGNAL = 0.1
# A parameter's prediction is over these values, so that it is the same whatever range is swept.
PERIOD = np.linspace(0, 2 * np.pi, 24, endpoint=False)


class Prediction(NamedTuple):
    powers: Integers
    visibility: Floats
    method: str


def visibilities(
    problem: Problem,
    compiled: Mapping[int, QuantumCircuit],
    calibration: Calibration,
    layers: Layers,
) -> tuple[Floats, str]:
    """For each power, and how it was found.

    A small circuit with a parameter is simulated along its sweep. That can tell, as a sum of errors
    cannot, that dephasing spares a qubit near |0⟩. For one amplitude it would rest on the answer.
    """
    narrow = all(len(used_qubits(circuit)) <= WIDEST_SIMULATION for circuit in compiled.values())
    if narrow and problem.preparation.num_parameters:
        theta = np.arcsin(np.sqrt(true_amplitudes(problem, PERIOD)))
        signals = [np.sin((2 * m + 1) * theta) ** 2 - problem.floor for m in compiled]
        if all(np.mean(signal**2) > WEAKEST_SIGNAL**2 for signal in signals):
            slopes = [
                _simulated(problem, circuit, calibration, layers) @ signal / (signal @ signal)
                for circuit, signal in zip(compiled.values(), signals, strict=True)
            ]
            return np.clip(slopes, 0, 1).round(6), "simulation"
    found = [summed_visibility(problem, c, calibration, layers) for c in compiled.values()]
    return np.array(found), "error sum"


def summed_visibility(
    problem: Problem, compiled: QuantumCircuit, calibration: Calibration, layers: Layers
) -> float:
    """The chance of no error at all, times the contrast of the objective's readout."""
    read, loss = readout_map(compiled), predicted_loss(compiled, calibration, layers, process=True)
    if layers.readout or layers.symmetric_readout:
        loss += sum(
            readout_loss(calibration, read[bit], contrast=True) for bit in problem.objective
        )
    return float(f"{math.exp(-loss):.6g}")


def _simulated(
    problem: Problem, compiled: QuantumCircuit, calibration: Calibration, layers: Layers
) -> Floats:
    """Hit rates along the sweep, less that of a mixed state."""
    program = build_program(compiled, calibration, layers)
    confusion = dict(zip(readout_map(compiled), program.confusion, strict=True))
    read = zip(problem.objective, problem.good, strict=True)
    baseline = math.prod(confusion[bit][value].mean() for bit, value in read)
    return hit_rates(problem, compiled, probabilities(program, PERIOD)) - baseline
