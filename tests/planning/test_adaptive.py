"""`adapt` and its rivals, on counts drawn here from known amplitudes."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qfusion import adapt, fuse
from qfusion.studies.amplitude import rivals, tanaka
from qfusion.studies.amplitude.chebae import run_chebae


class Device:
    def __init__(self, amplitude, decay=0.0, seed=0):
        self.angle, self.decay = math.asin(math.sqrt(amplitude)), decay
        self.rng, self.asked = np.random.default_rng(seed), []

    def __call__(self, powers, shots):
        self.asked.append((powers.tolist(), shots.tolist()))
        ideal = np.sin((2 * powers + 1) * self.angle) ** 2
        return self.rng.binomial(shots, 0.5 + np.exp(-self.decay * powers) * (ideal - 0.5))


@settings(max_examples=60)
@given(
    st.floats(0, 1),
    st.none() | st.integers(1, 3000),
    st.integers(1, 20_000),
    st.integers(0, 40),
    st.sampled_from([1, 2, 4, 20]),
    st.sampled_from(["ideal", "decay"]),
)
def test_it_never_overspends_and_replays(amplitude, shots, queries, max_power, rounds, model):
    goal = {"shots": shots, "queries": queries, "max_power": max_power, "rounds": rounds}
    first, second = (Device(amplitude, 0.1 * (model == "decay")) for _ in range(2))
    found = adapt(first, model=model, **goal)
    powers, spent = (np.concatenate(each) for each in zip(*first.asked, strict=True))
    assert found.shots == spent.sum() <= (shots or math.inf)
    assert found.queries == spent @ (2 * powers + 1) <= queries
    assert powers.max() <= max_power
    assert found.rounds == len(first.asked) <= rounds
    assert 0 <= found.low <= found.amplitude <= found.high <= 1
    assert adapt(second, model=model, **goal) == found
    assert second.asked == first.asked


def trials(count, decay, **options):
    amplitudes = np.random.default_rng(5).uniform(0.02, 0.98, count)
    found = [adapt(Device(a, decay, seed), **options) for seed, a in enumerate(amplitudes)]
    held = np.mean([f.low <= a <= f.high for f, a in zip(found, amplitudes, strict=True)])
    return found, np.array([f.amplitude for f in found]) - amplitudes, held


def test_noiseless_rounds_stop_at_a_width_and_keep_their_coverage():
    found, _, held = trials(400, 0, width=0.002, rounds=60, model="ideal")
    assert held >= 0.93
    assert all(f.high - f.low <= 0.002 or f.note for f in found)
    assert sum(bool(f.note) for f in found) <= 2
    # Sampling m = 0 would need about (1.96 / 0.002)² / 1.5, or 640,000.
    assert np.mean([f.queries for f in found]) < 10_000


@pytest.mark.parametrize("decay", [0.05, 0.15])
def test_under_unknown_noise_it_covers_and_stays_within_the_signal(decay):
    found, errors, held = trials(240, decay, queries=20_000, twirled=True)
    assert held >= 0.93
    assert np.median([max(f.powers) for f in found]) < 3 / decay
    assert np.median(np.abs(errors)) < 0.6745 * math.sqrt(1 / 6 / 20_000)


def test_a_width_out_of_reach_stops_early_and_says_so(caplog):
    found = adapt(Device(0.3, 0.5), width=1e-4, queries=10**6, rounds=8)
    assert found.queries < 10**6 / 2
    assert "was not reached: under this noise" in found.note
    assert found.note in caplog.text


@pytest.mark.parametrize("hits", [lambda s: s + 1, lambda s: [*s, 0], lambda s: s * np.nan])
def test_impossible_hits_are_refused(hits):
    with pytest.raises(ValueError, match="run returned"):
        adapt(lambda _, shots: hits(shots), shots=100)


@pytest.mark.parametrize("odd_only", [False, True])
def test_chebae_keeps_its_promise_at_about_its_published_cost(odd_only):
    rng, held, calls = np.random.default_rng(0), [], []
    for sine in rng.uniform(0.1, 0.9, 60):

        def toss(degree, shots, sine=sine):
            assert degree % 2 >= odd_only
            calls.append(degree // 2 * shots)
            return int(rng.binomial(shots, math.cos(degree * math.acos(sine)) ** 2))

        low, high = run_chebae(toss, 1e-3, 0.05, odd_only=odd_only)
        assert high - low < 2e-3
        held.append(low <= sine <= high)
    assert np.mean(held) >= 0.95
    assert 3 < 1e-3 * sum(calls) / 60 < (9 if odd_only else 6)


def test_a_run_that_does_not_end_is_counted():
    def endless(runner):
        while True:
            runner.coins(3, 100)

    tracks, entrants = (
        [rivals.make_perfect_track(0.3)],
        {"endless": endless, "direct": rivals.estimate_by_sampling},
    )
    rows = rivals.race(tracks, entrants, np.random.default_rng(0))
    assert [row["unfinished"] for row in rows] == [1] * 4 + [0] * 4


def test_two_rounds_of_few_shots_beat_any_fixed_ladder():
    errors, costs = [], []
    for seed, sine in enumerate(np.linspace(0.1, 0.9, 80)):
        found = adapt(
            Device(sine**2, seed=seed), queries=1700, max_power=125, rounds=2, model="ideal"
        )
        errors.append(abs(found.amplitude**0.5 - sine))
        costs.append(np.maximum(found.powers, 1) @ found.shots_per_power)
    # A normal error's 80th percentile is 0.65 of its 95th, at which the best ladder scores 2.88.
    assert np.mean(costs) * np.quantile(errors, 0.8) < 0.65 * 2.3


@pytest.mark.parametrize(("budget", "floor"), [({"queries": 4000}, 0.5), ({"shots": 400}, 0.25)])
def test_a_known_loss_is_allowed_for(budget, floor):
    rng, held = np.random.default_rng(0), []
    for amplitude in np.linspace(0.02, 0.98, 50):

        def run(powers, shots, angle=amplitude**0.5):
            ideal = np.sin((2 * powers + 1) * math.asin(angle)) ** 2
            return rng.binomial(shots, floor + 0.995 ** (2 * powers + 1) * (ideal - floor))

        found = adapt(run, model="ideal", query_loss=0.005, floor=floor, **budget)
        held.append((found.low <= amplitude <= found.high, found.high - found.low))
    assert np.mean(held, axis=0)[0] > 0.85
    assert np.median(held, axis=0)[1] < 0.01
    with pytest.raises(ValueError, match="query_loss"):
        adapt(run, query_loss=0.005, **budget)


def test_tanakas_estimator_holds_under_its_own_noise_where_a_noiseless_one_cannot():
    powers, shots = tanaka.choose_schedule(64_000, 0.05)
    assert powers.tolist() == [0, 1, 2, 4, 8]
    assert shots @ (2 * powers + 1) <= 64_000
    held = []
    for seed, amplitude in enumerate(np.linspace(0.05, 0.95, 20)):
        hits = Device(amplitude, 0.05, seed)(powers, shots)
        _, low, high = tanaka.estimate_with_decay(powers, shots, hits, 0.5, 0.95)
        plain = fuse(powers, shots, hits)
        held.append((low <= amplitude <= high, plain.low <= amplitude <= plain.high))
    aware, unaware = np.mean(held, axis=0)
    assert aware >= 0.85 > 0.6 > unaware
