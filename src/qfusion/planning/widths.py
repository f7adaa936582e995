"""Forecasts for a run that must reach a width: what a round would leave, and what it would take.

"Towards a width" in docs/adaptive.md gives the reasoning. Every amount here is in the unit of the
budget that remains. A *rival peak* is a second angle that fits the counts. The noise's *limit* is
the deviation that no number of shots removes.
"""

import math
from bisect import bisect_left

from scipy.special import ndtri

from qfusion.planning.beliefs import Belief
from qfusion.planning.cost import Budget
from qfusion.planning.goal import MOST_QUERIES, OUT_OF_BUDGET, Goal, Stop

# The least that a first round needs to rule out the rival peaks of its own powers.
FIRST_ROUND = 30
# A round that must first show the noise spends about this much.
PILOT = 2000
# A round aims at this share of the width, since a further round costs a wait.
MARGIN = 0.85
# No round can mend a miss of the last. A forecast is the root mean square over the angles, and at
# a = 1/2 the width is √2 times that.
LAST_MARGIN = MARGIN / math.sqrt(2)
# Once a round has ruled out a sum's rival peaks, its width is at most this many times its peak's.
MOST_OVER_PEAK = 1.5
# No round aims below this many times the noise's limit, since the rest would cost without end.
NEAR_LIMIT = 1.2
# A run stops within this many times the limit. That is more, so that a near miss costs no round.
AT_LIMIT = 1.25
# A forecast can miss what few counts leave open, so no round is cut below this amount, and no width
# is given up before half of it is spent.
FAIR_TRY = 100_000
# The rest of a budget is not worth a round if it is below this share of what was spent.
CRUMBS = 0.01
# The limit is the forecast for MOST_QUERIES, or for this many times a budget if that is more.
FAR_BEYOND = 10
# A round that must rule out rival peaks spends at least this share of what went before.
TIE_BREAK = 0.4
# The search for an amount makes at most this many forecasts.
SEARCH_STEPS = 10
# It ends once it knows the amount to within this factor.
SEARCH_TOLERANCE = 1.1


def forecast_width(
    goal: Goal, belief: Belief, remaining: Budget, amount: float, *, one_peak: bool = False
) -> float:
    """Return the reported width that should be left after a round that spends `amount`.

    With `one_peak`, the round is taken to rule out every rival peak of the posterior.
    """
    budget = belief.round_budget(remaining, amount)
    offer = belief.offer(budget)
    low, high = belief.interval if belief.has_hits else (0, 1)
    deviation_after = offer.deviation_after()
    half_width = ndtri((1 + goal.level) / 2) * deviation_after
    # The last two factors are the slope of the post-processing.
    peak_width = float(2 * half_width * goal.width_of(low, high) / (high - low))
    if one_peak or belief.is_batch(budget) or not belief.has_hits:
        return peak_width

    # Otherwise today's width, rival peaks and all, shrinks as the deviation does.
    scaled_width = goal.width_of(low, high) * deviation_after / offer.deviation_before()
    if belief.expects_rival_peaks:
        return min(scaled_width, MOST_OVER_PEAK * peak_width)
    return scaled_width


def stop_if_out_of_reach(goal: Goal, belief: Belief, remaining: Budget) -> Stop | None:
    """Return a `Stop` if the budget is as good as spent, or the noise's limit is nearly reached.

    The goal's width plays no part, so a narrower one is never given up sooner.
    """
    spent = remaining.price(belief.spent)
    if remaining.amount < CRUMBS * spent:
        return OUT_OF_BUDGET
    if not belief.knows_its_noise or spent < FAIR_TRY / 2:
        return None
    offer = belief.offer(_endless_budget(goal, remaining))
    share_left = offer.deviation_after() / offer.deviation_before()
    if share_left < 1 / AT_LIMIT:
        return None
    return Stop("under this noise, more shots would narrow the interval little.")


def amount_for_width(goal: Goal, belief: Belief, remaining: Budget, rounds_done: int) -> float:
    """Return how much all further rounds together should spend to reach the goal's width.

    If the width is out of reach, that is all that remains, or all that the noise makes useful.
    """
    is_first = rounds_done == 0
    is_last = rounds_done + 1 == goal.rounds
    is_risky = is_last and (is_first or not belief.has_safe_forecasts)
    amount = _search_amount(goal, belief, remaining, margin=LAST_MARGIN if is_risky else MARGIN)
    amount = _cut_to_useful(goal, belief, remaining, amount)
    if is_first:
        return amount
    if not is_last and _is_held_up_by_rival_peaks(goal, belief, remaining, amount):
        amount = min(amount, pilot_amount(remaining.price(belief.spent)))
    if belief.expects_rival_peaks or belief.is_batch(belief.round_budget(remaining, amount)):
        return min(max(amount, TIE_BREAK * remaining.price(belief.spent)), remaining.amount)
    return amount


def pilot_amount(spent: float) -> float:
    """Return a modest amount that should show the noise, after `spent` has not."""
    return max(PILOT, 8 * spent)


def _search_amount(goal: Goal, belief: Belief, remaining: Budget, margin: float) -> float:
    """Search for an amount whose forecast lies a little below `margin` times the goal's width."""
    assert goal.width
    aim = margin * goal.width
    spent = remaining.price(belief.spent)
    amount = min(max(spent, FIRST_ROUND), remaining.amount)
    # A forecast can jump, as when a budget first pays for references. So both bounds are kept.
    too_little = 0.0
    enough = math.inf
    for _ in range(SEARCH_STEPS):
        width = forecast_width(goal, belief, remaining, amount)
        if width <= aim:
            enough = amount
        else:
            too_little = amount
        if MARGIN * aim < width <= aim or enough < SEARCH_TOLERANCE * too_little:
            break

        # One step tries to narrow the interval at most five times.
        guess = amount * min(width / aim, 5) ** belief.budget_exponent
        guess = max(guess, spent / 10, FIRST_ROUND)
        has_both_bounds = too_little > 0 and enough < math.inf
        is_well_inside = SEARCH_TOLERANCE * too_little < guess < enough / SEARCH_TOLERANCE
        if has_both_bounds and not is_well_inside:
            guess = math.sqrt(too_little * enough)
        next_amount = min(int(guess), remaining.amount)
        if next_amount == amount:
            break
        amount = next_amount

    return enough if enough < math.inf else amount


def _is_held_up_by_rival_peaks(
    goal: Goal, belief: Belief, remaining: Budget, amount: float
) -> bool:
    """Say whether only rival peaks make the width seem out of reach of a run without a budget.

    A modest round usually rules them out, so that is tried before a large amount is bet.
    """
    assert goal.width
    if goal.has_budget or belief.is_noise_given:
        return False
    if forecast_width(goal, belief, remaining, amount) <= goal.width:
        return False
    return forecast_width(goal, belief, remaining, amount, one_peak=True) <= MARGIN * goal.width


def _cut_to_useful(goal: Goal, belief: Belief, remaining: Budget, amount: float) -> float:
    """Return `amount`, or less if less already brings the deviation near the noise's limit.

    The cut does not depend on the goal's width, so a narrower width never gets a smaller amount.
    """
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
