"""The next noiseless shot, when there are rounds enough to choose nearly every shot alone.

The amplitude is sin²(φ/2). A shot at power m costs n = 2m+1 queries, and is a hit with the chance
(1 − cos nφ)/2. That curve repeats, so the posterior of φ may have a main peak and *rival peaks*.

A power is scored by what one shot would teach, over what it costs. Two measures are added up. The
mutual information between the shot and φ hunts rival peaks. The share of the variance that the shot
removes, with far angles counted less, sharpens the main peak.

The posterior is an `AngleGrid`, which has a weight for each *cell* of φ. Its `centre` is the mean
of the main peak. Its `information` is Σ n² over the shots so far, and the main peak's standard
deviation is taken as 1/√(information + 1). See "Method" in docs/adaptive.md.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from qfusion.arrays import Floats, Integers
from qfusion.inference.known_noise.angle_posterior import AngleGrid
from qfusion.inference.sampling import scatter_evenly
from qfusion.planning.cost import Budget, Cost
from qfusion.planning.goal import Goal


@dataclass(frozen=True)
class ShotPolicy:
    """`tools/tune_policy.py` scores these values against their neighbours."""

    reach: float = 14
    """Angles beyond this many standard deviations of the main peak count less in the variance."""
    thrift: float = 1.2
    """The cost's exponent in the first half of the budget. Early shots are cheap insurance."""
    depth: float = 0.9
    """The deepest power on offer is about this number over the main peak's standard deviation."""


POLICY = ShotPolicy()
# This many of the deepest powers are always on offer, and this many others below them.
TOP_POWERS = 4
OTHER_POWERS = 44
# Each round places those others by another stretch of these evenly scattered numbers in (0, 1).
_STRETCHES = 1000
_SCATTERED = scatter_evenly(OTHER_POWERS + _STRETCHES)
# Cells of the posterior with less weight than this do not change a choice.
LIGHTEST = 1e-6
# A round mixes at most this many powers.
MOST_POWERS = 6
# A round adds at least this share to what was spent.
SLOWEST_GROWTH = 0.02
# A run stops once the rest of the budget could add only this share of the information.
IDLE_GAIN = 0.05
# A width that is still open in these last rounds is held up by a rival peak, so they spend freely.
LAST_ROUNDS = 3


