"""The likelihood of each point of a sweep at each angle, for a given noise.

docs/sweep-model.md derives equations 1 to 7, and defines the response, its fields and the curves.

A *point* is one amplitude, with its hits at several powers. The *angle* is φ_Q, by which the Grover
iteration turns, and it is tried at the centres of *cells* of the width h, from 0 to π. Hit rates
are compared as z = 2·arcsin √p, whose variance from N shots is 1/N whatever p is. At each power,

    seen − z = lever·y + normal noise of the variance 1/w,     w = 1/(1/N + scatter).     (3)

y is standard normal, and offset·y is the coherent error that sets the angle at m = 0 apart from
φ_Q. The lever is ∂z/∂y. With the *stiffness* S = 1 + Σ w·lever² and the *pull*
P = Σ w·lever·(seen − z), integrating y out gives the likelihood, and the true φ within a cell:

    ln L = −Σ w·(seen − z)²/2 + P²/2S − (ln S)/2 + Σ ln(w/2π)/2,                          (5)
    the mean `centres` = φ_Q + offset·P/S,   the variance `doubt` = offset²/S + blur² + h²/12.  (7)

`offset` and `blur` are standard deviations and `scatter` is a variance, all from the `Draw`.
Multiplied out, each sum over the powers is a product of two matrices, which serves all points and
angles at once.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Booleans, Floats, Integers
from qfusion.inference.angle_grids import choose_even_grid, even_angles
from qfusion.inference.binomial import stabilise_rates
from qfusion.inference.decay.hypotheses import Coherent
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.response import BASELINE, VISIBILITY, build_curves

# These are widths of a cell, in standard deviations of a point's posterior. Cells of the first
# width sum a normal to 3 parts in 10,000.
LEARNING_STEP = 1.5
# These cells widen an interval by at most 2%, or by up to 9% where the grid is at its finest.
SAMPLING_STEP = 0.7
# The number of cells is a multiple of this, so that many draws share a grid.
CELL_MULTIPLE = 32
# Draws are matched together while their arrays stay within this many numbers.
BATCH = 2**16

# The rows of `Match.curve`: z, and its derivatives by the hit rate, by φ_Q and by the offset.
CURVE_ROWS = 4
Z, BY_RATE, BY_ANGLE, BY_OFFSET = range(CURVE_ROWS)


class Draw(NamedTuple):
    """One possible noise of a sweep."""

    response: Floats
    """What gives the hit rate at every angle, as ../response.py defines it: (field, power)."""
    errors: Coherent
    """The sizes of the errors that each point draws for itself."""


class Match(NamedTuple):
    """Every point of a sweep against every angle, under one draw of the noise.

    If all points have the same shots, `weights`, `stiffness` and `doubt` have one row for all.
    For a batch of draws, `curve` has a second axis for the draw, and the later fields a first.
    """

    angles: Floats
    """φ_Q at the centre of each cell: (angle,)."""
    waves: Floats
    """What the fields of the response multiply: (field, power, angle)."""
    curve: Floats
    """The rows Z, BY_RATE, BY_ANGLE and BY_OFFSET: (4, power, angle)."""
    weights: Floats
    """w: (point, power)."""
    log_likelihood: Floats
    """The first part of equation 6, which alone depends on the angle: (point, angle)."""
    centres: Floats
    """The posterior mean of the point's true φ, given φ_Q: (point, angle)."""
    stiffness: Floats
    """S: (point, angle)."""
    doubt: Floats
    """The posterior variance of the point's true φ, given the cell of φ_Q: (point, angle)."""


class CurveGrid(NamedTuple):
    """Equal cells of the angle, with the curves of ../response.py at their centres."""

    angles: Floats
    """(angle,)."""
    curves: Floats
    """(curve, field, power, angle). The curves are the waves, the slopes and the shifts."""
    cell_width: float


@lru_cache(maxsize=16)
def build_curve_grid(cell_count: int, orders: tuple[int, ...], floor: float) -> CurveGrid:
    angles = even_angles(cell_count)
    curves = build_curves(angles, np.array(orders), floor).stack_with_angle_last()
    return CurveGrid(angles, curves, cell_width=np.pi / cell_count)


