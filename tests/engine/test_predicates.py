"""Good outcomes by a function, an oracle or a Grover operator; thresholds; post-processing."""

import math
import warnings

import numpy as np
import pytest
from helpers import SMALL_TRUTH, cli, small_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import library
from qiskit.quantum_info import Operator, Statevector
from qiskit_algorithms import EstimationProblem

from qfusion import estimate, load
from qfusion.circuits.problem.oracles import build_phase_oracle, find_marked_values
from qfusion.circuits.problem.switches import bind_values, fold_switchable_oracle
from qfusion.devices.layers import INCOHERENT
from qfusion.engine.inputs.options import make_goal
from qfusion.engine.inputs.problems import pose_amplitude
from qfusion.inference.events import Event, build_event
from qfusion.inference.prior import Prior
from qfusion.planning.beliefs import belief_for
from qfusion.planning.goal import Goal, Stop
from qfusion.planning.rounds import choose_next_round
from qfusion.readers.calibrations import sources
from qfusion.studies.amplitude.suite import Case

QUICK = {"seed": 1, "level": 0.999, "max_power": 4}
tables = st.integers(2, 4).flatmap(lambda n: st.lists(st.booleans(), min_size=2**n, max_size=2**n))


def spread(qubits=3):
    circuit = library.real_amplitudes(qubits, reps=1, entanglement="linear")
    return circuit.assign_parameters(np.random.default_rng(4).uniform(0.3, 1.5, 2 * qubits))


