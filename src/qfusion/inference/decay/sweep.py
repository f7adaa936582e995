"""What the points of a sweep say about their angles, once the noise is given.

This module evaluates equations 8 to 10 of docs/sweep-model.md, which derives them.

A *point* is one amplitude a = sin²(φ/2), with its hits at several powers. A *reference* is a point
whose amplitude is known. A `Draw` is one possible noise, which all points share.

The Grover iteration turns by φ_Q, which coherent errors set a little apart from φ. The range of
φ_Q, 0 to π, is cut into equal *cells*, whose number depends on the draw. A rough search cuts the
same range into PARTS equal *parts*, which are the same for every draw.

matching.py compares each point with each cell, in z = 2·arcsin √p. At each power, r is the observed
z less the predicted one, and w is one over its variance. The *lever* is how far z moves with one
standard deviation of the point's own coherent error. With sums over the powers,

    the stiffness S = 1 + Σ w·lever²,     the pull P = Σ w·lever·r,                       (4)

and that error explains the part P²/S of the misfit Σ w·r². A `Match` gives each cell's likelihood,
and the mean `centres` and variance `doubt` of the true φ within it (equations 6 and 7). So the
posterior of φ is a mixture of normals. This module samples, searches and tests those mixtures.
"""

import math
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Booleans, Floats, Integers, Singles
from qfusion.inference.decay.matching import (
    LEARNING_STEP,
    SAMPLING_STEP,
    Draw,
    Match,
    Matcher,
    build_curve_grid,
)
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.sampling import normal_scores, sample_stratified_sparse

# A rough search cuts the range of φ_Q into this many equal parts.
PARTS = 64
# An angle is implausible for a point if its log-likelihood is this far below the best. For a
# normal posterior, that is 4.7 standard deviations away. It is a margin, and is not derived.
NEGLIGIBLE = 11


class RoughLocation(NamedTuple):
    """In which of the parts each point lies."""

    likeliest_part: Integers
    """The index of the part that holds its likeliest cell: (point,)."""
    is_plausible: Booleans
    """Whether some draw of the noise may give the part any weight: (point, part)."""


