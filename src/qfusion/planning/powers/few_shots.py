"""A round of few shots under known noise, put together one shot at a time.

With few shots, many distinct powers leave fewer rival peaks than a few repeated ones. A batch is
scored without simulating it. For each true angle, every other is weighted by the squared
Bhattacharyya overlap of their counts, and the score is the odds that this weight lies far away.
"""

import math
from dataclasses import dataclass

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.known_noise.angle_posterior import AngleGrid
from qfusion.inference.sampling import scattered
from qfusion.planning.cost import Budget


@dataclass(frozen=True)
class BatchPolicy:
    """`tools/tune_policy.py --batches` scores these values against their neighbours."""

    near: float = 4
    """In standard deviations that the batch should leave: angles beyond this count as far."""
    thrift: float = 0.8
    """The cost's exponent while a batch is first filled. Deep shots pay only together."""


POLICY = BatchPolicy()
# A budget that buys more shots of the deepest power is better shared out by `allocate`.
FEW = 32
# A batch narrows the main peak about as this share of its budget would at its deepest power.
STEEP_SHARE = 0.42
TRUE_ANGLES, CANDIDATES, MOST_RIVALS = 32, 48, 1024
# After the first filling, the least useful shots of these shares of the budget are chosen anew.
REVISIONS = (0.3, 0.2, 0.3, 0.15)


def has_few_shots(grid: AngleGrid, deepest: int, budget: Budget) -> bool:
    """Say whether a budget suits a batch. Only one of queries can."""
    if budget.unit == "shots":
        return False
    order = 2 * _top(grid, deepest, budget.amount) + 1
    return budget.least_per_shot < order / 4 and budget.amount <= FEW * order


def deviation_after(grid: AngleGrid, deepest: int, budget: float) -> float:
    """Of φ on its own peak, if STEEP_SHARE of the budget goes to the deepest power."""
    order = 2 * _top(grid, deepest, budget) + 1
    gained = order * math.exp(-2 * grid.decay * order) * budget * STEEP_SHARE
    return 1 / math.sqrt(grid.information + gained + 1)


def _top(grid: AngleGrid, deepest: int, budget: float) -> int:
    """No shot takes over a quarter of the budget, or goes beyond where a query tells most."""
    return int(min(deepest, budget / 8, 1 / (4 * grid.decay + 1e-12)))


def batch(
    grid: AngleGrid, deepest: int, budget: Budget, policy: BatchPolicy = POLICY
) -> dict[int, int]:
    """Return the shots of each power, for a budget of queries."""
    top = _top(grid, deepest, budget.amount)
    spread = np.rint((top + 1) ** (scattered(CANDIDATES) ** 0.6)) - 1
    powers = np.unique([0, *spread, *range(max(top - 3, 0), top + 1)]).astype(np.int64)
    cost = budget.price_shots(2 * powers + 1)
    scorer = _Scorer(grid, powers, cost, budget.amount, policy.near)
    best = scorer.filled(np.zeros(len(powers), dtype=np.int64), policy.thrift)
    for share in REVISIONS:
        revised = scorer.filled(scorer.thinned(best, share), policy.thrift)
        best = min(best, revised, key=scorer.score)
    return {m: n for m, n in zip(powers.tolist(), best.tolist(), strict=True) if n}


class _Scorer:
    def __init__(
        self, grid: AngleGrid, powers: Integers, cost: Floats, budget: float, near: float
    ) -> None:
        self.cost, self.budget = cost, budget
        orders = 2 * powers + 1
        deviation, true = deviation_after(grid, powers[-1], budget), grid.samples(TRUE_ANGLES)
        extent = 1.5 * TRUE_ANGLES * np.median(np.diff(true))
        rivals = grid.samples(int(np.clip(1.2 * extent / deviation, 128, MOST_RIVALS)))

        def turns(angles: Floats) -> Floats:
            return np.arccos(1 - 2 * grid.rates(angles, orders).T).astype("f4", order="C")

        # (true angle, power, rival)
        self.overlap = (1.0002 + np.cos(turns(true).T[..., None] - turns(rivals))) / 2.0002
        self.log_overlap = np.log(self.overlap)
        apart = ((true[:, None] - rivals) / (near * deviation)) ** 2
        self.parts = (
            np.stack([apart, np.ones_like(apart)], axis=2) / (1 + apart)[..., None]
        ).astype("f4")

    def score(self, shots: Integers) -> float:
        return float(_odds(self._weighted(shots).sum(axis=1)))

    def filled(self, shots: Integers, thrift: float) -> Integers:
        shots, weighted = shots.copy(), self._weighted(shots)
        while (fits := self.cost <= self.budget - shots @ self.cost).any():
            gains = (
                _odds(weighted.sum(axis=1)) - _odds(self.overlap @ weighted)
            ) / self.cost**thrift
            # Rounding keeps the last bits, which differ between processors, from changing a choice.
            best = np.argmax(
                np.where(fits, (gains / abs(gains[fits]).max().clip(1e-9)).round(2), -np.inf)
            )
            shots[best] += 1
            weighted *= self.overlap[:, best, :, None]
        return shots

    def thinned(self, shots: Integers, share: float) -> Integers:
        shots, weighted = shots.copy(), self._weighted(shots)
        while shots @ self.cost > (1 - share) * self.budget:
            used = np.flatnonzero(shots)
            losses = _odds((1 / self.overlap[:, used]) @ weighted) - _odds(weighted.sum(axis=1))
            losses = losses / self.cost[used]
            worst = used[np.argmin((losses / abs(losses).max().clip(1e-9)).round(2))]
            shots[worst] -= 1
            weighted = self._weighted(shots)
        return shots

    def _weighted(self, shots: Integers) -> Floats:
        """The far and the near part of each rival's weight."""
        exponent = shots.astype("f4") @ self.log_overlap
        exponent -= exponent.max(axis=1, keepdims=True)
        return np.asarray(np.exp(np.maximum(exponent, -40))[..., None] * self.parts)


def _odds(sums: Floats) -> Floats:
    """The logarithm, from the far and near weights of each true angle."""
    far = (sums[..., 0] / sums.sum(axis=-1)).mean(axis=0, dtype=float).clip(1e-9, 1 - 1e-9)
    return np.asarray(np.log(far / (1 - far)).round(4))