class Matcher:
    """Matches the points in `counts` against any draw of the noise.

    `floor` is the hit rate of a fully mixed state. A `window` cuts the range of angles into equal
    parts, and says which of them to try; None means all. `has_references` says whether the
    amplitude of some point is known. If so, every match uses the finest grid; nothing else changes.
    """

    def __init__(
        self, counts: HitCounts, floor: float, window: Booleans | None, *, has_references: bool
    ) -> None:
        self.counts = counts
        self.floor = floor
        self.window = window
        self.has_references = has_references
        finest_grid = choose_even_grid(counts, step=LEARNING_STEP)
        self.most_cells = len(finest_grid.angles)

        # Most sweeps give every point the same shots, and then one row of them serves all.
        has_equal_shots = (counts.shots == counts.shots[0]).all()
        shots = counts.shots[:1] if has_equal_shots else counts.shots
        # The weight is 1 unless even the largest grid is too coarse for so many shots.
        self.shots = finest_grid.count_weight * shots  # (point or 1, power)
        self.seen = stabilise_rates(counts.hits, counts.shots)  # (point, power)
        self._seen_and_one = np.column_stack([self.seen, np.ones(len(counts))])

    def match(self, draw: Draw, step: float | None = None) -> Match:
        """Match one draw, on cells of `step` standard deviations, or else on the finest grid."""
        cell_count = int(self._choose_cell_count(draw, step))
        return self._match_on_grid(draw, self._build_grid(cell_count))

    def match_in_batches(
        self, draws: Sequence[Draw], step: float
    ) -> Iterator[tuple[Integers, Match]]:
        """Match several draws at a time, and yield their indices in `draws` with each result."""
        stacked = _stack_draws(draws)
        cell_counts = self._choose_cell_count(stacked, step)
        # A draw's largest arrays have a row for each point, or those of `Match.curve`.
        rows_per_draw = max(len(self.counts), CURVE_ROWS * len(self.counts.orders))
        for cell_count in np.unique(cell_counts).tolist():
            grid = self._build_grid(cell_count)
            draws_on_grid = np.flatnonzero(cell_counts == cell_count)
            batch_size = max(BATCH // (rows_per_draw * len(grid.angles)), 1)
            for start in range(0, len(draws_on_grid), batch_size):
                batch = draws_on_grid[start : start + batch_size]
                yield batch, self._match_on_grid(_select_draws(stacked, batch), grid)

    def sum_constant_term(self, match: Match) -> Floats:
        """Return −Σ w·seen²/2, the second part of equation 6: (point,)."""
        return np.asarray(np.vecdot(match.weights * self.seen, self.seen) / -2)

    def _match_on_grid(self, draw: Draw, grid: CurveGrid) -> Match:
        """Evaluate equations 3 to 7. Arrays of (point, angle) are large, and are reused."""
        offset, blur, _ = draw.errors
        weights = self._weigh_powers(draw)
        curve = self._predict_curve(draw.response, grid.curves)
        z = curve[Z]
        lever = offset * curve[BY_OFFSET]
        stiffness = 1 + weights @ lever**2

        # Equation 6 starts with Σ w·seen·z − (Σ w·z² + ln S)/2. Its P²/2S is added below.
        without_seen = (weights @ z**2 + np.log(stiffness)) / -2
        log_likelihood = self._sum_over_powers(weights, z, without_seen)

        # `scaled_pull` is P/√(2S). The mean offset·P/S and the term P²/2S both follow from it.
        scale = np.sqrt(0.5 / stiffness)
        scaled_pull = self._sum_over_powers(weights, lever, -weights @ (lever * z), scale)
        centres = scaled_pull * (2 * offset * scale)
        centres += grid.angles
        log_likelihood += np.multiply(scaled_pull, scaled_pull, out=scaled_pull)

        # Equation 7. φ_Q is uniform within its cell, which has the variance h²/12.
        doubt = offset**2 / stiffness + blur**2 + grid.cell_width**2 / 12
        return Match(
            angles=grid.angles,
            waves=grid.curves[0],
            curve=curve,
            weights=weights,
            log_likelihood=log_likelihood,
            centres=centres,
            stiffness=stiffness,
            doubt=doubt,
        )

    def _predict_curve(self, response: Floats, curves: Floats) -> Floats:
        """Return `Match.curve` for a response, or for a batch of them, by equations 1 and 2."""
        batch_shape = response.shape[:-2]
        curve = np.empty((CURVE_ROWS, *batch_shape, *curves.shape[2:]))
        # The last three rows first take the hit rate p and its two derivatives. The indices are
        # c for the curve, f for the field, k for the power and g for the angle.
        np.einsum("cfkg,...fk->c...kg", curves, response, out=curve[BY_RATE:])
        rates = curve[BY_RATE]

        # A response may put p beyond 0 or 1. So p and 1 − p are each kept, smoothly, above the
        # least rate that `seen` can show.
        least = 0.25 / (self.counts.most_shots[:, None] + 0.5)
        hit, miss = np.sqrt(np.maximum([rates, 1 - rates], 0) ** 2 + least**2)
        curve[Z] = 2 * np.arctan(np.sqrt(hit / miss))
        # This is dz/dp = 1/√(p(1 − p)), softened likewise. The chain rule gives the other two.
        curve[BY_RATE] = (hit + miss) / np.sqrt(hit * miss + least)
        curve[BY_ANGLE:] *= curve[BY_RATE]
        return curve

    def _weigh_powers(self, draw: Draw) -> Floats:
        """Return w of equation 3, which is 0 for a power without shots."""
        return np.asarray(self.shots / (1 + self.shots * draw.errors.scatter))

    def _sum_over_powers(
        self, weights: Floats, factors: Floats, addend: Floats, scale: Floats | float = 1
    ) -> Floats:
        """Return (Σ w·seen·factor + addend)·scale: (point, angle). `factors` is (power, angle)."""
        if len(self.shots) > 1:
            return np.asarray(((weights * self.seen) @ factors + addend) * scale)
        # With one row of weights, all but `seen` is the same for every point. The addend becomes
        # one more row, which the column of ones picks up, and a single product does it all.
        rows = np.concatenate([weights.swapaxes(-1, -2) * factors, addend], axis=-2)
        return np.asarray(self._seen_and_one @ (rows * scale))

    def _choose_cell_count(self, draw: Draw, step: float | None) -> Integers:
        """Return how many cells make each `step` standard deviations wide, for each draw.

        A faded signal gives a wide posterior, and so needs fewer than `most_cells`.
        """
        # A reference's own angle must be resolved, however faint the signal is.
        if step is None or self.has_references:
            return np.full(draw.response.shape[:-2], self.most_cells)

        # Bound the range of each power's hit rate, and so that of z/2.
        # The fields from VISIBILITY on multiply waves that lie between −floor and 1 − floor.
        baseline = draw.response[..., BASELINE, :]
        signal = np.abs(draw.response[..., VISIBILITY:, :]).sum(axis=-2)
        extremes = np.array([baseline - self.floor * signal, baseline + (1 - self.floor) * signal])
        low, high = np.arcsin(np.sqrt(extremes.clip(0, 1)))

        # A sinusoid of order n that spans Δz moves z by at most n·sin(Δz/2) for each unit of φ.
        orders = self.counts.orders
        steepest = orders * np.sin(high - low)
        # Σ w·slope² is the information on φ, or one over its variance. The largest is taken.
        information = (self._weigh_powers(draw) @ steepest[..., None] ** 2).max(axis=(-2, -1))

        # However faint it is, each half period of the deepest power gets 6 cells.
        fewest_cells = max(6 * orders[-1], 64)
        wanted_cells = np.maximum(np.pi * np.sqrt(information) / step, fewest_cells)
        rounded_up = CELL_MULTIPLE * np.ceil(wanted_cells / CELL_MULTIPLE)
        return np.asarray(np.minimum(rounded_up, self.most_cells), dtype=np.int64)

    def _build_grid(self, cell_count: int) -> CurveGrid:
        """Cut the whole range into `cell_count` cells, and keep those within the window."""
        grid = build_curve_grid(cell_count, tuple(self.counts.orders), self.floor)
        if self.window is None:
            return grid
        part_of_cell = (grid.angles * (len(self.window) / np.pi)).astype(np.int64)
        is_kept = self.window[part_of_cell]
        return CurveGrid(
            angles=grid.angles[is_kept],
            curves=grid.curves.compress(is_kept, axis=-1),
            cell_width=grid.cell_width,
        )


def _stack_draws(draws: Sequence[Draw]) -> Draw:
    """Give every array a first axis for the draw. The errors get a second one, for the points."""
    shape = (len(draws), 1, -1)
    errors = Coherent(
        offset=np.reshape([draw.errors.offset for draw in draws], shape),
        blur=np.reshape([draw.errors.blur for draw in draws], shape),
        scatter=np.reshape([draw.errors.scatter for draw in draws], shape),
    )
    return Draw(np.array([draw.response for draw in draws]), errors)


def _select_draws(stacked: Draw, indices: Integers) -> Draw:
    offset, blur, scatter = stacked.errors
    errors = Coherent(offset[indices], blur[indices], scatter[indices])
    return Draw(stacked.response[indices], errors)
