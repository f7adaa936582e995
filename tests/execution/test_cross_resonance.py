"""Echoed CX and ECR gates under ZZ coupling, against their Hamiltonian and against Aer."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from helpers import compiled_for, thesis_circuit
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, ECRGate, HGate, RXGate, RYGate, RZGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import OneQubitEulerDecomposer
from scipy.linalg import expm
from scipy.stats import chisquare

from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.circuits.suppression.suppressing import suppress_errors
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.execution.simulation import aer
from qfusion.execution.simulation.coupling import CouplingModel
from qfusion.execution.simulation.cross_resonance import (
    drive_oppositely,
    list_pulses,
    play_backward,
)
from qfusion.execution.simulation.density import build_evaluator
from qfusion.execution.simulation.instances import SimulatedInstances
from qfusion.execution.simulation.operations import NOISE_CARRIER, as_instruction
from qfusion.execution.simulation.probabilities import compute_probabilities, execute
from qfusion.execution.simulation.program import build_program
from qfusion.execution.simulation.trajectories import sample_outcomes
from qfusion.readers.calibrations.sources import load

# A chain of four qubits. The device drives its middle link from CONTROL to TARGET.
CONTROL, TARGET = 1, 2
CHAIN = {(0, 1): 90e3, (1, 2): 45e3, (2, 3): 100e3}
PULSE, HALF = 35.6e-9, 180e-9
ECR_LENGTH = 2 * HALF + PULSE
GATES = {
    "ecr": (ECRGate(), (CONTROL, TARGET), ECR_LENGTH),
    "driven cx": (CXGate(), (CONTROL, TARGET), ECR_LENGTH + PULSE),
    "reversed cx": (CXGate(), (TARGET, CONTROL), ECR_LENGTH + 2 * PULSE),
}
COUPLING_ALONE = Layers(calibrated_zz=True)
COUPLED = replace(INCOHERENT, calibrated_zz=True)
T = np.array([0.4, 2.3])


def chain(couplings=CHAIN):
    values = {("sx_length", (qubit,)): PULSE for qubit in range(4)}
    values |= {(f"{gate.name}_length", on): length for gate, on, length in GATES.values()}
    values |= {("zz", link): hertz for link, hertz in couplings.items()}
    return Calibration("chain", "2020-01-01", values)


def pauli(letters, *qubits):
    return SparsePauliOp.from_sparse_list([(letters, qubits, 1)], 4).to_matrix()


def integrated(name, couplings=CHAIN, *, instant_pulses=False):
    """Integrate the Hamiltonian of a gate's square pulses, with the couplings on all the time."""
    excited = [(np.eye(16) - pauli("Z", qubit)) / 2 for qubit in range(4)]
    static = np.zeros((16, 16), dtype=complex)
    for (a, b), hertz in couplings.items():
        static += 2 * np.pi * hertz * excited[a] @ excited[b]

    def drive(turn, seconds):
        return expm(-1j * (static * seconds + turn / 2))

    def pulses(on_control, on_target):
        """Play each one-qubit gate as one X pulse between two changes of frame."""
        before = turn = after = 0
        for qubit, gate in ((CONTROL, on_control), (TARGET, on_target)):
            theta, phi, lam = OneQubitEulerDecomposer("ZXZ").angles(Operator(gate).data)
            before = before + lam * pauli("Z", qubit)
            turn = turn + theta * pauli("X", qubit)
            after = after + phi * pauli("Z", qubit)
        played = drive(turn, PULSE)
        if instant_pulses:
            played = drive(0, PULSE / 2) @ drive(turn, 0) @ drive(0, PULSE / 2)
        return drive(after, 0) @ played @ drive(before, 0)

    half_turn = np.pi / 4 * pauli("ZX", CONTROL, TARGET)
    steps = [drive(half_turn, HALF), pulses(RXGate(np.pi), np.eye(2)), drive(-half_turn, HALF)]
    on_control = Operator(RYGate(np.pi)) @ Operator(RZGate(-np.pi / 2))
    on_target = Operator(RXGate(np.pi / 2))
    hadamard = Operator(HGate())
    if name == "driven cx":
        steps = [pulses(on_control, on_target), *steps]
    if name == "reversed cx":
        opening = pulses(on_control @ hadamard, on_target @ hadamard)
        steps = [opening, *steps, pulses(hadamard, hadamard)]
    return reduce(np.matmul, reversed(steps))


