"""Sharing a round's budget among powers and references, for the narrowest interval.

A *shape* is a kind of circuit, and a *mix* is the shots of each shape. forecasts.py gives the
*risk* of a mix, which grows with the error that it leaves. This file searches for the shares of the
budget with the least risk, and drops the shapes that hardly count.
See "The plan" in docs/references.md.
"""

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.planning.references.forecasts import EMPHASIS, Forecast
from qfusion.planning.schedules import apportion

# A shape is not worth its circuits for less than this share of a round.
SLIVER = 0.03
# Nor is a round worth more shapes than this.
MOST_SHAPES = 10
# With fewer shots a hit rate is far from normal, and a mirror cannot tell itself from a coin.
FEWEST_EACH = 32
# The steps of the search: at its start, after each dropping of shapes, and at its end.
FIRST_STEPS = 36
STEPS_AFTER_DROP = 4
LAST_STEPS = 12


def choose_mix(
    forecast: Forecast, prices: Floats, budget: int, least_shares: Floats, most_shapes: int
) -> Integers:
    """Return whole shots for each of the forecast's shapes, which cost at most the budget.

    Args:
        forecast: What the shots of each shape would tell.
        prices: What one shot of each shape takes from the budget.
        budget: The amount to spend.
        least_shares: The share of the budget that each shape must get. It is 0 for an optional one.
        most_shapes: Optional shapes are dropped until only this many shapes have shots.
    """
    shares = np.where(prices <= budget, 1.0, 0)
    if not shares.any():
        return np.zeros(len(prices), dtype=np.int64)
    # A small budget gets fewer shapes, but always room for two optional ones.
    affordable_shapes = int(budget / prices.min() / FEWEST_EACH / 2)
    required_shapes = int(np.count_nonzero(least_shares))
    most_shapes = min(most_shapes, max(affordable_shapes, required_shapes + 2))

    affordable_shots = budget / prices
    shares = _improve_shares(forecast, affordable_shots, shares, least_shares, FIRST_STEPS)
    while True:
        to_drop = _choose_shapes_to_drop(shares, prices, least_shares, most_shapes)
        if not to_drop:
            break
        shares[to_drop] = 0
        shares = _improve_shares(forecast, affordable_shots, shares, least_shares, STEPS_AFTER_DROP)
    shares = _improve_shares(forecast, affordable_shots, shares, least_shares, LAST_STEPS).round(3)
    return _round_to_shots(shares / shares.sum(), prices, budget)


def scale_mix(shots: Integers, prices: Floats, budget: int) -> Integers:
    """Return whole shots in the same proportions, which cost at most another budget."""
    return _round_to_shots(shots * prices / (shots @ prices), prices, budget)


def _choose_shapes_to_drop(
    shares: Floats, prices: Floats, least_shares: Floats, most_shapes: int
) -> list[int]:
    """Return the smallest optional shapes, if there are too many shapes or one is a sliver."""
    optional = np.flatnonzero((shares > 0) & (least_shares == 0))
    if len(optional) < 2:
        return []
    # A cheap shape takes little of a budget of queries, so its share of the shots counts too.
    shares_of_shots = shares / prices / (shares / prices).sum()
    sizes = np.maximum(shares, shares_of_shots)[optional].round(5)
    excess = int(np.count_nonzero(shares)) - most_shapes
    if excess <= 0 and sizes.min() >= SLIVER:
        return []
    # Only a third of the excess goes at once, since the others' shares then change.
    smallest_first = optional[np.argsort(sizes, kind="stable")]
    return list(smallest_first[: max(excess // 3, 1)])


def _improve_shares(
    forecast: Forecast, affordable_shots: Floats, shares: Floats, least_shares: Floats, steps: int
) -> Floats:
    """Move budget to the shapes whose next shots lower the risk most for their cost.

    A step multiplies each share by its gain to the power `pace`, so a share of 0 stays 0. A step
    that lowers the risk is kept and quickens the pace. Any other is undone and slows it.
    """
    shares = _normalise_shares(shares, least_shares)
    risk, gains = _judge_shares(forecast, affordable_shots, shares)
    pace = 1.0
    for _ in range(steps):
        new_shares = _normalise_shares(shares * gains.clip(0.3, 3) ** pace, least_shares)
        new_risk, new_gains = _judge_shares(forecast, affordable_shots, new_shares)
        if new_risk < risk:
            shares = new_shares
            risk = new_risk
            gains = new_gains
            pace = min(1.3 * pace, 4)
        else:
            pace /= 3
    return shares


def _judge_shares(
    forecast: Forecast, affordable_shots: Floats, shares: Floats
) -> tuple[float, Floats]:
    """Return the risk and each shape's gain: how fast its share lowers the risk, over the mean.

    At the best shares, every shape that is above its least share has the gain 1.
    The risk is the mean of variance^EMPHASIS over the forecast's *points*, or possible truths.
    `variance` is that of the angle: (point,). `gradient` is by the shots: (point, shape).
    """
    variance, gradient = forecast.variances(shares * affordable_shots)
    # Rounding keeps the last bits, which differ between processors, from changing a choice.
    risk = float(f"{np.mean(variance**EMPHASIS):.7g}")
    descent = -(variance ** (EMPHASIS - 1)) @ gradient * affordable_shots + 1e-300
    return risk, descent / (shares @ descent)


def _normalise_shares(shares: Floats, least_shares: Floats) -> Floats:
    """Scale the shares to add up to 1, and lift any that is below its least at the others' cost."""
    shares = shares / shares.sum()
    is_short = shares < least_shares
    scaled = shares * (1 - least_shares[is_short].sum()) / shares[~is_short].sum()
    return np.where(is_short, least_shares, scaled)


def _round_to_shots(shares: Floats, prices: Floats, budget: int) -> Integers:
    if (prices == 1).all():
        return np.array(apportion(budget, shares.tolist()))
    shots = np.floor((shares * budget / prices).round(6)).astype(np.int64)
    # What is left buys one more shot of each shape, from the dearest down.
    # The cheapest gets all the rest.
    for index in sorted(np.flatnonzero(shares), key=lambda index: -prices[index]):
        spare_shots = int((budget - shots @ prices) // prices[index])
        is_cheapest = prices[index] == prices[shares > 0].min()
        shots[index] += spare_shots if is_cheapest else min(spare_shots, 1)
    return shots
