"""Parameter values share the work of compiling and twirling, and get what each would get alone."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator

from qfusion.circuits.compile.angles import canonicalise_angles
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.measuring import read_in_order
from qfusion.circuits.problem.switches import SWITCH, SwitchableCircuit
from qfusion.circuits.suppression import twirl_cache
from qfusion.circuits.suppression.suppressing import suppress_errors
from qfusion.engine.design.experiment import Experiment
from qfusion.inference.shapes import POWER, Shape
from qfusion.readers.calibrations.sources import load
from qfusion.store.keys import seed_for

# At the last two values, a rotation needs fewer pulses than at the others.
VALUES = [0.3, 4.1, np.pi / 2, 0]


def make_experiment(device, **options):
    angle = Parameter("t")
    circuit = QuantumCircuit(2)
    circuit.ry(angle, 0)
    circuit.ry(0.4, 1)
    circuit.cx(0, 1)
    circuit.ry(2 * angle, 1)
    return Experiment(Problem(circuit, objective=(1,), good=(1,)), load(device), **options)


def list_gates(circuit):
    return [(gate.name, gate.qubits, gate.clbits, *map(str, gate.params)) for gate in circuit.data]


@pytest.mark.parametrize("device", ["fake_lima", "ibmqx4"])
@pytest.mark.parametrize(("twirl", "decouple"), [(True, False), (True, True), (False, True)])
def test_each_value_gets_the_twirls_that_it_would_get_alone(device, twirl, decouple):
    experiment = make_experiment(device, twirl=twirl, decouple=decouple)
    seed = seed_for(experiment.seed, "twirl", {"circuit": "m2", "round": 1})
    templates = []
    for value in VALUES:
        compiled = experiment.circuit(Shape(POWER, 2), True, {"t": value})
        shared, *readout = experiment.twirl_circuit(compiled, round_number=1, set_count=2)
        in_order, *wanted_readout = read_in_order(compiled)
        canonical = canonicalise_angles(in_order)
        alone = suppress_errors(canonical, experiment.calibration, seed, twirl, decouple, sets=2)
        assert readout == wanted_readout
        assert list_gates(shared.template) == list_gates(alone.template)
        np.testing.assert_array_equal(shared.angles, alone.angles)
        np.testing.assert_array_equal(shared.flips, alone.flips)
        templates.append(shared.template)
    assert (templates[0] is templates[1]) == twirl
    assert list_gates(templates[0]) != list_gates(templates[-1])


def test_the_templates_that_were_unused_for_longest_are_dropped(monkeypatch):
    experiment = make_experiment("fake_lima")
    compiled = experiment.circuit(Shape(POWER), False, {"t": 0.3})

    def get_template(round_number):
        return experiment.twirl_circuit(compiled, round_number).instances.template

    first = get_template(0)
    monkeypatch.setattr(twirl_cache, "MOST_KEPT_GATES", 2 * len(first))
    second = get_template(1)
    assert get_template(0) is first
    get_template(2)
    assert get_template(0) is first
    assert get_template(1) is not second


@pytest.mark.parametrize("on", [True, False])
def test_runs_that_repeat_and_runs_that_nearly_do_are_each_set_right(on):
    angle = Parameter("t")
    circuit = QuantumCircuit(2)
    for qubit, factor in [(0, 1), (0, 1), (1, 1), (0, -1), (0, 1.001)]:
        circuit.rx(factor * angle, qubit)
        circuit.rz(-2 * SWITCH, qubit)
        circuit.cz(0, 1)
    switchable = SwitchableCircuit(circuit)
    for value in VALUES:
        wanted = circuit.assign_parameters({angle: value, SWITCH: int(on)})
        assert Operator(switchable.set_switch(on, {"t": value})).equiv(Operator(wanted))
