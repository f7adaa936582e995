"""Batches that share a template are simulated together, and get the counts that they get alone."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import U3Gate

from qfusion.circuits.suppression.twirl_cache import TwirlCache
from qfusion.devices.layers import INCOHERENT
from qfusion.execution.cancelling import Cancellation
from qfusion.execution.simulation import blocks, costs
from qfusion.execution.simulation.instances import SimulatedInstances
from qfusion.execution.simulation.simulator import Simulator
from qfusion.execution.tasks import Batch, Task
from qfusion.readers.calibrations.sources import load
from qfusion.store.keys import seed_for

COHERENT = replace(INCOHERENT, over_rotation=0.02, zz=2e4)


def build_circuit(calibration, angle):
    """Qubit 1 waits on both sides of a pulse, which on old gates may be a flip."""
    circuit = QuantumCircuit(2, 2, name="test")
    for turn in (1.0, angle, 2.0):
        for qubit in (0, 1):
            if calibration.has_old_gates:
                circuit.append(U3Gate(turn, 0.2, 0.3), [qubit])
            else:
                circuit.rz(turn, qubit)
                circuit.sx(qubit)
        circuit.delay(2000, 1, unit="ns")
    circuit.cx(1, 0)
    circuit.measure([0, 1], [0, 1])
    return circuit


def make_batches(calibration, shots=(5000, 5000, 5000)):
    """Three values of one circuit, each of which runs other twirls of its 32."""
    cache = TwirlCache(calibration, decouple=False)
    all_twirls = [range(32), [3], [17, 2, 17]]
    batches = []
    for angle, twirls, count in zip([0.4, np.pi, np.pi], all_twirls, shots, strict=True):
        instances = cache.twirl(build_circuit(calibration, angle), seed=1, sets=2)
        tasks = [Task(f"c{place}", instances, twirl, count) for place, twirl in enumerate(twirls)]
        batches.append(Batch(tasks, number=0, salt=str(len(batches))))
    return batches


def draw_alone(batch, calibration, layers):
    """Simulate all twirls of the batch's circuit, and nothing else."""
    rng = np.random.default_rng(seed_for(batch.number, "shots", {"run": batch.salt}))
    simulation = SimulatedInstances(batch.tasks[0].instances, calibration, layers)
    shots = np.array([task.shots for task in batch.tasks])
    twirls = np.array([task.instance for task in batch.tasks])
    return simulation.take_shots(shots, rng, twirls).tolist()


def draw_together(batches, simulator):
    stored = {}
    simulator.run(batches, stored.update, Cancellation())
    return [
        [[row.get(f"{outcome:02b}", 0) for outcome in range(4)] for row in taken.counts.values()]
        for taken in stored.values()
    ]


@pytest.fixture
def simulated_rows(monkeypatch):
    """The number of rows of each program that a Simulator builds."""
    rows = []
    simulate = Simulator.simulate

    def count_rows(simulator, instances):
        rows.append(len(instances))
        return simulate(simulator, instances)

    monkeypatch.setattr(Simulator, "simulate", count_rows)
    return rows


@pytest.mark.parametrize("device", ["fake_lima", "ibmqx4"])
@pytest.mark.parametrize("layers", [COHERENT, replace(INCOHERENT, slow_dephasing=5e4)])
def test_each_batch_gets_the_counts_that_it_would_get_alone(device, layers, monkeypatch):
    calibration = load(device)
    batches = make_batches(calibration)
    alone = [draw_alone(batch, calibration, layers) for batch in batches]
    # The last of the 35 rows is then simulated by itself.
    monkeypatch.setattr(blocks, "MOST_INSTANCES", 17)
    assert draw_together(batches, Simulator(calibration, layers)) == alone


def test_only_twirls_that_are_run_are_simulated_and_only_once(simulated_rows):
    calibration = load("fake_lima")
    batches = make_batches(calibration)
    simulator = Simulator(calibration, COHERENT)
    assert draw_together(batches, simulator) == draw_together(batches, simulator)
    assert simulated_rows == [32 + 1 + 2]


def test_each_batch_chooses_its_method_by_its_own_shots(simulated_rows, monkeypatch):
    # These make two qubits count as wide, so that under 128 shots are sampled.
    monkeypatch.setattr(costs, "ALWAYS_EXACT", 1)
    monkeypatch.setattr(costs, "SECONDS_PER_SAMPLED_INSTANCE", 0)
    calibration = load("fake_lima")
    batches = make_batches(calibration, shots=(5, 500, 20))
    alone = [draw_alone(batch, calibration, COHERENT) for batch in batches]
    assert draw_together(batches, Simulator(calibration, COHERENT)) == alone
    assert simulated_rows == [32 + 1, 32]


def test_the_simulator_does_not_keep_the_twirls_of_finished_runs():
    calibration = load("fake_lima")
    batches = make_batches(calibration)
    simulator = Simulator(calibration, COHERENT)
    draw_together(batches, simulator)
    instances = weakref.ref(batches[0].tasks[0].instances)
    del batches
    gc.collect()
    assert instances() is None
