"""An objective, observable or oracle means the qubits that its user named, under any layout.

Each truth is from the state vector of the circuit before it was transpiled.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit.library import DiagonalGate
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap

from qfusion import estimate, expectation
from qfusion.engine.inputs.exact import true_amplitudes
from qfusion.engine.inputs.problems import pose_amplitude, pose_sum
from qfusion.errors import InputError

QUICK = {"shots": 2000, "max_power": 2, "seed": 1, "level": 0.9999}
LAYOUTS = st.integers(3, 5).flatmap(lambda size: st.permutations(range(size)))


def unlike_qubits(*registers):
    """A circuit on three qubits, each with another chance of reading 1."""
    circuit = QuantumCircuit(*registers or [3])
    for qubit, angle in enumerate((2.2, 0.6, 1.3)):
        circuit.ry(angle, qubit)
    circuit.cx(0, 2)
    return circuit


def on_a_line(circuit, layout):
    """Transpile for a line of as many qubits as the layout lists. That needs swaps."""
    return transpile(
        circuit,
        coupling_map=CouplingMap.from_line(len(layout)),
        initial_layout=list(layout[: circuit.num_qubits]),
        basis_gates=["rz", "sx", "cx"],
        optimization_level=1,
        seed_transpiler=0,
    )


def without_its_swap(*registers):
    circuit = unlike_qubits(*registers)
    circuit.swap(0, 1)
    transpiled = transpile(circuit, basis_gates=["rz", "sx", "cx"], optimization_level=2)
    assert transpiled.layout.final_index_layout() == [1, 0, 2]
    return circuit, transpiled


def posed_amplitude(circuit, objective=None, oracle=None):
    return true_amplitudes(pose_amplitude(circuit, objective, None, oracle).problem, np.zeros(1))[0]


def posed_value(circuit, observable):
    question = pose_sum(circuit, observable)
    operator = SparsePauliOp.from_list(list(question.observable.items()))
    return Statevector(question.problem.preparation).expectation_value(operator).real


def chance_of_one(circuit, *qubits):
    return Statevector(circuit).probabilities(qubits)[-1]


def marking(value):
    oracle = QuantumCircuit(3)
    oracle.append(DiagonalGate([-1 if state == value else 1 for state in range(8)]), range(3))
    return oracle


@settings(max_examples=12)
@given(LAYOUTS, st.integers(0, 2))
def test_numbers_and_registers_are_those_before_transpiling(layout, qubit):
    data = QuantumRegister(3, "data")
    circuit = unlike_qubits(data)
    transpiled = on_a_line(circuit, layout)
    truth = chance_of_one(circuit, qubit)
    assert posed_value(transpiled, f"Z{qubit}") == pytest.approx(1 - 2 * truth, abs=1e-6)
    assert posed_amplitude(transpiled, qubit) == pytest.approx(truth, abs=1e-6)
    assert posed_amplitude(transpiled, data[qubit]) == pytest.approx(truth, abs=1e-6)
    all_ones = chance_of_one(circuit, 0, 1, 2)
    assert posed_amplitude(transpiled, [data]) == pytest.approx(all_ones, abs=1e-6)


@pytest.mark.parametrize("layout", [(2, 0, 1), (3, 0, 1, 2)])
def test_a_numbered_term_is_measured_whether_or_not_the_device_is_full(layout):
    found = expectation(on_a_line(unlike_qubits(), layout), "Z0", **QUICK)
    assert found.low < np.cos(2.2) < found.high < found.low + 0.1
    assert found.note == ""


def test_a_swap_that_the_transpiler_removed_still_counts():
    data = QuantumRegister(3, "data")
    circuit, transpiled = without_its_swap(data)
    truth = chance_of_one(circuit, 0)
    assert posed_value(transpiled, "Z0") == pytest.approx(1 - 2 * truth, abs=1e-6)
    assert posed_amplitude(transpiled, 0) == pytest.approx(truth, abs=1e-6)
    assert posed_amplitude(transpiled, data[0]) == pytest.approx(truth, abs=1e-6)


def test_labels_that_fit_both_readings_are_refused_unless_they_are_qiskits():
    circuit, transpiled = without_its_swap()
    for observable in ("IIZ", {"IIZ": 1.0}):
        with pytest.raises(InputError, match=r"0 on 1, 1 on 0.*before that or after"):
            pose_sum(transpiled, observable)
    laid_out = SparsePauliOp("IIZ").apply_layout(transpiled.layout)
    truth = 1 - 2 * chance_of_one(circuit, 0)
    assert posed_value(transpiled, laid_out) == pytest.approx(truth, abs=1e-6)
    assert "read on device qubits" in expectation(transpiled, laid_out, **QUICK).note
    # Both readings of this one agree.
    assert pose_sum(transpiled, "IZZ + 2*ZII").notes == ()


def test_a_qubit_that_is_both_an_original_and_a_wire_is_refused():
    circuit = unlike_qubits()
    with pytest.raises(InputError, match=r"q\[0\] may be .* before it was transpiled or after"):
        pose_amplitude(on_a_line(circuit, (1, 2, 0)), circuit.qubits[0], None)
    wider = on_a_line(circuit, (1, 2, 0, 3))
    wire = wider.qubits[wider.layout.final_index_layout()[0]]
    for qubit in (circuit.qubits[0], wire):
        assert posed_amplitude(wider, qubit) == pytest.approx(chance_of_one(circuit, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("objective", "cause"),
    [([0, 4], "4 can only be a device qubit"), (QuantumRegister(1, "other"), "has no qubit")],
)
def test_an_objective_of_unclear_qubits_is_refused(objective, cause):
    with pytest.raises(InputError, match=cause):
        pose_amplitude(on_a_line(unlike_qubits(), (3, 4, 2, 1, 0)), objective, None)


@settings(max_examples=10)
@given(LAYOUTS, st.none() | LAYOUTS, st.integers(0, 7))
def test_a_transpiled_oracle_marks_what_it_marked_before(oracle_layout, circuit_layout, value):
    circuit = unlike_qubits()
    truth = Statevector(circuit).probabilities()[value]
    if circuit_layout:
        circuit = on_a_line(circuit, circuit_layout)
    oracle = on_a_line(marking(value), oracle_layout)
    assert posed_amplitude(circuit, oracle=oracle) == pytest.approx(truth, abs=1e-6)


def test_an_oracle_for_a_transpiled_circuit_is_on_its_original_qubits():
    truth = Statevector(unlike_qubits()).probabilities()[5]
    found = estimate(on_a_line(unlike_qubits(), (3, 0, 1, 2)), oracle=marking(5), **QUICK)
    assert found.low < truth < found.high < found.low + 0.05
    with pytest.raises(InputError, match="before that or after"):
        pose_amplitude(on_a_line(unlike_qubits(), (2, 0, 1)), None, None, marking(5))


def test_an_oracle_acts_on_the_registers_that_it_was_built_on():
    flag = QuantumRegister(1, "flag")
    data = QuantumRegister(2, "data")
    work = QuantumRegister(1, "work")
    circuit = unlike_qubits(flag, data)
    direct = QuantumCircuit(data)
    direct.cz(data[0], data[1])
    with_work = QuantumCircuit(data, work)
    with_work.ccx(data[0], data[1], work)
    with_work.z(work)
    with_work.ccx(data[0], data[1], work)
    truth = chance_of_one(circuit, 1, 2)
    for oracle in (direct, with_work, on_a_line(direct, (2, 0, 1))):
        assert posed_amplitude(circuit, oracle=oracle) == pytest.approx(truth, abs=1e-6)
    found = estimate(circuit, oracle=with_work, **QUICK)
    assert found.low < truth < found.high < found.low + 0.05


@pytest.mark.parametrize(
    ("name", "oracle_register", "cause"),
    [
        ("data", (2, "q"), "first 2 qubits, or on its register data"),
        ("q", (2, "q"), "first 2 qubits, or on its register q"),
        ("data", (1, "data"), "data has 1 qubits in the oracle, and 2 in the circuit"),
    ],
)
def test_an_oracle_that_fits_two_sets_of_qubits_is_refused(name, oracle_register, cause):
    circuit = unlike_qubits(QuantumRegister(1, "flag"), QuantumRegister(2, name))
    oracle = QuantumCircuit(QuantumRegister(*oracle_register))
    oracle.z(0)
    with pytest.raises(InputError, match=cause):
        pose_amplitude(circuit, None, None, oracle)


@pytest.mark.parametrize("name", ["data", "q"])
def test_a_register_that_may_be_for_work_or_the_circuits_is_refused(name):
    data = QuantumRegister(2, name)
    oracle = QuantumCircuit(data, QuantumRegister(1, "work"))
    oracle.cz(0, 2)
    with pytest.raises(InputError, match="may be a work qubit or the circuit's qubit 2"):
        pose_amplitude(unlike_qubits(data, QuantumRegister(1, "flag")), None, None, oracle)


def test_a_register_that_a_second_transpiling_has_lost_is_refused():
    flag = QuantumRegister(1, "flag")
    once = on_a_line(unlike_qubits(QuantumRegister(2, "data"), flag), (3, 0, 2, 1))
    oracle = QuantumCircuit(flag)
    oracle.z(0)
    with pytest.raises(InputError, match="does not know the oracle's register flag"):
        pose_amplitude(on_a_line(once, (1, 0, 2, 3)), None, None, oracle)


def test_an_oracle_with_other_names_goes_by_numbers():
    circuit = unlike_qubits(QuantumRegister(2, "data"), QuantumRegister(1, "flag"))
    oracle = QuantumCircuit(2)
    oracle.cz(0, 1)
    truth = chance_of_one(circuit, 0, 1)
    assert posed_amplitude(circuit, oracle=oracle) == pytest.approx(truth, abs=1e-6)
