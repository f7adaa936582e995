"""The model `ideal`: the exact maximum of the noiseless likelihood, and its interval.

This follows Suzuki et al., "Amplitude estimation without phase estimation". The amplitude is
a = sin²θ. Power m has the *order* n = 2m + 1, and gives h hits in N shots. The log-likelihood is

    ℓ(θ) = Σ h·ln sin²(nθ) + (N−h)·ln cos²(nθ),   0 ≤ θ ≤ π/2.

The interval runs from the least to the greatest θ at which ℓ is within a *drop* of its maximum.

Each term is concave between the multiples of π/2n. The multiples of all orders are the *edges*, and
ℓ has one maximum in each *cell* between neighbouring edges. Branch and bound discards the cells
that cannot reach the interval, and a bracketed root search solves the rest.

Each *row* of the counts is an experiment of its own. Many rows are searched at once, so most
arrays are flat lists of candidates, with an array `row` that says whose each one is.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qfusion.arrays import Floats, Integers
from qfusion.inference.binomial import (
    could_be_pure_noise,
    give_verdicts,
    interval_drop,
    log_likelihood,
    run_g_test,
)
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.point_estimates import Amplitudes
from qfusion.inference.prior import Prior

# A working array holds about this many numbers. That bounds memory, and keeps it in the cache.
BLOCK = 2**17
# A run of cells is split into this many.
BRANCHES = 4
# Cells are searched from this far inside their edges, where ℓ may be infinite.
INSET = 1e-14


def estimate_noiseless(
    counts: HitCounts, prior: Prior, level: float
) -> tuple[Amplitudes, NDArray[np.str_]]:
    """Estimate each row, with an interval at `level` and a verdict. Only `prior.floor` is used."""
    edges = np.pi / 2 * np.unique(np.concatenate([np.arange(n + 1) / n for n in counts.orders]))
    drop = interval_drop(level)

    angles = np.empty((3, len(counts)))
    best = np.empty(len(counts))
    # The search for the ends of the intervals has two candidates for each row.
    rows_per_block = max(BLOCK // (2 * len(counts.powers)), 1)
    for start in range(0, len(counts), rows_per_block):
        rows = slice(start, start + rows_per_block)
        maximum = _Search(counts[rows], edges, drop).solve()
        angles[:, rows] = maximum.theta, maximum.low, maximum.high
        best[rows] = maximum.height
    return Amplitudes(*np.sin(angles) ** 2), judge_fit(counts, best, prior.floor)


def judge_fit(counts: HitCounts, best: Floats, floor: float) -> NDArray[np.str_]:
    """Give each row a verdict, from `best`, its largest log-likelihood."""
    p_value = run_g_test(counts, best, parameters=1)
    # A dead device imitates a = 0.5 perfectly, so hits at the floor confirm nothing.
    return give_verdicts(p_value, np.isnan(p_value) | could_be_pure_noise(counts, floor))


class _Maximum(NamedTuple):
    """The likeliest θ of each row, the ends of its interval in θ, and ℓ at the first."""

    theta: Floats
    low: Floats
    high: Floats
    height: Floats


class _CellRuns(NamedTuple):
    """Runs of neighbouring cells that are still to be searched. Each array has one entry a run."""

    row: Integers
    first_edge: Integers
    last_edge: Integers
    bound: Floats
    """An upper bound on the row's ℓ within the run."""

    @property
    def cell_count(self) -> Integers:
        return self.last_edge - self.first_edge

    def take(self, which: slice | np.ndarray) -> "_CellRuns":
        return _CellRuns(
            self.row[which], self.first_edge[which], self.last_edge[which], self.bound[which]
        )


class _Peaks(NamedTuple):
    """The maxima of ℓ in single cells. Each array has one entry a peak."""

    row: Integers
    cell: Integers
    """Cell c lies between the edges c and c + 1."""
    theta: Floats
    height: Floats


