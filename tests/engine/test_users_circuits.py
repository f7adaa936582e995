"""The circuits that people have. Each truth is a closed form, or from the SDK that wrote it."""

import warnings
from itertools import product

import numpy as np
import pytest
from helpers import SMALL_TRUTH, cli, small_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    PowerModifier,
    library,
)
from qiskit.circuit.library import RYGate
from qiskit.quantum_info import Pauli, Statevector, random_clifford, random_unitary
from qiskit_algorithms import EstimationProblem
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qfusion.engine.inputs.exact import true_amplitudes
from qfusion.engine.inputs.problems import pose_amplitude
from qfusion.errors import InputError
from qfusion.readers.circuits.circuit_files import load_problem

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n'


def amplitude(circuit, objective=None):
    return true_amplitudes(pose_amplitude(circuit, objective, None).problem, np.zeros(1))[0]


def of_text(folder, text, objective=0):
    (folder / "a.qasm").write_text(text)
    return amplitude(folder / "a.qasm", objective)


def turned(angle):
    return pytest.approx(np.sin(angle / 2) ** 2, abs=1e-8)


def test_annotations_cliffords_delays_loops_and_boxes():
    circuit = QuantumCircuit(2, 1)
    circuit.reset(1)
    circuit.x(0)
    modifiers = [PowerModifier(3), InverseModifier(), ControlModifier(1)]
    circuit.append(AnnotatedOperation(RYGate(0.1), modifiers), [0, 1])
    circuit.delay(160, 1)
    with circuit.for_loop(range(1, 4)) as i, circuit.box():
        circuit.ry(0.2 * i, 1)
    circuit.measure(1, 0)
    circuit.x(0)
    assert amplitude(circuit, 1) == turned(1.2 - 0.3)
    for seed in range(3):
        circuit, clifford = QuantumCircuit(3), random_clifford(2, seed=seed)
        circuit.ry(0.9, range(3))
        start = Statevector(circuit).evolve(clifford.to_operator(), [2, 0])
        circuit.append(clifford, [2, 0])
        assert amplitude(circuit, 2) == pytest.approx(start.probabilities([2])[1])


def test_library_gates_and_ones_own_keep_their_meaning():
    class Own(Gate):
        def __init__(self, angle):
            super().__init__("own", 1, [angle])
            self.definition = QuantumCircuit(1)
            self.definition.ry(angle, 0)

    state, wide = np.array([3, 1, 1, 1, 1, 0.7, 1, 1]), random_unitary(8, seed=1)
    gates = [
        Own(0.4),
        library.StatePreparation(state, normalize=True),
        library.StatePreparation(state / np.linalg.norm(state)).inverse(),
        library.StatePreparation("+1"),
        library.UnitaryGate(wide),
        library.UnitaryGate(random_unitary(2, seed=1)).control(2, ctrl_state=1, annotated=False),
        library.PauliEvolutionGate(Pauli("XY"), 0.3),
        library.CUGate(0.1, 0.2, 0.3, 0.4, ctrl_state=0),
        library.CRYGate(7.0).control(1, annotated=False),
        library.MCPhaseGate(0.5, 2),
        library.UCRZGate([0.1, 7.0]),
    ]
    for gate, start in product(gates, (0, 0.9)):
        circuit = QuantumCircuit(3)
        if start:
            circuit.ry(start, range(3))
        circuit.append(gate, range(gate.num_qubits))
        kept = pose_amplitude(circuit, 0, None).problem.preparation
        assert Statevector(kept).equiv(Statevector(circuit.decompose()), atol=1e-6), gate


def test_a_phase_inside_a_controlled_gate_is_kept():
    inner = QuantumCircuit(1, global_phase=0.7)
    inner.rz(2 * np.pi + 0.4, 0)
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.append(inner.to_gate().control(annotated=False), [0, 1])
    circuit.h(0)
    assert amplitude(circuit, 0) == turned(0.7 - np.pi - 0.2)


@pytest.mark.parametrize("layout", [[1, 0], [4, 0], [2, 3]])
def test_a_transpiled_circuit_keeps_the_numbers_of_its_qubits(layout, tmp_path):
    placed = transpile(small_problem(), FakeManilaV2(), initial_layout=layout, seed_transpiler=1)
    end = placed.layout.final_index_layout()[1]
    assert (
        amplitude(placed, 1) == amplitude(placed, placed.qubits[end]) == pytest.approx(SMALL_TRUTH)
    )
    assert amplitude(placed, {1: 0}) == pytest.approx(1 - SMALL_TRUTH)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        assert amplitude(EstimationProblem(placed, 1)) == pytest.approx(SMALL_TRUTH)
    with (tmp_path / "a.qpy").open("wb") as file:
        qpy.dump(placed, file)
    if end != 1:
        with pytest.raises(InputError, match="has moved the objective"):
            load_problem(tmp_path / "a.qpy", [1], [1])


