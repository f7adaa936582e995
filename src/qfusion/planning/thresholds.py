"""The rounds of a run that must decide on which side of a threshold its answer lies.

Each round ends with a *look* at the interval, which may stop the run. "Towards a threshold" in
docs/adaptive.md explains when the looks are taken.
"""

import math

from qfusion.planning.beliefs import Belief
from qfusion.planning.cost import Budget
from qfusion.planning.goal import EARLY_LOOKS, MOST_QUERIES, Goal, Stop

# Something other than the shots limits an interval if MUCH_MORE times as many further shots would
# still leave the share STUCK of its width.
MUCH_MORE = 9
STUCK = 0.8
# An early look is skipped if it would come after this share of the whole budget.
LATEST_EARLY_LOOK = 0.75


def count_useful_looks(budget: int | None) -> int:
    """Return the most rounds that a threshold takes, for a budget of shots or queries.

    That is how many looks fit in the budget, if all lie as far apart as the early ones.
    """
    growth = EARLY_LOOKS[1] / EARLY_LOOKS[0]
    steps = math.log((budget or MOST_QUERIES) / EARLY_LOOKS[0], growth)
    # A last step of less than a quarter gets no look of its own.
    return 1 + max(math.ceil(steps - 0.25), 0)


def stop_if_stuck(belief: Belief, remaining: Budget) -> Stop | None:
    """Return a `Stop` if the noise, and not the number of shots, keeps the interval wide."""
    if belief.spent.shots < EARLY_LOOKS[-1] or not belief.knows_its_noise:
        return None
    much_more = MUCH_MORE * remaining.price(belief.spent)
    if remaining.amount < much_more:
        return None
    offer = belief.offer(belief.round_budget(remaining, much_more))
    if offer.deviation_after() > STUCK * offer.deviation_before():
        return Stop("under this noise, the rest of the budget would narrow the interval little.")
    return None


def amount_until_next_look(
    goal: Goal, belief: Belief, remaining: Budget, rounds_done: int
) -> float:
    """Return how much the next round should spend, in the unit of the budget that is left.

    The early looks come at fixed numbers of shots, whatever the budget. After them, each round
    multiplies what was spent by the same factor, so that the last ends with the budget.
    """
    rounds_left = goal.rounds - rounds_done
    if rounds_left == 1:
        return remaining.amount

    spent = remaining.price(belief.spent)
    whole_budget = spent + remaining.amount
    early_looks = [shots * remaining.least_per_shot for shots in EARLY_LOOKS]
    early_looks = [look for look in early_looks if look < LATEST_EARLY_LOOK * whole_budget]
    # If the rounds are too few for them all, the earliest are dropped.
    early_looks = early_looks[-(goal.rounds - 1) :]
    if rounds_done < len(early_looks):
        return max(early_looks[rounds_done] - spent, spent / 2)

    spent = max(spent, 1)
    growth = (1 + remaining.amount / spent) ** (1 / rounds_left)
    return float(spent * (growth - 1))
