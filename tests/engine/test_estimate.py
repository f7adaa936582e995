"""From a user's circuit to a stated amplitude. Every truth here is from Qiskit's Statevector."""

import gc
from dataclasses import replace
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import IS_LOCKED, assert_near_truth, cli, is_near_truth, small_problem
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.library import grover_operator
from qiskit.quantum_info import Operator, Pauli, Statevector
from qiskit_aer.noise import NoiseModel, coherent_unitary_error, depolarizing_error
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy.linalg import expm

from qfusion import estimate
from qfusion.circuits.problem import families
from qfusion.devices.layers import INCOHERENT
from qfusion.mitigation.extrapolation import extrapolate_from_fold
from qfusion.readers.calibrations.sources import load
from qfusion.studies.amplitude.suite import Case, make_suite_problem

COHERENT = {"over_rotation": 0.01, "zz_khz": 10}


def preparation():
    circuit = QuantumCircuit(3)
    circuit.ry(1.1, 0)
    circuit.ry(0.7, 1)
    circuit.cry(1.3, 0, 2)
    circuit.cry(0.8, 1, 2)
    return circuit


def truth(circuit, objective=(2,), outcome=1):
    return Statevector(circuit).probabilities(list(objective))[outcome]


TRUTH = truth(preparation())


def test_a_heron_model_with_coherent_errors_beats_a_perfect_device_sampled_directly():
    ratios, held, near = [], [], []
    for seed in range(8):
        family = (families.expectation, families.european_call)[seed % 2]
        problem = family(3, np.random.default_rng(900 + seed))
        a = truth(problem.preparation, problem.objective)
        options = {"device": "fake_marrakesh", "noise": COHERENT, "seed": seed}
        found = estimate(problem.preparation, problem.objective, **options)
        assert found.shots == sum(found.shots_per_power) + found.reference_shots == 8000
        ratios.append(abs(found.amplitude - a) / (0.6745 * np.sqrt(a * (1 - a) / 8000)))
        held.append(found.low <= a <= found.high)
        near.append(is_near_truth(found, a))
    assert np.median(ratios) < 0.5
    # Of eight correct intervals, four miss with a chance of 4 in 10,000.
    assert sum(held) >= 5
    assert sum(near) >= 7


def test_a_users_sampler_whose_coherent_error_no_calibration_shows():
    error = coherent_unitary_error(
        expm(-0.02j * Pauli("IZ").to_matrix() - 0.02j * np.diag([1, -1, -1, 1]))
    )
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(error.compose(depolarizing_error(0.003, 2)), "cz")
    sampler = SamplerV2(seed=3, options={"backend_options": {"noise_model": noise}})
    found = estimate(preparation(), 2, device="fake_kingston", sampler=sampler, shots=4000, seed=1)
    assert_near_truth(found, TRUTH, max_width=0.012)


def test_a_backend_object_is_a_device():
    found = estimate(preparation(), 2, device=FakeManilaV2(), shots=2000, seed=1)
    assert_near_truth(found, TRUTH, max_width=0.05)


def test_a_flat_signal_is_told_from_a_dead_device_by_a_reference_whose_shots_count():
    circuit = preparation()
    circuit.h(2)
    circuit.s(2)
    circuit.sx(0)
    circuit.cx(0, 2)
    found = estimate(circuit, 2, device="fake_kingston", seed=1)
    assert found.reference_shots > 0
    assert_near_truth(found, truth(circuit), max_width=0.03)


@pytest.mark.parametrize(
    ("goal", "reached"),
    [
        ({"queries": 9000}, lambda found: 8000 < found.queries <= 9000),
        ({"shots": 3000, "rounds": 3}, lambda found: (found.shots, found.rounds) == (3000, 3)),
        ({"width": 0.01, "rounds": 4}, lambda found: found.high - found.low <= 0.01),
        ({"max_power": 2}, lambda found: max(found.powers) == 2),
    ],
)
def test_goals(goal, reached):
    found = estimate(preparation(), 2, device="fake_torino", seed=2, level=0.99, **goal)
    assert reached(found)
    assert_near_truth(found, TRUTH, max_width=0.03)


def problem_like(**changes):
    """With the attributes of a qiskit-algorithms EstimationProblem."""
    fields = {"state_preparation": preparation(), "objective_qubits": [2], "post_processing": float}
    return SimpleNamespace(**fields | changes)


def test_post_processing_is_applied_once_and_may_fall():
    plain = estimate(problem_like(), seed=1, max_power=4)
    found = estimate(problem_like(post_processing=lambda a: 5 - 2 * a), seed=1, max_power=4)
    wanted = 5 - 2 * np.array([plain.amplitude, plain.high, plain.low])
    assert [found.amplitude, found.low, found.high] == pytest.approx(wanted)


