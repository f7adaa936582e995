"""The same request gives the same circuits, whatever the last bits of its angles."""

import numpy as np
from helpers import ROOT, on_another_processor, python
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import (
    DiagonalGate,
    IntegerComparatorGate,
    RYGate,
    StatePreparation,
    UCRYGate,
    UnitaryGate,
)
from qiskit.quantum_info import Operator, Statevector, random_unitary

from qfusion import estimate
from qfusion.circuits.problem.switches import SWITCH, set_switch
from qfusion.engine.inputs.problems import pose_amplitude
from qfusion.engine.records.folders import Folder

# Synthesis branches on these, so they are where a last bit matters.
SPECIAL = [0, np.pi / 2, np.pi, -np.pi, np.pi / 4, 2 * np.pi, 0.48, 1.51, 2.36]
ANGLES = st.lists(st.sampled_from(SPECIAL), min_size=8, max_size=8)
KINDS = ("rotations", "multiplexer", "controlled", "state", "unitary", "diagonal")


def written(kind, angles, nudge=None):
    def moved(numbers):
        if np.iscomplexobj(numbers):
            return moved(numbers.real) + 1j * moved(numbers.imag)
        bits = np.random.default_rng(nudge).integers(-3, 4, np.shape(numbers)) * (nudge is not None)
        return numbers + bits * np.spacing(np.maximum(np.abs(numbers), 0.5))

    circuit, exact = QuantumCircuit(3), np.array(angles, dtype=float)
    own = moved(exact).tolist()
    circuit.ry(own[0] + 0.3, 0)
    circuit.ry(own[1] + np.pi / 2, 1)
    if kind == "rotations":
        circuit.cry(own[2], 0, 2)
        circuit.u(*own[3:6], 2)
        circuit.rzz(own[6], 1, 2)
    elif kind == "multiplexer":
        circuit.append(UCRYGate(own[4:]), [2, 0, 1])
    elif kind == "controlled":
        circuit.append(RYGate(own[2]).control(2, annotated=False), [0, 1, 2])
    elif kind == "state":
        state = np.cos(exact / 2) + np.eye(8)[0] * 2
        first = StatePreparation(moved(state / np.linalg.norm(state)))
        circuit.compose(first, range(3), front=True, inplace=True)
    elif kind == "unitary":
        matrix = (
            random_unitary(4, seed=1).data
            if exact[2] > 1
            else RYGate(exact[3]).control().to_matrix()
        )
        circuit.append(UnitaryGate(moved(matrix)), [1, 2])
    else:
        circuit.append(DiagonalGate(moved(np.exp(1j * exact)).tolist()), range(3))
    circuit.ry(own[7], 2)
    return circuit


@given(st.sampled_from(KINDS), ANGLES, st.integers(0, 99))
def test_a_problem_and_its_name_do_not_depend_on_last_bits(kind, angles, nudge):
    one, other = (pose_amplitude(written(kind, angles, each), 2, None) for each in (None, nudge))
    gates = [[(i.name, i.qubits, i.params) for i in q.problem.preparation] for q in (one, other)]
    assert gates[0] == gates[1]
    assert one.take_fingerprint() == other.take_fingerprint()
    assert Statevector(one.problem.preparation).equiv(Statevector(one.circuit), atol=1e-7)


@settings(max_examples=5)
@given(st.sampled_from(KINDS), ANGLES, st.integers(0, 99))
def test_nor_do_the_circuits_and_hits_of_a_run(tmp_path_factory, kind, angles, nudge):
    folders = [tmp_path_factory.mktemp("run") for _ in range(2)]
    options = {"device": "fake_manila", "shots": 2000, "max_power": 2, "seed": 1}
    found = [
        estimate(written(kind, angles, each), 2, record=folder, **options)
        for each, folder in zip((None, nudge), folders, strict=True)
    ]
    assert found[0] == found[1]
    for one, other in zip(*(Folder(folder).read_templates(0) for folder in folders), strict=True):
        assert [i.name for i in one.template] == [i.name for i in other.template]
        assert np.array_equal(one.angles, other.angles)


def test_nor_do_they_depend_on_the_processors_vector_instructions():
    program = (
        "from circuits import test_canonical as t\n"
        "for kind in ('multiplexer', 'state', 'unitary'):\n"
        "    a = t.written(kind, t.SPECIAL[1:])\n"
        "    found = t.estimate(a, 2, device='fake_torino', max_power=4, seed=1)\n"
        "    name = t.pose_amplitude(a, 2, None).take_fingerprint()\n"
        "    print(name, found.shots_per_power, found.hits)"
    )
    plain = on_another_processor(nudged=False)
    here = ROOT / "tests"
    assert python(here, "-c", program, env=plain) == python(here, "-c", program)


def test_a_gate_that_hides_its_settings_still_tells_requests_apart():
    names = set()
    for threshold in (1, 2, 2):
        circuit = QuantumCircuit(3)
        circuit.h([0, 1])
        circuit.append(IntegerComparatorGate(2, threshold), range(3))
        names.add(pose_amplitude(circuit, 2, None).take_fingerprint())
    assert len(names) == 2


def test_a_half_turn_beside_the_switch_gets_the_same_angles_whatever_its_last_bits():
    found = []
    for miss in (0, 1e-15, -1e-15):
        circuit = QuantumCircuit(1)
        circuit.rz(0.3, 0)
        circuit.rx(np.pi * SWITCH, 0)
        circuit.ry(miss, 0)
        joined = set_switch(circuit, on=True)
        assert Operator(joined).equiv(Operator(circuit.assign_parameters([1])))
        found.append(np.exp([1j * angle for gate in joined.data for angle in gate.params]))
    np.testing.assert_allclose(found[1:], [found[0]] * 2, atol=1e-9)
