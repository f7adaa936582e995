import numpy as np
import pytest
from helpers import T, compiled_for, exact, thesis_circuit
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Statevector
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeLondonV2, FakeYorktownV2
from scipy.stats import chisquare

from qfusion.circuits.compile.compilation import readout_map
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.devices.layers import Layers
from qfusion.execution.frames import tabulate_matrix
from qfusion.execution.simulation import aer
from qfusion.execution.simulation.blocks import simulate_exactly
from qfusion.execution.simulation.harmonics import find_band
from qfusion.execution.simulation.operations import Operation
from qfusion.execution.simulation.probabilities import compute_probabilities, draw_counts, execute
from qfusion.execution.simulation.program import Program, build_program
from qfusion.readers.calibrations.sources import load

YORKTOWN = "fake_yorktown"


def aer_probabilities(compiled, noise_model, t):
    circuit = compiled.assign_parameters([t])
    circuit.data = [i for i in circuit.data if i.name != "measure"]
    circuit.save_probabilities(list(readout_map(compiled).values()))
    simulator = AerSimulator(method="density_matrix", noise_model=noise_model)
    return simulator.run(circuit).result().data()["probabilities"]


def assert_drawn_from(counts, probabilities):
    assert chisquare(counts, probabilities * np.sum(counts)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("fake", "qubits"), [(FakeYorktownV2, 3), (FakeYorktownV2, 5), (FakeLondonV2, 4)]
)
def test_gate_noise_is_aers(fake, qubits):
    compiled = compiled_for(fake.backend_name, thesis_circuit(qubits, 1))
    wanted = aer_probabilities(compiled, NoiseModel.from_backend(fake()), T[7])
    assert exact(compiled, fake.backend_name, "gates")[7] == pytest.approx(wanted, abs=1e-9)


def test_idle_noise_is_aers_on_the_padded_circuit():
    backend, compiled = FakeYorktownV2(), compiled_for(YORKTOWN, thesis_circuit(5, 1))
    passes = [ALAPScheduleAnalysis(target=backend.target), PadDelay(target=backend.target)]
    wanted = aer_probabilities(
        PassManager(passes).run(compiled), NoiseModel.from_backend(backend), T[7]
    )
    assert exact(compiled, YORKTOWN, "gates+idle")[7] == pytest.approx(wanted, abs=1e-9)
    assert np.abs(exact(compiled, YORKTOWN, "gates")[7] - wanted).max() > 1e-3


@pytest.mark.parametrize("readout", ["symmetric_readout", "readout"])
def test_readout_noise_is_aers(readout):
    backend = FakeYorktownV2()
    if readout == "readout":
        model = NoiseModel.from_backend_properties(backend.properties())
    else:
        model = NoiseModel.from_backend(backend)
    compiled = compiled_for(YORKTOWN, thesis_circuit(3, 1), layout=[4, 2, 3])
    simulator = AerSimulator(method="density_matrix", noise_model=model, seed_simulator=5)
    counts = simulator.run(compiled.assign_parameters([0.5]), shots=200_000).result().get_counts()
    ours = exact(compiled, YORKTOWN, f"gates+{readout}", [0.5])[0]
    assert_drawn_from([counts[f"{outcome:03b}"] for outcome in range(8)], ours)


def test_layers_act_one_by_one():
    circuit = QuantumCircuit(5, 1)
    circuit.x(3)
    circuit.delay(20, 3, unit="us")
    circuit.measure(3, 0)
    stays = {
        noise: exact(circuit, YORKTOWN, noise, [0])[0, 1] for noise in ("none", "readout", "idle")
    }
    # Qubit 3 of the snapshot has T1 = 54.845 µs and reads 1 as 0 in 4.24% of shots.
    wanted = {"none": 1, "readout": 1 - 0.0424, "idle": np.exp(-20 / 54.845)}
    assert stays == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize(
    ("angles", "band"),
    [
        (lambda t: (t, 1 - t), (1, 2)),
        (lambda t: (t / 2, 1.5 * t + 0.3), (0.5, 4)),
        (lambda t: (t, np.sqrt(2) * t), None),
        (lambda t: (t, t * t), None),
        (lambda t: (t, t.sin()), None),
        (lambda t: (t, abs(t - 2)), None),
    ],
)
def test_a_sweep_equals_its_points_whether_or_not_it_is_a_polynomial(angles, band):
    circuit = QuantumCircuit(2)
    first, second = angles(Parameter("t"))
    circuit.ry(first, 0)
    circuit.cx(0, 1)
    circuit.rx(second, 0)
    compiled = compiled_for(YORKTOWN, copy_with_measurements(circuit))
    assert find_band(compiled) == band
    swept = exact(compiled, YORKTOWN, "gates+readout+idle")
    for point in (3, 40, 71):
        alone = exact(compiled.assign_parameters([T[point]]), YORKTOWN, "gates+readout+idle", [0])
        assert swept[point] == pytest.approx(alone[0], abs=1e-13)


