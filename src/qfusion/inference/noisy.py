"""Fusion under noise. `shared` is the model of docs/model.md, and `decay` its case of one point."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, logsumexp

from qfusion.arrays import Booleans, Floats, Integers
from qfusion.inference.binomial import SIGNIFICANCE, could_be_pure_noise, verdicts
from qfusion.inference.counts import HitCounts
from qfusion.inference.learning import Learned, Learner
from qfusion.inference.point import PointModel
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
from qfusion.inference.sweep import Sweep

# More points than these would add under 1% of accuracy to the response.
LEARNING_POINTS = 160
# A sweep of more blocks of points than this is sorted by angle.
WINDOWED_BLOCKS = 8
# Learning takes time in the cube of the distinct powers. With more, each point stands alone.
LEARNING_POWERS = 48
# A fit is tested only if two amplified circuits have kept this visibility, in 19 of 20 draws.
ALIVE = 0.1
# The angle, the decay rate and the visibility at m = 0.
PARAMETERS = 3


def decay(counts: HitCounts, prior: Prior, level: float) -> tuple[Amplitudes, NDArray[np.str_]]:
    noise = hypotheses(counts.powers, prior)
    model, scores = PointModel(counts, noise, prior.floor), normal_scores(sample_count(level))
    # With few powers, many rows have the very same counts.
    both = np.hstack([counts.shots, counts.hits])
    _, distinct, same = np.unique(both, axis=0, return_index=True, return_inverse=True)
    blocks = np.array_split(distinct, len(distinct) * len(scores) // BLOCK + 1)
    found = zip(*(_alone(model, counts[rows], scores, level) for rows in blocks), strict=True)
    result, misfit, alive = (np.hstack(parts)[..., same] for parts in found)
    freedom = (counts.shots > 0).sum(axis=1) - PARAMETERS
    p_value = chdtrc(np.maximum(freedom, 1), misfit)
    return Amplitudes(*result), verdicts(p_value, ~alive | (freedom < 1))


def _alone(
    model: PointModel, counts: HitCounts, scores: Floats, level: float
) -> tuple[Floats, Floats, Booleans]:
    """Of each row: the estimate with its interval, the least χ², and whether it has a signal."""
    noise, misfit = model.noise, np.empty(len(counts))
    samples, seen = np.empty((2, len(counts), len(scores))), np.empty(counts.shots.shape)
    is_visible = noise.mean[:, 1] > ALIVE
    for row in range(len(counts)):
        terms = model.posterior(counts[row : row + 1])
        # The estimate may rest on a device with no noise at all. The interval never does.
        chances = np.array([terms.on_a_device, normalised(terms.log_weight.copy())])
        drawn = stratified(chances, len(scores))
        samples[:, row] = terms.mean[drawn] + terms.deviation[drawn] * scores
        ordinary = ~noise.rough[terms.hypothesis] & (terms.strength != STRONG)
        misfit[row] = terms.chi_square[ordinary].min(initial=np.inf)
        seen[row] = np.bincount(terms.hypothesis[drawn[0]], minlength=len(is_visible)) @ is_visible
    result = _spanning(peak(samples[1]), *(interval(each, level) for each in samples))
    return result, misfit, _alive(seen / len(scores), counts)


def draws(row: HitCounts, prior: Prior, count: int = 2048) -> tuple[Floats, Floats, Floats]:
    """From the posterior of one point: sorted angles φ, visibilities at m = 0, and decay rates."""
    noise = hypotheses(row.powers, prior)
    terms = PointModel(row, noise, prior.floor).posterior(row)
    (drawn,) = stratified(terms.on_a_device[None], count)
    amplitudes = terms.mean[drawn] + terms.deviation[drawn] * normal_scores(count)
    angles = np.sort(np.arccos((1 - 2 * amplitudes).clip(-1, 1)))
    hypothesis = terms.hypothesis[drawn]
    return angles, prior.ceiling * (1 - noise.start[hypothesis]), noise.decay[hypothesis]


def shared(
    counts: HitCounts, prior: Prior, level: float, known: Floats
) -> tuple[Amplitudes, NDArray[np.str_]]:
    """`known` is the amplitude of each reference, and NaN for the other points."""
    free = np.isnan(known)
    if len(counts) < 2 or not free.any() or len(counts.powers) > LEARNING_POWERS:
        each, fit = decay(counts, prior, level)
        return Amplitudes(*np.where(free, each, known)), fit
    chosen = _representatives(counts, free)
    sweep = Sweep(counts[chosen], known[chosen], prior.floor)
    learned = Learner(sweep, hypotheses(counts.powers, prior, stalling=False)).learn()
    result, misfit = np.empty((3, len(counts))), np.empty(len(counts))
    for rows, window in _blocks(counts, known, prior.floor, learned, sweep.matcher.most_cells):
        sweep = Sweep(counts[rows], known[rows], prior.floor, window)
        estimate, *ends = mean_and_interval(
            sweep.samples(learned.draws, sample_count(level)), level
        )
        # The estimate may rest on evenly spread angles. The interval never does.
        if learned.even_chance > 0.01:
            samples = sweep.samples(learned.even_draws, sample_count(level) // 2)
            even, even_ends = mean_and_interval(samples, level)
            estimate += learned.even_chance * (even - estimate)
            ends.append(even_ends)
        result[:, rows], misfit[rows] = _spanning(estimate, *ends), sweep.misfit(learned.peak)

    freedom = (counts.shots > 0).sum(axis=1) - free
    p_value = np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), misfit), 1)
    if np.mean(p_value < SIGNIFICANCE) > 0.5:
        p_value[:] = 0
    alive = _alive(np.mean([draw.response[1] > ALIVE for draw in learned.draws], axis=0), counts)
    alive &= could_be_pure_noise(counts, prior.baseline).mean() < 0.9
    # An interval also spans the point's own if the point rejects the shared noise, or if the sweep
    # has nothing to learn that from. The estimate stands alone only if no fluke would explain it.
    lone = np.flatnonzero(free & ((p_value < SIGNIFICANCE) | (~alive & free.all())))
    rejected = p_value < SIGNIFICANCE / len(counts)
    if lone.size:
        alone = np.array(decay(counts[lone], prior, level)[0])
        both = _spanning(result[0, lone], result[1:, lone], alone[1:])
        result[:, lone] = np.where(rejected[lone], alone, both)
    untested = ~alive | (freedom < 1) | (freedom[chosen].sum() <= len(counts.powers))
    return Amplitudes(*np.where(free, result, known)), verdicts(p_value, untested)


def _blocks(
    counts: HitCounts, known: Floats, floor: float, learned: Learned, cells: int
) -> Iterator[tuple[Integers, Booleans | None]]:
    """Rows to work on together. In a long sweep they are near in angle, and so need only a window
    of its range."""
    size, is_free = max(BLOCK // cells // 4, 1), np.isnan(known)
    is_windowed = is_free & (is_free.sum() > WINDOWED_BLOCKS * size)

    def split(rows: Integers, size: int = size) -> list[Integers]:
        return [rows[start : start + size] for start in range(0, len(rows), size)]

    yield from ((rows, None) for rows in split(np.flatnonzero(~is_windowed)))
    if len(rest := np.flatnonzero(is_windowed)):
        draws = [*learned.draws, *learned.even_draws]
        looks = (
            Sweep(counts[r], known[r], floor).plausible(learned.peak, draws) for r in split(rest)
        )
        best, plausible = map(np.concatenate, zip(*looks, strict=True))
        order = np.lexsort((*plausible.T, best))
        for own in split(order, 2 * size):
            yield rest[own], np.asarray(plausible[own].any(axis=0))


def noiseless_evidence(counts: HitCounts, prior: Prior) -> float:
    """The log Bayes factor of no noise against a device, from up to 12 rows taken one by one."""
    model, total = PointModel(counts, hypotheses(counts.powers, prior), prior.floor), 0.0
    for row in range(0, len(counts), -(-len(counts) // 12)):
        terms = model.posterior(counts[row : row + 1])
        perfect = terms.hypothesis == NOISELESS
        total += logsumexp(terms.log_weight[perfect]) - logsumexp(terms.log_weight[~perfect])
        total -= np.log(prior.constants.noiseless_odds)
    return total


def _spanning(estimate: Floats | float, *intervals: Floats) -> Floats:
    """The estimate, and the ends of an interval that holds it and all of `intervals`."""
    values = np.array([estimate, *(end for ends in intervals for end in ends)])
    return np.array([estimate, np.min(values, axis=0), np.max(values, axis=0)])


def _alive(chances: Floats, counts: HitCounts) -> NDArray[np.bool_]:
    """From each power's chance of being visible, whether two amplified circuits surely are."""
    seen = (chances >= 0.95) & (counts.powers > 0)
    return np.asarray((seen & (counts.shots > 0)).sum(axis=1) >= 2)


def _representatives(counts: HitCounts, free: NDArray[np.bool_]) -> Integers:
    """References and others, each spread over the ranks of the shallowest hit rate, whatever
    order they came in."""
    rates = counts.hits / np.maximum(counts.shots, 1)
    # Ties are broken by a scramble of the deeper hits, since sorting by them would bias the sample.
    scramble = np.sin(1e3 * counts.hits @ np.sqrt(counts.orders + 1)).round(6)
    order, chosen = np.lexsort((scramble, rates[:, 0])), []
    for group in (order[free[order]], order[~free[order]]):
        size = min(len(group), LEARNING_POINTS)
        chosen.append(group[(2 * np.arange(size) + 1) * len(group) // (2 * max(size, 1))])
    return np.concatenate(chosen)
