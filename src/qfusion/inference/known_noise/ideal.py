"""The exact maximum of the noiseless likelihood, and its likelihood-ratio interval.

Suzuki et al., "Amplitude estimation without phase estimation": with n = 2m+1 and a = sin²θ,

    ℓ(θ) = Σ h·ln sin²(nθ) + (N−h)·ln cos²(nθ),   0 ≤ θ ≤ π/2.

Each term is concave between the multiples of π/2n, so ℓ has one maximum in each *cell* between
neighbouring multiples. Branch and bound discards the cells that cannot reach the interval, and a
bracketed root search solves the rest.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qfusion.arrays import Floats, Integers
from qfusion.inference.binomial import (
    could_be_pure_noise,
    deviance_p_value,
    interval_drop,
    log_likelihood,
    verdicts,
)
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.prior import Prior
from qfusion.inference.response import Amplitudes

# Numbers in one working array. It bounds memory, and keeps the arrays in cache.
BLOCK = 2**17
BRANCHES = 4
# Cells are searched from this far inside their ends, where ℓ may be infinite.
INSET = 1e-14


def estimate(counts: HitCounts, prior: Prior, level: float) -> tuple[Amplitudes, NDArray[np.str_]]:
    *angles, best = _maximise(counts, interval_drop(level))
    return Amplitudes(*np.sin(angles) ** 2), verdict(counts, best, prior.floor)


def verdict(counts: HitCounts, best: Floats, floor: float) -> NDArray[np.str_]:
    """From each row's largest log-likelihood."""
    p_value = deviance_p_value(counts, best, parameters=1)
    # A dead device imitates a = 0.5 perfectly, so a flat signal confirms nothing.
    return verdicts(p_value, np.isnan(p_value) | could_be_pure_noise(counts, floor))