def test_a_custom_good_state_or_operator_is_honoured_or_refused():
    own = problem_like(objective_qubits=[0, 2], is_good_state=lambda bits: bits == "01")
    found = estimate(own, seed=1, max_power=4, level=0.999)
    assert found.low < truth(preparation(), (0, 2), 0b01) < found.high
    own.is_good_state = lambda bits: bits in ("01", "10")
    found = estimate(own, seed=1, max_power=4, level=0.999)
    assert found.low < sum(truth(preparation(), (0, 2), value) for value in (1, 2)) < found.high
    right, wrong = (
        grover_operator(Operator(Pauli(p)).to_instruction().definition, preparation())
        for p in ("ZII", "IIZ")
    )
    assert estimate(problem_like(grover_operator=right), max_power=1).amplitude > 0
    with pytest.raises(ValueError, match="custom grover_operator"):
        estimate(problem_like(grover_operator=wrong))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"objective": None}, "say which are the objective"),
        ({"objective": 3}, "qubit 3"),
        ({"shots": 0}, "shots"),
        ({"good": [1, 0]}, "good"),
        ({"noise": {"zz": 1}}, "unknown key"),
        ({"sampler": object()}, "V2 Sampler"),
        ({"device": "fake_armonk"}, "fake_armonk has 1"),
        ({"hardware": {"submit": True}}, "ibm_NAME"),
    ],
)
def test_bad_input(changes, cause):
    with pytest.raises(ValueError, match=cause):
        estimate(preparation(), **{"objective": 2} | changes)


def test_a_free_parameter_is_refused():
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter("t"), 0)
    with pytest.raises(ValueError, match="free parameter t"):
        estimate(circuit)


@pytest.fixture
def command(tmp_path):
    (tmp_path / "a.qasm").write_text(qasm3.dumps(preparation()))
    return ["estimate", tmp_path / "a.qasm", "--objective", 2, "--shots", 2000, "--seed", 1]


def test_the_command_gives_what_the_function_gives(command, tmp_path, capsys):
    said = cli(capsys, *command, "--device", "fake_lima", "--plot", tmp_path / "a.png").out
    assert estimate(preparation(), 2, device="fake_lima", shots=2000, seed=1).written(0.95) in said
    assert "noise model" in said
    assert "m = 0 alone" in said
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_deep_rare_event_is_covered_though_its_errors_stall_the_signal():
    noise, rng = replace(INCOHERENT, over_rotation=0.01, zz=1e4), np.random.default_rng(0)
    case = Case(make_suite_problem("rare_event", 6, 2020), load("fake_marrakesh"), noise, 2020, rng)
    found = list(islice(case.compare_methods(8000, 20, 0.95), 20))
    held = [row["low"] <= case.truth <= row["high"] for row in found]
    assert np.mean(held) >= 0.9
    assert max(row["high"] - row["low"] for row in found) < case.truth * (1 if IS_LOCKED else 1.25)


def test_the_expert_removes_most_of_the_bias_that_a_corrected_readout_leaves():
    case = Case(
        make_suite_problem("european_call", 4, 7),
        load("fake_torino"),
        INCOHERENT,
        7,
        np.random.default_rng(0),
    )
    corrected, expert = (
        abs(each(10**9, 0.95)[0] - case.truth)
        for each in (case.direct.estimate_corrected, case.direct.estimate_as_expert)
    )
    assert expert < corrected / 3
    runs = np.array([case.direct.estimate_as_expert(8000, 0.95) for _ in range(100)])
    assert np.mean((runs[:, 1] < case.truth) & (case.truth < runs[:, 2])) >= 0.88


def test_extrapolation_from_folds_is_exact_for_a_mixing_device():
    truths, kept = np.array([0.02, 0.25, 0.9]), 0.8
    once, thrice = (0.25 + kept**folds * (truths - 0.25) for folds in (1, 3))
    assert extrapolate_from_fold(once, thrice, 0.25) == pytest.approx(truths)


@pytest.mark.parametrize("threshold", [0, 700])
def test_the_callers_garbage_collection_is_left_as_it_was(threshold):
    before = gc.get_threshold()
    gc.set_threshold(threshold)
    try:
        estimate(small_problem(), 1, shots=100, max_power=1)
        with pytest.raises(ValueError, match="objective"):
            estimate(small_problem(), 7)
        assert gc.get_threshold() == (threshold, *before[1:])
    finally:
        gc.set_threshold(*before)
