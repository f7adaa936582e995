"""The circuits that measure the noise, and the map that predicts them."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_near_truth
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector, random_unitary
from scipy.special import logit
from scipy.stats import binomtest

from qfusion import estimate
from qfusion.circuits.compile.compilation import find_unsupported, readout_map, used_qubits
from qfusion.circuits.compile.layouts import move_circuit
from qfusion.circuits.problem import families
from qfusion.circuits.problem.preparation import make_checked_problem
from qfusion.circuits.problem.switches import SWITCH, absorb_last_pair
from qfusion.devices.layers import INCOHERENT
from qfusion.devices.target import build_target
from qfusion.engine.design.sites import Site
from qfusion.inference.references import channel_blocks
from qfusion.inference.references.channel import ChannelNoise, Structure, hit_rates
from qfusion.inference.references.measured import Observed, Posterior
from qfusion.inference.references.measured_model import FITTED, MeasuredModel
from qfusion.inference.shapes import ECHO, ECHO_OFF, FOLD, ORACLE_OFF, POWER, READOUT, Shape
from qfusion.planning.cost import Budget
from qfusion.planning.references.measured_belief import MeasuredBelief
from qfusion.readers.calibrations.sources import load

ROLES = (POWER, ORACLE_OFF, ECHO, ECHO_OFF)
SHAPES = [Shape(POWER), Shape(FOLD), Shape(READOUT), *(Shape(r, m) for r in ROLES for m in (1, 3))]
STRUCTURE = Structure(3, 1, 0.02, 0.02, 0.03)


def noiseless(shape, amplitude):
    theta, m = np.arcsin(np.sqrt(amplitude)), shape.power
    rates = {POWER: np.sin((2 * m + 1) * theta) ** 2, ECHO: np.cos(2 * m * theta) ** 2}
    return rates.get(shape.role, 1 if shape.counts_zeros else amplitude)


def pulses(circuit):
    return [(i.name, i.qubits) for i in circuit.data if i.name not in ("rz", "u1")]


@pytest.mark.parametrize(
    ("family", "width", "device"),
    [
        (families.expectation, 3, "fake_kingston"),
        (families.rare_event, 3, "fake_sherbrooke"),
        (families.joint_default, 4, "fake_lima"),
        (families.marked_pattern, 3, "ibmqx4"),
        (families.parity_rotation, 1, "fake_lima"),
        (families.layered, 2, "ideal"),
    ],
)
def test_each_shape_has_its_closed_form_and_the_pulses_of_its_twin(family, width, device):
    made, calibration = family(width, np.random.default_rng(4)), load(device)
    problem = make_checked_problem(made.preparation, made.objective, made.good, "A")
    good = sum(value << place for place, value in enumerate(problem.good))
    amplitude = Statevector(made.preparation).probabilities(list(made.objective))[good]
    circuits = Site(problem, calibration, INCOHERENT, amplified=True).circuits
    for shape in SHAPES:
        circuit = circuits.circuit(shape)
        assert not find_unsupported(circuit, build_target(calibration))
        used = sorted(used_qubits(circuit))
        small = move_circuit(circuit, used, range(len(used)))
        read = readout_map(small)
        qubits = [read[bit] for bit in (read if shape.counts_zeros else problem.objective)]
        state = Statevector(small.remove_final_measurements(inplace=False))
        rate = state.probabilities(qubits)[0 if shape.counts_zeros else good]
        assert rate == pytest.approx(noiseless(shape, amplitude), abs=1e-7), shape
    for on, off in ((POWER, ORACLE_OFF), (ECHO, ECHO_OFF)):
        assert pulses(circuits.circuit(Shape(on, 3))) == pulses(circuits.circuit(Shape(off, 3)))


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans())
def test_an_oracle_that_took_in_a_pair_of_gates_still_switches(seed, is_controlled):
    opening, middle = QuantumCircuit(2), QuantumCircuit(2)
    opening.unitary(random_unitary(4, seed), [0, 1])
    if is_controlled:
        middle.cp(np.pi * SWITCH, 0, 1)
    else:
        middle.rz(np.pi * SWITCH, 1)
    rest, joined = absorb_last_pair(opening, middle)
    assert not rest.data
    assert joined.num_nonlocal_gates() <= 2 + is_controlled
    for value in (0, 1):
        whole = opening.compose(middle.assign_parameters([value])).compose(opening.inverse())
        assert Operator(joined.assign_parameters([value])).equiv(Operator(whole), atol=1e-6)


def depolarised(shape, amplitude, of):
    """By density matrices of all qubits, with each block followed by depolarising noise."""
    size, theta = 2**of.qubits, np.arcsin(np.sqrt(amplitude))
    a = np.kron(
        np.eye(size // 2), [[np.cos(theta), -np.sin(theta)], [np.sin(theta), np.cos(theta)]]
    )
    s_x = np.diag(np.resize([1, -1] if shape.role in (POWER, ECHO) else [1], size))
    s_0 = np.diag([-1] + [1] * (size - 1))
    steps = [(s_x @ a, of.opening), (a.T, of.opening), (s_0, of.reflection)] * shape.power
    steps = steps[:-1] if shape.counts_zeros else [*steps, (a, of.preparation)]
    steps += [(np.eye(size), 2 * of.preparation)] * (shape.role == FOLD)
    state = np.diag([1.0] + [0] * (size - 1))
    for gate, loss in steps:
        state = np.exp(-loss) * gate @ state @ gate.T - np.expm1(-loss) * np.eye(size) / size
    return state[0, 0] if shape.counts_zeros else np.diag(state)[1::2].sum()


@settings(max_examples=25)
@given(st.floats(0, 1), st.integers(1, 4), st.floats(1e-3, 0.8), st.floats(1e-3, 0.8))
def test_the_map_holds_the_depolarising_device(amplitude, qubits, in_a, in_s_0):
    of, mixing = Structure(qubits, 1, in_a, in_a / 2, in_s_0), logit(1 / channel_blocks.MOST_MIXED)
    noise = dict.fromkeys(ChannelNoise._fields, 0.0) | {"flip_a": mixing, "flip_s": mixing}
    noise |= {"misread": -12, "zeros": -np.log1p(channel_blocks.RETURNED * 2**qubits)}
    phi = np.array([2 * np.arcsin(np.sqrt(amplitude))])
    (rates,) = hit_rates(phi, np.array([[*noise.values()]]), SHAPES, of)
    assert rates == pytest.approx([depolarised(s, amplitude, of) for s in SHAPES], abs=1e-4)


def test_intervals_hold_for_noise_drawn_from_the_prior():
    rng, shots, held = np.random.default_rng(0), np.full(len(SHAPES), 700), []
    for phi in rng.uniform(0, np.pi, 80):
        noise = rng.normal(FITTED.means, 0.7 * np.array(FITTED.deviations))
        hits = rng.binomial(shots, hit_rates(np.array([phi]), noise[None], SHAPES, STRUCTURE)[0])
        posterior = Posterior(MeasuredModel(STRUCTURE), Observed(SHAPES, 1.0 * shots, 1.0 * hits))
        _, low, high = posterior.widen_to_fit().summarise(0.95)
        held.append((low <= np.sin(phi / 2) ** 2 <= high, high - low))
    coverage, width = np.mean(held, axis=0)
    assert coverage >= 0.9
    assert width < 0.03


@settings(max_examples=20)
@given(st.integers(1, 20_000), st.integers(0, 40), st.sampled_from([0, 1, 4.5]), st.integers(1, 10))
def test_a_mix_keeps_its_budget_its_cap_and_its_anchor(budget, deepest, least_cost, most):
    belief = MeasuredBelief(
        MeasuredModel(STRUCTURE), np.array(FITTED.means), deepest, True, 0.95, None, most
    )
    budget += 5 * (least_cost > 1)
    offered = Budget(budget, "queries", least_cost) if least_cost else Budget(budget, "shots")
    mix = belief.offer(offered).mix()
    spent = sum(n * (max(s.queries, least_cost) if least_cost else 1) for s, n in mix.items())
    assert budget - 2 * deepest - 1 - least_cost <= spent <= budget
    assert mix[Shape(POWER)] > 0
    assert len(mix) <= most
    assert max(shape.power for shape in mix) <= deepest


def test_under_noise_a_higher_cap_narrows_the_plan_until_it_levels_off():
    quiet = replace(STRUCTURE, preparation=0.004, opening=0.004, reflection=0.006)
    belief = MeasuredBelief(MeasuredModel(quiet), np.array(FITTED.means), 0, True, 0.95)
    caps = (1, 2, 4, 8, 16, 24, 32, 64)
    errors = []
    for own in (replace(belief, deepest=cap) for cap in caps):
        mix, forecast = own.offer(Budget(8000, "shots")).mix(), own.forecast
        shots = np.array([mix.get(shape, 0.0) for shape in forecast.shapes])
        errors.append(forecast.deviation(shots, one_peak=True))
    assert (np.diff(errors[:6]) < 0).all()
    assert max(errors[6:]) < 1.1 * errors[5]
    assert errors[-1] < errors[0] / 4


@settings(max_examples=15)
@given(
    st.lists(st.floats(0, 1), min_size=len(SHAPES), max_size=len(SHAPES)),
    st.sampled_from([1, 30, 10**6]),
    st.sampled_from([1, 20]),
    st.sampled_from(
        [STRUCTURE, Structure(12, 3, 2.0, 2.0, 1.0, 0.1), Structure(1, 1, *[1e-4] * 3)]
    ),
)
def test_any_counts_give_an_ordered_interval(rates, each, stretch, structure):
    shapes = [shape._replace(power=shape.power * stretch) for shape in SHAPES]
    observed = Observed(shapes, np.full(len(shapes), 1.0 * each), np.rint(np.multiply(rates, each)))
    amplitude, low, high = (
        Posterior(MeasuredModel(structure), observed).widen_to_fit().summarise(0.95)
    )
    assert 0 <= low <= amplitude <= high <= 1


def test_a_very_deep_circuit_whose_errors_hardly_reach_the_objective_is_covered():
    circuit, rng = QuantumCircuit(4), np.random.default_rng(1)
    for pair in [(1, 2), (2, 3)] * 150:
        circuit.ry(rng.uniform(0, 3), pair)
        circuit.cz(*pair)
    circuit.ry(1.0, 0)
    circuit.cry(0.1, 1, 0)
    found = estimate(circuit, 0, device="fake_kingston", seed=1)
    assert_near_truth(found, Statevector(circuit).probabilities([0])[1], max_width=0.3)
    raw = binomtest(found.hits[0], found.shots_per_power[0]).proportion_ci()
    assert found.low - 1e-9 < raw.low < raw.high < found.high + 1e-9
    assert "may be overcorrected" in found.note
