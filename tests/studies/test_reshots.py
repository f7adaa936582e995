import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import hypergeom

from qfusion.planning.schedules import apportion, nested_sets
from qfusion.studies.amplitude.subsampling import draw_reshots


@given(st.integers(1, 20), st.integers(1, 20), st.floats(0, 1))
def test_repeats_that_exhaust_the_pool_use_every_shot_once(shots, repeats, rate):
    taken = shots * repeats
    hits = round(rate * taken)
    drawn = draw_reshots(
        np.array([hits]), np.array([taken]), shots, repeats, np.random.default_rng(0)
    )
    assert drawn.sum() == hits
    assert drawn.max() <= shots


def test_each_repeat_is_a_draw_without_replacement():
    drawn = draw_reshots(np.full(20_000, 30), np.array(100), 40, 2, np.random.default_rng(0))
    mean, variance = hypergeom.stats(100, 30, 40)
    assert drawn.mean(axis=1) == pytest.approx([mean, mean], rel=0.01)
    assert drawn.var(axis=1) == pytest.approx([variance, variance], rel=0.04)


def test_repeats_of_a_random_pool_are_uncorrelated():
    rng = np.random.default_rng(0)
    drawn = draw_reshots(rng.binomial(100, 0.3, 20_000), np.array(100), 50, 2, rng)
    assert abs(np.corrcoef(drawn)[0, 1]) < 0.03


def test_more_shots_than_were_taken_are_refused():
    with pytest.raises(ValueError, match="3 repeats of 40 shots"):
        draw_reshots(np.array([1]), np.array([100]), 40, 3, np.random.default_rng(0))


@given(st.integers(0, 10**6), st.lists(st.floats(0.01, 100), min_size=1, max_size=12))
def test_shares_add_up_and_stay_within_one_of_their_quota(total, weights):
    shares = apportion(total, weights)
    assert sum(shares) == total
    assert np.all(np.abs(np.array(shares) - total * np.array(weights) / sum(weights)) < 1 + 1e-6)


def test_the_sets_of_the_thesis():
    sets = nested_sets(range(5), [1] * 5, 600)
    assert [s.shots[0] for s in sets] == [600, 300, 200, 150, 120]
    assert [s.queries for s in sets] == [600, 1200, 1800, 2400, 3000]
