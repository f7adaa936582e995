"""Forecasts for a run that must reach a width: what a round would leave, and what it would take.

The *width* is that of the interval which the run reports. A *belief* (`beliefs.py`) holds what the
counts so far say. Its *offer* for a budget is the best next round, with the estimate's standard
deviation before that round (σ₀) and after it (σ₁). An *amount* is in the unit of the budget that
remains: shots, or calls of the user's circuit.

The amplitude is a = sin²(φ/2). The hit rate of an amplified circuit is periodic in φ, so a distant
angle may fit the counts too. Such a *rival peak* of the posterior keeps the interval wider than
the main peak, until further counts rule it out.

"Towards a width" in docs/adaptive.md gives the reasoning. `noise_limit.py` says when the noise
makes further shots useless.
"""

import math

from scipy.special import ndtri

from qfusion.planning import noise_limit
from qfusion.planning.beliefs import Belief
from qfusion.planning.cost import Budget
from qfusion.planning.goal import OUT_OF_BUDGET, Goal, Stop

# The least that a first round needs to rule out the rival peaks of its own powers.
FIRST_ROUND = 30
# A *pilot* is a modest round that comes before a large bet. It spends this amount, or this many
# times what was spent before it if that is more.
PILOT = 2000
PILOT_GROWTH = 8
# A round aims at this share of the width, since a further round costs a wait.
MARGIN = 0.85
# No round can mend a miss of the last, so that one may have to allow for the worst angle.
# An error in φ moves a by sin(φ)/2 times as much. A forecast takes the root mean square of sin φ,
# which is 1/√2 while φ is unknown. At a = 1/2, sin φ is 1, so the width is √2 times the forecast.
LAST_MARGIN = MARGIN / math.sqrt(2)
# Once a round has ruled out a sum's rival peaks, its width is at most this many times its peak's.
MOST_OVER_PEAK = 1.5
# The rest of a budget is not worth a round if it is below this share of what was spent.
CRUMBS = 0.01
# A round that must rule out rival peaks spends at least this share of what went before.
TIE_BREAK = 0.4

# The search for an amount makes at most this many forecasts.
SEARCH_STEPS = 10
# It ends once it knows the amount to within this factor.
SEARCH_TOLERANCE = 1.1
# It also ends at a forecast that is between this share of its aim and the aim itself.
CLOSE_TO_AIM = 0.85
# One step tries to narrow the interval by at most this factor.
MOST_NARROWING = 5
# What was spent already is at most this many times a step's guess.
MOST_SPENT_OVER_GUESS = 10


def forecast_width(
    goal: Goal, belief: Belief, remaining: Budget, amount: float, *, one_peak: bool = False
) -> float:
    """Return the reported width that should be left after a round that spends `amount`.

    The main peak alone would have the width 2·z·σ₁, where z is the normal quantile of the level.
    That is the forecast in three cases:

    - `one_peak` is set, to ask what would be left without any rival peaks;
    - the round `is_batch`: it has few shots, each of which is chosen against the rival peaks;
    - the belief has no counts yet (`has_hits` is false), so there is no interval to go by.

    Otherwise it is today's width times σ₁/σ₀, which keeps what rival peaks add. That is capped if
    the belief `expects_rival_peaks`, as that of a sum does, since a round usually rules them out.
    """
    budget = belief.round_budget(remaining, amount)
    offer = belief.offer(budget)
    low, high = belief.interval if belief.has_hits else (0, 1)
    deviation_after = offer.deviation_after()
    half_width = ndtri((1 + goal.level) / 2) * deviation_after
    # The last two factors are the slope of the user's function from amplitudes to reported values.
    peak_width = float(2 * half_width * goal.width_of(low, high) / (high - low))
    if one_peak or belief.is_batch(budget) or not belief.has_hits:
        return peak_width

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
    if noise_limit.is_nearly_reached(goal, belief, remaining):
        return Stop("under this noise, more shots would narrow the interval little.")
    return None


def amount_for_width(goal: Goal, belief: Belief, remaining: Budget, rounds_done: int) -> float:
    """Return the amount that `rounds.py` is to spread over the rounds that are left.

    That is usually what should reach the goal's width. Four steps set it, and each may overrule
    those before it. A first round takes only the first two.

    1. A search finds what the width needs, up to all that remains.
    2. That is cut to what the noise makes useful.
    3. If only rival peaks are in the way, it is cut to one pilot, which will not reach the width
       by the forecast. The next round asks again, so the last round is never cut in this way.
    4. If the round must rule out rival peaks, it is raised to TIE_BREAK of what was spent.
    """
    is_first = rounds_done == 0
    is_last = rounds_done + 1 == goal.rounds
    # Safe forecasts are those that, once there are counts, the width seldom comes out above.
    is_risky = is_last and (is_first or not belief.has_safe_forecasts)
    amount = _search_amount(goal, belief, remaining, margin=LAST_MARGIN if is_risky else MARGIN)
    amount = noise_limit.cut_to_useful(goal, belief, remaining, amount)
    if is_first:
        return amount

    spent = remaining.price(belief.spent)
    if not is_last and _is_held_up_by_rival_peaks(goal, belief, remaining, amount):
        amount = min(amount, pilot_amount(spent))
    if belief.expects_rival_peaks or belief.is_batch(belief.round_budget(remaining, amount)):
        amount = min(max(amount, TIE_BREAK * spent), remaining.amount)
    return amount


def pilot_amount(spent: float) -> float:
    """Return a modest amount that should show the noise or the true peak, after `spent` has not."""
    return max(PILOT, PILOT_GROWTH * spent)


def _search_amount(goal: Goal, belief: Belief, remaining: Budget, margin: float) -> float:
    """Search for an amount whose forecast lies a little below `margin` times the goal's width.

    If none that is tried is enough, return the search's last guess, at most all that remains.
    """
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
        if CLOSE_TO_AIM * aim < width <= aim or enough < SEARCH_TOLERANCE * too_little:
            break

        # To narrow the interval by a factor f takes about f ** budget_exponent times the amount.
        guess = amount * min(width / aim, MOST_NARROWING) ** belief.budget_exponent
        guess = max(guess, spent / MOST_SPENT_OVER_GUESS, FIRST_ROUND)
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