def perfect(name):
    gate, qubits, _ = GATES[name]
    circuit = QuantumCircuit(4)
    circuit.append(gate, qubits)
    return circuit


def simulated(name, couplings=CHAIN, **choices):
    circuit = perfect(name)
    circuit.barrier()
    # A phase is held back until a pulse needs it. This one does nothing and takes no time.
    circuit.u(0, 0, 0, range(4))
    model = CouplingModel(**choices)
    program = build_program(
        copy_with_measurements(circuit), chain(couplings), COUPLING_ALONE, model=model
    )
    return Operator(program.circuit).data


def distance(left, right):
    """Return the largest error of a state vector, apart from a global phase."""
    left, right = Operator(left).data, Operator(right).data
    phase = np.exp(1j * np.angle(np.vdot(right, left)))
    return np.linalg.norm(left - phase * right, 2)


@pytest.mark.parametrize("name", GATES)
def test_without_coupling_the_hamiltonian_gives_the_gate(name):
    assert distance(integrated(name, {}), perfect(name)) < 1e-12


@pytest.mark.parametrize("name", GATES)
@pytest.mark.parametrize(
    "links",
    [[(0, 1)], [(1, 2)], [(2, 3)], list(CHAIN)],
    ids=["control's spectator", "own link", "target's spectator", "all"],
)
def test_an_echoed_gate_follows_its_hamiltonian(name, links):
    couplings = {link: CHAIN[link] for link in links}
    played = simulated(name, couplings)
    # Nearly all of the error comes from taking the one-qubit pulses as instants.
    assert distance(played, integrated(name, couplings)) < 0.02
    assert distance(played, integrated(name, couplings, instant_pulses=True)) < 3e-4


@pytest.mark.parametrize("name", GATES)
def test_the_hamiltonian_rejects_other_models(name):
    truth = integrated(name)
    negated = {link: -hertz for link, hertz in CHAIN.items()}
    assert distance(perfect(name), truth) > 0.1
    assert distance(simulated(name, negated), truth) > 0.2
    assert distance(simulated(name, symmetric=True), truth) > 0.1
    # An instant ECR comes near, since it flips its control at the very time of the echo.
    assert distance(simulated(name, echoed=False), truth) > (0.04 if name == "ecr" else 0.2)


@pytest.mark.parametrize("name", GATES)
def test_a_coupling_that_pauses_for_its_own_gate_leaves_the_spectators(name):
    spectators = {link: hertz for link, hertz in CHAIN.items() if link != (CONTROL, TARGET)}
    truth = integrated(name, spectators, instant_pulses=True)
    assert distance(simulated(name, acts_in_own_gate=False), truth) < 3e-4


@pytest.mark.parametrize("name", ["driven cx", "reversed cx"])
def test_pulses_played_backward_or_driven_oppositely_still_give_a_cx(name):
    _, qubits, length = GATES[name]
    usual = list_pulses("cx", qubits, chain())
    backward = play_backward(usual, length)
    variants = [usual, backward, drive_oppositely(usual), drive_oppositely(backward)]
    assert len(set(variants)) == 4
    for pulses in variants:
        circuit = QuantumCircuit(4)
        for _, operation in pulses:
            circuit.append(as_instruction(operation.name, operation.params), operation.qubits)
        assert distance(circuit, perfect(name)) < 1e-12
        times = [0, *(pulse.time for pulse in pulses), length]
        assert times == sorted(times)


@pytest.mark.parametrize("length", [0, PULSE, 2 * PULSE])
def test_a_gate_too_short_for_an_echo_stays_whole(length):
    values = {("sx_length", (0,)): PULSE, ("cx_length", (0, 1)): length}
    assert list_pulses("cx", (0, 1), Calibration("short", "2020-01-01", values)) == ()


def test_pulses_of_no_length_stay_between_the_gates_around_them():
    """Such a pulse lies on its gate's edge, and rounding must not move it past a Z rotation."""
    values = {("cx_length", (0, 1)): 311.1e-9, ("cx_length", (1, 0)): 346.7e-9}
    device = Calibration("pair", "2020-01-01", values | {("zz", (0, 1)): 1e-9})
    rng = np.random.default_rng(0)
    circuit = QuantumCircuit(2)
    for layer in range(40):
        circuit.cx(layer % 2, 1 - layer % 2)
        circuit.rz(rng.uniform(0, 6), 0)
        circuit.rz(rng.uniform(0, 6), 1)
    for model in (CouplingModel(), CouplingModel(backward=True)):
        program = build_program(
            copy_with_measurements(circuit), device, COUPLING_ALONE, model=model
        )
        assert distance(program.circuit, circuit) < 1e-9


