"""Predicts from a calibration how much signal compiled circuits keep. It costs no shots.

The *floor* is the hit rate of a fully mixed state, and the *signal* is a hit rate less the floor.
The *visibility* of a circuit is its signal on the device over its signal without noise.
A *loss* L leaves the visibility exp(−L). `Layers` says which kinds of noise are counted. A *sweep*
runs a circuit at many values of its one parameter.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats, Integers
from qfusion.circuits.compile.compilation import readout_map, used_qubits
from qfusion.circuits.compile.error_prediction import predicted_loss, readout_loss
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.parameters import is_defined_at
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.engine.inputs.exact import hit_rates, true_amplitudes
from qfusion.execution.simulation.probabilities import compute_probabilities
from qfusion.execution.simulation.program import build_program

# The most qubits of a circuit that is simulated for a prediction.
WIDEST_SIMULATION = 8
# A noiseless signal below this (root mean square) is too weak to show a visibility.
WEAKEST_SIGNAL = 0.1
# A parameter's prediction is over these values, so that it is the same whatever range is swept.
PERIOD = np.linspace(0, 2 * np.pi, 24, endpoint=False)


class Prediction(NamedTuple):
    """The visibility of each of some Grover powers."""

    powers: Integers
    visibility: Floats
    method: str
    """How it was found: by "simulation", an "error sum" or an "assumption"."""


def predict_visibilities(
    problem: Problem,
    compiled: Mapping[int, QuantumCircuit],
    calibration: Calibration,
    layers: Layers,
) -> Prediction:
    """Predict the visibility of each power's compiled circuit.

    A small circuit with a parameter is simulated along its sweep. That can tell, as a sum of errors
    cannot, that dephasing spares a qubit near |0⟩. For one amplitude it would rest on the answer,
    so there the errors are summed.
    """
    powers = np.array(list(compiled))
    circuits = compiled.values()
    is_narrow = all(len(used_qubits(circuit)) <= WIDEST_SIMULATION for circuit in circuits)
    if is_narrow and _can_be_swept(problem.preparation):
        theta = np.arcsin(np.sqrt(true_amplitudes(problem, PERIOD)))
        ideal_signals = [np.sin((2 * m + 1) * theta) ** 2 - problem.floor for m in compiled]
        if all(np.mean(signal**2) > WEAKEST_SIGNAL**2 for signal in ideal_signals):
            # The visibility is the least-squares slope of the noisy signal against the ideal one.
            slopes = [
                _simulate_signal(problem, circuit, calibration, layers) @ ideal / (ideal @ ideal)
                for circuit, ideal in zip(circuits, ideal_signals, strict=True)
            ]
            return Prediction(powers, np.clip(slopes, 0, 1).round(6), method="simulation")
    visibility = [sum_visibility(problem, circuit, calibration, layers) for circuit in circuits]
    return Prediction(powers, np.array(visibility), method="error sum")


def _can_be_swept(preparation: QuantumCircuit) -> bool:
    """Tell whether a circuit has one parameter, and valid angles at each value of PERIOD."""
    if preparation.num_parameters != 1:
        return False
    name = preparation.parameters[0].name
    return all(is_defined_at(preparation, {name: value}) for value in PERIOD.tolist())


def sum_visibility(
    problem: Problem, compiled: QuantumCircuit, calibration: Calibration, layers: Layers
) -> float:
    """Return the chance of no error at all, times the contrast of the objective's readout."""
    loss = predicted_loss(compiled, calibration, layers, process=True)
    if layers.readout or layers.symmetric_readout:
        device_qubits = readout_map(compiled)
        loss += sum(
            readout_loss(calibration, device_qubits[qubit], contrast=True)
            for qubit in problem.objective
        )
    # Rounding keeps the last bits, which differ between processors, from changing a choice.
    return float(f"{math.exp(-loss):.6g}")


def _simulate_signal(
    problem: Problem, compiled: QuantumCircuit, calibration: Calibration, layers: Layers
) -> Floats:
    """Return the noisy hit rate at each value of PERIOD, less that of a fully mixed state."""
    program = build_program(compiled, calibration, layers)
    confusion_by_qubit = dict(zip(readout_map(compiled), program.confusion, strict=True))
    # A mixed qubit is 0 or 1 with equal chance, but its readout may favour one of them.
    mixed_rate = math.prod(
        confusion_by_qubit[qubit][good_value].mean()
        for qubit, good_value in zip(problem.objective, problem.good, strict=True)
    )
    return hit_rates(problem, compiled, compute_probabilities(program, PERIOD)) - mixed_rate