def _maximise(counts: HitCounts, drop: float) -> tuple[Floats, Floats, Floats, Floats]:
    """For each row: the best θ, the least and greatest θ within `drop` of it, and ℓ at the best."""
    edges = np.pi / 2 * np.unique(np.concatenate([np.arange(n + 1) / n for n in counts.orders]))
    result = np.empty((4, len(counts)))
    step = max(BLOCK // (2 * len(counts.powers)), 1)
    for start in range(0, len(counts), step):
        rows = slice(start, start + step)
        result[:, rows] = _Search(counts[rows], edges, drop).solve()
    theta, low, high, best = result
    return theta, low, high, best


class _Nodes(NamedTuple):
    """Runs of cells, from edge `first` to edge `last`, each with a bound on its row's ℓ."""

    row: Integers
    first: Integers
    last: Integers
    bound: Floats

    def take(self, which: slice | np.ndarray) -> "_Nodes":
        return _Nodes(self.row[which], self.first[which], self.last[which], self.bound[which])


class _Search:
    def __init__(self, counts: HitCounts, edges: Floats, drop: float) -> None:
        self.orders, self.edges, self.drop = counts.orders.astype(float), edges, drop
        self.hits, self.misses = counts.hits, counts.misses
        self.rates = counts.hits / np.maximum(counts.shots, 1)
        # Rounding in ℓ grows with the number of shots; maxima closer than this are a tie.
        self.slack = 1e-10 + 1e-14 * counts.shots.sum(axis=1)
        self.block = max(BLOCK // len(self.orders), 1)

    def value(self, theta: Floats, row: Integers) -> Floats:
        odds = np.tan(theta[:, None] * self.orders) ** 2
        p_miss = 1 / (1 + odds)
        return log_likelihood(self.hits[row], self.misses[row], odds * p_miss, p_miss)

    def slope(self, theta: Floats, row: Integers) -> Floats:
        tangent = np.tan(theta[:, None] * self.orders)
        return np.asarray((self.hits[row] / tangent - self.misses[row] * tangent) @ self.orders)

    def bound(self, left: Floats, right: Floats, row: Integers) -> Floats:
        """No θ in [left, right] beats this: each term takes its own best probability in reach."""
        first, last = (x[:, None] * self.orders / np.pi for x in (left, right))
        at_first, at_last = np.sin(np.pi * first) ** 2, np.sin(np.pi * last) ** 2
        least = np.where(np.floor(last) >= first, 0, np.minimum(at_first, at_last))
        most = np.where(np.floor(last - 0.5) >= first - 0.5, 1, np.maximum(at_first, at_last))
        p_hit = np.clip(self.rates[row], least, most)
        return log_likelihood(self.hits[row], self.misses[row], p_hit, 1 - p_hit)

    def peaks(self, row: Integers, cell: Integers) -> Floats:
        left, right = self.edges[cell] + INSET, self.edges[cell + 1] - INSET
        return _descending_root(self.slope, left, right, row)

    def split(self, nodes: _Nodes) -> _Nodes:
        row, first, last, _ = nodes
        cuts = first[:, None] + (last - first)[:, None] * np.arange(BRANCHES + 1) // BRANCHES
        parent, child = np.nonzero(np.diff(cuts, axis=1))
        row, first, last = row[parent], cuts[parent, child], cuts[parent, child + 1]
        return _Nodes(row, first, last, self.bound(self.edges[first], self.edges[last], row))

    def contenders(self) -> tuple[Integers, Integers, Floats, Floats]:
        """Row, cell, peak and height of every cell that may lie in the row's interval."""
        everyone = np.arange(len(self.hits))
        reached = np.full(len(everyone), -np.inf)
        cells = np.full_like(everyone, len(self.edges) - 1)

        # Follow each row's most promising branch to one cell, whose height then prunes the rest.
        lead, passed_over = _Nodes(everyone, 0 * cells, cells, -reached), []
        while np.any(lead.last - lead.first > 1):
            children = self.split(lead)
            order = np.lexsort((-children.bound, children.row))
            is_lead = np.diff(children.row, prepend=-1) > 0
            lead = children.take(order[is_lead])
            passed_over.append(children.take(order[~is_lead]))

        found = []
        pending = (
            [_Nodes(*map(np.concatenate, zip(*passed_over, strict=True)))] if passed_over else []
        )
        pending.append(lead)
        while pending:
            nodes = pending.pop()
            nodes = nodes.take(nodes.bound >= (reached - self.drop - self.slack)[nodes.row])
            if len(nodes.row) > self.block:
                # Depth first, so that the frontier stays small however many cells there are.
                half = len(nodes.row) // 2
                pending += [nodes.take(slice(half, None)), nodes.take(slice(half))]
                continue
            is_cell = nodes.last - nodes.first == 1
            if is_cell.any():
                row, cell, *_ = nodes.take(is_cell)
                theta = self.peaks(row, cell)
                height = self.value(theta, row)
                np.maximum.at(reached, row, height)
                found.append((row, cell, theta, height))
            if not is_cell.all():
                pending.append(self.split(nodes.take(~is_cell)))
        row, cell, theta, height = map(np.concatenate, zip(*found, strict=True))
        order = np.lexsort((cell, row))
        return row[order], cell[order], theta[order], height[order]

    def solve(self) -> tuple[Floats, Floats, Floats, Floats]:
        row, cell, peak, height = self.contenders()
        everyone = np.arange(len(self.hits))
        best = np.maximum.reduceat(height, np.searchsorted(row, everyone))

        def outermost(threshold: Floats) -> tuple[Integers, Integers]:
            above = np.flatnonzero(height >= threshold[row])
            first, beyond = (np.searchsorted(row[above], everyone + k) for k in (0, 1))
            return above[first], above[beyond - 1]

        # One search finds both ends: first the rows' rising flanks, then their falling ones.
        owner, sign = np.tile(everyone, 2), np.repeat([-1, 1], len(everyone))

        def excess(theta: Floats, flank: Integers) -> Floats:
            own = owner[flank]
            return np.asarray(sign[flank] * (self.value(theta, own) - (best[own] - self.drop)))

        winner, _ = outermost(best - self.slack)
        lowest, highest = outermost(best - self.drop - self.slack)
        start, end = self.edges[cell[lowest]] + INSET, self.edges[cell[highest] + 1] - INSET
        left, right = np.append(start, peak[highest]), np.append(peak[lowest], end)
        low, high = np.split(_descending_root(excess, left, right, np.arange(len(owner))), 2)
        return _onto_ends(peak[winner]), _onto_ends(low), _onto_ends(high), best


def _descending_root(
    function: Callable[[Floats, Integers], Floats], left: Floats, right: Floats, row: Integers
) -> Floats:
    """Where a falling function crosses zero; the nearer end if it does not."""
    starts_below, ends_above = function(left, row) <= 0, function(right, row) >= 0
    root = np.where(starts_below, left, right)
    inside = ~(starts_below | ends_above)
    if inside.any():
        # It takes longer to import than most estimates do, and they have no use for it.
        from scipy.optimize.elementwise import find_root

        root[inside] = find_root(
            function,
            (left[inside], right[inside]),
            args=(row[inside],),
            tolerances={"xatol": 1e-14, "xrtol": 0},
        ).x
    return root


def _onto_ends(theta: Floats) -> Floats:
    return np.where(theta < 2 * INSET, 0, np.where(theta > np.pi / 2 - 2 * INSET, np.pi / 2, theta))
