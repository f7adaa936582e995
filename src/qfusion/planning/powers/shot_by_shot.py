"""The next noiseless shot, when there are rounds enough to choose nearly every shot alone.

A power is scored by what one shot would teach, over what it costs. Two measures are added up. The
mutual information between the shot and the angle hunts rival peaks. The share of the variance that
the shot removes, with far angles counted less, sharpens the main peak.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from qfusion.arrays import Floats, Integers
from qfusion.inference.known_noise.angle_posterior import AngleGrid
from qfusion.inference.sampling import scattered
from qfusion.planning.cost import Budget, Cost
from qfusion.planning.goal import Goal


@dataclass(frozen=True)
class ShotPolicy:
    """`tools/tune_policy.py` scores these values against their neighbours."""

    reach: float = 14
    """In standard deviations of the main peak: angles further off count less in the variance."""
    thrift: float = 1.2
    """The cost's exponent in the first half of the budget. Early shots are cheap insurance."""
    depth: float = 0.9
    """The deepest power on offer, times the standard deviation of the main peak."""


POLICY = ShotPolicy()
# The deepest 4 powers are always on offer, and so many others, spread down to an eighth of them.
OTHERS = 44
# Cells with less of the weight do not change a choice.
LIGHTEST = 1e-6
_SPREAD = scattered(OTHERS + 1000)
# A round mixes at most this many powers.
MOST_POWERS = 6
# A round adds at least this share to what was spent.
SLOWEST_GROWTH = 0.02
# A run stops once the rest of the budget could add only this share of the information.
IDLE_GAIN = 0.05
# A width that is still open in these last rounds is held up by a rival peak, so they spend freely.
LAST_ROUNDS = 3


def choose_shots(
    goal: Goal, grid: AngleGrid, deepest: int, cost_so_far: Cost, rounds_done: int
) -> dict[int, int]:
    """Return the shots of each power in the next round, or none if the run should stop.

    A round has one shot, or as many more as it takes to finish in the rounds that are left.
    """
    left = goal.budget_left(cost_so_far)
    spent = left.price(cost_so_far)
    rounds_left = goal.rounds - rounds_done

    deepest_affordable = deepest
    if left.unit == "queries":
        # Shallow shots with the last of a budget would add next to nothing.
        if left.amount**2 < IDLE_GAIN * grid.information:
            return {}
        deepest_affordable = min(deepest, int(left.amount - 1) // 2)

    to_spend = float(left.amount)
    if goal.width:
        to_spend = _amount_for_width(goal, grid, deepest, left)
        if rounds_left <= LAST_ROUNDS:
            to_spend = max(to_spend, min(2 * spent, left.amount))

    share_spent = spent / (spent + to_spend + 1)
    ranked = ranked_powers(grid, deepest_affordable, share_spent, rounds_done)
    # What was spent grows by the same factor in each of the rounds that are left.
    growth = ((spent + to_spend + 1) / (spent + 1)) ** (1 / rounds_left) - 1
    amount = min((spent + 1) * max(growth, SLOWEST_GROWTH), left.amount)
    return _fill_round(ranked, left.with_amount(amount))


def peak_width(goal: Goal, grid: AngleGrid) -> float:
    """Return the reported width of the posterior's main peak alone, from the Fisher information."""
    half_width = ndtri((1 + goal.level) / 2) / math.sqrt(grid.information + 1)
    angles = (min(max(grid.centre + side, 0), math.pi) for side in (-half_width, half_width))
    return goal.width_of(*(math.sin(angle / 2) ** 2 for angle in angles))


def _amount_for_width(goal: Goal, grid: AngleGrid, deepest: int, left: Budget) -> float:
    """Return how much of the budget should narrow the main peak to the goal's width."""
    assert goal.width
    ratio = peak_width(goal, grid) / goal.width
    missing_information = (grid.information + 1) * max(ratio**2 - 1, 0)
    queries_per_shot = 2 * deepest + 1
    # Without a cap, about 4 queries buy a unit of the information's square root.
    queries = max(4 * math.sqrt(missing_information), missing_information / queries_per_shot)
    needed = queries if left.unit == "queries" else queries / queries_per_shot
    return min(needed, left.amount)


def _fill_round(ranked: Integers, budget: Budget) -> dict[int, int]:
    """Give equal shots to as many of the best powers as the budget pays for, and at least one."""
    prices = budget.price_shots(2 * ranked[:MOST_POWERS] + 1)
    if budget.amount < 2 * prices[0]:
        return {int(ranked[0]): 1}
    count = int(np.searchsorted(prices.cumsum(), budget.amount, side="right"))
    powers, repeats = np.unique(ranked[:count], return_counts=True)
    shots = repeats * int(budget.amount // prices[:count].sum())
    return dict(zip(powers.tolist(), shots.tolist(), strict=True))


def ranked_powers(
    grid: AngleGrid, deepest: int, share_spent: float, turn: int, policy: ShotPolicy = POLICY
) -> Integers:
    """The best first. `turn` varies the powers on offer from round to round."""
    deviation, centre = 1 / math.sqrt(grid.information + 1), grid.centre
    top = min(deepest, int(policy.depth / deviation) + 2)
    if top < OTHERS + 4:
        powers = np.arange(top // 8 * (top > 24), top + 1)
    else:
        others = top * (1 + 7 * _SPREAD[7 * turn % 1000 :][:OTHERS]) / 8
        powers = np.append(others.astype(np.int64), np.arange(top - 3, top + 1))
    heavy, orders = grid.weights > LIGHTEST, 2 * powers + 1
    weights, offsets = grid.weights[heavy], grid.angles[heavy] - centre
    # Single precision is several times quicker, and enough once the large phase is taken out.
    phases = np.multiply.outer(orders.astype(np.float32), offsets.astype(np.float32))
    waves = np.cos(phases + (orders * centre % (2 * np.pi)).astype(np.float32)[:, None])
    scaled = offsets / (policy.reach * deviation)
    influence = scaled / (1 + scaled**2)
    mean, pull = (waves @ np.stack([weights, weights * influence], axis=1).astype(np.float32)).T
    removed = (pull - mean * (weights @ influence)) ** 2 / (1.0001 - mean**2)
    # A shot's entropy at a known angle is 2·ln 2 − 1 − cos(2nφ)/3, to its first harmonic.
    known = 2 * math.log(2) - 2 / 3 - 2 / 3 * (waves**2 @ weights.astype(np.float32))
    gain = _entropy(0.5 - 0.5 * mean) - known + removed / (weights @ influence**2 + 1e-300)
    score = gain / np.maximum(powers, 1) ** (policy.thrift if share_spent < 0.5 else 1)
    # Rounding keeps the last bits, which differ between processors, from changing a choice.
    return np.asarray(powers[np.argsort(-(score / score.max()).round(3), kind="stable")])


def _entropy(p: Floats) -> Floats:
    p = p.astype(float).clip(1e-9, 1 - 1e-9)
    return np.asarray(-p * np.log(p) - (1 - p) * np.log(1 - p))
