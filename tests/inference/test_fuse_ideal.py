import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import xlogy
from scipy.stats import chi2

from qfusion import fuse

GRID = np.linspace(0, np.pi / 2, 40_001)


def log_likelihood(theta, powers, shots, hits):
    angle = np.multiply.outer(theta, 2 * np.asarray(powers) + 1)
    misses = np.subtract(shots, hits)
    return (xlogy(hits, np.sin(angle) ** 2) + xlogy(misses, np.cos(angle) ** 2)).sum(axis=-1)


def angle(amplitude):
    return np.arcsin(np.sqrt(amplitude))


@st.composite
def experiments(draw):
    powers = draw(st.lists(st.integers(0, 40), min_size=1, max_size=6))
    shots = [draw(st.sampled_from([1, 2, 7, 100, 8192])) for _ in powers]
    hits = [draw(st.sampled_from([0, n]) | st.integers(0, n)) for n in shots]
    return powers, shots, hits


@settings(max_examples=200)
@given(experiments())
def test_no_grid_point_beats_the_estimate_and_the_interval_is_the_hull(experiment):
    result = fuse(*experiment)
    on_grid = log_likelihood(GRID, *experiment)
    best = log_likelihood(angle(result.amplitude), *experiment)
    assert best >= on_grid.max() - 1e-7
    assert result.low <= result.amplitude <= result.high

    threshold = best - chi2.ppf(0.95, 1) / 2
    inside = np.sin(GRID[on_grid > threshold + 1e-6]) ** 2
    assert np.all((result.low <= inside) & (inside <= result.high))
    for end in (result.low, result.high):
        if 0 < end < 1:
            assert log_likelihood(angle(end), *experiment) == pytest.approx(threshold, abs=1e-3)


def test_the_global_maximum_wins_over_its_neighbour():
    assert fuse([0, 1, 2], 100, [73, 13, 100]).amplitude == pytest.approx(0.650621, abs=5e-7)


def test_no_hits_and_all_hits_give_the_ends_with_room():
    result = fuse([0, 1, 2], 100, [[0, 0, 0], [100, 100, 100]])
    assert result.amplitude.tolist() == [0, 1]
    assert (result.low[0], result.high[1]) == (0, 1)
    # Near θ = 0, ℓ = −Σ N n² θ².
    width = chi2.ppf(0.95, 1) / 2 / (100 * (1 + 9 + 25))
    assert [result.high[0], 1 - result.low[1]] == pytest.approx([width, width], rel=0.01)


def test_noiseless_error_is_near_the_bound_and_intervals_cover():
    rng = np.random.default_rng(1)
    t = np.tile(2 * np.pi * np.arange(75) / 75, (100, 1))
    hits = rng.binomial(120, np.sin(t[..., None] / 2 * np.arange(1, 10, 2)) ** 2)
    result = fuse(range(5), 120, hits)
    truth = np.sin(t / 2) ** 2
    assert result.amplitude.shape == result.fit.shape == (100, 75)
    assert np.mean((1 - 2 * result.amplitude - np.cos(t)) ** 2) <= 3.5e-5
    assert np.mean(4 * result.cramer_rao**2) == pytest.approx(0.5 / (120 * 165), rel=0.01)
    assert 0.93 <= np.mean((result.low <= truth) & (truth <= result.high)) <= 0.97
    assert np.mean(result.fit == "poor") < 0.02


def test_powers_up_to_1024():
    rng = np.random.default_rng(2)
    powers = np.array([0, *(2**k for k in range(11))])
    theta = rng.uniform(0, np.pi / 2, 300)
    hits = rng.binomial(200, np.sin(np.outer(theta, 2 * powers + 1)) ** 2)
    found = angle(fuse(powers, 200, hits).amplitude)
    assert np.abs(found - theta).max() < 3e-4
    at_truth = log_likelihood(theta, powers, 200, hits)
    assert np.all(log_likelihood(found, powers, 200, hits) >= at_truth - 1e-7)


def test_a_batch_larger_than_a_block_equals_its_rows():
    hits = np.random.default_rng(3).integers(0, 21, (30_000, 5))
    together = fuse(range(5), 20, hits)
    for row in (0, 13_106, 13_107, 29_999):
        alone = fuse(range(5), 20, hits[row])
        assert together.amplitude[row] == pytest.approx(alone.amplitude, abs=1e-12)
        assert together.high[row] == pytest.approx(alone.high, abs=1e-12)


def test_order_repeats_and_unused_powers_make_no_difference():
    mixed = fuse([2, 0, 1, 0, 7], [100, 40, 100, 60, 0], [100, 30, 13, 43, 0])
    assert mixed.amplitude == pytest.approx(0.650621, abs=5e-7)


def test_an_ambiguous_schedule_spans_its_rival_peaks():
    result = fuse([1], 1000, [500])
    assert result.low < np.sin(np.pi / 12) ** 2
    assert result.high > np.sin(5 * np.pi / 12) ** 2


@pytest.mark.parametrize(
    ("powers", "hits", "fit"),
    [
        ([0, 1, 2], [250, 1000, 250], "good"),
        ([0, 1, 2], [300, 750, 420], "poor"),
        ([0], [250], "unchecked"),
        ([0, 1, 2], [500, 495, 510], "unchecked"),
    ],
)
def test_verdicts(powers, hits, fit):
    assert fuse(powers, 1000, hits).fit == fit


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([0, 1], 10, [[1, 2], [3, 11]]), {}, r"hits\[1, 1\] is 11, above its 10 shots"),
        (([0, 1], 10, [1, -2]), {}, r"hits\[1\] is -2"),
        (([0, 1], 10, [1, 2.5]), {}, r"hits\[1\] is 2.5"),
        (([0, 1], 10, [1, np.nan]), {}, r"hits\[1\] is nan"),
        (([0, -1], 10, [1, 2]), {}, r"powers\[1\] is -1"),
        (([0, 10**7], 10, [1, 2]), {}, "from 0 to 100000"),
        ((range(3000), 1, [0] * 3000), {}, "the limit is"),
        (([0, 1], 10, [1, 2, 3]), {}, "last axis"),
        (([], 10, []), {}, "one or more powers"),
        (([0, 1], [1, 2, 3], [1, 2]), {}, "broadcast"),
        (([0, 1], 0, [0, 0]), {}, "no shots"),
        (([0], 10, ["many"]), {}, "numbers"),
        (([0], 10, [1]), {"model": "magic"}, "'magic'"),
        (([0], 10, [1]), {"level": 95}, "level is 95"),
        (([0], 10, [1]), {"floor": -1}, "floor is -1"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        fuse(*arguments, **options)
