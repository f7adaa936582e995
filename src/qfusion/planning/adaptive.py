"""`adapt`: powers and shots that are chosen round by round, from the counts so far."""

import datetime as dt
import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from qfusion.arrays import Integers
from qfusion.errors import InputError
from qfusion.inference.prior import Prior
from qfusion.inference.result import Estimate
from qfusion.inference.shapes import POWER, Shape
from qfusion.planning.beliefs import Belief, KnownNoiseBelief, Mix, NoisyBelief, Offer, shot_cost
from qfusion.planning.goal import EARLY_LOOKS, Goal, PostProcessing
from qfusion.planning.shot_by_shot import ranked_powers
from qfusion.planning.sums import SumBelief

Run = Callable[[Integers, Integers], ArrayLike]

DEFAULT_MAX_POWER = 1024
# A width without a budget may spend this many queries.
MOST_QUERIES = 10**9
# The least that a first round needs to rule out the rival peaks of its own powers.
FIRST_ROUND = 30
# On the way to a width, a round that must first show the noise spends about this much.
PILOT = 2000
# A width is aimed at with this much to spare, since a further round costs a wait.
MARGIN = 0.85
# No round can mend a miss of the last. A forecast is the root mean square over the angles, and at
# a = 1/2 the width is √2 times that.
LAST_MARGIN = MARGIN / math.sqrt(2)
# A width is given up once all of a budget would still miss it by this factor.
HOPELESS = 1.5
# A round of few shots spends at least this share of what went before, to rule out rival peaks.
TIE_BREAK = 0.4
# From this many rounds on, noiseless shots are chosen one or a few at a time.
MANY_ROUNDS = 16
# Such a round mixes at most this many powers, and adds at least this share to what was spent.
MIXED, SLOWEST = 6, 0.02
# They stop once the rest of the budget could add only this share of the information.
IDLE_GAIN = 0.05
# A width that is still open in these last rounds is held up by a rival peak, so they spend freely.
LAST_ROUNDS = 3
# Under noise, the budget that is spent grows as this power of the round's number.
PACE = 2
# Something other than the shots limits a width if this many times more would leave this share.
MUCH_MORE, STUCK = 9, 0.8
SPENT, LAST_ROUND = "the budget ran out.", "the rounds ran out."


def adapt(
    run: Run,
    *,
    shots: int | None = None,
    queries: int | None = None,
    width: float | None = None,
    max_power: int | None = None,
    rounds: int = 4,
    model: str = "decay",
    floor: float = 0.5,
    level: float = 0.95,
    twirled: bool = False,
    post_processing: PostProcessing | None = None,
    query_loss: float = 0,
) -> Estimate:
    """Estimate an amplitude in rounds. The same hits give the same choices, so a run replays.

    Args:
        run: Called once a round with two integer arrays, powers and their shots. It runs Q^m A
            for each, and returns the good outcomes.
        shots: The most shots in all.
        queries: The most calls of A or its inverse. A shot at power m makes 2m+1.
        width: Stop once the interval is this narrow. If it is not reached, the result's `note`
            says why, and so does a logged warning.
        max_power: The deepest power; 1024 by default.
        rounds: The most calls of `run`.
        model: `decay` learns the noise as it goes, and `ideal` assumes that there is none.
        floor: The hit rate of a fully mixed state.
        level: The coverage of the interval.
        twirled: Whether `run` Pauli-twirls its circuits, as in `fuse`.
        post_processing: A function of the amplitude to report in its place, such as `math.sqrt`.
            `width` is then that of its interval.
        query_loss: For `ideal`, a noise that is known exactly: power m keeps the visibility
            (1 − query_loss)^(2m+1).

    Raises:
        ValueError: For bad input, or hits that cannot be those of the shots.

    Example:
        >>> import numpy as np, qfusion
        >>> rng, angle = np.random.default_rng(1), np.arcsin(np.sqrt(0.3))
        >>> def run(powers, shots):
        ...     return rng.binomial(shots, np.sin((2 * powers + 1) * angle) ** 2)
        >>> round(qfusion.adapt(run, queries=20_000, model="ideal").amplitude, 2)
        0.3
    """
    goal = Goal(shots, queries, width, max_power, rounds, level, post_processing)
    if model not in ("ideal", "decay"):
        raise InputError(f"model is {model!r}; choose ideal or decay")
    if not 0 < floor < 1:
        raise InputError(f"floor is {floor}; it must lie between 0 and 1")
    if not 0 <= query_loss < 1 or (query_loss and model != "ideal"):
        raise InputError(
            f"query_loss is {query_loss}; it is from 0 to below 1, with the model ideal"
        )
    prior = Prior(floor, twirled=twirled)
    belief, done = belief_for(goal, model, prior, decay=-math.log1p(-query_loss)), 0
    while not isinstance(step := next_round(goal, belief, done), str):
        powers, wanted = np.array([shape.power for shape in step]), np.array([*step.values()])
        belief.add(powers, wanted, _checked(run(powers.copy(), wanted.copy()), powers, wanted))
        done += 1
    if note := shortfall(goal, belief.interval, step):
        logging.getLogger("qfusion").warning(note)
    origin = f"your function, {dt.datetime.now(dt.UTC).date()}"
    found = goal.processed(belief.estimate())
    return replace(found, rounds=done, note=note, level=goal.level, origin=origin)


