"""Sampled state vectors, against the exact method."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import compiled_for
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from scipy.stats import chi2

from qfusion import estimate
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.circuits.suppression.twirling import twirl_circuit
from qfusion.devices.drift import on_day
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.execution.simulation import trajectories
from qfusion.execution.simulation.instances import SimulatedInstances
from qfusion.readers.calibrations.sources import load

COHERENT = replace(INCOHERENT, over_rotation=0.12, zz=1e5)


def instances_on(device):
    circuit = efficient_su2(4, reps=3, entanglement="circular")
    circuit.assign_parameters(np.random.default_rng(1).uniform(-1, 1, 32), inplace=True)
    return twirl_circuit(compiled_for(device, copy_with_measurements(circuit, [3, 0, 1])), 1)


def misfit(counts, chances):
    """The chance of a worse χ², over all rows."""
    expected = chances * counts.sum(axis=1, keepdims=True)
    return chi2.sf(((counts - expected) ** 2 / expected).sum(), counts.size - len(counts))


@pytest.mark.parametrize(
    ("device", "layers", "lesser"),
    [
        ("fake_yorktown", COHERENT, [INCOHERENT, replace(COHERENT, idle=False)]),
        ("fake_torino", Layers(gates=True), [Layers()]),
    ],
)
def test_trajectories_have_the_exact_chances(device, layers, lesser, monkeypatch):
    monkeypatch.setattr(trajectories, "MOST_AMPLITUDES", 2**13)
    instances, calibration = instances_on(device), on_day(load(device), "dephased", 1)
    exact = SimulatedInstances(instances, calibration, layers).probabilities
    run = SimulatedInstances(instances, calibration, layers, exact_qubits=0)
    chosen, shots = np.array([3, 7, 3, 12]), np.array([3000, 6000, 3000, 6000])
    counts = run.take_shots(shots, np.random.default_rng(2), chosen)
    assert counts.sum(axis=1).tolist() == shots.tolist()
    assert misfit(counts, exact[chosen]) > 1e-3
    # So many shots would show if a kind of noise were missing.
    for less in lesser:
        other = SimulatedInstances(instances, calibration, less)
        assert misfit(counts, other.probabilities[chosen]) < 1e-6


def test_a_wide_circuit_is_estimated_and_a_hopeless_one_refused():
    def chain(qubits):
        circuit = QuantumCircuit(qubits)
        circuit.ry(1.0, 0)
        circuit.cx(range(qubits - 1), range(1, qubits))
        return circuit

    options = {"device": "fake_kingston", "max_power": 0, "seed": 1, "level": 0.999}
    found = estimate(chain(12), 11, shots=2000, **options)
    assert found.low < np.sin(0.5) ** 2 < found.high < found.low + 0.3
    with pytest.raises(ValueError, match=r"on 20 qubits would take about [\d,]+ hours"):
        estimate(chain(20), 19, shots=10**7, **options)
