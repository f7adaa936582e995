"""The policy for rounds: whether a run goes on, and how much its next round spends.

The belief then shares that amount among circuits. "One round" in docs/adaptive.md lists the steps.
"""

from typing import Any

from qfusion.planning import thresholds, widths
from qfusion.planning.beliefs import Belief, Offer
from qfusion.planning.cost import Budget
from qfusion.planning.goal import OUT_OF_BUDGET, OUT_OF_ROUNDS, Goal, Stop

# From this many rounds on, noiseless shots are chosen one or a few at a time.
MANY_ROUNDS = 16
# While the noise is being learned, what was spent grows as this power of the round's number.
PACE = 2


def choose_next_round(goal: Goal, belief: Belief, rounds_done: int) -> dict[Any, int] | Stop:
    """Return the shots of each circuit of the next round, or the reason to stop.

    The keys are shapes. For a sum they are pairs of a group's number and a shape.

    A *fixed* goal is one round that spends its whole budget. For any other, if no limit ends the
    run, the first of three policies that applies sets the round:

    1. With a threshold, it spends what takes the run to its next look at the interval.
    2. With MANY_ROUNDS or more, a belief about one noiseless amplitude chooses a shot or a few.
    3. Otherwise the budget, or what a width needs of it, is spread over the rounds that are left.
    """
    if rounds_done >= goal.rounds:
        return OUT_OF_ROUNDS
    if goal.is_fixed:
        return offer_whole_budget(goal, belief).mix()
    if rounds_done > 0 and (stop := _stop_if_reached(goal, belief)):
        return stop
    remaining = goal.budget_left(belief.spent)
    if remaining.is_spent:
        return OUT_OF_BUDGET

    if goal.threshold is not None:
        if stop := thresholds.stop_if_stuck(belief, remaining):
            return stop
        amount = thresholds.amount_until_next_look(goal, belief, remaining, rounds_done)
        return _spend(belief, remaining, amount)

    if goal.rounds >= MANY_ROUNDS:
        mix = belief.choose_single_shots(goal, rounds_done)
        # None passes on to the third policy, but an empty mix ends the run.
        if mix is not None:
            return mix or OUT_OF_BUDGET

    if goal.width and rounds_done > 0:
        stop = widths.stop_if_out_of_reach(goal, belief, remaining)
        if stop:
            return stop
    return _spend(belief, remaining, _amount_of_next_round(goal, belief, remaining, rounds_done))


def offer_whole_budget(goal: Goal, belief: Belief) -> Offer:
    """Return the best single round for all that the goal may still spend."""
    remaining = goal.budget_left(belief.spent)
    return belief.offer(belief.round_budget(remaining, remaining.amount))


def _stop_if_reached(goal: Goal, belief: Belief) -> Stop | None:
    """Return a `Stop` if the interval decides the goal's threshold, or is narrow enough."""
    if goal.threshold is not None:
        return goal.stop_if_reached(*belief.interval)
    if goal.width and not belief.is_clearly_too_wide(goal):
        return goal.stop_if_reached(*belief.interval)
    return None


def _spend(belief: Belief, remaining: Budget, amount: float) -> dict[Any, int] | Stop:
    """Return the best round for about this amount, or a `Stop` if that buys no circuit."""
    offer = belief.offer(belief.round_budget(remaining, amount))
    return offer.mix() or OUT_OF_BUDGET


def _amount_of_next_round(goal: Goal, belief: Belief, remaining: Budget, rounds_done: int) -> float:
    """Spread what is still to be spent over the rounds, and return the next one's part."""
    spent = remaining.price(belief.spent)
    to_spend = remaining.amount
    if goal.width:
        to_spend = widths.amount_for_width(goal, belief, remaining, rounds_done)
    total = spent + to_spend
    rounds_left = _count_rounds_to_plan(goal, rounds_done)

    # All amounts, FIRST_ROUND too, are in the unit of `remaining`: queries, or shots if only
    # they are limited.
    if belief.is_noise_given:
        # Each round narrows the interval by the same factor. The growth needs a start above 0, so
        # it counts at least twice FIRST_ROUND as spent.
        start = min(max(spent, 2 * widths.FIRST_ROUND), total)
        spent_after = start * (total / start) ** (1 / rounds_left)
    else:
        progress = (rounds_done + 1) / (rounds_done + rounds_left)
        spent_after = max(
            total * progress**PACE,
            widths.FIRST_ROUND,
            # Earlier rounds may have spent more than the pace allows by now. This round still gets
            # the share that a first round would get, if the rest were a run of its own.
            spent + to_spend / rounds_left**2,
        )
        if goal.width and rounds_left > 1 and not belief.knows_its_noise:
            spent_after = min(spent_after, widths.pilot_amount(spent))
    return float(min(spent_after, total) - spent)


def _count_rounds_to_plan(goal: Goal, rounds_done: int) -> int:
    """Return over how many rounds the rest of the spending is spread.

    With a width, the last round is kept in reserve for a forecast that was too hopeful. A run of
    only two rounds needs both, because its first forecast rests on no counts.
    """
    rounds_left = goal.rounds - rounds_done
    fewest = 2 if rounds_done == 0 else 1
    if goal.width and rounds_left > fewest:
        return rounds_left - 1
    return rounds_left
