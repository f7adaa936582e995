"""The model `shared`, which learns one noise from all points of a sweep, and estimates each.

`counts` has a row for each *point*, which is one amplitude, and a column for each Grover power.
A *reference* is a point whose amplitude the user knows, and the others are *free*.
`estimate_sweep` takes the four steps of "A sweep" in docs/model.md:

1. Learn the noise from some of the points (learning.py). The result is a list of equally likely
   *draws* of the noise, and the likeliest noise.
2. Estimate every point, by averaging its posterior over those draws (sweep.py).
3. Test whether each point fits the likeliest noise.
4. Where the shared noise is in doubt, estimate the point alone as well (separate.py).

"The test of fit" there defines a *signal* and the verdicts, and "Names in the code" the rest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from qfusion.arrays import Booleans, Floats, Integers
from qfusion.inference.angle_grids import BLOCK
from qfusion.inference.binomial import SIGNIFICANCE, could_be_pure_noise, give_verdicts
from qfusion.inference.decay.hypotheses import build_hypotheses
from qfusion.inference.decay.learning import LearnedNoise, Learner
from qfusion.inference.decay.separate import estimate_separately
from qfusion.inference.decay.sweep import Sweep
from qfusion.inference.decay.visibility import LEAST_VISIBILITY, has_signal
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.point_estimates import Amplitudes, span_intervals
from qfusion.inference.prior import Prior
from qfusion.inference.response import VISIBILITY
from qfusion.inference.sampling import choose_sample_count, summarise_angles

# The noise is learned from at most this many free points, and as many references. More would add
# under 1% of accuracy.
LEARNING_POINTS = 160
# Learning takes time in the cube of the distinct powers. With more, each point stands alone.
LEARNING_POWERS = 48
# A sweep whose free points fill more blocks than this is *long*; see `_split_into_blocks`.
WINDOWED_BLOCKS = 8
# Evenly spread angles are left out of account unless their posterior chance is above this.
LEAST_EVEN_CHANCE = 0.01
# A sweep has no signal if this share of its points could be pure noise.
DEAD_SHARE = 0.9


def estimate_sweep(
    counts: HitCounts, prior: Prior, level: float, known: Floats
) -> tuple[Amplitudes, NDArray[np.str_]]:
    """Estimate the points of a sweep under one noise, with intervals at `level` and verdicts.

    `known` has the shape (point,). It is the amplitude of each reference, and NaN for the free
    points. A reference is returned as it was given.
    """
    is_free = np.isnan(known)
    if len(counts) < 2 or not is_free.any() or len(counts.powers) > LEARNING_POWERS:
        amplitudes, verdicts = estimate_separately(counts, prior, level)
        return _restore_references(amplitudes, known), verdicts

    # 1. Learn the noise.
    training_points = _choose_training_points(counts, is_free)
    training_sweep = Sweep(counts[training_points], known[training_points], prior.floor)
    hypotheses = build_hypotheses(counts.powers, prior, stalling=False)
    noise = Learner(training_sweep, hypotheses).learn()

    # 2. Estimate every point under that noise. Working arrays have an entry for each point and
    # each angle that is tried, so the points go in blocks.
    amplitudes = Amplitudes(*np.empty((3, len(counts))))
    chi_square = np.empty(len(counts))
    block_size = max(BLOCK // training_sweep.matcher.most_cells // 4, 1)
    for points, window in _split_into_blocks(counts, known, prior.floor, noise, block_size):
        block = Sweep(counts[points], known[points], prior.floor, window)
        _overwrite(amplitudes, points, _estimate_block(block, noise, level))
        chi_square[points] = block.find_least_chi_square(noise.likeliest)

    # 3. Test the fit. A free point spends one degree of freedom on its angle.
    freedom = counts.count_measured_powers() - np.where(is_free, 1, 0)
    p_value = _test_shared_noise(chi_square, freedom)
    lacks_signal = ~_has_signal_in_sweep(counts, prior, noise)
    # Learning the noise is taken to use up one degree of freedom for each power.
    too_few_counts = freedom[training_points].sum() <= len(counts.powers)
    is_untested = lacks_signal | (freedom < 1) | too_few_counts

    # 4. The shared noise is in doubt for a point that rejects it. It is also in doubt for a point
    # without a signal, unless a reference has fixed it.
    is_doubtful = is_free & (p_value < SIGNIFICANCE)
    if is_free.all():
        is_doubtful |= lacks_signal
    if is_doubtful.any():
        _revise_doubtful(amplitudes, np.flatnonzero(is_doubtful), p_value, counts, prior, level)

    return _restore_references(amplitudes, known), give_verdicts(p_value, is_untested)


def _choose_training_points(counts: HitCounts, is_free: Booleans) -> Integers:
    """Choose the points to learn the noise from, whatever order they came in.

    Free points and references are chosen apart, each evenly over the ranks of the hit rate at
    the lowest power.
    """
    first_rates = counts.hits[:, 0] / np.maximum(counts.shots[:, 0], 1)
    # Breaking ties by the deeper hits would bias the sample. So they are broken by a hash of the
    # hits at all powers, whose constants mean nothing. It is rounded to hide its last bits.
    hit_hash = np.sin(1e3 * counts.hits @ np.sqrt(counts.orders + 1)).round(6)
    ranked = np.lexsort((hit_hash, first_rates))
    free_points = ranked[is_free[ranked]]
    references = ranked[~is_free[ranked]]
    return np.concatenate([_take_evenly(free_points), _take_evenly(references)])


def _take_evenly(points: Integers) -> Integers:
    """Cut `points` into at most LEARNING_POINTS equal parts, and take the middle of each."""
    part_count = min(len(points), LEARNING_POINTS)
    middles = (2 * np.arange(part_count) + 1) * len(points) // (2 * max(part_count, 1))
    return points[middles]


class _PointBlock(NamedTuple):
    """Points that are worked on together."""

    points: Integers
    window: Booleans | None
    """Which of the equal parts of the range of angles to search for them. None means all."""


def _split_into_blocks(
    counts: HitCounts, known: Floats, floor: float, noise: LearnedNoise, block_size: int
) -> Iterator[_PointBlock]:
    """Yield blocks that hold every point once.

    This only saves time and memory. A short sweep is cut up as it stands, and all angles are
    searched for every point. In a long one, free points of similar angles are put together, so
    that a small window of angles serves their whole block.
    """
    is_free = np.isnan(known)
    free_points = np.flatnonzero(is_free)
    is_long = len(free_points) > WINDOWED_BLOCKS * block_size
    if not is_long:
        for points in _cut(np.arange(len(counts)), block_size):
            yield _PointBlock(points, window=None)
        return

    for references in _cut(np.flatnonzero(~is_free), block_size):
        yield _PointBlock(references, window=None)

    # A rough first look finds the parts of the range in which each free point may lie.
    all_draws = [*noise.draws, *noise.even_draws]
    locations = [
        Sweep(counts[points], known[points], floor).locate_roughly(noise.likeliest, all_draws)
        for points in _cut(free_points, block_size)
    ]
    likeliest_part = np.concatenate([location.likeliest_part for location in locations])
    is_plausible = np.concatenate([location.is_plausible for location in locations])

    # Sort by the likeliest part, and within it by which other parts are plausible. (`lexsort`
    # takes its main key last.) A window leaves angles out, so these blocks can be twice as large.
    by_angle = np.lexsort((*is_plausible.T, likeliest_part))
    for neighbours in _cut(by_angle, 2 * block_size):
        window = np.asarray(is_plausible[neighbours].any(axis=0))
        yield _PointBlock(free_points[neighbours], window)


def _cut(indices: Integers, size: int) -> list[Integers]:
    """Cut `indices` into runs of `size`, of which the last may be shorter."""
    return [indices[start : start + size] for start in range(0, len(indices), size)]


def _estimate_block(block: Sweep, noise: LearnedNoise, level: float) -> Amplitudes:
    """Return each point's posterior mean and interval, averaged over the draws of the noise.

    The noise was learned twice: with any distribution of the sweep's angles, and with angles that
    are spread evenly over their whole range. The second gets a share in the estimate by its
    posterior chance. It can widen the interval, but never narrows it.
    """
    sample_count = choose_sample_count(level)
    estimate, interval = summarise_angles(block.sample_angles(noise.draws, sample_count), level)
    if noise.even_chance > LEAST_EVEN_CHANCE:
        even_samples = block.sample_angles(noise.even_draws, sample_count // 2)
        even_estimate, even_interval = summarise_angles(even_samples, level)
        estimate += noise.even_chance * (even_estimate - estimate)
        return span_intervals(estimate, interval, even_interval)
    return span_intervals(estimate, interval)


def _test_shared_noise(chi_square: Floats, freedom: Integers) -> Floats:
    """Return each point's p-value. If most points reject the shared noise, all are taken to."""
    # `chdtrc` is the chance of a larger χ² with so many degrees of freedom.
    p_value = np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), chi_square), 1)
    if np.mean(p_value < SIGNIFICANCE) > 0.5:
        # `_revise_doubtful` then takes all free points as outliers, and keeps no shared estimate.
        p_value[:] = 0
    return p_value


