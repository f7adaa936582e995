"""Devices that belie their calibration, and what is said before and after spending."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import SMALL_TRUTH, assert_near_truth, small_problem
from qiskit.primitives import SamplerPub, StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2

from qfusion import estimate, fuse
from qfusion.circuits.compile.compilation import used_qubits
from qfusion.circuits.problem import families
from qfusion.circuits.problem.preparation import make_checked_problem
from qfusion.devices.layers import INCOHERENT
from qfusion.engine.analysis.amplitude_analysis import analyse
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.driver import drive
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.request import Request
from qfusion.engine.runs import Run
from qfusion.execution.simulation.simulator import Simulator
from qfusion.inference.shapes import Shape
from qfusion.planning.goal import Goal
from qfusion.planning.powers.fixed import plan_without_noise
from qfusion.readers.calibrations.sources import load
from qfusion.studies.amplitude import days
from qfusion.studies.amplitude.suite import Case, make_suite_problem


class Failing:
    """A Sampler that is perfect on the circuits of these names, and gives fair coins for others."""

    def __init__(self, *names):
        self.names, self.sampler = names, StatevectorSampler(seed=np.random.default_rng(1))

    def run(self, pubs):
        return self.sampler.run([self.as_run(pub) for pub in map(SamplerPub.coerce, pubs)])

    def as_run(self, pub):
        if pub.circuit.name in self.names:
            return pub
        coins = pub.circuit.copy_empty_like()
        coins.h(range(coins.num_clbits))
        coins.measure(range(coins.num_clbits), coins.clbits)
        return coins, np.zeros((pub.size, 0)), pub.shots


def on_lima(sampler, **options):
    usual = {"device": "fake_lima", "shots": 4000, "max_power": 3, "seed": 1}
    return estimate(small_problem(), 1, sampler=sampler, **usual | options)


@pytest.mark.parametrize("rounds", [1, 2])
def test_a_dead_device_says_nothing_of_the_amplitude(rounds):
    found = on_lima(Failing(), rounds=rounds)
    assert (found.low, found.high, found.fit) == (0, 1, "unchecked")
    assert "showed no signal" in found.note


def test_a_dead_device_is_found_without_twirls_too():
    found = on_lima(Failing(), twirl=False)
    assert (found.low, found.high) == (0, 1)


def test_a_signal_at_m_0_alone_bounds_the_amplitude_on_one_side():
    found = on_lima(Failing("m0"), level=0.9999)
    assert found.low == 0 < SMALL_TRUTH < found.high < 0.25
    assert "one side only" in found.note


def named(*kinds):
    return ["fold_m0", "readout", *(f"{kind}m{m}" for kind in kinds for m in range(4))]


def test_a_failed_reference_is_never_called_good_though_the_powers_fit():
    usual = on_lima(Failing(*named("", "echo_", "echo_off_", "oracle_off_")))
    found = on_lima(Failing(*named("", "echo_", "oracle_off_")))
    assert (usual.fit, usual.note) == ("good", "")
    assert found.fit != "good"
    assert "reference showed no signal" in found.note
    # The two runs have their own shots, so their intervals need not nest.
    assert found.high - found.low > usual.high - usual.low
    assert_near_truth(usual, SMALL_TRUTH, max_width=0.02)


def test_circuits_that_disagree_widen_the_interval_and_say_so():
    kept = named("", "echo_", "echo_off_", "oracle_off_")
    found = on_lima(Failing(*(name for name in kept if name not in ("m1", "m2"))))
    assert found.fit == "poor"
    assert "disagree" in found.note
    assert_near_truth(found, SMALL_TRUTH, max_width=0.25)


@pytest.mark.parametrize(
    ("family", "qubits", "kind", "ratio"),
    [("joint_default", 4, "rare", 0.6), ("threshold_payoff", 5, "deep", 1.1)],
)
def test_on_bad_days_intervals_hold_and_the_expert_is_matched(family, qubits, kind, ratio):
    problem, rng = make_suite_problem(family, qubits, 31), np.random.default_rng(0)
    case = Case(problem, load("fake_boston"), INCOHERENT, 31, rng)
    rows = pd.DataFrame(days.run_trials(case, 8000, 15, 0.95))
    found = days.score_trials(rows)
    assert set(rows["kind"]) == {kind}
    assert found["coverage"] >= 0.88
    assert found["our error"] < ratio * (rows["expert"] - rows["truth"]).abs().median()
    widths = rows.assign(width=rows["high"] - rows["low"]).groupby("day")["width"].median()
    assert widths["tripled"] > 1.2 * widths["usual"]


def test_aer_with_five_times_the_calibrated_errors_and_an_unequal_readout():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.04, 2), "cx")
    noise.add_all_qubit_readout_error([[0.97, 0.03], [0.12, 0.88]])
    found = on_lima(SamplerV2(options={"backend_options": {"noise_model": noise}}, seed=2))
    assert_near_truth(found, SMALL_TRUTH, max_width=0.04)


def test_rounds_move_off_qubits_that_belie_their_calibration():
    device, problem = load("fake_cairo"), make_checked_problem(small_problem(), [1], [1], "A")
    experiment = Experiment(problem, device, elsewhere=True)
    favoured = used_qubits(experiment.site(True).circuits.circuit(Shape("power", 1)))
    broken = {
        key: 0.06
        for key in device.values
        if key[0].endswith("_error") and len(key[1]) == 2 and favoured & set(key[1])
    }
    for day, moves in (({}, False), (broken, True)):
        run = Run.begin(
            Request("", [1], [1], Goal(6000, None, None, 6, 2), seed=1), experiment, None
        )
        drive([run], Simulator(replace(device, values=device.values | day), INCOHERENT))
        first, second = (each.circuits for each in run.record.rounds)
        assert {circuit.site for circuit in first} == {0, 1, 2}
        assert all(favoured.isdisjoint(circuit.qubits) == moves for circuit in second)
        found = analyse(run.record)
        assert_near_truth(found, SMALL_TRUTH, max_width=0.006)
        assert found.shots == 6000


def test_more_shots_get_more_twirls_and_the_limit_of_the_width_is_named(tmp_path):
    options = {"device": "fake_lima", "max_power": 3, "seed": 1}
    few, many, most = (
        estimate(small_problem(), 1, shots=shots, record=tmp_path / str(shots), **options)
        for shots in (4000, 40_000, 10**8)
    )
    twirls = [
        len({each.instance for each in Folder(tmp_path / name).read().circuits})
        for name in ("4000", "40000", "100000000")
    ]
    assert twirls[0] == 16 < twirls[1] < twirls[2]
    assert many.high - many.low < 0.55 * (few.high - few.low)
    assert not few.note
    assert "More shots would narrow the interval little" in most.note
    assert_near_truth(most, SMALL_TRUTH, max_width=many.high - many.low)


def test_a_width_that_the_noise_allows_is_reached_in_rounds():
    made = families.european_call(4, np.random.default_rng(5))
    found = estimate(
        made.preparation, 3, device="fake_kingston", width=0.008, shots=20_000, rounds=4, seed=1
    )
    assert_near_truth(found, Statevector(made.preparation).probabilities([3])[1], max_width=0.008)


def test_it_is_said_before_spending_that_no_power_will_survive(caplog):
    class Unwilling:
        def run(self, pubs):
            raise PermissionError

    deep = families.layered(3, np.random.default_rng(0), chains=30)
    with pytest.raises(PermissionError):
        estimate(deep.preparation, deep.objective, device="fake_yorktown", sampler=Unwilling())
    assert "no power pays" in caplog.text


def test_on_a_perfect_device_a_higher_cap_narrows_the_interval():
    rng, widths = np.random.default_rng(0), []
    angles = rng.uniform(0, np.pi / 2, 300)
    for cap in (2, 4, 13, 16, 20, 24, 32):
        powers, shots = map(np.array, plan_without_noise(cap, 8000, "shots", 0.5).schedule)
        found = fuse(
            powers, shots, rng.binomial(shots, np.sin(np.outer(angles, 2 * powers + 1)) ** 2)
        )
        widths.append(found.high - found.low)
    assert (np.mean(np.diff(widths, axis=0) < 0, axis=1) > 0.97).all()


@pytest.mark.parametrize("angle", [0.4, 1.0, np.pi / 2 - 0.2])
def test_a_reachable_width_is_reached_in_one_round(angle):
    circuit = small_problem()
    circuit.ry(angle, 1)
    found = estimate(circuit, 1, device="fake_kingston", width=0.006, shots=8000, seed=1)
    assert found.high - found.low <= 0.006
    assert found.shots < 8000
