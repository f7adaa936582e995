"""The two estimators of `fuse` for noisy hits. docs/model.md has their model and their steps.

`counts` has a row for each *point*, which is one amplitude, and a column for each power.

- `decay` estimates every point on its own, with a noise of its own.
- `shared` learns one noise from all points of a sweep, and estimates each point under it.

The posteriors come from `point`, `learning` and `sweep`. This module turns them into estimates,
intervals and verdicts on the fit. An array of *summaries* has the shape (3, point), and holds the
estimate, the low end and the high end of each amplitude.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, logsumexp

from qfusion.arrays import Booleans, Floats, Integers
from qfusion.inference.binomial import SIGNIFICANCE, could_be_pure_noise, verdicts
from qfusion.inference.decay.learning import Learned, Learner
from qfusion.inference.decay.point import PointModel
from qfusion.inference.decay.sweep import Sweep
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.prior import NOISELESS, STRONG, Prior, hypotheses
from qfusion.inference.response import BLOCK, Amplitudes, normalised
from qfusion.inference.sampling import (
    interval,
    mean_and_interval,
    normal_scores,
    peak,
    sample_count,
    stratified,
)

# The noise is learned from at most this many points. More would add under 1% of accuracy.
LEARNING_POINTS = 160
# Learning takes time in the cube of the distinct powers. With more, each point stands alone.
LEARNING_POWERS = 48
# A sweep of more blocks of points than this is sorted by angle.
WINDOWED_BLOCKS = 8
# Evenly spread angles are left out of account unless their posterior chance is above this.
LEAST_EVEN_CHANCE = 0.01
# A power has a signal if its visibility is above LEAST_VISIBILITY with at least the chance SURE.
LEAST_VISIBILITY = 0.1
SURE = 0.95
# A sweep has no signal if this share of its points could be pure noise.
DEAD_SHARE = 0.9
# One point fits three parameters: the angle, the decay rate and the visibility at m = 0.
POINT_PARAMETERS = 3
# The evidence for a noiseless device is taken from at most this many points.
EVIDENCE_POINTS = 12


def decay(counts: HitCounts, prior: Prior, level: float) -> tuple[Amplitudes, NDArray[np.str_]]:
    """Estimate each point on its own, with an interval at `level` and a verdict on its fit."""
    model = PointModel(counts, hypotheses(counts.powers, prior), prior.floor)
    scores = normal_scores(sample_count(level))

    # With few powers, many points have the very same counts. Only one of each kind is fitted.
    table = np.hstack([counts.shots, counts.hits])
    _, distinct, kind = np.unique(table, axis=0, return_index=True, return_inverse=True)
    block_count = len(distinct) * len(scores) // BLOCK + 1
    blocks = np.array_split(distinct, block_count)
    fits = [_fit_points(model, counts[points], scores, level) for points in blocks]
    summaries = np.hstack([fit.summaries for fit in fits])[:, kind]
    chi_square = np.hstack([fit.chi_square for fit in fits])[kind]
    has_signal = np.hstack([fit.has_signal for fit in fits])[kind]

    freedom = _count_measured_powers(counts) - POINT_PARAMETERS
    p_value = chdtrc(np.maximum(freedom, 1), chi_square)
    untested = ~has_signal | (freedom < 1)
    return Amplitudes(*summaries), verdicts(p_value, untested)


class _PointFits(NamedTuple):
    """What the posteriors of some points say."""

    summaries: Floats
    """The estimates and the ends of their intervals: (3, point)."""
    chi_square: Floats
    """The least χ² of each point on an ordinary device: (point,)."""
    has_signal: Booleans
    """Whether each point has enough signal for a test of its fit: (point,)."""


def _fit_points(model: PointModel, counts: HitCounts, scores: Floats, level: float) -> _PointFits:
    """Sample the posterior of each point, and summarise it.

    A posterior is a mixture of *terms*, in each of which the amplitude is normal. A sample picks
    a term, and then one of `scores`, which are standard normal numbers: (sample,).
    """
    noise = model.noise
    # Field 0 of a response is the baseline, and field 1 is the visibility.
    visibility = noise.mean[:, 1]  # (hypothesis, power)
    is_visible = visibility > LEAST_VISIBILITY

    # Each point has two posteriors. The first takes some noise for granted, and the second also
    # allows for a perfect device.
    samples = np.empty((2, len(counts), len(scores)))
    chi_square = np.empty(len(counts))
    visible_chance = np.empty(counts.shots.shape)  # (point, power)
    for point in range(len(counts)):
        terms = model.posterior(counts[point : point + 1])
        chances = np.array([terms.on_a_device, normalised(terms.log_weight.copy())])
        drawn = stratified(chances, len(scores))  # (posterior, sample)
        samples[:, point] = terms.mean[drawn] + terms.deviation[drawn] * scores

        # The heavy tails of the prior would excuse any counts, so the test leaves them out.
        is_ordinary = ~noise.rough[terms.hypothesis] & (terms.strength != STRONG)
        chi_square[point] = terms.chi_square[is_ordinary].min(initial=np.inf)

        times_drawn = np.bincount(terms.hypothesis[drawn[0]], minlength=len(is_visible))
        visible_chance[point] = (times_drawn @ is_visible) / len(scores)

    # The estimate may rest on a perfect device. The interval spans both posteriors, so never does.
    if_noisy, overall = samples
    summaries = _span(peak(overall), interval(if_noisy, level), interval(overall, level))
    return _PointFits(summaries, chi_square, _has_signal(visible_chance, counts))


def draws(row: HitCounts, prior: Prior, count: int = 2048) -> tuple[Floats, Floats, Floats]:
    """Draw angles φ, visibilities at m = 0 and decay rates κ from the posterior of one point.

    Each array has the shape (count,). The angles are sorted, so they do not pair with the others.
    """
    noise = hypotheses(row.powers, prior)
    terms = PointModel(row, noise, prior.floor).posterior(row)
    (drawn,) = stratified(terms.on_a_device[None], count)
    amplitudes = terms.mean[drawn] + terms.deviation[drawn] * normal_scores(count)
    angles = np.sort(np.arccos((1 - 2 * amplitudes).clip(-1, 1)))
    hypothesis = terms.hypothesis[drawn]
    visibilities = prior.ceiling * (1 - noise.start[hypothesis])
    return angles, visibilities, noise.decay[hypothesis]


def noiseless_evidence(counts: HitCounts, prior: Prior) -> float:
    """Return the log Bayes factor of a perfect device against a noisy one.

    It is a sum over a few evenly spaced points, each of which is taken on its own.
    """
    model = PointModel(counts, hypotheses(counts.powers, prior), prior.floor)
    stride = math.ceil(len(counts) / EVIDENCE_POINTS)
    total = 0.0
    for point in range(0, len(counts), stride):
        terms = model.posterior(counts[point : point + 1])
        is_perfect = terms.hypothesis == NOISELESS
        # A Bayes factor is the posterior odds over the prior odds.
        total += logsumexp(terms.log_weight[is_perfect]) - logsumexp(terms.log_weight[~is_perfect])
        total -= np.log(prior.constants.noiseless_odds)
    return total


def shared(
    counts: HitCounts, prior: Prior, level: float, known: Floats
) -> tuple[Amplitudes, NDArray[np.str_]]:
    """Estimate the points of a sweep under one noise, with intervals at `level` and verdicts.

    `known` has the shape (point,). It is the amplitude of each reference, and NaN for the other
    points, which are *free*. A reference is returned as it was given.
    """
    is_free = np.isnan(known)
    if len(counts) < 2 or not is_free.any() or len(counts.powers) > LEARNING_POWERS:
        separate, fit = decay(counts, prior, level)
        return Amplitudes(*np.where(is_free, separate, known)), fit

    # 1. Learn the noise.
    training = _choose_training_points(counts, is_free)
    training_sweep = Sweep(counts[training], known[training], prior.floor)
    learned = Learner(training_sweep, hypotheses(counts.powers, prior, stalling=False)).learn()

    # 2. Estimate every point under that noise.
    summaries = np.empty((3, len(counts)))
    chi_square = np.empty(len(counts))
    cells = training_sweep.matcher.most_cells
    for points, window in _split_into_blocks(counts, known, prior.floor, learned, cells):
        block = Sweep(counts[points], known[points], prior.floor, window)
        summaries[:, points] = _summarise_sweep(block, learned, level)
        chi_square[points] = block.misfit(learned.peak)

    # 3. Test the fit. A free point spends one degree of freedom on its angle.
    freedom = _count_measured_powers(counts) - np.where(is_free, 1, 0)
    p_value = _test_shared_noise(chi_square, freedom)
    has_signal = _has_signal_in_sweep(counts, prior, learned)
    too_few_counts = freedom[training].sum() <= len(counts.powers)
    untested = ~has_signal | (freedom < 1) | too_few_counts

    # 4. Where the shared noise is in doubt, widen the interval to span the point's own.
    nothing_to_learn_from = ~has_signal & is_free.all()
    doubtful = np.flatnonzero(is_free & ((p_value < SIGNIFICANCE) | nothing_to_learn_from))
    if doubtful.size:
        separate, _ = decay(counts[doubtful], prior, level)
        alone = np.array(separate)
        widened = _span(summaries[0, doubtful], summaries[1:, doubtful], alone[1:])
        # A point leaves the sweep altogether only if no fluke among so many would explain it.
        is_outlier = p_value[doubtful] < SIGNIFICANCE / len(counts)
        summaries[:, doubtful] = np.where(is_outlier, alone, widened)

    return Amplitudes(*np.where(is_free, summaries, known)), verdicts(p_value, untested)


def _choose_training_points(counts: HitCounts, is_free: Booleans) -> Integers:
    """Choose the points to learn the noise from, whatever order they came in.

    Free points and references are chosen apart, each evenly over the ranks of the hit rate at
    the lowest power.
    """
    rates = counts.hits / np.maximum(counts.shots, 1)
    # Ties are broken by a scramble of the hits at all powers, since sorting by the deeper hits
    # would bias the sample. `orders` is 2m + 1 for each power m, and gives each its own weight.
    scramble = np.sin(1e3 * counts.hits @ np.sqrt(counts.orders + 1)).round(6)
    ranked = np.lexsort((scramble, rates[:, 0]))
    chosen = []
    for group in (ranked[is_free[ranked]], ranked[~is_free[ranked]]):
        size = min(len(group), LEARNING_POINTS)
        # These are the middles of `size` equal parts of the group.
        middles = (2 * np.arange(size) + 1) * len(group) // (2 * max(size, 1))
        chosen.append(group[middles])
    return np.concatenate(chosen)


def _split_into_blocks(
    counts: HitCounts, known: Floats, floor: float, learned: Learned, cells: int
) -> Iterator[tuple[Integers, Booleans | None]]:
    """Yield the points to work on together, and the window of angles to search for them.

    A window marks some of the equal parts into which `Sweep` cuts the range of φ, and None means
    all. In a long sweep, the free points of a block are near in angle, so that their window is
    small. `cells` is the number of angles that each point is tried at, and limits a block's size.
    """
    block_size = max(BLOCK // cells // 4, 1)
    is_free = np.isnan(known)
    is_long = is_free.sum() > WINDOWED_BLOCKS * block_size
    is_windowed = is_free & is_long

    for points in _split(np.flatnonzero(~is_windowed), block_size):
        yield points, None
    if not is_long:
        return

    # A rough first look finds each point's likeliest part, and all parts that are plausible.
    windowed = np.flatnonzero(is_windowed)
    noise_draws = [*learned.draws, *learned.even_draws]
    looks = [
        Sweep(counts[points], known[points], floor).plausible(learned.peak, noise_draws)
        for points in _split(windowed, block_size)
    ]
    likeliest = np.concatenate([part for part, _ in looks])  # (point,)
    is_plausible = np.concatenate([parts for _, parts in looks])  # (point, part)

    by_angle = np.lexsort((*is_plausible.T, likeliest))
    for neighbours in _split(by_angle, 2 * block_size):
        yield windowed[neighbours], np.asarray(is_plausible[neighbours].any(axis=0))


def _split(indices: Integers, size: int) -> list[Integers]:
    """Cut `indices` into runs of `size`, of which the last may be shorter."""
    return [indices[start : start + size] for start in range(0, len(indices), size)]


def _summarise_sweep(sweep: Sweep, learned: Learned, level: float) -> Floats:
    """Average each point's posterior over the learned noise, and return summaries: (3, point)."""
    count = sample_count(level)
    estimate, ends = mean_and_interval(sweep.samples(learned.draws, count), level)
    if learned.even_chance > LEAST_EVEN_CHANCE:
        # The estimate may rest on evenly spread angles. The interval spans both, so never does.
        even_samples = sweep.samples(learned.even_draws, count // 2)
        even_estimate, even_ends = mean_and_interval(even_samples, level)
        estimate += learned.even_chance * (even_estimate - estimate)
        return _span(estimate, ends, even_ends)
    return _span(estimate, ends)


def _test_shared_noise(chi_square: Floats, freedom: Integers) -> Floats:
    """Return each point's p-value. If most points reject the shared noise, all are taken to."""
    p_value = np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), chi_square), 1)
    if np.mean(p_value < SIGNIFICANCE) > 0.5:
        # This also makes every free point an outlier in `shared`, so no shared estimate is kept.
        p_value[:] = 0
    return p_value