def _has_signal_in_sweep(counts: HitCounts, prior: Prior, noise: LearnedNoise) -> Booleans:
    """Tell whether each point has a signal, by the learned noise and by the sweep's counts."""
    visibilities = np.array([draw.response[VISIBILITY] for draw in noise.draws])  # (draw, power)
    visible_chance = np.mean(visibilities > LEAST_VISIBILITY, axis=0)
    sweep_is_alive = could_be_pure_noise(counts, prior.baseline).mean() < DEAD_SHARE
    return has_signal(visible_chance, counts) & sweep_is_alive


def _revise_doubtful(
    amplitudes: Amplitudes,
    doubtful_points: Integers,
    p_value: Floats,
    counts: HitCounts,
    prior: Prior,
    level: float,
) -> None:
    """Estimate the doubtful points alone, and revise their entries of `amplitudes` in place.

    Most keep their estimate, and get an interval that spans both. An *outlier*, whose p-value no
    fluke among so many points would explain, takes the estimate and interval that it has alone.
    """
    alone, _ = estimate_separately(counts[doubtful_points], prior, level)
    widened = span_intervals(
        amplitudes.amplitude[doubtful_points],
        np.array([amplitudes.low[doubtful_points], amplitudes.high[doubtful_points]]),
        np.array([alone.low, alone.high]),
    )
    is_outlier = p_value[doubtful_points] < SIGNIFICANCE / len(counts)
    _overwrite(amplitudes, doubtful_points, Amplitudes(*np.where(is_outlier, alone, widened)))


def _overwrite(amplitudes: Amplitudes, points: Integers, replacement: Amplitudes) -> None:
    amplitudes.amplitude[points] = replacement.amplitude
    amplitudes.low[points] = replacement.low
    amplitudes.high[points] = replacement.high


def _restore_references(amplitudes: Amplitudes, known: Floats) -> Amplitudes:
    """Give each reference its known amplitude, as its estimate and as both ends of its interval."""
    return Amplitudes(*np.where(np.isnan(known), amplitudes, known))
