"""The model `decay`, which estimates each amplitude under a noise of its own.

`counts` has a row for each *point*, which is one amplitude, and a column for each Grover power.
point.py gives a point's posterior as a mixture of *terms*. Each term belongs to one *hypothesis*
about the noise, and within it the amplitude is normal. This module samples that mixture, and
turns the samples into an estimate, an interval and a verdict on the fit.

One hypothesis is a perfect device. The estimate may rest on it, but the interval never does. See
"One point" in docs/model.md, and "Names in the code" there for a rough device and the strengths.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, logsumexp

from qfusion.arrays import Booleans, Floats
from qfusion.inference.angle_grids import BLOCK
from qfusion.inference.binomial import give_verdicts
from qfusion.inference.decay.hypotheses import STRONG, build_hypotheses
from qfusion.inference.decay.hypothesis_grid import NOISELESS
from qfusion.inference.decay.point import PointModel
from qfusion.inference.decay.visibility import LEAST_VISIBILITY, has_signal
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.point_estimates import Amplitudes, span_intervals
from qfusion.inference.prior import Prior
from qfusion.inference.response import VISIBILITY
from qfusion.inference.sampling import (
    choose_sample_count,
    estimate_peak,
    find_interval,
    normal_scores,
    normalise_logs,
    sample_stratified,
)

# One point fits three parameters: the angle, the decay rate and the visibility at m = 0.
POINT_PARAMETERS = 3
# The evidence for a noiseless device is taken from at most this many points.
EVIDENCE_POINTS = 12


class SeparateFits(NamedTuple):
    """The estimates of some points, with the evidence for them."""

    amplitudes: Amplitudes
    verdicts: NDArray[np.str_]
    p_value: Floats
    """That of each point's test of fit: (point,)."""
    rates: Floats
    """The posterior mean of the hit rates: (point, power)."""


def estimate_separately(
    counts: HitCounts, prior: Prior, level: float
) -> tuple[Amplitudes, NDArray[np.str_]]:
    """Estimate each point on its own, with an interval at `level` and a verdict on its fit."""
    fits = fit_separately(counts, prior, level)
    return fits.amplitudes, fits.verdicts


def fit_separately(counts: HitCounts, prior: Prior, level: float) -> SeparateFits:
    """Do the work of `estimate_separately`, and also return what the fitted model predicts."""
    model = PointModel(counts, build_hypotheses(counts.powers, prior), prior.floor)
    scores = normal_scores(choose_sample_count(level))

    # With few powers, many points have the very same counts. Only the distinct ones are fitted.
    table = np.hstack([counts.shots, counts.hits])
    _, distinct_points, twin = np.unique(table, axis=0, return_index=True, return_inverse=True)
    block_count = len(distinct_points) * len(scores) // BLOCK + 1
    blocks = np.array_split(distinct_points, block_count)
    fits = [_fit_points(model, counts[points], scores, level) for points in blocks]

    # `twin` says which of the distinct points stands for each point.
    amplitude, low, high = np.hstack([fit.amplitudes for fit in fits])[:, twin]
    chi_square = np.hstack([fit.chi_square for fit in fits])[twin]
    is_testable = np.hstack([fit.has_signal for fit in fits])[twin]

    freedom = counts.count_measured_powers() - POINT_PARAMETERS
    p_value = chdtrc(np.maximum(freedom, 1), chi_square)
    is_untested = ~is_testable | (freedom < 1)
    return SeparateFits(
        amplitudes=Amplitudes(amplitude, low, high),
        verdicts=give_verdicts(p_value, is_untested),
        p_value=p_value,
        rates=np.vstack([fit.rates for fit in fits])[twin],
    )


class _PointFits(NamedTuple):
    """What the posteriors of some points say."""

    amplitudes: Amplitudes
    chi_square: Floats
    """The least χ² of each point on an ordinary device: (point,)."""
    has_signal: Booleans
    """Whether each point has enough signal for a test of its fit: (point,)."""
    rates: Floats
    """As in `SeparateFits`."""