def yorktown_circuit():
    """Return the thesis's circuit, with a CX in each direction of one link before it."""
    circuit = QuantumCircuit(3)
    circuit.h(range(3))
    circuit.cx(0, 1)
    circuit.t(1)
    circuit.cx(1, 0)
    whole = thesis_circuit(3, 1).compose(circuit, front=True)
    return compiled_for("fake_yorktown", whole, layout=[0, 1, 2])


def test_without_couplings_nothing_changes():
    compiled, device = yorktown_circuit(), load("fake_yorktown")
    plain = build_program(compiled, device.without_couplings(), INCOHERENT)
    unused = build_program(compiled, device, INCOHERENT)
    unstated = build_program(compiled, device.without_couplings(), COUPLED)
    for program in (unused, unstated):
        assert (program.operations, program.errors) == (plain.operations, plain.errors)


OTHER_NOISE = {
    "alone": Layers(),
    "incoherent": INCOHERENT,
    "alam": Layers(alam=True),
    "everything": replace(INCOHERENT, over_rotation=0.03, slow_dephasing=30e3),
}


@pytest.fixture(scope="module", params=["cx", "ecr"])
def case(request):
    """Give a compiled circuit and its device."""
    if request.param == "cx":
        return yorktown_circuit(), load("fake_yorktown")
    compiled = compiled_for("fake_sherbrooke", thesis_circuit(3, 1), layout=[0, 1, 2])
    return compiled, load("fake_sherbrooke")


@pytest.mark.parametrize("noise", OTHER_NOISE)
def test_a_vanishing_coupling_leaves_all_other_noise_as_it_is(case, noise):
    layers = OTHER_NOISE[noise]
    played = build_program(*case, replace(layers, zz=1e-9))
    assert NOISE_CARRIER in {step.name for step in played.operations}
    whole = build_program(*case, layers)
    np.testing.assert_allclose(
        compute_probabilities(played, T), compute_probabilities(whole, T), atol=1e-10
    )


@pytest.mark.parametrize("noise", OTHER_NOISE)
def test_the_exact_simulators_agree_with_aer(case, noise):
    program = build_program(*case, replace(OTHER_NOISE[noise], calibrated_zz=True))
    truth = aer.simulate_probabilities(program, T)
    np.testing.assert_allclose(compute_probabilities(program, T), truth, atol=1e-9)
    evaluator = build_evaluator(program)
    np.testing.assert_allclose(
        evaluator.forward(T[:, None]) @ evaluator.effects.T, truth, atol=1e-9
    )
    uncoupled = compute_probabilities(build_program(*case, OTHER_NOISE[noise]), T)
    assert abs(uncoupled - truth).max() > 0.01


def test_the_tested_programs_hold_every_kind_of_pulse():
    program = build_program(yorktown_circuit(), load("fake_yorktown"), COUPLED)
    assert {"r", "h", "rx", "rzx", "cp", NOISE_CARRIER} <= {s.name for s in program.operations}


def assert_drawn_from(counts, chances):
    assert chisquare(counts, chances / chances.sum() * counts.sum()).pvalue > 1e-3


@pytest.mark.parametrize("decouple", [False, True])
def test_twirled_instances_and_their_trajectories_agree_with_aer(case, decouple):
    compiled, device = case
    instances = suppress_errors(compiled.assign_parameters([1.0]), device, 1, True, decouple)
    layers = replace(OTHER_NOISE["everything"], calibrated_zz=True)
    run = SimulatedInstances(instances, device, layers)
    truth = run.simulate_in_aer(3)
    np.testing.assert_allclose(run.probabilities[3], truth, atol=1e-9)
    rng = np.random.default_rng(1)
    (outcomes,) = sample_outcomes(run.program.select_instances(slice(3, 4)), np.array([3000]), rng)
    assert_drawn_from(np.bincount(outcomes, minlength=8), truth)


def test_shots_of_a_circuit_too_wide_to_be_exact_follow_the_exact_probabilities():
    program = build_program(yorktown_circuit(), load("fake_yorktown"), COUPLED)
    sweep = execute(program, T[:1], shots=1500, seed=1, exact_qubits=2)
    assert sweep.probabilities is None
    assert_drawn_from(sweep.counts[0], compute_probabilities(program, T[:1])[0])