def belief_for(
    goal: Goal, model: str, prior: Prior, expected: Prior | None = None, decay: float = 0
) -> KnownNoiseBelief | NoisyBelief:
    """Before any count. `expected` is the noise that the first round is planned for."""
    deepest = DEFAULT_MAX_POWER if goal.max_power is None else goal.max_power
    if model == "ideal":
        return KnownNoiseBelief(prior, deepest, goal.look_level, decay)
    return NoisyBelief(prior, expected, deepest, goal.look_level)


def next_round(goal: Goal, belief: Belief, done: int) -> dict[Any, int] | str:
    """What to run after `done` rounds; or else why to stop."""
    if done >= goal.rounds:
        return LAST_ROUND
    if done and (cause := _reached(goal, belief)):
        return cause
    least_cost, left = _remaining(goal, belief)
    if left < least_cost:
        return SPENT
    if goal.threshold is not None:
        if _is_stuck(goal, belief):
            return "under this noise, the rest of the budget would narrow the interval little."
        return _offer(goal, belief, _next_look(goal, belief, done)).mix() or SPENT
    if (
        isinstance(belief, KnownNoiseBelief)
        and goal.rounds >= MANY_ROUNDS
        and not belief.grid.decay
    ):
        powers, shots = (each.tolist() for each in _next_shots(goal, belief, done))
        return {Shape(POWER, m): n for m, n in zip(powers, shots, strict=True)} or SPENT
    if goal.width and done and (cause := _out_of_reach(goal, belief)):
        return cause
    return _next_batch(goal, belief, done) or SPENT


def shortfall(goal: Goal, interval: tuple[float, float], cause: str) -> str:
    """The note of a run that has stopped; empty unless it missed a width."""
    if not (goal.width or goal.threshold is not None) or goal.reached(*interval):
        return ""
    if goal.threshold is not None:
        return f"The threshold {goal.threshold:g} was not decided: {cause}"
    return f"The width {goal.width:g} was not reached: {cause}"


def useful_looks(budget: int | None) -> int:
    """The most rounds that a threshold takes."""
    growth = EARLY_LOOKS[1] / EARLY_LOOKS[0]
    return 1 + max(math.ceil(math.log((budget or MOST_QUERIES) / EARLY_LOOKS[0], growth) - 0.25), 0)


def _is_stuck(goal: Goal, belief: Belief) -> bool:
    least_cost, left = _remaining(goal, belief)
    more = MUCH_MORE * belief.spent[bool(least_cost)]
    if belief.spent[0] < EARLY_LOOKS[-1] or not belief.knows_its_noise or left < more:
        return False
    deviation = _offer(goal, belief, more).deviation
    return deviation(True) > STUCK * deviation(False)


def _next_look(goal: Goal, belief: Belief, done: int) -> float:
    """The budget of a round towards a threshold. The first few do not depend on the whole budget,
    and those after them grow evenly, to end with it."""
    least_cost, left = _remaining(goal, belief)
    spent, to_go = belief.spent[bool(least_cost)], goal.rounds - done
    if to_go == 1:
        return left
    early = [look * max(least_cost, 1) for look in EARLY_LOOKS]
    early = [look for look in early if look < 0.75 * (spent + left)][1 - goal.rounds :]
    if done < len(early):
        return max(early[done] - spent, spent / 2)
    spent = max(spent, 1)
    return float(spent * ((1 + left / spent) ** (1 / to_go) - 1))


