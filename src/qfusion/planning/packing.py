"""From the shots wanted of each kind of circuit to the circuits of one job.

A *kind* is a power or a reference. Most Samplers take one number of shots for a whole job, so all
circuits get the same, which is their *size*. A kind gets its share of the budget by running as more
or fewer circuits. Those take its random twirls in turn, and repeat them if need be.

A *wish* is what one run wants of a round. Many sizes are tried, and the one with the least score,
summed over the wishes that are to share the job, is taken:

    score = relative variance of the estimate + CIRCUIT_PRICE · circuits for each twirl

The variance rises if a kind gets fewer shots than its *aim*, or its twirls get unequal shots.
A *twirl* is a random version of a circuit with the same outcomes. The coherent errors of a *set* of
TWIRLS twirls cancel if all get equal shots. See "From shots to circuits" in docs/adaptive.md.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats
from qfusion.planning.goal import Limits
from qfusion.planning.schedules import TWIRLS

# What it costs to run every twirl once more, as a share of the estimate's variance. More circuits
# follow the aims more closely, but take longer to send. At this price a twirl runs about twice.
CIRCUIT_PRICE = 0.02
# A budget of shots is spent to the last one, unless that adds more than this to the score.
LEFTOVER_PRICE = 0.2
# A last round can do that only if a suitable size divides its shots. So an earlier round is rounded
# down to leave it a number with many small divisors: of 3,000 shots it takes 320, and not 333.
# The step of that rounding divides both the budget and ROUND_NUMBER = 2⁵·3²·5².
ROUND_NUMBER = 7200
# The step is at most the round's shots over this.
ROUNDING_STEPS = 8
# A run joins a job unless the job's size gives it over this many times the variance of its own.
MOST_SACRIFICE = 1.25
# The suite's coherent errors spread the hit rates of a deep circuit's twirls by up to 0.03, as a
# test shows. This is that variance over the 1/4 of one shot.
TWIRL_VARIANCE = 4 * 0.03**2
# Packing allows for a day with twice that spread, and so seldom breaks a set.
BAD_DAY_FACTOR = 2**2
# A circuit gets a set of TWIRLS twirls for every SHOTS_PER_SET shots of the average kind, up to
# MOST_SETS. A twirl then has about 100 shots, so the twirls' spread stays well below shot noise.
SHOTS_PER_SET = 1500
MOST_SETS = 8
# The sizes that are tried grow by this factor. The smallest runs each twirl MOST_REPEATS times.
SIZE_STEP = 1.15
MOST_REPEATS = 8


@dataclass(frozen=True)
class Wish:
    """What one run wants of a round. `make_wish` makes it, and sees that every kind can be paid."""

    aims: tuple[float, ...]
    """The shots that each kind should get."""
    prices: tuple[tuple[float, ...], ...]
    """What one shot takes from each budget, with the shape (budget, kind)."""
    budgets: tuple[float, ...]
    """What the round may take from each budget."""
    limits: Limits
    twirls: int
    """The number of twirls that each kind has. It is 1 without twirling."""
    exact_shots: int
    """The shots that should be spent to the last one, or 0 if some may be left."""

    @property
    def natural_size(self) -> float:
        """The size at which the average kind runs each of its twirls once."""
        return sum(self.aims) / (len(self.aims) * self.twirls)


class Packing(NamedTuple):
    """The circuits that fulfil a wish."""

    size: int
    circuits: tuple[int, ...]
    """The number of circuits of each kind."""
    variance: float
    """The variance of the estimate, over that which the aims would give."""
    score: float


def count_twirl_sets(wanted: Sequence[int], limits: Limits) -> int:
    """Return how many sets of TWIRLS twirls each kind gets, given the shots wanted of each."""
    sets_for_shots = sum(wanted) // len(wanted) // SHOTS_PER_SET
    most_circuits_per_kind = min(limits.circuits // len(wanted), min(wanted) // limits.fewest_shots)
    return max(min(sets_for_shots, most_circuits_per_kind // TWIRLS, MOST_SETS), 1)


def make_wish(
    wanted: Sequence[int],
    prices: Floats,
    left: Floats,
    limits: Limits,
    *,
    twirls: int,
    anchors: int,
    spends_all: bool = False,
) -> tuple[list[int], Wish | None]:
    """Return the numbers of the kinds that fit, and their wish. If none fits, there is no wish.

    Args:
        wanted: The shots wanted of each kind.
        prices: What one shot takes from each budget, with the shape (budget, kind). The last budget
            is the one for which the wanted shots were chosen.
        left: What remains of each budget.
        limits: What the vendor takes.
        twirls: The number of twirls of each kind.
        anchors: This many kinds, from the first on, are the last to be dropped.
        spends_all: Whether the round spends all that is left, even if the wanted shots cost less.
    """
    # The round may spend what the wanted shots cost, with each kind raised to a smallest circuit.
    wanted_cost = prices @ np.maximum(wanted, limits.fewest_shots)
    budgets = left if spends_all else np.minimum(left, wanted_cost)
    limits_only_shots = bool((prices == 1).all() and np.isfinite(left).all())
    if limits_only_shots and budgets.min() < left.min():
        # The planner's choice must not be cut below a smallest circuit for each kind.
        fewest_shots = len(wanted) * limits.fewest_shots
        rounded = _round_down(int(budgets.min()), whole_budget=int(left.min()))
        budgets = np.minimum(budgets, max(rounded, fewest_shots))
    kept = _choose_kinds(wanted, prices, budgets, limits, anchors)
    if not kept:
        return [], None

    # The aims are the wanted shots, scaled until they meet a budget or the vendor's limits.
    prices = prices[:, kept]
    aims = np.array(wanted, dtype=float)[kept]
    most_shots = limits.circuits * limits.most_shots
    aims *= min(*budgets / (prices @ aims), most_shots / aims.sum())
    wish = Wish(
        aims=tuple(aims.round(6).tolist()),
        prices=tuple(map(tuple, prices.tolist())),
        budgets=tuple(budgets.tolist()),
        limits=limits,
        twirls=twirls,
        exact_shots=int(budgets.min()) if limits_only_shots else 0,
    )
    return kept, wish


def _round_down(shots: int, whole_budget: int) -> int:
    """Round a round's shots down to a multiple of a number that divides the whole budget too."""
    common = math.gcd(whole_budget, ROUND_NUMBER)
    largest_step = min(max(shots // ROUNDING_STEPS, 1), common)
    step = next(step for step in range(largest_step, 0, -1) if common % step == 0)
    return shots - shots % step


def _choose_kinds(
    wanted: Sequence[int], prices: Floats, budgets: Floats, limits: Limits, anchors: int
) -> list[int]:
    """Return the kinds that can each have a smallest circuit.

    The least wanted are dropped first, and the anchors only after all others.
    """
    by_priority = sorted(range(len(wanted)), key=lambda kind: (kind >= anchors, -wanted[kind]))
    kept = by_priority[: limits.circuits]
    while kept and (limits.fewest_shots * prices[:, kept].sum(axis=1) > budgets).any():
        kept.pop()
    return sorted(kept)


def pack(wishes: Sequence[Wish], sizes_in_use: Collection[int] = ()) -> list[Packing]:
    """Return the packing of each wish, with as few different sizes as they can agree on.

    `sizes_in_use` are those of circuits that already wait for the same job. They are preferred.
    """
    pack_at = cache(_pack_at)
    best_alone = {}
    for wish in dict.fromkeys(wishes):
        packings = filter(None, (pack_at(wish, size) for size in _list_sizes([wish])))
        best_alone[wish] = min(packings, key=lambda packing: packing.score)

    def find_takers(size: int, candidates: Sequence[Wish]) -> dict[Wish, Packing]:
        """Return the packings at this size, for those wishes that lose little by it."""
        takers = {}
        for wish in candidates:
            packing = pack_at(wish, size)
            if packing and packing.variance <= MOST_SACRIFICE * best_alone[wish].variance:
                takers[wish] = packing
        return takers

    def rank(takers: dict[Wish, Packing]) -> tuple[int, float]:
        return -len(takers), round(sum(packing.score for packing in takers.values()), 6)

    chosen: dict[Wish, Packing] = {}
    for size in sorted(sizes_in_use):
        chosen = find_takers(size, list(best_alone)) | chosen
    while unsettled := [wish for wish in best_alone if wish not in chosen]:
        # The first wish takes its own best size, so each pass settles at least one.
        sizes = [best_alone[unsettled[0]].size, *_list_sizes(unsettled)]
        chosen |= min((find_takers(size, unsettled) for size in sizes), key=rank)
    return [chosen[wish] for wish in wishes]


def _list_sizes(wishes: Sequence[Wish]) -> list[int]:
    """List the sizes to try for some wishes, the largest first."""
    natural_sizes = [min(wish.natural_size, wish.limits.most_shots) for wish in wishes]
    smallest = max(min(natural_sizes) / MOST_REPEATS, 1)
    largest = max(max(sum(wish.aims) / len(wish.aims) for wish in wishes), 1)
    steps = np.arange(int(math.log(largest / smallest, SIZE_STEP)) + 1)
    sizes = set(np.rint(smallest * SIZE_STEP**steps).astype(int).tolist())

    # Only a divisor of a budget can spend it to the last shot.
    exact_shots = math.gcd(*(wish.exact_shots for wish in wishes))
    circuit_counts = np.arange(1, min(exact_shots, Limits().circuits) + 1)
    divisors = exact_shots // circuit_counts[exact_shots % circuit_counts == 0]
    sizes.update(divisors[(divisors <= largest) & (divisors >= smallest / 2)].tolist())

    for limits in {wish.limits for wish in wishes}:
        # The smallest size always fits, and the other one just uses all circuits that are allowed.
        most_wanted = max(sum(wish.aims) for wish in wishes if wish.limits == limits)
        filling = min(max(int(most_wanted / limits.circuits), 1), limits.most_shots)
        sizes.update([limits.fewest_shots, filling])
    return sorted(sizes, reverse=True)


def _pack_at(wish: Wish, size: int) -> Packing | None:
    """Return the best packing of a wish at one size, or None if that size does not suit it."""
    if not wish.limits.fewest_shots <= size <= wish.limits.most_shots:
        return None
    has_several_sets = wish.twirls > TWIRLS
    if has_several_sets and size > max(wish.natural_size, wish.limits.fewest_shots):
        # It has so many shots that it needs those sets, and at this size would not run them all.
        return None

    aims = np.array(wish.aims)
    # The number of circuits counts as one more budget. `loads` is what a circuit takes of each.
    loads = np.vstack([np.ones(len(aims)), size * np.array(wish.prices)])
    budgets = np.array([wish.limits.circuits, *wish.budgets])
    # The aims are the best allocation, so a kind's share of the variance is its share of the cost.
    weights = aims * wish.prices[-1] / (aims @ wish.prices[-1])

    candidates = [_share_out(aims / size, weights, loads, budgets)]
    if wish.twirls > 1:
        sets = _share_out(aims / (TWIRLS * size), weights, TWIRLS * loads, budgets)
        if sets is not None:
            candidates += [TWIRLS * sets, _fill_up(TWIRLS * sets, loads, budgets)]
    packings = [
        _score(wish, size, circuits, weights) for circuits in candidates if circuits is not None
    ]
    return min(packings, key=lambda packing: packing.score, default=None)


def _share_out(aims: Floats, weights: Floats, loads: Floats, budgets: Floats) -> Floats | None:
    """Return a whole number of pieces near each aim, at least one, or None if those cost too much.

    A piece is a circuit or a set of circuits. `loads` is its price: (budget, kind).
    """
    # The small number keeps a last bit from deciding whether a budget is just met.
    budgets = budgets * (1 + 1e-12)
    spare = budgets - loads.sum(axis=1)
    if (spare < 0).any():
        return None
    # Every kind has one piece, and its further ones are scaled down until they fit.
    further = (aims - 1).clip(0)
    scale = min(1, *spare / (loads @ further).clip(1e-12))
    # They are rounded down, and from just below, so that no last bit passes a budget.
    pieces = 1 + np.floor((scale * further).round(6) - 1e-6).clip(0)

    # The rest goes piece by piece to the kind whose variance it lowers most, for its price.
    gains = weights * aims / loads[-1]
    while (fits := ((loads @ pieces)[:, None] + loads <= budgets[:, None]).all(axis=0)).any():
        priorities = np.log(gains / (pieces * (pieces + 1))).round(6)
        pieces[np.argmax(np.where(fits, priorities, -np.inf))] += 1
    return np.asarray(pieces)


def _fill_up(circuits: Floats, loads: Floats, budgets: Floats) -> Floats:
    """Spend what whole sets leave over on the kind with the most circuits, which minds least."""
    largest = np.argmax(circuits)
    spare_circuits = ((budgets - loads @ circuits) / loads[:, largest]).round(6)
    filled = circuits.copy()
    filled[largest] += max(np.floor(spare_circuits.min()), 0)
    return filled


def _score(wish: Wish, size: int, circuits: Floats, weights: Floats) -> Packing:
    """Judge some circuits. `weights` is each kind's share of the variance at its aim."""
    aims = np.array(wish.aims)
    variances = aims / (size * circuits)
    if wish.twirls > 1:
        variances += BAD_DAY_FACTOR * TWIRL_VARIANCE * aims * _twirl_imbalance(circuits)
    variance = float(variances @ weights)
    score = variance + CIRCUIT_PRICE * circuits.mean() / wish.twirls
    if size * circuits.sum() < wish.exact_shots:
        score += LEFTOVER_PRICE
    whole_circuits = tuple(circuits.astype(int).tolist())
    # Rounding keeps the last bits, which differ between processors, from changing a choice.
    return Packing(size, whole_circuits, round(variance, 6), round(float(score), 6))


def _twirl_imbalance(circuits: Floats) -> Floats:
    """Return the share of the twirls' variance that an incomplete set leaves in their mean.

    It is Σ (a twirl's share of the shots − the mean share in its set)², for equal circuits that
    take the twirls in turn. It is 0 if the circuits make up whole sets.
    """
    in_last_set = circuits % TWIRLS
    return np.asarray(in_last_set * (TWIRLS - in_last_set) / (TWIRLS * circuits**2))
