"""Chooses which of an observable's terms are amplified, and which are read together at m = 0.

The terms are split into *sets* that anticommute, the largest first. Such a set can be amplified as
one amplitude. The choice is a single number: the first so many sets are amplified, and the terms
of the others are read in groups that commute. It is the number with the least expected error.

An `ErrorLaw` says how a group's error falls with its budget. "Sums" in docs/adaptive.md explains
how groups share one.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from qfusion.circuits.problem.paulis import (
    Terms,
    group_anticommuting_terms,
    group_commuting_terms,
    norm,
)
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.pricing import price_request
from qfusion.engine.design.rescaling import choose_unit, multiply_groups, rescale_request
from qfusion.engine.design.summands import build_first_summand
from qfusion.engine.records.record import Group
from qfusion.engine.records.request import Request
from qfusion.errors import InputError
from qfusion.planning.cost import Budget
from qfusion.planning.goal import EARLY_LOOKS, MOST_QUERIES, Goal, Limits
from qfusion.planning.references.measured_belief import FEWEST_SHAPES, FEWEST_SHOTS
from qfusion.planning.references.sum_shares import (
    LADDER,
    ErrorLaw,
    Summand,
    deviation_of,
    share_budget,
)
from qfusion.store.ledger import USUAL_REP_DELAY

LOG = logging.getLogger("qfusion")
# Each amplified group takes seconds to compile and plan.
MOST_AMPLIFIED = 32
# So further groups are amplified only if that leaves at most this share of the error.
WORTHWHILE = 0.98


def choose_groups(experiment: Experiment, request: Request) -> list[Group]:
    """Return the groups in which a request's terms are measured, the amplified ones first."""

    unit = choose_unit(request)
    request = rescale_request(price_request(experiment, request, USUAL_REP_DELAY))

    def choose() -> list[Group]:
        search = _GroupSearch(experiment, request.terms, request.goal, request.limits)
        count = search.find_best_count()
        amplified = [describe_group(experiment, terms, False) for terms in search.sets[:count]]
        together = [describe_group(experiment, terms, True) for terms in search.rest[count]]
        return amplified + together

    key = ("groups", tuple(request.terms.items()), request.goal, request.limits)
    return multiply_groups(experiment.compute_once(key, choose), unit)


def describe_group(experiment: Experiment, terms: Terms, together: bool) -> Group:
    """Compile the circuits of some terms, and return what a record must know of them."""
    group_experiment = experiment.for_terms(terms, together)
    structure = None
    if not group_experiment.is_noiseless:
        structure = group_experiment.site(amplified=not together).circuits.structure
    return Group(
        terms=terms,
        together=together,
        objective=list(group_experiment.problem.objective),
        structure=structure,
        is_reduced=not together and group_experiment.compiler.oracle_width <= 1,
    )


