"""A sweep's points against each angle, checked by the joint normal that the algebra stands for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from qfusion.inference.decay.hypotheses import Coherent
from qfusion.inference.decay.matching import SAMPLING_STEP, Draw, Matcher
from qfusion.inference.hit_counts import HitCounts

POWERS = np.array([0, 1, 3])


def made_up(rng, is_even):
    shots = rng.integers(20, 400, (1 if is_even else 4, 3)) * np.ones((4, 1), dtype=int)
    counts = HitCounts(POWERS, 1.0 * shots, 1.0 * rng.binomial(shots, rng.random((4, 3))))
    draws = []
    for kept in rng.uniform(0.2, 1, 9):
        response = np.array([[0.5] * 3, 0.8 * kept**POWERS, [0.05] * 3, [0.02] * 3])
        draws.append(Draw(response, Coherent(*rng.uniform(0.01, 0.1, 2), rng.random(3) / 500)))
    return Matcher(counts, 0.5, None, has_references=False), draws


@given(st.integers(0, 99), st.booleans())
def test_the_offset_is_integrated_out_as_in_a_joint_normal(seed, is_even):
    rng = np.random.default_rng(seed)
    matcher, (draw, *_) = made_up(rng, is_even)
    match, (offset, _, scatter) = matcher.match(draw, SAMPLING_STEP), draw.errors
    point, cell = rng.integers(4), rng.integers(len(match.angles))
    z, lever = match.curve[0, :, cell], offset * match.curve[3, :, cell]
    variances = 1 / matcher.counts.shots[point] + scatter
    covariance, seen = np.diag(variances) + np.outer(lever, lever), matcher.seen[point]
    shared = matcher.sum_constant_term(match)[point] - np.log(2 * np.pi * variances).sum() / 2
    expected = multivariate_normal(z, covariance).logpdf(seen)
    assert match.log_likelihood[point, cell] + shared == pytest.approx(expected, abs=1e-7)
    shift = offset * lever @ np.linalg.solve(covariance, seen - z)
    assert match.centres[point, cell] == pytest.approx(match.angles[cell] + shift, abs=1e-9)


@given(st.integers(0, 99), st.booleans())
def test_each_draw_is_matched_once_in_a_batch_as_it_is_alone(seed, is_even):
    matcher, draws = made_up(np.random.default_rng(seed), is_even)
    done = []
    for numbers, batch in matcher.match_in_batches(draws, SAMPLING_STEP):
        for place, number in enumerate(numbers):
            alone = matcher.match(draws[number], SAMPLING_STEP)
            for name in ("log_likelihood", "centres", "doubt"):
                found, expected = getattr(batch, name)[place], getattr(alone, name)
                np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)
        done += numbers.tolist()
    assert sorted(done) == list(range(len(draws)))
