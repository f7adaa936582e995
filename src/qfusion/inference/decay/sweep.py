"""What the points of a sweep say about their angles, once the noise is given. See docs/model.md.

A *point* is one amplitude a = sin²(φ/2), with its hits at several powers. A *reference* is a point
whose amplitude is known. A `Draw` is one possible noise, which all points share. "Names in the
code" in that page defines its `response` and its errors.

The Grover iteration turns by φ_Q, which coherent errors set a little apart from φ. The range of
φ_Q, 0 to π, is cut into equal *cells*, whose number depends on the draw. A rough search cuts the
same range into PARTS equal *parts*, which are the same for every draw.

matching.py compares each point with each cell, in z = 2·arcsin √p. With r for the observed z less
the predicted one, w for one over its variance, and sums over the powers, its `Match` gives

    log_likelihood + sum_constant_term = −(Σ w·r² − P²/S)/2 − (ln S)/2.

P²/S is the part of the misfit that the point's own coherent error explains. S ≥ 1 is `stiffness`,
the prior variance of that error over its posterior variance. Given the cell, the true φ is normal,
with the mean `centres` and the variance `doubt`. So the posterior of φ is a mixture of normals.
This module samples, searches and tests those mixtures.
"""

import math
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Booleans, Floats, Integers, Singles
from qfusion.inference.decay.matching import (
    LEARNING_STEP,
    SAMPLING_STEP,
    Draw,
    Matcher,
    build_curve_grid,
)
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.sampling import normal_scores, sample_stratified_sparse

# A rough search cuts the range of φ_Q into this many equal parts.
PARTS = 64
# An angle is implausible for a point if its log-likelihood is this far below the best.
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

        The order of a point's samples means nothing.

        The samples have single precision. That halves the time of sorting them, and rounds each by
        at most a hundredth of the finest cell's deviation.
        """
        point_count = len(self.counts)
        per_draw = math.ceil(count / len(draws))
        # These are fixed quantiles of the standard normal. They are interleaved and not sorted, so
        # any run of them covers the whole normal, and can be paired with the ascending cells below.
        scores = normal_scores(per_draw * len(draws)).astype(np.float32)
        scores = scores.reshape(len(draws), 1, per_draw)

        samples: Singles = np.empty((point_count, len(draws), per_draw), np.float32)
        draws_done = 0
        # A `batch` holds the indices of some draws with equally many cells, so the draws come out
        # of order. Each cell is about SAMPLING_STEP standard deviations of a posterior wide.
        for batch, match in self.matcher.match_in_batches(draws, SAMPLING_STEP):
            # Pick cells by their likelihood, as flat indices into arrays of (draw, point, cell).
            log_likelihood = match.log_likelihood.reshape(-1, len(match.angles))
            picked = sample_stratified_sparse(log_likelihood, per_draw)
            picked = picked.reshape(len(batch), point_count, per_draw)

            # Within its cell, a sample is centre + deviation·score.
            centres = match.centres.astype(np.float32)
            deviations = np.broadcast_to(np.sqrt(match.doubt).astype(np.float32), centres.shape)
            departures = deviations.take(picked)
            departures *= scores[batch]
            destination = samples[:, draws_done : draws_done + len(batch)].swapaxes(0, 1)
            np.add(centres.take(picked), departures, out=destination)
            draws_done += len(batch)
        return samples.reshape(point_count, -1)

    def locate_roughly(self, likeliest: Draw, draws: list[Draw]) -> RoughLocation:
        """Find where each point may lie under any of `draws`. The sweep must have no window.

        One match serves all draws: that of the `likeliest` noise, with their spread around it
        added to its scatter. Both are variances of z, with an entry for each power. The cells are
        about LEARNING_STEP standard deviations wide, which is coarser than for sampling.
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
        """Return each point's least χ² over all cells: (point,).

        In the module's symbols, χ² = Σ w·r² − P²/S + gap²/doubt. The *gap* is how far the cell's
        mean of φ lies from a reference's known angle. The finest grid of cells is used.
        """
        match = self.matcher.match(draw)
        # The gap is 0 for a point whose angle is not known.
        gap = np.nan_to_num(match.centres - self.known_angles[:, None])
        # Σ w·r² − P²/S = −2·log_likelihood − ln S − 2·sum_constant_term. The last is the same in
        # every cell, and so is taken off after the minimum. Only rounding can make χ² negative.
        chi_square = gap**2 / match.doubt - 2 * match.log_likelihood - np.log(match.stiffness)
        return (chi_square.min(axis=1) - 2 * self.matcher.sum_constant_term(match)).clip(0)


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