class Sweep:
    """Some points that share one noise.

    `known` is the amplitude of each reference, and NaN for the other points. `floor` is the hit
    rate of a fully mixed state. With a `window`, (part,), only the marked parts are searched.

    Here only the test of fit uses the known angles; expansion.py also learns the noise from them.
    To resolve them, a sweep with a reference is always matched on the finest grid of cells.
    """

    def __init__(
        self, counts: HitCounts, known: Floats, floor: float, window: Booleans | None = None
    ) -> None:
        self.counts = counts
        self.floor = floor
        self.known_angles = np.arccos(1 - 2 * known)
        self.matcher = Matcher(counts, floor, window, has_references=not np.isnan(known).all())

    def sample_angles(self, draws: list[Draw], count: int) -> Singles:
        """Sample each point's φ at least `count` times, equally from all `draws`: (point, sample).

        This is equation 8. The prior is flat in φ_Q for every point, even for a reference.
        The order of a point's samples means nothing.

        The samples have single precision. That halves the time of sorting them, and rounds each by
        at most a hundredth of the finest cell's deviation.
        """
        point_count = len(self.counts)
        per_draw = math.ceil(count / len(draws))
        # Each draw gets a run of these fixed numbers. Any run stands in for a random sample of the
        # standard normal: it covers the whole normal, and has no trend.
        scores = normal_scores(per_draw * len(draws)).astype(np.float32)
        scores = scores.reshape(len(draws), 1, per_draw)

        samples: Singles = np.empty((point_count, len(draws), per_draw), np.float32)
        draws_done = 0
        # Every draw comes in just one `batch`, which holds indices into `draws`. The batches come
        # in any order, and fill `samples` as they come.
        for batch, match in self.matcher.match_in_batches(draws, SAMPLING_STEP):
            destination = samples[:, draws_done : draws_done + len(batch)].swapaxes(0, 1)
            _sample_mixtures(match, scores[batch], out=destination)
            draws_done += len(batch)
        return samples.reshape(point_count, -1)

    def locate_roughly(self, likeliest: Draw, draws: list[Draw]) -> RoughLocation:
        """Find where each point is likely to lie under `draws`. The sweep must have no window.

        One match stands in for all draws: that of the `likeliest` noise, with their spread around
        it added to its scatter (equation 10). The spread is a mean over the angles, so this is no
        bound. NEGLIGIBLE and the neighbouring cells of `_mark_parts` are the margin for that.
        """
        scatter = likeliest.errors.scatter + self._measure_spread(likeliest, draws)
        widened = Draw(likeliest.response, likeliest.errors._replace(scatter=scatter))
        log_likelihood = self.matcher.match(widened, LEARNING_STEP).log_likelihood  # (point, cell)

        cell_count = log_likelihood.shape[1]
        best = log_likelihood.max(axis=1, keepdims=True)
        return RoughLocation(
            likeliest_part=log_likelihood.argmax(axis=1) * PARTS // cell_count,
            is_plausible=_mark_parts(log_likelihood > best - NEGLIGIBLE),
        )

    def _measure_spread(self, likeliest: Draw, draws: list[Draw]) -> Floats:
        """Return how far the furthest draw lies from the likeliest at each power: (power,).

        The distance is the mean square of the difference in z, over the centres of the parts.
        """
        grid = build_curve_grid(PARTS, tuple(self.counts.orders), self.floor)
        # A hit rate is the sum of four *fields* of the response, each times its *wave*, which is a
        # function of the angle. The other two curves are derivatives of the waves.
        waves, _, _ = grid.curves  # (field, power, angle)
        responses = [draw.response for draw in (likeliest, *draws)]  # (draw, field, power)
        # The indices are d for the draw, f for the field, k for the power and g for the angle.
        rates = np.einsum("fkg,dfk->dgk", waves, responses)  # (draw, angle, power)
        z = 2 * np.arcsin(np.sqrt(rates.clip(0, 1)))
        return np.asarray(((z - z[0]) ** 2).mean(axis=1).max(axis=0))

    def find_least_chi_square(self, draw: Draw) -> Floats:
        """Return each point's least χ² over the window's cells, by equation 9: (point,).

        χ² = Σ w·r² − P²/S + gap²/doubt. The *gap* is how far the cell's mean of φ lies from a
        reference's known angle. The finest grid of cells is used.
        """
        match = self.matcher.match(draw)
        # The gap is 0 for a point whose angle is not known.
        gap = np.nan_to_num(match.centres - self.known_angles[:, None])
        # By equations 5 and 6, Σ w·r² − P²/S = −2·log_likelihood − ln S − 2·sum_constant_term.
        # The last is the same in every cell, and so is taken off after the minimum.
        # Only rounding can make χ² negative.
        chi_square = gap**2 / match.doubt - 2 * match.log_likelihood - np.log(match.stiffness)
        return (chi_square.min(axis=1) - 2 * self.matcher.sum_constant_term(match)).clip(0)


def _sample_mixtures(match: Match, scores: Singles, out: Singles) -> None:
    """Sample φ for each draw and point of a batch, into `out`: (draw, point, sample).

    A sample is centre + √doubt·score, in a cell that is picked by its likelihood. `scores` has the
    shape (draw, 1, sample). A point's picks ascend, so sorted scores would tie high cells to high
    scores, and widen the posterior.
    """
    # Each row is one draw and point. Its picks lie at evenly spaced quantiles, and come back as
    # indices into the whole flattened array. So `take` finds them in any (draw, point, cell) array.
    rows = match.log_likelihood.reshape(-1, len(match.angles))
    picked = sample_stratified_sparse(rows, out.shape[-1]).reshape(out.shape)

    centres = match.centres.astype(np.float32)
    deviations = np.broadcast_to(np.sqrt(match.doubt).astype(np.float32), centres.shape)
    departures = deviations.take(picked)
    departures *= scores
    np.add(centres.take(picked), departures, out=out)


def _mark_parts(is_marked: Booleans) -> Booleans:
    """Turn marks on equal cells, (point, cell), into marks on the parts, (point, part).

    A part is marked if a cell that overlaps it is, or the next cell on either side.
    """
    cell_count = is_marked.shape[1]
    part_edges = np.arange(PARTS + 1) * cell_count / PARTS
    first_cell = (np.floor(part_edges[:-1]).astype(int) - 1).clip(0)
    end_cell = (np.ceil(part_edges[1:]).astype(int) + 1).clip(0, cell_count)
    # Column c counts the marks in the cells before c.
    marks_before = np.pad(is_marked.cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))
    return marks_before[:, end_cell] > marks_before[:, first_cell]
