"""A narrower width never gives a wider interval, and one out of reach has a bounded cost."""

import itertools
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qfusion import adapt, estimate, expectation, load

# Shot noise alone may make one interval this many times as wide as another.
LUCK = 1.4
TRUE_ZZ = math.cos(0.5)


def prepare_state():
    circuit = QuantumCircuit(2)
    circuit.ry(0.8, 0)
    circuit.cx(0, 1)
    circuit.rx(0.5, 1)
    return circuit


def make_device(amplitude, decay):
    rng = np.random.default_rng(0)

    def run(powers, shots):
        ideal = np.sin((2 * powers + 1) * math.asin(math.sqrt(amplitude))) ** 2
        return rng.binomial(shots, 0.5 + np.exp(-decay * powers) * (ideal - 0.5))

    return run


def assert_near_true_zz(result, max_width):
    """The error may be twice the interval's reach, which is about four standard errors."""
    assert abs(result.value - TRUE_ZZ) <= result.high - result.low <= max_width


def assert_never_wider(results):
    """The results must be in the order of their goals, the widest first."""
    widths = [result.high - result.low for result in results]
    for wider_goal, narrower_goal in itertools.combinations(widths, 2):
        assert narrower_goal < LUCK * wider_goal, widths


def test_a_single_noisy_round_gets_no_less_for_a_narrower_width():
    options = {"device": "fake_lima", "max_power": 2, "seed": 1}
    wide, narrow = (expectation(prepare_state(), "ZZ", width=w, **options) for w in (0.01, 0.001))
    assert narrow.high - narrow.low < wide.high - wide.low
    assert_near_true_zz(narrow, max_width=0.002)
    assert narrow.queries < 2 * 10**8


@pytest.mark.parametrize("rounds", [1, 3])
def test_a_sum_on_a_perfect_device_spends_up_to_the_stated_most(rounds):
    options = {"max_power": 0, "rounds": rounds, "seed": 1}
    results = [expectation(prepare_state(), "ZZ", width=w, **options) for w in (1e-3, 1e-6)]
    assert_never_wider(results)
    assert_near_true_zz(results[-1], max_width=1e-4)
    assert results[-1].queries <= 10**9
    assert "at most 1,000,000,000 queries" in results[-1].note


@pytest.mark.parametrize("options", [{"rounds": 1}, {"rounds": 3, "post_processing": math.sqrt}])
def test_adapt_stops_spending_near_the_limit_of_the_noise(options):
    options = options | {"twirled": True, "max_power": 4}
    results = [adapt(make_device(0.2, 0.1), width=w, **options) for w in (0.03, 1e-5)]
    assert_never_wider(results)
    assert results[-1].queries < 10**7
    assert "was not reached" in results[-1].note


@pytest.mark.parametrize("unit", ["shots", "queries"])
def test_a_small_budget_is_spent_on_a_width_that_it_cannot_reach(unit):
    options = {unit: 20_000, "rounds": 4, "max_power": 4, "twirled": True}
    result = adapt(make_device(0.2, 0.1), width=1e-5, **options)
    assert 19_800 <= getattr(result, unit) <= 20_000
    assert result.note == "The width 1e-05 was not reached: the budget ran out."


def test_a_huge_budget_is_no_worse_than_a_large_one():
    circuit = QuantumCircuit(2)
    circuit.ry(1.42, 0)
    circuit.cx(0, 1)
    circuit.ry(2.3, 1)
    circuit.rx(0.23, 0)
    options = {"device": "fake_lima", "max_power": 2, "seed": 1}
    assert_never_wider([estimate(circuit, 1, queries=n, **options) for n in (10**8, 10**9)])


def test_a_run_that_gave_up_stays_finished(tmp_path, monkeypatch):
    options = {"width": 1e-4, "rounds": 3, "max_power": 2, "seed": 1, "record": tmp_path}
    with monkeypatch.context() as patch:
        # An earlier release gave up after a small round.
        patch.setattr("qfusion.planning.widths.CRUMBS", math.inf)
        first = estimate(prepare_state(), 1, **options)
    assert first.rounds == 1
    assert estimate(prepare_state(), 1, **options) == first == load(tmp_path)