class _GroupSearch:
    """The search for the number of sets to amplify.

    Attributes:
        sets: The anticommuting sets, the largest first.
        rest: For each number of amplified sets, the commuting groups of the other terms.
        budget: The budget for which the errors are compared.
        direct_law: The law of a group that is read together, if its terms have the norm 1.
        least_amplified: The least budget with which amplifying a set can work.
    """

    def __init__(self, experiment: Experiment, terms: Terms, goal: Goal, limits: Limits) -> None:
        self.experiment = experiment
        self.goal = goal
        self.limits = limits
        self.sets = group_anticommuting_terms(terms)
        all_together = group_commuting_terms(terms)
        _check_budget(len(all_together), goal, limits)

        # One group's plan stands for all that are read together, since all hold the same A.
        first = build_first_summand(experiment, all_together[0], True, goal, Limits())
        # A group's weights are twice its norm, so these are the weights for the norm 1.
        direct = replace(first, weight=2, bias_weight=2)
        self.budget = _choose_typical_budget(goal, direct, all_together)
        equal_share = self.budget.amount / len(all_together)
        self.direct_law = direct.fit_law(self.budget.with_amount(equal_share))
        self.least_amplified = max(
            LADDER * self.direct_law.fewest, FEWEST_SHAPES * limits.fewest_shots
        )

        self.rest = [all_together]
        if goal.max_power != 0 and not experiment.for_terms(all_together[0], True).is_too_deep:
            for count in range(1, self._count_affordable_sets() + 1):
                others = {label: c for terms in self.sets[count:] for label, c in terms.items()}
                self.rest.append(group_commuting_terms(others))

    def _count_affordable_sets(self) -> int:
        by_budget = self.budget.amount // self.least_amplified
        by_circuits = self.limits.circuits // FEWEST_SHAPES
        return int(min(by_budget, by_circuits, MOST_AMPLIFIED, len(self.sets)))

    def find_best_count(self) -> int:
        """Compile and plan one set after another, for as long as a further one may help.

        Before a set is compiled, the laws of all that remain are guessed from those so far. The
        search ends if no larger count would then beat the best one.
        """
        # A count of amplified sets is allowed if the budget pays for those and the other groups.
        allowed_counts = [0] + [
            count
            for count in range(1, len(self.rest))
            if _can_pay_for(count + len(self.rest[count]), self.goal, self.limits)
        ]
        most = allowed_counts[-1]
        # `laws[i]` is that of set i when it is amplified.
        # A count that is not allowed is still planned, since larger ones need its law.
        laws: list[ErrorLaw] = []
        best = 0
        for count in range(1, most + 1):
            to_beat = WORTHWHILE * self._forecast_error(laws[:best])
            if laws:
                guesses = laws + [self._guess_law(laws, s) for s in self.sets[len(laws) : most]]
                untried = [number for number in allowed_counts if number >= count]
                if all(self._forecast_error(guesses[:number]) >= to_beat for number in untried):
                    break
            LOG.info("Planning term %d of %d.", count, len(self.sets))
            laws.append(self._plan_law(self.sets[count - 1]))
            if count in allowed_counts and self._forecast_error(laws) < to_beat:
                best = count
        return best

    def _forecast_error(self, amplified: Sequence[ErrorLaw]) -> float:
        """Return the sum's error if the first sets have these laws, and the rest are read."""
        together = [self._scale_direct_law(terms) for terms in self.rest[len(amplified)]]
        laws = [*amplified, *together]
        error = deviation_of(laws, share_budget(laws, self.budget.amount))
        # Rounding keeps the last bits, which differ between processors, from changing a choice.
        return float(f"{error:.6g}")

    def _scale_direct_law(self, terms: Terms) -> ErrorLaw:
        """Return the law of terms that are read together. Their biases may all point one way."""
        law = self.direct_law
        return law._replace(
            variance=law.variance * norm(terms) ** 2,
            bias=law.bias * sum(map(abs, terms.values())),
        )

    def _plan_law(self, terms: Terms) -> ErrorLaw:
        """Compile a set, and return its law near a budget in proportion to its norm."""
        total_norm = sum(map(norm, self.sets))
        share = max(self.budget.amount * norm(terms) / total_norm, self.least_amplified)
        summand = build_first_summand(self.experiment, terms, False, self.goal, Limits())
        return summand.fit_law(self.budget.with_amount(share))._replace(fewest=self.least_amplified)

    def _guess_law(self, laws: Sequence[ErrorLaw], terms: Terms) -> ErrorLaw:
        """Guess the law of a set that is not compiled yet, by scaling those that are."""
        scale = norm(terms) / sum(map(norm, self.sets[: len(laws)]))
        deviation, bias = np.sum([(math.sqrt(law.variance), law.bias) for law in laws], axis=0)
        return laws[0]._replace(variance=(scale * deviation) ** 2, bias=scale * bias)


def _choose_typical_budget(goal: Goal, direct: Summand, groups: Sequence[Terms]) -> Budget:
    """Return what the run will probably spend, which may be less than it is allowed.

    `groups` are those of all terms read together, and `direct` stands for one of norm 1.
    """
    allowed = goal.budget if goal.has_budget else Budget(MOST_QUERIES, "queries")
    amount = float(allowed.amount)
    if goal.threshold is not None and goal.rounds > 1:
        # A threshold is often decided early.
        amount = min(amount, EARLY_LOOKS[-1] * len(groups))
    if goal.width:
        # A width takes at most what m = 0 would need for it.
        one_shot_variance = direct.fit_law(allowed.with_amount(0)).variance
        one_shot_deviation = math.sqrt(one_shot_variance) * sum(map(norm, groups))
        one_shot_width = 2 * ndtri((1 + goal.level) / 2) * one_shot_deviation
        amount = min(amount, (one_shot_width / goal.width) ** 2)
    return allowed.with_amount(float(f"{max(amount, len(groups)):.3g}"))


def _can_pay_for(group_count: int, goal: Goal, limits: Limits) -> bool:
    """Tell whether each group can have a circuit, and twice the fewest shots of one."""
    needed_shots = 2 * group_count * limits.fewest_shots
    return group_count <= limits.circuits and needed_shots <= goal.most_shots


def _check_budget(group_count: int, goal: Goal, limits: Limits) -> None:
    if not _can_pay_for(group_count, goal, limits):
        raise InputError(
            f"the observable needs {group_count} measurement bases, and so at least {group_count} "
            f"circuits and {2 * group_count * limits.fewest_shots:,} shots. For references, each "
            f"basis needs {FEWEST_SHOTS} shots"
        )
