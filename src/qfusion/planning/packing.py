"""From the shots wanted of each kind of circuit to the circuits that a vendor gets.

A *kind* is a power or a reference. It runs as several circuits, which take its random twirls in
turn. A circuit's *size* is its number of shots. Most Samplers take one size for a whole job, so a
round has at most three: a fixed small one, the largest that the budget then allows, and one more
than that, which spends what is left.

Many such packings are tried, and the one with the least score is taken:

    score = relative variance of the estimate + JOB_PRICE · jobs + CIRCUIT_PRICE · circuits

The variance rises if a kind gets fewer shots than its *aim*, or its twirls get unequal shots.

A *twirl* is a random version of a circuit with the same outcomes. The coherent errors of a *set* of
TWIRLS twirls cancel if all get equal shots. See "From shots to circuits" in docs/adaptive.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats
from qfusion.planning.goal import Limits
from qfusion.planning.schedules import TWIRLS, apportion

# What a further job and a further circuit are worth, as shares of the estimate's variance.
JOB_PRICE = 0.02
CIRCUIT_PRICE = 5e-4
# The suite's coherent errors spread the hit rates of a deep circuit's twirls by up to 0.03, as a
# test shows. This is that variance over the 1/4 of one shot.
TWIRL_VARIANCE = 4 * 0.03**2
# A circuit gets a set of TWIRLS twirls for every SHOTS_PER_SET shots of the average kind, up to
# MOST_SETS. A twirl then has about 100 shots, so the twirls' spread stays well below shot noise.
SHOTS_PER_SET = 1500
MOST_SETS = 8
# The sizes that are tried: those at which a kind runs each twirl so many times, plus these nudges.
REPEATS = np.arange(1, 7)
NUDGES = np.arange(-1, 3)
# Every pair of sizes is tried for every kind. If that is more than about this, sizes are skipped.
MOST_CELLS = 2e6
# Packings of one size are tried with this many totals of circuits, and with a few more.
TRIED_TOTALS = 24


class _Packings(NamedTuple):
    """Candidate packings. Both arrays have the shape (packing, kind)."""

    circuits: Floats
    """The number of circuits of each kind."""
    sizes: Floats
    """Their size, or NaN where it is *free*: the largest that the budget allows."""


def count_twirl_sets(wanted: Sequence[int], limits: Limits) -> int:
    """Return how many sets of TWIRLS twirls each kind gets, given the shots wanted of each."""
    sets_for_shots = sum(wanted) // len(wanted) // SHOTS_PER_SET
    most_circuits_per_kind = min(limits.circuits // len(wanted), min(wanted) // limits.fewest_shots)
    return max(min(sets_for_shots, most_circuits_per_kind // TWIRLS, MOST_SETS), 1)


def pack(
    wanted: Sequence[int], costs: Floats, left: Floats, limits: Limits, twirls: int, anchors: int
) -> list[list[int]]:
    """Return the sizes of the circuits of each kind. A kind that does not fit gets none.

    Args:
        wanted: The shots wanted of each kind.
        costs: What one shot takes from each budget, with the shape (budget, kind). If there are
            budgets of both shots and queries, that of shots comes first.
        left: What remains of each budget.
        limits: What the vendor takes.
        twirls: The number of twirls of each kind.
        anchors: This many kinds, from the first on, are the last to be dropped.
    """
    # The round may spend what the wanted shots cost, with each kind raised to a smallest circuit.
    budgets = np.minimum(left, costs @ np.maximum(wanted, limits.fewest_shots))
    kept = _choose_kinds(wanted, costs, budgets, limits, anchors)
    sizes_by_kind: list[list[int]] = [[] for _ in wanted]
    if not kept:
        return sizes_by_kind

    # The aims are the wanted shots, scaled until they meet a budget or the vendor's limits.
    aims = np.array(wanted, dtype=float)[kept]
    most_shots = limits.circuits * limits.most_shots
    aims *= min(*budgets / (costs[:, kept] @ aims), most_shots / aims.sum())
    best = _find_best_packing(aims, costs[:, kept], budgets, limits, twirls)
    for kind, sizes in zip(kept, best, strict=True):
        sizes_by_kind[kind] = sizes
    return sizes_by_kind


def _choose_kinds(
    wanted: Sequence[int], costs: Floats, budgets: Floats, limits: Limits, anchors: int
) -> list[int]:
    """Return the kinds that can each have a smallest circuit.

    The least wanted are dropped first, and the anchors only after all others.
    """
    by_priority = sorted(range(len(wanted)), key=lambda kind: (kind >= anchors, -wanted[kind]))
    kept = by_priority[: limits.circuits]
    while (limits.fewest_shots * costs[:, kept].sum(axis=1) > budgets).any():
        kept.pop()
    return sorted(kept)


def _find_best_packing(
    aims: Floats, costs: Floats, budgets: Floats, limits: Limits, twirls: int
) -> list[list[int]]:
    """Settle the free size of every candidate, and return the circuits of the best one."""
    with_two_sizes = _list_two_size_packings(aims, limits, twirls)
    with_one_size = _list_one_size_packings(aims, limits)
    circuits = np.vstack([with_two_sizes.circuits, with_one_size.circuits])
    sizes = np.vstack([with_two_sizes.sizes, with_one_size.sizes])
    is_free = np.isnan(sizes)

    # Both have the shape (packing, budget). A step is one more shot in every free circuit.
    budgets_for_free = budgets - (circuits * np.nan_to_num(sizes)) @ costs.T
    step_costs = np.where(is_free, circuits, 0) @ costs.T
    free_size = np.minimum((budgets_for_free // step_costs).min(axis=1), limits.most_shots)
    sizes = np.where(is_free, free_size.clip(1)[:, None], sizes)

    # If only shots are limited, those that are left over go to free circuits, one to each.
    counts_only_shots = bool((costs == 1).all())
    left_over = budgets_for_free[:, 0] - free_size * step_costs[:, 0]
    spare_shots = np.where(counts_only_shots & (free_size < limits.most_shots), left_over, 0)
    mean_sizes = sizes + np.where(is_free, (spare_shots / step_costs[:, 0])[:, None], 0)

    # The last budget is that of queries, if there is one.
    variance = _relative_variance(aims, costs[-1], mean_sizes * circuits, circuits, twirls)
    jobs = np.where(np.ptp(sizes, axis=1) > 0, 2, 1)
    jobs[spare_shots > 0] += 1
    scores = variance + JOB_PRICE * jobs + CIRCUIT_PRICE * circuits.sum(axis=1)
    if counts_only_shots:
        # This penalty has a budget of shots spent to the last one, wherever the limits allow that.
        scores[(sizes * circuits).sum(axis=1) + spare_shots < budgets[0]] += 1
    is_allowed = (free_size >= limits.fewest_shots) & (circuits.sum(axis=1) <= limits.circuits)
    best = np.argmin(np.where(is_allowed, scores, np.inf).round(8))

    sizes_by_kind = []
    spare = int(spare_shots[best])
    for kind in range(len(aims)):
        count = int(circuits[best, kind])
        size = int(sizes[best, kind])
        larger_count = min(spare, count) if is_free[best, kind] else 0
        spare -= larger_count
        sizes_by_kind.append([size + 1] * larger_count + [size] * (count - larger_count))
    return sizes_by_kind


def _relative_variance(
    aims: Floats, prices: Floats, shots: Floats, circuits: Floats, twirls: int
) -> Floats:
    """Return each packing's variance of the estimate, over that which the aims would give.

    The aims are the best allocation of their budget. So each kind's share of the variance is its
    share of the cost. `shots` and `circuits` have the shape (packing, kind).
    """
    cost_shares = aims * prices / (aims @ prices)
    from_shots = aims / shots.clip(1)
    from_twirls = TWIRL_VARIANCE * aims * _twirl_imbalance(circuits, twirls)
    return np.asarray((from_shots + from_twirls) @ cost_shares)


def _twirl_imbalance(circuits: Floats, twirls: int) -> Floats:
    """Return the share of the twirls' variance that unequal shots leave in their mean.

    It is Σ (a twirl's share of the shots − 1/twirls)², for equal circuits that take the twirls in
    turn. It is 0 if every twirl runs equally often.
    """
    run_once_more = circuits % twirls
    return np.asarray(run_once_more * (twirls - run_once_more) / (twirls * circuits**2))


def _list_two_size_packings(aims: Floats, limits: Limits, twirls: int) -> _Packings:
    """Return a packing for each pair of sizes, in which all twirls of a kind run equally often.

    Each kind takes the size that brings it nearer to its aim. The larger size is then left free.
    """
    natural_sizes = np.rint(aims[:, None] / (twirls * REPEATS))
    sizes = np.unique(
        (natural_sizes[..., None] + NUDGES).clip(limits.fewest_shots, limits.most_shots)
    )
    stride = 1 + int(len(sizes) * (len(aims) / MOST_CELLS) ** 0.5)
    sizes = sizes[::stride]

    # These three have the shape (size, kind).
    circuits = twirls * np.rint(aims / (twirls * sizes[:, None])).clip(1)
    ratio_to_aim = circuits * sizes[:, None] / aims
    # r + 1/r is least at r = 1, and counts too many shots as it does too few.
    loss = aims / aims.sum() * (ratio_to_aim + 1 / ratio_to_aim) + CIRCUIT_PRICE * circuits

    # Each pair of sizes is one packing. `takes_larger` has the shape (packing, kind).
    smaller, larger = np.triu_indices(len(sizes))
    takes_larger = loss[larger].round(10) <= loss[smaller].round(10)
    has_free_size = takes_larger.any(axis=1)
    return _Packings(
        circuits=np.where(takes_larger, circuits[larger], circuits[smaller])[has_free_size],
        sizes=np.where(takes_larger, np.nan, sizes[smaller, None])[has_free_size],
    )


def _list_one_size_packings(aims: Floats, limits: Limits) -> _Packings:
    """Return packings of one free size, whose circuits are shared out as the aims are.

    Among them is that with one circuit of each kind, which always fits.
    """
    kinds = len(aims)
    # The 1e-6 keeps a last bit from changing a whole number of circuits.
    most_circuits = max(min(limits.circuits, int(aims.sum() / limits.fewest_shots + 1e-6)), kinds)
    needed_circuits = int(np.ceil(aims.sum() / limits.most_shots - 1e-6))
    totals = [
        *np.geomspace(kinds, most_circuits, TRIED_TOTALS).round(),
        needed_circuits,
        *range(most_circuits - kinds, most_circuits),
    ]
    rows = []
    for total in np.unique(np.clip(totals, kinds, most_circuits)).astype(int).tolist():
        wanted_beyond_one = (aims / aims.sum() * total - 1).clip(1e-9)
        rows.append(1 + np.array(apportion(total - kinds, wanted_beyond_one.tolist()), dtype=float))
    return _Packings(circuits=np.array(rows), sizes=np.full((len(rows), kinds), np.nan))
