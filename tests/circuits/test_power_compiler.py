import numpy as np
import pytest
from helpers import T, exact
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector, random_clifford

from qfusion.circuits.compile import pruning
from qfusion.circuits.compile.compilation import describe_compiled, elementary, readout_map
from qfusion.circuits.compile.power_compiler import PowerCompiler
from qfusion.circuits.problem.amplification import Problem, build_good_reflection, build_x_rotation
from qfusion.circuits.problem.reflections import (
    build_one_ancilla_reflection,
    list_tailored_reflections,
)
from qfusion.engine.inputs.exact import hit_rates
from qfusion.readers.calibrations.sources import load


def compiled_powers(problem, device, powers, layout="best", reflection="cheapest", prune=True):
    return PowerCompiler(problem, load(device), 2, layout, reflection, prune, seed=0).compile(
        powers
    )


def scrambled(width, seed):
    """Some gates on fresh qubits, some of any kind, then Clifford gates: every rule has work."""
    circuit = QuantumCircuit(width)
    circuit.h(1)
    circuit.cx(0, 1)
    circuit.compose(random_circuit(width, 2, max_operands=2, seed=seed), inplace=True)
    circuit.compose(random_clifford(2, seed=seed).to_circuit(), [0, width - 1], inplace=True)
    return elementary(circuit)


@pytest.mark.parametrize("width", range(1, 7))
def test_every_reflection_is_s0_and_returns_its_ancilla(width):
    circuits = [reflection.circuit for reflection in list_tailored_reflections(width)]
    assert circuits
    for circuit in circuits + ([build_one_ancilla_reflection(width)] if width > 3 else []):
        wanted = np.eye(2**circuit.num_qubits, 2**width)
        wanted[0, 0] = -1
        np.testing.assert_allclose(Operator(circuit).data[:, : 2**width], wanted, atol=1e-12)


def test_gate_counts_beside_the_published_ones():
    def fewest(width, on_a_line):
        return min(
            len(r.pairs)
            for r in list_tailored_reflections(width)
            if r.circuit.num_qubits == width
            and (
                not on_a_line
                or (
                    len(set(r.pairs)) < width
                    and np.bincount(np.ravel(list(set(r.pairs)))).max() < 3
                )
            )
        )

    assert [fewest(width, False) for width in (3, 4, 5)] == [6, 14, 30]
    assert np.all(np.array([fewest(width, True) for width in (3, 4, 5)]) <= [8, 18, 48])
    assert len(list_tailored_reflections(5)[0].pairs) == 20


@pytest.mark.parametrize("seed", range(8))
def test_pruning_keeps_the_operators(seed):
    a = scrambled(4, seed)
    short = pruning.drop_inert_gates(a)
    assert short.size() < a.size()
    assert Statevector(short).equiv(Statevector(a))
    for problem in (Problem(a), Problem(a, (3, 1), (0, 1))):
        opening, middle = pruning.fold_oracle(problem)
        whole = a.compose(build_good_reflection(problem)).compose(a.inverse())
        assert Operator(opening.compose(middle).compose(opening.inverse())).equiv(whole)


@pytest.mark.parametrize(
    ("device", "width", "options"),
    [
        ("ideal", 4, {}),
        ("fake_yorktown", 3, {"prune": False}),
        ("fake_yorktown", 5, {}),
        ("fake_manila", 4, {"layout": [3, 1, 2, 4]}),
        ("fake_manila", 3, {"layout": [0, 2, 4]}),
        ("fake_lima", 4, {"reflection": "thesis"}),
        ("fake_cairo", 3, {"layout": "auto"}),
        ("fake_kingston", 5, {}),
        ("fake_kingston", 7, {}),
    ],
)
@pytest.mark.parametrize(("objective", "good"), [((0,), (1,)), ((2, 1), (0, 1))])
def test_tailored_circuits_amplify_any_preparation(device, width, options, objective, good):
    problem = Problem(scrambled(width, width), objective, good)
    a = Statevector(problem.preparation).probabilities(objective)[
        int("".join(map(str, good[::-1])), 2)
    ]
    for m, circuit in compiled_powers(problem, device, [0, 1, 2], **options).items():
        rate = hit_rates(problem, circuit, exact(circuit, device, "none", [0]))
        assert rate == pytest.approx(np.sin((2 * m + 1) * np.arcsin(a**0.5)) ** 2, abs=1e-9)


def test_tuning_keeps_s0_whole_and_finds_a_good_readout():
    circuits = compiled_powers(Problem(build_x_rotation(5)), "fake_yorktown", [0, 1, 2])
    device = load("fake_yorktown")
    assert [describe_compiled(c, device)["two_qubit_gates"] for c in circuits.values()] == [
        4,
        35,
        66,
    ]
    errors = [device.error("measure", (qubit,)) for qubit in range(5)]
    assert errors[readout_map(circuits[0])[0]] <= np.median(errors)


def test_the_shortcut_holds_for_the_thesis_circuit():
    problem = Problem(build_x_rotation(4))
    (circuit,) = compiled_powers(problem, "fake_yorktown", [3], reflection="one_qubit").values()
    rates = hit_rates(problem, circuit, exact(circuit, "fake_yorktown", "none"))
    np.testing.assert_allclose(1 - 2 * rates, np.cos(7 * T), atol=1e-10)
