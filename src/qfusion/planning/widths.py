"""Forecasts for a run that must reach a width: what a round would leave, and what it would take.

"Towards a width" in docs/adaptive.md gives the reasoning. Every amount here is in the unit of the
budget that remains. A *rival peak* is a second angle that fits the counts.
"""

import math

from scipy.special import ndtri

from qfusion.planning.beliefs import Belief
from qfusion.planning.cost import Budget
from qfusion.planning.goal import Goal, Stop

# The least that a first round needs to rule out the rival peaks of its own powers.
FIRST_ROUND = 30
# A round that must first show the noise spends about this much.
PILOT = 2000
# A round aims at this share of the width, since a further round costs a wait.
MARGIN = 0.85
# No round can mend a miss of the last. A forecast is the root mean square over the angles, and at
# a = 1/2 the width is √2 times that.
LAST_MARGIN = MARGIN / math.sqrt(2)
# A width is given up once all of a budget would still miss it by this factor.
HOPELESS = 1.5
# Whether it can be reached is judged for at most this many times the queries so far.
MOST_GROWTH = 1000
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
        return min(scaled_width, HOPELESS * peak_width)
    return scaled_width


def stop_if_out_of_reach(goal: Goal, belief: Belief, remaining: Budget) -> Stop | None:
    """Return a `Stop` if the counts show a noise under which the width cannot be reached."""
    assert goal.width
    if not belief.knows_its_noise:
        return None
    most = min(remaining.amount, MOST_GROWTH * belief.spent.queries)
    best_width = forecast_width(goal, belief, remaining, most)
    tolerated_width = goal.width
    if goal.has_budget:
        tolerated_width = goal.width * HOPELESS
        # Today's width may span rival peaks, which says little of what the budget can reach.
        best_width = min(best_width, forecast_width(goal, belief, remaining, most, one_peak=True))
    if best_width <= tolerated_width:
        return None
    return Stop(f"under this noise, all that may be spent would give about {best_width:.2g}.")


def amount_for_width(goal: Goal, belief: Belief, remaining: Budget, rounds_done: int) -> float:
    """Return how much all further rounds together should spend to reach the goal's width."""
    is_first = rounds_done == 0
    is_last = rounds_done + 1 == goal.rounds
    is_risky = is_last and (is_first or not belief.has_safe_forecasts)
    amount = _search_amount(goal, belief, remaining, margin=LAST_MARGIN if is_risky else MARGIN)
    if is_first:
        return amount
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

    if enough < math.inf:
        return enough
    if goal.has_budget or belief.is_noise_given or width <= goal.width:
        return amount
    # No amount seems to do and no budget sets a limit, so the noise is measured before more is bet.
    return min(pilot_amount(spent), remaining.amount)