def _peak_width(goal: Goal, belief: KnownNoiseBelief) -> float:
    """Of the main peak alone, from the Fisher information."""
    reach = ndtri((1 + goal.level) / 2) / math.sqrt(belief.grid.information + 1)
    ends = (min(max(belief.grid.centre + side, 0), math.pi) for side in (-reach, reach))
    return goal.width_of(*(math.sin(end / 2) ** 2 for end in ends))


def _reached(goal: Goal, belief: Belief) -> str:
    if goal.threshold is not None:
        return goal.reached(*belief.interval)
    if not goal.width:
        return ""
    # The peak's width is quicker to find than the interval, and settles most rounds.
    if isinstance(belief, KnownNoiseBelief) and _peak_width(goal, belief) > 2 * goal.width:
        return ""
    return goal.reached(*belief.interval)


def _remaining(goal: Goal, belief: Belief) -> tuple[float, int]:
    """The budget that is left, and the least that a shot costs of it.

    It is in queries. Charging each shot at least its share of them keeps a limit on shots too.
    """
    shots = math.inf if goal.shots is None else goal.shots - belief.spent[0]
    if goal.queries is None and goal.shots is not None:
        return 0, int(shots) or -1
    queries = (goal.queries or MOST_QUERIES) - belief.spent[1]
    return (max(queries / shots, 1), queries) if shots > 0 else (1, 0)


def whole_budget(goal: Goal, belief: Belief) -> Offer:
    return _offer(goal, belief, _remaining(goal, belief)[1])


def _offer(goal: Goal, belief: Belief, budget: float) -> Offer:
    return belief.offer(*_payable(goal, belief, budget))


def _is_batch(goal: Goal, belief: Belief, budget: float) -> bool:
    return isinstance(belief, KnownNoiseBelief) and belief.is_batch(*_payable(goal, belief, budget))


def _payable(goal: Goal, belief: Belief, budget: float) -> tuple[float, int]:
    least_cost, left = _remaining(goal, belief)
    if isinstance(belief, SumBelief) and not belief.has_hits:
        budget = max(budget, belief.fewest_shots * max(least_cost, 1))
    return least_cost, min(max(math.ceil(budget), math.ceil(least_cost), 1), left)


def _width_after(goal: Goal, belief: Belief, budget: float, *, one_peak: bool = False) -> float:
    """What a round of this budget should leave. It is scaled so that none gives today's width,
    unless the round is taken to rule out all but `one_peak`."""
    deviation = _offer(goal, belief, budget).deviation
    low, high = belief.interval if belief.has_hits else (0, 1)
    reach = ndtri((1 + goal.level) / 2) * deviation(True)
    of_peak = float(2 * reach * goal.width_of(low, high) / (high - low))
    if one_peak or _is_batch(goal, belief, budget) or not belief.has_hits:
        return of_peak
    scaled = goal.width_of(low, high) * deviation(True) / deviation(False)
    # Among many terms one often has a rival peak, which the next round rules out.
    return min(scaled, HOPELESS * of_peak) if isinstance(belief, SumBelief) else scaled


def _needed(goal: Goal, belief: Belief, spent: int, left: int, margin: float) -> float:
    """The budget that should give the width. If none would, a modest one that shows the noise."""
    aim, wanted = margin * (goal.width or 0), min(max(spent, FIRST_ROUND), left)
    exponent = 1.2 if isinstance(belief, KnownNoiseBelief) else 2.2
    # A forecast can jump, as when a budget first pays for references. So both bounds are kept.
    short, enough = 0, math.inf
    for _ in range(10):
        after = _width_after(goal, belief, wanted)
        short, enough = (short, wanted) if after <= aim else (wanted, enough)
        scaled = max(wanted * min(after / aim, 5) ** exponent, spent / 10, FIRST_ROUND)
        if short and enough < math.inf and not 1.1 * short < scaled < enough / 1.1:
            scaled = math.sqrt(short * enough)
        if MARGIN * aim < after <= aim or enough < 1.1 * short or min(int(scaled), left) == wanted:
            break
        wanted = min(int(scaled), left)
    if enough < math.inf:
        return enough
    is_bounded = goal.shots or goal.queries or isinstance(belief, KnownNoiseBelief)
    if is_bounded or after <= (goal.width or 0):
        return wanted
    return min(max(PILOT, 8 * spent), left)


