"""Which of an observable's terms are amplified, and which are measured together at m = 0."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from qfusion.circuits.problem.paulis import Terms, anticommuting_sets, commuting_groups, norm
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.records.record import Group
from qfusion.engine.records.request import Request
from qfusion.errors import InputError
from qfusion.inference.prior import Prior
from qfusion.planning.beliefs import KnownNoiseBelief
from qfusion.planning.cost import Budget
from qfusion.planning.goal import EARLY_LOOKS, Goal, Limits
from qfusion.planning.references.measured_belief import FEWEST_SHAPES, FEWEST_SHOTS, MeasuredBelief
from qfusion.planning.references.sum_shares import (
    LADDER,
    ErrorLaw,
    Summand,
    deviation_of,
    shared_out,
)

# Each amplified group takes seconds to compile and plan.
MOST_AMPLIFIED = 32
# So further groups are amplified only if that leaves at most this share of the error.
WORTHWHILE = 0.98


def groups_for(experiment: Experiment, request: Request) -> list[Group]:
    """The largest sets of terms are amplified: as many as lower the sum's expected error."""
    key = ("groups", tuple(request.terms.items()), request.goal, request.limits)
    if key not in experiment.worked_out:
        experiment.worked_out[key] = [
            _described(experiment.measuring(terms, together), terms, together)
            for terms, together in _chosen(experiment, request.terms, request.goal, request.limits)
        ]
    return list(experiment.worked_out[key])


def _described(own: Experiment, terms: Terms, together: bool) -> Group:
    structure = None if own.is_noiseless else own.site(not together).circuits.structure
    is_reduced = not together and own.compiler.oracle_width <= 1
    return Group(terms, together, list(own.problem.objective), structure, is_reduced)


def _chosen(
    experiment: Experiment, terms: Terms, goal: Goal, limits: Limits
) -> list[tuple[Terms, bool]]:
    sets, plain = anticommuting_sets(terms), commuting_groups(terms)
    _check_budget(len(plain), goal, limits)
    # One group's plan stands for all that are measured together, since all hold the same A.
    direct = replace(summand(experiment, plain[0], True, goal, Limits()), weight=2, bias_weight=2)
    budget = _typical_budget(goal, direct, plain)
    unit = direct.law(budget.with_amount(budget.amount / len(plain)))

    def rest(count: int) -> list[Terms]:
        return commuting_groups({k: c for each in sets[count:] for k, c in each.items()})

    def error(amplified: Sequence[ErrorLaw]) -> float:
        laws = [*amplified, *(_scaled(unit, each) for each in others[len(amplified)])]
        return float(f"{deviation_of(laws, shared_out(laws, budget.amount)):.6g}")

    ladder = max(LADDER * unit.fewest, FEWEST_SHAPES * limits.fewest_shots)
    room = min(budget.amount // ladder, limits.circuits // FEWEST_SHAPES, MOST_AMPLIFIED)
    may_amplify = goal.max_power != 0 and not experiment.measuring(plain[0], True).is_too_deep
    others = [plain, *map(rest, range(1, 1 + may_amplify * int(min(room, len(sets)))))]
    counts = [n for n, own in enumerate(others) if not n or _fits(n + len(own), goal, limits)]
    laws: list[ErrorLaw] = []
    best, total = 0, sum(map(norm, sets))
    for count, own in enumerate(sets[: counts[-1]], 1):
        guesses = laws + [_like(laws, sets, each) for each in sets[len(laws) : counts[-1]] if laws]
        to_beat = WORTHWHILE * error(laws[:best])
        if laws and all(error(guesses[:n]) >= to_beat for n in counts if n >= count):
            break
        logging.getLogger("qfusion").info("Planning term %d of %d.", count, len(sets))
        share = max(budget.amount * norm(own) / total, ladder)
        law = summand(experiment, own, False, goal, Limits()).law(budget.with_amount(share))
        laws.append(law._replace(fewest=ladder))
        best = count if count in counts and error(laws) < to_beat else best
    return [(each, False) for each in sets[:best]] + [(each, True) for each in others[best]]


def _scaled(unit: ErrorLaw, terms: Terms) -> ErrorLaw:
    variance, bias = unit.variance * norm(terms) ** 2, unit.bias * sum(map(abs, terms.values()))
    return unit._replace(variance=variance, bias=bias)


def _like(laws: Sequence[ErrorLaw], sets: Sequence[Terms], terms: Terms) -> ErrorLaw:
    """For a set that is yet to be compiled: as the average of those that are."""
    scale = norm(terms) / sum(map(norm, sets[: len(laws)]))
    deviation, bias = np.sum([(math.sqrt(law.variance), law.bias) for law in laws], axis=0)
    return laws[0]._replace(variance=(scale * deviation) ** 2, bias=scale * bias)


def _typical_budget(goal: Goal, direct: Summand, plain: Sequence[Terms]) -> Budget:
    """Return the budget for which groups are chosen. For a width, that is at most what m = 0
    would need; a threshold is often decided early."""
    whole = goal.budget if goal.has_budget else Budget(math.inf, "queries")
    amount = float(whole.amount)
    if goal.threshold is not None and goal.rounds > 1:
        amount = min(amount, EARLY_LOOKS[-1] * len(plain))
    if goal.width:
        spread = math.sqrt(direct.law(whole.with_amount(0)).variance) * sum(map(norm, plain))
        amount = min(amount, (2 * ndtri((1 + goal.level) / 2) * spread / goal.width) ** 2)
    return whole.with_amount(float(f"{max(amount, len(plain)):.3g}"))


def _fits(groups: int, goal: Goal, limits: Limits) -> bool:
    budget = min(goal.shots or math.inf, goal.queries or math.inf)
    return groups <= limits.circuits and 2 * groups * limits.fewest_shots <= budget


def _check_budget(groups: int, goal: Goal, limits: Limits) -> None:
    if not _fits(groups, goal, limits):
        raise InputError(
            f"the observable needs {groups} measurement bases, and so at least {groups} circuits "
            f"and {2 * groups * limits.fewest_shots:,} shots. For references, each basis needs "
            f"{FEWEST_SHOTS} shots"
        )


def summand(
    experiment: Experiment, terms: Terms, together: bool, goal: Goal, limits: Limits
) -> Summand:
    """Before any count. `limits` are the group's own."""
    key = ("summand", tuple(terms.items()), together, goal, limits)
    if key not in experiment.worked_out:
        belief = belief_of(experiment.measuring(terms, together), together, goal, limits)
        biases = sum(map(abs, terms.values())) if together else norm(terms)
        # On a perfect device all groups have the same plans.
        plans = ("offers", belief.deepest) if experiment.is_noiseless else ("offers", key)
        offers = experiment.worked_out.setdefault(plans, {})
        experiment.worked_out[key] = Summand(
            belief, 2 * norm(terms), 2 * biases, not together, offers
        )
    found: Summand = experiment.worked_out[key]
    return found


def belief_of(
    own: Experiment, together: bool, goal: Goal, limits: Limits
) -> KnownNoiseBelief | MeasuredBelief:
    if own.is_noiseless:
        deepest = 0 if together else own.deepest(goal.max_power)
        return KnownNoiseBelief(Prior(0.5), deepest, goal.look_level, is_addend=True)
    return replace(own.belief_on(own.site(not together), goal, limits), is_addend=True)