@pytest.mark.parametrize(
    ("body", "angle"),
    [
        ("ry(pi / 2**2) q[0];", np.pi / 4),
        ("ry(2 * arcsin(sqrt(0.3))) q[0];", 2 * np.arcsin(0.3**0.5)),
        ("for int i in [0:2] { ry(0.3) q[0]; }", 0.9),
        ("for uint i in [1:-1:0] { ry(0.3 + i) q[1 - i]; }", 1.3),
        ("for float x in {0.1, 0.4} { ry(x) q[0]; }", 0.5),
        ("const int n = 7 / 2; const float f = 1; ry(f / n) q[0];", 1 / 3),
        ("float t = 0.2; for int i in [1:3] { t *= 2; if (i != 2) { ry(t) q[0]; } }", 2.0),
        ("const float t = 9; gate g(t) a { ry(t + tau / 2**3) a; } g(0.1) q[0];", 0.1 + np.pi / 4),
        ("output bit[2] c; ry(1.0) q[0]; delay[10ns] q; c = measure q;", 1.0),
        ("box { for int i in [0:1] { ry(1.0) q[i]; } }", 1.0),
        ("gphase(0.3); ry(1.0) q[0]; measure q;", 1.0),
    ],
)
def test_what_openqasm_3_fixes_is_worked_out(tmp_path, body, angle):
    assert of_text(tmp_path, HEAD + body) == turned(angle)


NUMBERS = st.floats(0.25, 2).map(lambda x: (f"{x:.3f}", round(x, 3)))
OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply}
EXPRESSIONS = st.recursive(
    NUMBERS,
    lambda inner: (
        st.tuples(inner, st.sampled_from("+-*"), inner).map(
            lambda p: (f"({p[0][0]} {p[1]} {p[2][0]})", OPERATIONS[p[1]](p[0][1], p[2][1]))
        )
        | inner.map(lambda p: (f"cos({p[0]})**2", np.cos(p[1]) ** 2))
    ),
    max_leaves=4,
)


@settings(max_examples=20)
@given(EXPRESSIONS)
def test_any_constant_angle(tmp_path, expression):
    assert of_text(tmp_path, f"{HEAD}ry({expression[0]}) q[0];") == turned(expression[1])


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("def f(qubit a) { x a; } f(q[0]);", "unsupported"),
        ("gate g(t) a { ry(sin(t)) a; } g(1) q[0];", "unsupported"),
        ("#pragma braket noise bit_flip(0.1) q[0]", "unsupported"),
        ("#pragma braket result expectation hermitian([[0, 1], [1, 0]]) q[0]", "unsupported"),
        ("#pragma braket result sample x(q[0])\n#pragma braket result sample z all", "two bases"),
        ("bit c; h q[0]; c = measure q[0]; h q[0];", "no inverse"),
        ("for int i in [0:999] { for int j in [0:999999999] { x q[0]; } }", "limit of"),
        ("const int n = 10**9; qubit[n] r;", "the limit is"),
        ("ry(9**9**9) q[0];", "not valid"),
        ("ry(1.0 / 0) q[0];", "not valid"),
        ("nonsense q[0];", "not valid"),
    ],
)
def test_only_invalid_programs_are_called_so(tmp_path, body, cause):
    with pytest.raises(InputError, match=cause):
        of_text(tmp_path, HEAD + body + "\n")


@pytest.mark.parametrize("name", ["X", "Y", "Z", "H"])
@pytest.mark.parametrize("target", [1, None])
def test_brakets_measurement_basis_is_kept(tmp_path, name, target):
    with warnings.catch_warnings(action="ignore"):
        from braket.circuits import Circuit, observables
        from braket.circuits.serialization import IRType
        from braket.devices import LocalSimulator

        circuit = Circuit().ry(0, 0.8).cnot(0, 1).ry(1, 1.0).rx(1, 0.4).gphase(0.2)
        circuit.expectation(getattr(observables, name)(), target)
        theirs = np.ravel(LocalSimulator().run(circuit, shots=0).result().values[0])[-1]
    text = circuit.to_ir(IRType.OPENQASM).source
    assert of_text(tmp_path, text, 1) == pytest.approx((1 - theirs) / 2)


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_what_cirq_writes(tmp_path, version):
    with warnings.catch_warnings(action="ignore"):
        import cirq

    a, b = cirq.LineQubit.range(2)
    gates = [cirq.Y(a) ** 0.3, cirq.X(a) ** -0.5, cirq.H(b) ** 0.2, cirq.ISWAP(a, b) ** 0.6]
    theirs = np.abs(cirq.Circuit(gates).final_state_vector()[:2]) ** 2
    text = cirq.Circuit(*gates, cirq.measure(a, b, key="m", invert_mask=(True,))).to_qasm(
        version=version
    )
    assert of_text(tmp_path, text) == pytest.approx(theirs.sum(), abs=1e-6)


def test_pennylanes_global_phases(tmp_path):
    text = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1];\n'
    text += "gphase(-0.0) ;\ngphase(0.2) q[0];\nry(1.0) q[0];"
    assert of_text(tmp_path, text) == turned(1.0)


def test_a_budget_ignores_leading_resets_and_counts_loops(tmp_path, capsys):
    said = []
    for body in ("reset q; for int i in [0:1] { cx q[0], q[1]; }", "cx q[0], q[1]; cx q[0], q[1];"):
        (tmp_path / "a.qasm").write_text(f"{HEAD}bit[2] c; {body} c = measure q;")
        said.append(cli(capsys, "budget", tmp_path / "a.qasm", "--device", "fake_lima").out)
    assert said[0] == said[1]