def _has_signal_in_sweep(counts: HitCounts, prior: Prior, learned: Learned) -> Booleans:
    """Tell whether each point has a signal, by the learned noise and by the sweep's counts."""
    # Field 1 of a response is the visibility.
    visibilities = np.array([draw.response[1] for draw in learned.draws])  # (draw, power)
    visible_chance = np.mean(visibilities > LEAST_VISIBILITY, axis=0)
    sweep_is_alive = could_be_pure_noise(counts, prior.baseline).mean() < DEAD_SHARE
    return _has_signal(visible_chance, counts) & sweep_is_alive


def _has_signal(visible_chance: Floats, counts: HitCounts) -> Booleans:
    """Tell whether each point has shots at two powers above 0 that are surely visible.

    `visible_chance` has the shape (point, power), or (power,) if all points share it.
    """
    is_informative = (visible_chance >= SURE) & (counts.powers > 0) & (counts.shots > 0)
    return np.asarray(is_informative.sum(axis=1) >= 2)


def _count_measured_powers(counts: HitCounts) -> Integers:
    """Count the powers at which each point has shots."""
    return np.asarray((counts.shots > 0).sum(axis=1))


def _span(estimate: Floats, *intervals: Floats) -> Floats:
    """Return summaries whose intervals hold `estimate`, (point,), and all of `intervals`.

    Each of `intervals` has the shape (2, point).
    """
    values = np.vstack([estimate, *intervals])
    return np.array([estimate, values.min(axis=0), values.max(axis=0)])