def uniform(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.h(range(qubits))
    return circuit


def three_of_eight():
    oracle = QuantumCircuit(3)
    oracle.append(library.PhaseOracleGate("x & (y | z)"), range(3))
    return oracle


@settings(max_examples=40)
@given(tables)
def test_any_predicate_gets_its_oracle_and_a_switch(listed):
    table, size = np.array(listed), len(listed).bit_length() - 1
    event = build_event(range(size), table)
    values = sum((np.arange(2**size) >> q & 1) << n for n, q in enumerate(event.qubits))
    assert (event.holds(values) == table).all()
    assert event.floor == table.mean()
    if event.accepted and 0 < event.floor < 1:
        signs = Operator(np.diag(1.0 - 2 * table))
        assert (
            find_marked_values(QuantumCircuit(size).compose(signs.to_instruction()), range(size))
            == table
        ).all()
        problem = pose_amplitude(uniform(size), None, lambda value: table[value]).problem
        _, middle = fold_switchable_oracle(problem)
        for setting, wanted in ((1, signs), (0, Operator(np.eye(2**size)))):
            names = {each.name: setting for each in middle.parameters}
            assert Operator(bind_values(middle, names)).equiv(wanted, atol=1e-7)


def test_usual_predicates_get_short_oracles():
    def gates(table):
        return build_phase_oracle(build_event(range(10), table), 10).num_nonlocal_gates()

    values = np.arange(2**10)
    assert gates(np.bitwise_count(values) % 2 == 1) == 0
    assert gates(values >= 640) <= 7
    assert Event((0, 1), (), "e").crossings(np.arange(4)).tolist() == [2, 1, 1, 0]


def test_a_function_reads_the_first_objective_qubit_as_its_lowest_bit(tmp_path):
    chances = Statevector(spread()).probabilities([2, 0, 1])
    asked = {"good": lambda value: value in (1, 2, 7), "device": "fake_torino", "rounds": 2}
    found = estimate(spread(), [2, 0, 1], record=tmp_path, **asked, **QUICK)
    assert found.low < chances[[1, 2, 7]].sum() < found.high < found.low + 0.04
    assert load(tmp_path) == found
    (tmp_path / "finished.json").unlink()
    for each in (tmp_path / "round-2").iterdir():
        each.unlink()
    assert estimate(spread(), [2, 0, 1], record=tmp_path, **asked, **QUICK) == found
    with pytest.raises(ValueError, match="differs in accepted"):
        estimate(spread(), [2, 0, 1], record=tmp_path, **asked | {"good": lambda v: v > 2}, **QUICK)


def test_a_tail_is_covered_on_a_bad_day():
    problem = pose_amplitude(spread(), None, lambda value: value >= 5).problem
    case = Case(problem, sources.load("fake_kingston"), INCOHERENT, 1, np.random.default_rng(1))
    truth = Statevector(spread()).probabilities()[5:].sum()
    found = [case.estimate_by_fusion(8000, 0.95, "tripled") for _ in range(80)]
    assert np.mean([each.low < truth < each.high for each in found]) >= 0.85
    assert np.median([abs(each.amplitude - truth) for each in found]) < 0.003


def test_an_oracle_may_have_work_qubits(tmp_path, capsys):
    oracle = QuantumCircuit(4)
    oracle.x([1, 2])
    oracle.ccx(1, 2, 3)
    oracle.x(3)
    oracle = oracle.compose(library.CZGate(), [0, 3]).compose(oracle.inverse())
    found = estimate(uniform(3), oracle=oracle, device="fake_torino", **QUICK)
    assert found.low < 0.375 < found.high < found.low + 0.04
    for name, circuit in (("a", uniform(3)), ("o", oracle)):
        (tmp_path / f"{name}.qasm").write_text(qasm3.dumps(circuit))
    asked = [tmp_path / "a.qasm", "--oracle", tmp_path / "o.qasm", "--threshold", 0.5, "--seed", 1]
    assert "below the threshold" in cli(capsys, "estimate", *asked).out


def test_an_oracle_that_is_shorter_than_ours_is_run_as_it_is():
    oracle = QuantumCircuit(7)
    oracle.cx(range(5), 6)
    oracle = oracle.compose(library.CZGate(), [5, 6]).compose(oracle.inverse())
    for one, other in ((0, 1), (2, 3)):
        oracle.cz(one, other)
    oracle.ccz(0, 2, 4)
    problem = pose_amplitude(uniform(6), None, None, oracle).problem
    _, middle = fold_switchable_oracle(problem)
    state = Statevector(uniform(6)).expand([1, 0])
    on, off = (bind_values(middle, {middle.parameters[0].name: value}) for value in (1, 0))
    assert state.evolve(on).equiv(state.evolve(oracle), atol=1e-7)
    assert state.evolve(off).equiv(state, atol=1e-7)


def test_grover_operators_with_a_phase_oracle_or_work_qubits():
    counting = EstimationProblem(uniform(3), [0, 1, 2], library.grover_operator(three_of_eight()))
    found = estimate(counting, **QUICK)
    assert found.low < 0.375 < found.high < 0.38
    counting.is_good_state = lambda bits: bits == "000"
    with pytest.raises(ValueError, match="marks other states than is_good_state"):
        estimate(counting)
    circuit, flip = QuantumCircuit(5).compose(uniform(4)), QuantumCircuit(5)
    circuit.mcx([0, 1, 2, 3], 4)
    flip.z(4)
    with warnings.catch_warnings(action="ignore"):
        operator = library.GroverOperator(flip, circuit, mcx_mode="v-chain")
        assert operator.num_qubits > 5
        found = estimate(EstimationProblem(circuit, [4], operator), **QUICK)
    assert found.low < 0.0625 < found.high < 0.065


def test_bad_predicates_and_oracles_are_refused():
    flips, turned = QuantumCircuit(4), three_of_eight()
    flips.ccx(0, 1, 3)
    turned.global_phase = 0.3
    scattered = np.random.default_rng(0).random(2**14) < 0.5
    for circuit, asked, cause in (
        (uniform(17), {"good": lambda value: value > 5}, "reads 17 qubits; the limit is 16"),
        (uniform(14), {"good": lambda value: scattered[value]}, "more than 4,096 two-qubit gates"),
        (uniform(3), {"good": lambda value: None}, "must give True or False"),
        (uniform(3), {"good": lambda bits: bits[0]}, "failed for the value 0"),
        (uniform(3), {"oracle": flips}, "no phase oracle"),
        (uniform(3), {"oracle": turned}, "global phase of 0.3"),
        (uniform(3), {"oracle": three_of_eight(), "objective": 0}, "leave out objective"),
        (uniform(1), {"threshold": math.nan}, "threshold is nan"),
    ):
        with pytest.raises(ValueError, match=cause):
            estimate(circuit, **asked)


@pytest.mark.parametrize(("side", "shots"), [("above", 10**9), ("below", 20_000)])
def test_a_far_threshold_is_decided_early_whatever_the_budget(side, shots):
    truth = Statevector(spread(4)).probabilities([2])[1]
    threshold = truth + (0.15 if side == "below" else -0.15)
    found = estimate(spread(4), 2, threshold=threshold, shots=shots, device="fake_manila", seed=1)
    assert found.decision == side
    assert found.shots < 5000
    assert f"{side} the threshold" in repr(found)


def test_looking_after_each_round_keeps_the_error_rate():
    def is_decided(goal, rng):
        belief, done = belief_for(goal, "ideal", Prior(0.5)), 0
        while not isinstance(step := choose_next_round(goal, belief, done), Stop):
            (shots,), done = step.values(), done + 1
            belief.add(np.array([0]), np.array([shots]), rng.binomial([shots], 0.3))
        return "decided" in step.reason

    # The truth is on the threshold, so every decision is wrong. Each plain look would make 20%.
    goal = make_goal(shots=8000, max_power=0, level=0.8, threshold=0.3)
    rng = np.random.default_rng(0)
    assert goal.rounds == 4
    assert 0.05 < np.mean([is_decided(goal, rng) for _ in range(200)]) < 0.2


def test_an_undecided_threshold_says_so():
    found = estimate(small_problem(), 1, threshold=SMALL_TRUTH, shots=1000, **QUICK)
    assert (found.decision, found.shots) == ("undecided", 1000)
    assert "was not decided" in found.note


def test_a_threshold_that_the_noise_hides_does_not_use_up_the_budget():
    options = {"device": "fake_yorktown", "twirl": False, "shots": 10**9, **QUICK}
    found = estimate(small_problem(), 1, threshold=SMALL_TRUTH, **options)
    assert found.decision == "undecided"
    assert found.shots < 10**7
    assert "narrow the interval little" in found.note


def test_value_at_risk_is_a_bisection():
    low, high, chances = -1, 7, Statevector(spread()).probabilities().cumsum()
    while high - low > 1:
        middle = (low + high) // 2
        found = estimate(spread(), good=lambda v, top=middle: v <= top, threshold=0.8, **QUICK)
        low, high = (low, middle) if found.decision == "above" else (middle, high)
    assert high == np.searchsorted(chances, 0.8)
    everything = estimate(spread(), good=lambda value: value <= 7, threshold=0.8)
    assert (everything.amplitude, everything.decision, everything.shots) == (1, "above", 0)


@given(st.floats(0.101, 0.199))
def test_a_post_processing_that_turns_gets_its_whole_range(turn):
    def ends(function):
        return Goal(1, post_processing=function).reported_ends(0.1, 0.2)

    assert ends(lambda a: abs(a - turn)) == pytest.approx(
        (0, max(turn - 0.1, 0.2 - turn)), abs=1e-9
    )
    assert ends(lambda a: math.cos(300 * (a - turn))) == pytest.approx((-1, 1), abs=1e-9)


@pytest.mark.parametrize("function", [lambda a: math.sqrt(a - 0.5), lambda a: math.nan])
def test_a_post_processing_that_fails_leaves_the_amplitude(function):
    problem = EstimationProblem(small_problem(), [1], post_processing=function)
    with pytest.raises(ValueError, match=r"post_processing (raises|gives NaN).*amplitude is 0\.09"):
        estimate(problem, **QUICK)
