"""The noise's *limit*: the standard deviation of the estimate that no number of shots removes.

A *belief* (`beliefs.py`) holds what the counts so far say. Its *offer* for a budget is the best
next round, with the deviation before and after it. The limit is that after an endless round.
An *amount* is in the unit of the budget that remains: shots, or calls of the user's circuit.

Neither rule here looks at the goal's width, so a narrower width never gets less.
"Towards a width" in docs/adaptive.md sums them up.
"""

import math
from bisect import bisect_left

from qfusion.planning.beliefs import Belief
from qfusion.planning.cost import Budget
from qfusion.planning.goal import MOST_QUERIES, Goal

# No round aims below this many times the noise's limit, since the rest would cost without end.
NEAR_LIMIT = 1.2
# A run stops within this many times the limit. That is more, so that a near miss costs no round.
AT_LIMIT = 1.25
# A forecast can miss what few counts leave open, so no round is cut below this amount, and no width
# is given up before half of it is spent.
FAIR_TRY = 100_000
# The limit is the forecast for MOST_QUERIES, or for this many times a budget if that is more.
FAR_BEYOND = 10


def is_nearly_reached(goal: Goal, belief: Belief, remaining: Budget) -> bool:
    """Say whether the counts have shown the noise, and the deviation is close to its limit."""
    if not belief.knows_its_noise or remaining.price(belief.spent) < FAIR_TRY / 2:
        return False
    offer = belief.offer(_endless_budget(goal, remaining))
    share_left = offer.deviation_after() / offer.deviation_before()
    can_still_narrow = share_left < 1 / AT_LIMIT
    return not can_still_narrow


def cut_to_useful(goal: Goal, belief: Belief, remaining: Budget, amount: float) -> float:
    """Return `amount`, or less if less already brings the deviation near the noise's limit."""
    if belief.is_noise_given or amount <= FAIR_TRY:
        return amount
    if goal.has_budget and not belief.knows_its_noise:
        # The limit is only a cautious guess so far, and the user has allowed this much.
        return amount
    endless = _endless_budget(goal, remaining)
    near_limit = NEAR_LIMIT * belief.offer(endless).deviation_after()

    def is_enough(tried: float) -> bool:
        return belief.offer(belief.round_budget(endless, tried)).deviation_after() <= near_limit

    if not is_enough(amount):
        return amount
    # The amounts that are tried double from FAIR_TRY on, and the least that is enough is taken.
    doublings = range(math.ceil(math.log2(endless.amount / FAIR_TRY)))
    least = bisect_left(doublings, True, key=lambda count: is_enough(FAIR_TRY * 2**count))
    return float(min(amount, FAIR_TRY * 2**least))


def _endless_budget(goal: Goal, remaining: Budget) -> Budget:
    """Return a budget so large that its forecast stands for the noise's limit."""
    if goal.has_budget:
        return remaining.with_amount(max(MOST_QUERIES, FAR_BEYOND * remaining.amount))
    return remaining.with_amount(MOST_QUERIES)