def test_only_used_qubits_are_simulated():
    compiled = compiled_for("fake_torino", thesis_circuit(2, 1))
    assert build_program(compiled, load("fake_torino"), Layers(gates=True)).circuit.num_qubits == 2


@pytest.mark.parametrize("exact_qubits", [10, 1])
def test_shots_follow_the_probabilities_and_the_seed(exact_qubits):
    compiled = compiled_for(YORKTOWN, thesis_circuit(3, 1), layout=[4, 2, 3])
    program = build_program(compiled, load(YORKTOWN), Layers(gates=True, readout=True, idle=True))
    values = np.array([0.5, 0.5])
    first, again = (
        execute(program, values, shots=3000, seed=1, exact_qubits=exact_qubits) for _ in range(2)
    )
    assert (first.probabilities is None) == (exact_qubits == 1)
    assert np.array_equal(first.counts, again.counts)
    assert np.abs(first.counts[0] - first.counts[1]).sum() > 20
    assert_drawn_from(
        first.counts.sum(axis=0), exact(compiled, YORKTOWN, "gates+readout+idle", [0.5])[0]
    )


def test_outcomes_are_written_with_bit_0_rightmost():
    rows = tabulate_matrix(np.array([[0, 7, 0, 0, 0, 0, 2, 0]]), "count", thesis_circuit(3, 0))
    assert dict(zip(rows["outcome"], rows["count"], strict=True)) == {"001": 7, "110": 2}


@pytest.mark.parametrize("device", ["ibmqx4", YORKTOWN, "fake_torino"])
def test_a_sweep_under_every_layer_is_what_aer_gives_point_by_point(device):
    layers = Layers(gates=True, readout=True, idle=True, over_rotation=0.02, zz=3e4)
    program = build_program(compiled_for(device, thesis_circuit(4, 1)), load(device), layers)
    wanted = aer.simulate_probabilities(program, T[::15])
    # On Torino's short gates, the two differ by 1e-8: the size of the terms that Qiskit drops when
    # it turns a channel into Kraus operators.
    assert compute_probabilities(program, T)[::15] == pytest.approx(wanted, abs=1e-7)


def test_a_chance_on_a_tie_of_the_rounding_draws_the_same_either_way():
    exact = np.array([[1, 2047 - 1023, 1023]]) / 2**11
    up, down = (
        draw_counts(np.nextafter(exact, side), 10**12, np.random.default_rng(0)) for side in (1, 0)
    )
    assert (up == down).all()


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(2, 6))
def test_blocks_keep_the_order_of_all_gates_that_do_not_commute(seed, width):
    rng, operations = np.random.default_rng(seed), []
    angles = {"cp": 1, "cz": 0, "cx": 0, "rz": 1, "rx": 1, "sx": 0}
    for name in rng.choice(list(angles), 60, p=[0.4, 0.1, 0.05, 0.15, 0.2, 0.1]).tolist():
        qubits = rng.choice(width, 1 + name.startswith("c"), replace=False).tolist()
        operations.append(Operation(name, tuple(qubits), tuple(rng.uniform(-3, 3, angles[name]))))
    turns = [Operation("rx", (qubit,), (1.0,)) for qubit in range(width)]
    read = tuple(rng.permutation(width).tolist())
    program = Program(width, [*turns, *operations, *turns], {}, read, (np.eye(2),) * width)
    expected = Statevector(program.circuit).probabilities(read)
    np.testing.assert_allclose(simulate_exactly(program, 1)[0], expected, atol=1e-9)