class _Search:
    """The branch and bound for some rows of counts."""

    def __init__(self, counts: HitCounts, edges: Floats, drop: float) -> None:
        self.edges = edges
        self.drop = drop
        self.orders = counts.orders.astype(float)
        self.hits = counts.hits
        self.misses = counts.misses
        self.rates = counts.hits / np.maximum(counts.shots, 1)
        self.all_rows = np.arange(len(counts))
        # Rounding in ℓ grows with the number of shots. Maxima that are closer than this are a tie.
        self.slack = 1e-10 + 1e-14 * counts.shots.sum(axis=1)
        self.most_runs = max(BLOCK // len(self.orders), 1)

    def solve(self) -> _Maximum:
        """Find each row's maximum and interval. Of peaks that tie, the least θ wins."""
        peaks = self._find_contending_peaks()
        first_of_row = np.searchsorted(peaks.row, self.all_rows)
        best = np.maximum.reduceat(peaks.height, first_of_row)
        winner, _ = self._find_outermost(peaks, best - self.slack)
        low, high = self._find_interval(peaks, best)
        return _Maximum(
            theta=_snap_to_ends(peaks.theta[winner]),
            low=_snap_to_ends(low),
            high=_snap_to_ends(high),
            height=best,
        )

    def _find_contending_peaks(self) -> _Peaks:
        """Return the peak of every cell that may reach its row's interval, by row and then cell."""
        best_so_far = np.full(len(self.all_rows), -np.inf)
        batches = []
        stack = self._dive()
        while stack:
            runs = stack.pop()
            least_height = best_so_far - self.drop - self.slack
            runs = runs.take(runs.bound >= least_height[runs.row])
            if len(runs.row) > self.most_runs:
                # Going depth first keeps the stack small, however many cells there are.
                half = len(runs.row) // 2
                stack += [runs.take(slice(half, None)), runs.take(slice(half))]
                continue
            is_single_cell = runs.cell_count == 1
            if is_single_cell.any():
                batch = self._climb(runs.take(is_single_cell))
                np.maximum.at(best_so_far, batch.row, batch.height)
                batches.append(batch)
            if not is_single_cell.all():
                stack.append(self._split(runs.take(~is_single_cell)))

        row = np.concatenate([batch.row for batch in batches])
        cell = np.concatenate([batch.cell for batch in batches])
        theta = np.concatenate([batch.theta for batch in batches])
        height = np.concatenate([batch.height for batch in batches])
        order = np.lexsort((cell, row))
        return _Peaks(row[order], cell[order], theta[order], height[order])

    def _dive(self) -> list[_CellRuns]:
        """Follow each row's most promising branch down to one cell, and return the first stack.

        Those cells are on top, so that their heights prune the runs that were passed over.
        """
        leaders = _CellRuns(
            row=self.all_rows,
            first_edge=np.zeros_like(self.all_rows),
            last_edge=np.full_like(self.all_rows, len(self.edges) - 1),
            bound=np.full(len(self.all_rows), np.inf),
        )
        passed_over = []
        while np.any(leaders.cell_count > 1):
            children = self._split(leaders)
            # The children are in the order of their rows. This puts the best of each row first.
            ranked = np.lexsort((-children.bound, children.row))
            is_first_of_row = np.diff(children.row, prepend=-1) > 0
            leaders = children.take(ranked[is_first_of_row])
            passed_over.append(children.take(ranked[~is_first_of_row]))
        return [_join_runs(passed_over), leaders] if passed_over else [leaders]

    def _split(self, runs: _CellRuns) -> _CellRuns:
        """Cut each run into up to BRANCHES shorter ones, and bound ℓ in each."""
        offsets = runs.cell_count[:, None] * np.arange(BRANCHES + 1) // BRANCHES
        cuts = runs.first_edge[:, None] + offsets
        # A run of few cells has some empty branches, which are left out.
        parent, branch = np.nonzero(np.diff(cuts, axis=1))
        row = runs.row[parent]
        first_edge = cuts[parent, branch]
        last_edge = cuts[parent, branch + 1]
        bound = self._bound(self.edges[first_edge], self.edges[last_edge], row)
        return _CellRuns(row, first_edge, last_edge, bound)

    def _bound(self, start: Floats, end: Floats, row: Integers) -> Floats:
        """Bound ℓ for θ from `start` to `end`, by giving each power the best hit rate in reach."""
        # In units of π, sin² is 0 at each whole phase, and 1 halfway between.
        start_phase = start[:, None] * self.orders / np.pi
        end_phase = end[:, None] * self.orders / np.pi
        passes_zero = np.floor(end_phase) >= start_phase
        passes_one = np.floor(end_phase - 0.5) >= start_phase - 0.5

        start_rate = np.sin(np.pi * start_phase) ** 2
        end_rate = np.sin(np.pi * end_phase) ** 2
        least_rate = np.where(passes_zero, 0, np.minimum(start_rate, end_rate))
        most_rate = np.where(passes_one, 1, np.maximum(start_rate, end_rate))
        p_hit = np.clip(self.rates[row], least_rate, most_rate)
        return log_likelihood(self.hits[row], self.misses[row], p_hit, 1 - p_hit)

    def _climb(self, cells: _CellRuns) -> _Peaks:
        """Find the maximum in runs of a single cell each."""
        start = self.edges[cells.first_edge] + INSET
        end = self.edges[cells.last_edge] - INSET
        theta = _find_falling_root(self._evaluate_slope, start, end, cells.row)
        return _Peaks(cells.row, cells.first_edge, theta, self._evaluate(theta, cells.row))

    def _find_outermost(self, peaks: _Peaks, least_height: Floats) -> tuple[Integers, Integers]:
        """Return the indices of each row's first and last peak that reaches its `least_height`."""
        reaching = np.flatnonzero(peaks.height >= least_height[peaks.row])
        first = np.searchsorted(peaks.row[reaching], self.all_rows)
        last = np.searchsorted(peaks.row[reaching], self.all_rows + 1) - 1
        return reaching[first], reaching[last]

    def _find_interval(self, peaks: _Peaks, best: Floats) -> tuple[Floats, Floats]:
        """Return where ℓ first rises to `best` less the drop, and where it last falls below that.

        One search finds both. Its candidates are *flanks*: the rising one of each row's first peak
        in the interval, and then the falling one of each row's last.
        """
        first, last = self._find_outermost(peaks, best - self.drop - self.slack)
        start = np.append(self.edges[peaks.cell[first]] + INSET, peaks.theta[last])
        end = np.append(peaks.theta[first], self.edges[peaks.cell[last] + 1] - INSET)
        row_of_flank = np.tile(self.all_rows, 2)
        # The root search needs a falling function, so the rising flanks are negated.
        sign = np.repeat([-1, 1], len(self.all_rows))

        def measure_excess(theta: Floats, flank: Integers) -> Floats:
            row = row_of_flank[flank]
            return np.asarray(sign[flank] * (self._evaluate(theta, row) - (best[row] - self.drop)))

        roots = _find_falling_root(measure_excess, start, end, np.arange(len(row_of_flank)))
        low, high = np.split(roots, 2)
        return low, high

    def _evaluate(self, theta: Floats, row: Integers) -> Floats:
        """Return ℓ(θ). One tangent gives both sin² and cos², each to full precision."""
        odds = np.tan(theta[:, None] * self.orders) ** 2
        p_miss = 1 / (1 + odds)
        return log_likelihood(self.hits[row], self.misses[row], odds * p_miss, p_miss)

    def _evaluate_slope(self, theta: Floats, row: Integers) -> Floats:
        """Return half of dℓ/dθ, which is Σ n·(h/tan nθ − (N−h)·tan nθ)."""
        tangent = np.tan(theta[:, None] * self.orders)
        return np.asarray((self.hits[row] / tangent - self.misses[row] * tangent) @ self.orders)


def _join_runs(batches: list[_CellRuns]) -> _CellRuns:
    return _CellRuns(
        row=np.concatenate([runs.row for runs in batches]),
        first_edge=np.concatenate([runs.first_edge for runs in batches]),
        last_edge=np.concatenate([runs.last_edge for runs in batches]),
        bound=np.concatenate([runs.bound for runs in batches]),
    )


def _find_falling_root(
    function: Callable[[Floats, Integers], Floats], start: Floats, end: Floats, label: Integers
) -> Floats:
    """Return where the falling `function(θ, label)` is 0 in each bracket, or the nearer end."""
    starts_below = function(start, label) <= 0
    ends_above = function(end, label) >= 0
    root = np.where(starts_below, start, end)
    crosses = ~(starts_below | ends_above)
    if crosses.any():
        # This takes longer to import than most estimates take to run, and they have no use for it.
        from scipy.optimize.elementwise import find_root

        root[crosses] = find_root(
            function,
            (start[crosses], end[crosses]),
            args=(label[crosses],),
            tolerances={"xatol": 1e-14, "xrtol": 0},
        ).x
    return root


def _snap_to_ends(theta: Floats) -> Floats:
    """Move an angle that only INSET has kept from 0 or π/2 onto it."""
    theta = np.where(theta > np.pi / 2 - 2 * INSET, np.pi / 2, theta)
    return np.where(theta < 2 * INSET, 0, theta)