def _next_batch(goal: Goal, belief: Belief, done: int) -> Mix:
    least_cost, left = _remaining(goal, belief)
    spent = belief.spent[bool(least_cost)]
    is_risky = done + 1 == goal.rounds and (not done or not isinstance(belief, KnownNoiseBelief))
    # The angles of a sum's terms are known by then, and its forecasts are cautious.
    is_risky &= not (done and isinstance(belief, SumBelief))
    margin = LAST_MARGIN if is_risky else MARGIN
    wanted = _needed(goal, belief, spent, left, margin) if goal.width else left
    if goal.width and done and (isinstance(belief, SumBelief) or _is_batch(goal, belief, wanted)):
        wanted = min(max(wanted, TIE_BREAK * spent), left)
    total, to_go = spent + wanted, goal.rounds - done
    # With a width, the last round is kept in reserve for a forecast that was too hopeful.
    to_go -= bool(goal.width) and to_go > (1 if done else 2)
    if isinstance(belief, KnownNoiseBelief):
        # Each round then narrows the interval by the same factor.
        start = min(max(spent, 2 * FIRST_ROUND), total)
        reach = start * (total / start) ** (1 / to_go)
    else:
        reach = max(
            total * ((done + 1) / (done + to_go)) ** PACE, FIRST_ROUND, spent + wanted / to_go**2
        )
        if goal.width and to_go > 1 and not belief.knows_its_noise:
            reach = min(reach, max(PILOT, 8 * spent))
    return _offer(goal, belief, min(reach, total) - spent).mix()


def _next_shots(goal: Goal, belief: KnownNoiseBelief, done: int) -> tuple[Integers, Integers]:
    """One shot, or as many more as it takes to finish in the rounds that are left."""
    (least_cost, left), grid = _remaining(goal, belief), belief.grid
    spent, deepest = belief.tally.queries if least_cost else belief.tally.shots, belief.deepest
    if least_cost:
        # Shallow shots with the last of a budget would add next to nothing.
        if left**2 < IDLE_GAIN * grid.information:
            return np.array([], dtype=np.int64), np.array([], dtype=np.int64)
        deepest = min(deepest, (left - 1) // 2)
    wanted = float(left)
    if goal.width:
        ratio = _peak_width(goal, belief) / goal.width
        missing = (grid.information + 1) * max(ratio**2 - 1, 0)
        order = 2 * belief.deepest + 1
        # Without a cap, about 4 queries buy a unit of the information's square root.
        queries = max(4 * math.sqrt(missing), missing / order)
        wanted = min(queries if least_cost else queries / order, left)
        if goal.rounds - done <= LAST_ROUNDS:
            wanted = max(wanted, min(2 * spent, left))
    ranked = ranked_powers(grid, deepest, spent / (spent + wanted + 1), done)
    growth = max(((spent + wanted + 1) / (spent + 1)) ** (1 / (goal.rounds - done)) - 1, SLOWEST)
    pace, costs = min((spent + 1) * growth, left), shot_cost(2 * ranked[:MIXED] + 1, least_cost)
    if pace < 2 * costs[0]:
        return ranked[:1], np.ones(1, dtype=np.int64)
    count = int(np.searchsorted(costs.cumsum(), pace, side="right"))
    powers, repeats = np.unique(ranked[:count], return_counts=True)
    return powers, repeats * int(pace // costs[:count].sum())


def _out_of_reach(goal: Goal, belief: Belief) -> str:
    if not belief.knows_its_noise:
        return ""
    left, width = _remaining(goal, belief)[1], goal.width or 0
    best = _width_after(goal, belief, most := min(left, 1000 * belief.spent[1]))
    if goal.shots or goal.queries:
        # Today's width may span rival peaks, which says little of what the budget can reach.
        width, best = width * HOPELESS, min(best, _width_after(goal, belief, most, one_peak=True))
    if best <= width:
        return ""
    return f"under this noise, all that may be spent would give about {best:.2g}."


def _checked(given: ArrayLike, powers: Integers, shots: Integers) -> Integers:
    try:
        hits = np.asarray(given, dtype=float).reshape(len(shots))
    except (TypeError, ValueError):
        raise InputError(
            f"run returned {given!r:.80} for {len(shots)} powers; it must give the hits of each"
        ) from None
    for m, n, h in zip(powers.tolist(), shots.tolist(), hits.tolist(), strict=True):
        if not (0 <= h <= n and h == int(h)):
            raise InputError(f"run returned {h:g} hits for {n} shots at power {m}")
    return hits.astype(np.int64)
