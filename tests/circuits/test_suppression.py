"""Twirling, decoupling and mirror circuits, against Qiskit's own operators and Aer."""

import numpy as np
import pytest
from helpers import compiled_for, exact
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit

from qfusion.circuits.compile.timing import circuit_seconds
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.circuits.problem.mirrors import build_fold
from qfusion.circuits.suppression.decoupling import add_decoupling
from qfusion.circuits.suppression.suppressing import suppress_errors
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.execution.simulation.instances import SimulatedInstances
from qfusion.readers.calibrations.sources import load

DEVICES = ["fake_lima", "fake_sherbrooke", "fake_kingston", "ibmqx4"]


def scrambled(device, seed=1):
    return compiled_for(
        device, copy_with_measurements(random_circuit(3, 5, max_operands=2, seed=seed))
    )


def mean_outcomes(circuit, device, layers, twirl=False, decouple=False):
    instances = suppress_errors(circuit, load(device), 0, twirl, decouple)
    run = SimulatedInstances(instances, load(device), layers)
    return run.undo_flips(run.probabilities).mean(axis=0)


@pytest.mark.parametrize("device", DEVICES)
def test_every_instance_has_the_outcomes_of_its_circuit(device):
    circuit = scrambled(device)
    instances, wanted = (
        suppress_errors(circuit, load(device), 0, True, True),
        exact(circuit, device, "none", [0])[0],
    )
    assert len({row.tobytes() for row in instances.angles}) == len(instances) == 16
    assert instances.flips.mean(axis=0) == pytest.approx(0.5)
    for number, mask in enumerate(instances.masks):
        found = exact(instances.circuit(number), device, "none", [0])[0]
        np.testing.assert_allclose(found[np.arange(8) ^ mask], wanted, atol=1e-9)


def test_the_simulation_of_all_instances_agrees_with_aer_on_each():
    device, layers = (
        load("fake_lima"),
        Layers(gates=True, readout=True, idle=True, over_rotation=0.02, zz=2e4),
    )
    instances = suppress_errors(scrambled("fake_lima"), device, 0, True, False)
    together = SimulatedInstances(instances, device, layers)
    for number in (0, 7):
        wanted = together.simulate_in_aer(number)
        np.testing.assert_allclose(together.probabilities[number], wanted, atol=1e-9)


def test_twirling_stops_a_coherent_error_from_adding_up():
    circuit = QuantumCircuit(2)
    circuit.sx([0, 1])
    for _ in range(20):
        circuit.cz(0, 1)
        # An identity of two pulses. Frames change only at pulses.
        for _ in range(2):
            circuit.sx([0, 1])
            circuit.z([0, 1])
            circuit.barrier()
    circuit.sxdg([0, 1])
    compiled, layers = (
        compiled_for("fake_kingston", copy_with_measurements(circuit)),
        Layers(over_rotation=0.01),
    )
    bare, twirled = (
        1 - mean_outcomes(compiled, "fake_kingston", layers, t)[0] for t in (False, True)
    )
    assert twirled < bare / 5


def test_decoupling_undoes_slow_dephasing_and_costs_gate_errors():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.barrier()
    for _ in range(60):
        circuit.x(1)
    circuit.barrier()
    circuit.h(0)
    device, compiled = (
        load("fake_manila"),
        compiled_for("fake_manila", copy_with_measurements(circuit), level=0),
    )
    assert circuit_seconds(add_decoupling(compiled, device), device) == pytest.approx(
        circuit_seconds(compiled, device)
    )

    def lost(layers):
        return [
            1 - mean_outcomes(compiled, "fake_manila", layers, decouple=d)[0] for d in (False, True)
        ]

    bare, filled = lost(Layers(slow_dephasing=5e4))
    # A normal detuning of σ leaves a coherence of exp(−(2πσt)²/2).
    wait = 60 * device.length("x", (1,))
    assert bare == pytest.approx((1 - np.exp(-((2 * np.pi * 5e4 * wait) ** 2) / 2)) / 2, rel=0.1)
    assert filled < bare / 20
    bare, filled = lost(Layers(gates=True))
    assert filled > bare


@pytest.mark.parametrize("device", DEVICES)
def test_a_fold_has_the_same_outcomes_from_three_times_the_gates(device):
    circuit = scrambled(device, seed=2)
    fold = build_fold(circuit)
    assert fold.num_nonlocal_gates() >= 3 * circuit.num_nonlocal_gates() > 0
    ideal = mean_outcomes(circuit, device, Layers(), twirl=False)
    assert mean_outcomes(fold, device, Layers(), twirl=True) == pytest.approx(ideal)
    once, thrice = (mean_outcomes(c, device, INCOHERENT, twirl=True) for c in (circuit, fold))
    assert abs(thrice - ideal).sum() > abs(once - ideal).sum()
