"""The evaluator against Aer, and its gradients against finite differences."""

import numpy as np
from helpers import compiled_for
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import PTM, Kraus, SuperOp
from qiskit_aer.noise import amplitude_damping_error, pauli_error, phase_damping_error

from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.devices.channels import GateNoise, gate_noise, transfer_matrix
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.execution.simulation.aer import simulate_probabilities
from qfusion.execution.simulation.density import build_evaluator
from qfusion.execution.simulation.program import build_program
from qfusion.execution.simulation.transfer import generate_channels
from qfusion.readers.calibrations.sources import load

NOISES = [Layers(), INCOHERENT, Layers(alam=True), Layers(gates=True, over_rotation=0.05, zz=80e3)]


def dropped_by_aer(program):
    """Aer leaves out each term of an error whose chance is below 1e-10."""
    errors = [program.errors.get(step[:2]) for step in program.operations]
    return sum(p for e in errors if e and e.for_aer for p in e.for_aer.probabilities if p < 1e-10)


@settings(max_examples=16)
@given(
    st.sampled_from(["ibmqx4", "fake_sherbrooke", "fake_torino"]),
    st.sampled_from(NOISES),
    st.integers(0, 99),
)
def test_probabilities_are_aers_and_gradients_are_exact(device, layers, seed):
    rng, x, circuit = np.random.default_rng(seed), ParameterVector("x", 4), QuantumCircuit(3)
    for _ in range(3):
        a, b = rng.choice(3, 2, replace=False).tolist()
        i, j, k = rng.choice(4, 3).tolist()
        circuit.u(x[i], 2 * x[j] - x[k], 0.3, a)
        circuit.cx(a, b)
    compiled = compiled_for(device, copy_with_measurements(circuit, [2, 0]))
    model = build_evaluator(build_program(compiled, load(device), layers), list(x))
    values = rng.uniform(-3, 3, (2, 4))
    for row, found in zip(values, model.forward(values) @ model.effects.T, strict=True):
        bound = compiled.assign_parameters(dict(zip(x, row, strict=True)), strict=False)
        program = build_program(bound, load(device), layers)
        (aer,) = simulate_probabilities(program, np.zeros(1))
        np.testing.assert_allclose(found, aer, rtol=0, atol=1e-10 + dropped_by_aer(program))

    observable = rng.normal(size=(1, 4)) @ model.effects
    gradient = model.gradient(model.ground, model.backward(values, observable))
    steps = [
        (model.forward(values + h) - model.forward(values - h)) @ observable[0] / 2e-6
        for h in 1e-6 * np.eye(4)
    ]
    np.testing.assert_allclose(gradient, np.transpose(steps), rtol=0, atol=1e-7)


def test_the_classifier_papers_channel():
    device, singles = load("ibmqx4"), []
    p, t = device.error("cx", (1, 0)), device.length("cx", (1, 0))
    for t1, t2 in map(device.coherence, (1, 0)):
        flips = pauli_error([("I", 1 - p), *((axis, p / 3) for axis in "XYZ")])
        damped = flips.compose(amplitude_damping_error(1 - np.exp(-t / t1)))
        singles.append(SuperOp(Kraus(damped.compose(phase_damping_error(1 - np.exp(-t / t2))))))
    assert SuperOp(gate_noise(device, "cx", (1, 0), alam=True).for_aer) == singles[0].expand(
        singles[1]
    )


def test_a_gates_error_has_the_transfer_matrix_that_qiskit_gives():
    for name, qubits in (("sx", (0,)), ("cx", (0, 1))):
        circuit = QuantumCircuit(len(qubits))
        getattr(circuit, name)(*qubits)
        for layers in (Layers(gates=True), Layers(alam=True)):
            program = build_program(circuit, load("fake_manila"), layers)
            gate, error = (matrix for _, matrix, _ in generate_channels(program))
            found = error @ gate
            wanted = (
                PTM(program.errors[name, qubits].for_aer.to_quantumchannel()).data
                @ PTM(circuit).data
            )
            np.testing.assert_allclose(found.reshape(wanted.shape), wanted.real, atol=1e-12)


@settings(max_examples=40)
@given(
    st.one_of(st.floats(1e-5, 0.1), st.sampled_from([0, 0.7, 1])),
    st.floats(1e-8, 1e-5),
    st.lists(
        st.tuples(st.floats(1e-5, 1e-3) | st.just(np.inf), st.floats(0.1, 2)),
        min_size=1,
        max_size=2,
    ),
    st.booleans(),
)
def test_the_closed_form_of_any_gates_noise_is_aers(error, length, qubits, alam):
    coherence = tuple((t1, ratio * t1) for t1, ratio in qubits)
    noise = GateNoise(("sx", "cz")[len(qubits) - 1], error, length, coherence, alam)
    wanted = PTM(noise.for_aer.to_quantumchannel()).data.real
    np.testing.assert_allclose(transfer_matrix(noise), wanted, atol=1e-9)