def choose_shots(
    goal: Goal, posterior: AngleGrid, deepest: int, cost_so_far: Cost, rounds_done: int
) -> dict[int, int]:
    """Return the shots of each power in the next round, or none if the run should stop.

    A round has one shot, or as many more as it takes to finish in the rounds that are left.
    """
    remaining = goal.budget_left(cost_so_far)
    spent = remaining.price(cost_so_far)
    rounds_left = goal.rounds - rounds_done

    deepest_affordable = deepest
    if remaining.unit == "queries":
        # At best all queries go into one shot, whose Fisher information is their square.
        if remaining.amount**2 < IDLE_GAIN * posterior.information:
            return {}
        deepest_affordable = min(deepest, int(remaining.amount - 1) // 2)

    to_spend = float(remaining.amount)
    if goal.width:
        to_spend = _amount_for_width(goal, posterior, deepest, remaining)
        if rounds_left <= LAST_ROUNDS:
            to_spend = max(to_spend, min(2 * spent, remaining.amount))

    share_spent = spent / (spent + to_spend + 1)
    ranking = rank_powers(posterior, deepest_affordable, share_spent, rounds_done)
    # What was spent grows by the same factor in each of the rounds that are left.
    growth = ((spent + to_spend + 1) / (spent + 1)) ** (1 / rounds_left) - 1
    amount = min((spent + 1) * max(growth, SLOWEST_GROWTH), remaining.amount)
    return _fill_round(ranking, remaining.with_amount(amount))


def peak_width(goal: Goal, posterior: AngleGrid) -> float:
    """Return the reported width of the posterior's main peak alone, from the Fisher information."""
    half_width = ndtri((1 + goal.level) / 2) / math.sqrt(posterior.information + 1)
    low_angle = max(posterior.centre - half_width, 0)
    high_angle = min(posterior.centre + half_width, math.pi)
    return goal.width_of(math.sin(low_angle / 2) ** 2, math.sin(high_angle / 2) ** 2)


def _amount_for_width(goal: Goal, posterior: AngleGrid, deepest: int, remaining: Budget) -> float:
    """Return how much of the budget should narrow the main peak to the goal's width."""
    assert goal.width
    ratio = peak_width(goal, posterior) / goal.width
    missing_information = (posterior.information + 1) * max(ratio**2 - 1, 0)
    queries_per_shot = 2 * deepest + 1
    # Without a cap, about 4 queries buy a unit of the information's square root. At the cap, each
    # query buys `queries_per_shot` of information.
    queries = max(4 * math.sqrt(missing_information), missing_information / queries_per_shot)
    needed = queries if remaining.unit == "queries" else queries / queries_per_shot
    return min(needed, remaining.amount)


def _fill_round(ranking: Integers, budget: Budget) -> dict[int, int]:
    """Give equal shots to as many of the best powers as the budget pays for, and at least one."""
    prices = budget.price_shots(2 * ranking[:MOST_POWERS] + 1)
    if budget.amount < 2 * prices[0]:
        return {int(ranking[0]): 1}
    count = int(np.searchsorted(prices.cumsum(), budget.amount, side="right"))
    # A power may stand in the ranking twice.
    powers, repeats = np.unique(ranking[:count], return_counts=True)
    shots = repeats * int(budget.amount // prices[:count].sum())
    return dict(zip(powers.tolist(), shots.tolist(), strict=True))


def rank_powers(
    posterior: AngleGrid,
    deepest: int,
    share_spent: float,
    rounds_done: int,
    policy: ShotPolicy = POLICY,
) -> Integers:
    """Return the powers on offer in this round, with the best first."""
    deviation = 1 / math.sqrt(posterior.information + 1)
    deepest_useful = min(deepest, int(policy.depth / deviation) + 2)
    powers = _list_candidates(deepest_useful, rounds_done)
    gains = _predict_gains(posterior, 2 * powers + 1, reach=policy.reach * deviation)
    cost_exponent = policy.thrift if share_spent < 0.5 else 1
    scores = gains / np.maximum(powers, 1) ** cost_exponent
    # Rounding keeps the last bits, which differ between processors, from changing a choice.
    relative_scores = (scores / scores.max()).round(3)
    return np.asarray(powers[np.argsort(-relative_scores, kind="stable")])


def _list_candidates(deepest: int, rounds_done: int) -> Integers:
    """Return powers from an eighth of the deepest up to it, or from 0 while it is shallow.

    If those are too many to score, a sample of them is taken that differs from round to round.
    """
    if deepest < OTHER_POWERS + TOP_POWERS:
        shallowest = deepest // 8 if deepest > 24 else 0
        return np.arange(shallowest, deepest + 1)
    start = 7 * rounds_done % _STRETCHES
    others = deepest * (1 + 7 * _SCATTERED[start : start + OTHER_POWERS]) / 8
    return np.append(others.astype(np.int64), np.arange(deepest - TOP_POWERS + 1, deepest + 1))


def _predict_gains(posterior: AngleGrid, orders: Integers, reach: float) -> Floats:
    """Return what one shot of each order n = 2m+1 would teach: the sum of the two measures.

    Let c = cos nφ, and let u = x/(1 + x²) be the damped offset, with x = (φ − centre)/reach. With
    ⟨·⟩ for a mean over the posterior and H for the entropy of a coin,

        mutual information = H((1 − ⟨c⟩)/2) − ⟨H((1 − c)/2)⟩
        share removed      = (⟨c·u⟩ − ⟨c⟩·⟨u⟩)² / ((1 − ⟨c⟩²)·⟨u²⟩)
    """
    is_heavy = posterior.weights > LIGHTEST
    weights = posterior.weights[is_heavy]
    offsets = posterior.angles[is_heavy] - posterior.centre

    # Single precision is several times quicker, and enough once the large phase is taken out.
    offset_phases = np.multiply.outer(orders.astype(np.float32), offsets.astype(np.float32))
    centre_phases = (orders * posterior.centre % (2 * np.pi)).astype(np.float32)
    c = np.cos(offset_phases + centre_phases[:, None])  # (order, cell)
    x = offsets / reach
    u = x / (1 + x**2)
    mean_c, mean_cu = (c @ np.stack([weights, weights * u], axis=1).astype(np.float32)).T
    mean_c_squared = c**2 @ weights.astype(np.float32)

    # To its first harmonic, H((1 − c)/2) is 2·ln 2 − 1 − cos(2nφ)/3, and cos 2nφ = 2c² − 1.
    entropy_at_known_angle = 2 * math.log(2) - 2 / 3 - 2 / 3 * mean_c_squared
    mutual_information = _coin_entropy(0.5 - 0.5 * mean_c) - entropy_at_known_angle
    # The two small additions keep a certain shot, or a posterior of one cell, from dividing by 0.
    removed_variance = (mean_cu - mean_c * (weights @ u)) ** 2 / (1.0001 - mean_c**2)
    share_removed = removed_variance / (weights @ u**2 + 1e-300)
    return np.asarray(mutual_information + share_removed)


def _coin_entropy(chance: Floats) -> Floats:
    chance = chance.astype(float).clip(1e-9, 1 - 1e-9)
    return np.asarray(-chance * np.log(chance) - (1 - chance) * np.log(1 - chance))