def _fit_points(model: PointModel, counts: HitCounts, scores: Floats, level: float) -> _PointFits:
    """Sample the posterior of each point, and summarise it.

    A sample picks a term, and then lies one of `scores` standard deviations from its mean.
    `scores` are standard normal numbers, which must not be sorted: (sample,).
    """
    noise = model.noise
    sample_count = len(scores)
    is_visible = noise.mean[:, VISIBILITY] > LEAST_VISIBILITY  # (hypothesis, power)

    # Each point is sampled twice: given that there is some noise, and with the perfect device too.
    samples = np.empty((2, len(counts), sample_count))
    chi_square = np.empty(len(counts))
    visible_chance = np.empty(counts.shots.shape)  # (point, power)
    rates = np.empty(counts.shots.shape)
    for point in range(len(counts)):
        terms = model.sample_posterior(counts[point : point + 1])
        chances = np.array([terms.chances_if_noisy, normalise_logs(terms.log_weight.copy())])
        rates[point] = (terms.rates @ chances[1]).clip(0, 1)
        drawn_terms = sample_stratified(chances, sample_count)  # (2, sample)
        samples[:, point] = terms.mean[drawn_terms] + terms.deviation[drawn_terms] * scores

        # The heavy tails of the prior would excuse any counts, so the test leaves them out.
        is_ordinary = ~noise.rough[terms.hypothesis] & (terms.strength != STRONG)
        chi_square[point] = terms.chi_square[is_ordinary].min(initial=np.inf)

        hypotheses_if_noisy = terms.hypothesis[drawn_terms[0]]
        times_drawn = np.bincount(hypotheses_if_noisy, minlength=len(is_visible))
        visible_chance[point] = (times_drawn @ is_visible) / sample_count

    if_noisy, overall = samples
    amplitudes = span_intervals(
        estimate_peak(overall), find_interval(if_noisy, level), find_interval(overall, level)
    )
    return _PointFits(amplitudes, chi_square, has_signal(visible_chance, counts), rates)


def draw_from_posterior(
    row: HitCounts, prior: Prior, count: int = 2048
) -> tuple[Floats, Floats, Floats]:
    """Draw angles φ = 2θ, visibilities at m = 0 and decay rates κ for one point on a noisy device.

    Each array has the shape (count,). The angles are sorted, so they do not pair with the others.
    """
    noise = build_hypotheses(row.powers, prior)
    terms = PointModel(row, noise, prior.floor).sample_posterior(row)
    (drawn_terms,) = sample_stratified(terms.chances_if_noisy[None], count)
    amplitudes = terms.mean[drawn_terms] + terms.deviation[drawn_terms] * normal_scores(count)
    angles = np.sort(np.arccos((1 - 2 * amplitudes).clip(-1, 1)))
    hypothesis = terms.hypothesis[drawn_terms]
    visibilities = prior.ceiling * (1 - noise.start[hypothesis])
    return angles, visibilities, noise.decay[hypothesis]


def weigh_noiseless_evidence(counts: HitCounts, prior: Prior) -> float:
    """Return the log Bayes factor of a perfect device against a noisy one.

    It is a sum over a few evenly spaced points, each of which is taken on its own.
    """
    model = PointModel(counts, build_hypotheses(counts.powers, prior), prior.floor)
    stride = math.ceil(len(counts) / EVIDENCE_POINTS)
    total = 0.0
    for point in range(0, len(counts), stride):
        terms = model.sample_posterior(counts[point : point + 1])
        is_perfect = terms.hypothesis == NOISELESS
        # A Bayes factor is the posterior odds over the prior odds.
        total += logsumexp(terms.log_weight[is_perfect]) - logsumexp(terms.log_weight[~is_perfect])
        total -= np.log(prior.constants.noiseless_odds)
    return total
