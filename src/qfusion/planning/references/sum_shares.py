"""Sharing a budget among the groups of a sum's terms, by what each adds to its error.

Each group follows an `ErrorLaw`. If it gets the further budget x, the sum has the squared error

    Σ variance / (spent + x) + (Σ bias)²

since shot noise adds in quadrature, while biases may all point one way. That is least if each
group's spent + x is in proportion to √variance (Neyman's allocation). Amounts are in the unit of
the budget, shots or queries. See "Sums" in docs/adaptive.md.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats
from qfusion.inference.shapes import Shape
from qfusion.planning.beliefs import Belief, Offer
from qfusion.planning.cost import NO_COST, Budget, Cost
from qfusion.planning.references.mixes import FEWEST_EACH
from qfusion.planning.schedules import apportion

# Planning is slow, so a group's law is fitted only at budgets that are powers of this.
RUNG = 4
# To tell the peaks of its powers apart, an amplified group needs this many times the fewest shots
# of a first round.
LADDER = 4


class ErrorLaw(NamedTuple):
    """How the error that a group adds to the sum falls with its budget."""

    variance: float
    """The variance from shot noise, for a budget of 1."""
    bias: float
    """The error that more shots do not remove."""
    spent: float
    fewest: float
    """The least further budget that the group can use."""


def share_budget(laws: Sequence[ErrorLaw], budget: float) -> Floats:
    """Return the further budget of each group."""
    variance, _, spent, fewest = np.array(laws, dtype=float).T
    # The least budgets are scaled down if together they would take over half of the whole.
    fewest = fewest * min(budget / 2 / max(fewest.sum(), 1), 1)
    proportions = np.sqrt(variance / variance.max()).clip(1e-9).round(9)
    # A group that falls short of its least budget is fixed at that, and the others share anew.
    is_free = np.ones(len(laws), dtype=bool)
    while True:
        total_of_free = budget + spent[is_free].sum() - fewest[~is_free].sum()
        scale = total_of_free / proportions[is_free].sum()
        amounts = np.where(is_free, scale * proportions - spent, fewest)
        is_short = amounts < fewest - 1e-6
        if not is_short.any():
            return np.asarray(amounts.clip(0))
        is_free &= ~is_short


def deviation_of(laws: Sequence[ErrorLaw], amounts: Floats) -> float:
    """Return the error of the sum after each group has spent its further amount."""
    variance, bias, spent, _ = np.array(laws, dtype=float).T
    return math.sqrt((variance / (spent + amounts).clip(1)).sum() + bias.sum() ** 2)


@dataclass(eq=False)
class Summand:
    """A group of terms, with the belief about one amplitude that stands for it."""

    belief: Belief
    weight: float
    """The group's shot noise, over that of the amplitude."""
    bias_weight: float
    """The group's bias, over that of the amplitude."""
    is_amplified: bool
    offers: dict[Budget, Offer] = field(default_factory=dict)
    """The offers made so far. Groups with the same belief may share this cache."""

    def offer(self, budget: Budget) -> Offer:
        if budget not in self.offers:
            self.offers[budget] = self.belief.offer(budget)
        return self.offers[budget]

    def fit_law(self, budget: Budget) -> ErrorLaw:
        """Return the law that holds once about this further budget is spent."""
        rung = self._nearest_rung(budget)
        offer = self.offer(budget.with_amount(rung))
        return self._law_through(offer.deviation_after(), offer.bias_after(), budget, further=rung)

    def fit_present_law(self, budget: Budget) -> ErrorLaw:
        """Return the law that holds before this budget is spent. It asks for the same offer."""
        offer = self.offer(budget.with_amount(self._nearest_rung(budget)))
        return self._law_through(offer.deviation_before(), offer.bias_before(), budget, further=0)

    def _nearest_rung(self, budget: Budget) -> int:
        """Return the power of RUNG nearest to the budget, among those that pay for a round."""
        nearest_exponent = round(math.log(max(budget.amount, 1), RUNG))
        lowest_exponent = math.ceil(math.log(self._price_of_fewest_shots(budget), RUNG))
        return int(RUNG ** max(nearest_exponent, lowest_exponent))

    def _price_of_fewest_shots(self, budget: Budget) -> float:
        return self.belief.fewest_shots * budget.least_per_shot

    def _law_through(self, deviation: float, bias: float, budget: Budget, further: int) -> ErrorLaw:
        """Return the law under which the amplitude has this error after a further amount."""
        # Rounding keeps the last bits, which differ between processors, from changing a choice.
        deviation = float(f"{deviation:.5g}")
        bias = float(f"{bias:.5g}")
        # It is kept above 0, so that even a group that is all bias has a proportion.
        shot_variance = max(deviation**2 - bias**2, 1e-3 * deviation**2, 1e-24)
        spent = budget.price(self.belief.spent)

        if self.belief.has_hits:
            fewest = 0.0
        elif self.is_amplified:
            fewest = LADDER * self._price_of_fewest_shots(budget)
        else:
            fewest = self._price_of_fewest_shots(budget)
        return ErrorLaw(
            variance=self.weight**2 * (shot_variance * (spent + further)),
            bias=self.bias_weight * bias,
            spent=spent,
            fewest=fewest,
        )


@dataclass(eq=False)
class SumBelief(Belief):
    """The belief about a sum. The keys of its mixes are pairs of a group's number and a shape."""

    summands: Sequence[Summand]
    spent: Cost = NO_COST
    interval_of_sum: Callable[[], tuple[float, float]] = lambda: (0, 1)
    """Works out the interval. It is called at most once, and only if the interval is needed."""

    # After a first round the angles of the terms are known, and the forecasts are cautious.
    has_safe_forecasts = True
    # Among many terms, one often has a rival peak.
    expects_rival_peaks = True

    @cached_property
    def interval(self) -> tuple[float, float]:
        return self.interval_of_sum()

    @property
    def has_hits(self) -> bool:
        return self.spent.shots > 0

    @property
    def knows_its_noise(self) -> bool:
        return any(summand.belief.knows_its_noise for summand in self.summands)

    @property
    def fewest_shots(self) -> int:
        # `share_budget` gives at most half of a budget to the groups' least amounts.
        return 2 * sum(summand.belief.fewest_shots for summand in self.summands)

    def round_budget(self, remaining: Budget, wanted: float) -> Budget:
        """Return the budget of a round. The first must be large enough for every group."""
        if not self.has_hits:
            wanted = max(wanted, self.fewest_shots * remaining.least_per_shot)
        return remaining.portion(wanted)

    def offer(self, budget: Budget) -> Offer:
        total = int(budget.amount)
        # A law holds only near one budget, so each group's budget is first guessed by its weight.
        weights = np.array([summand.weight for summand in self.summands]).clip(1e-300)
        guesses = [budget.with_amount(amount) for amount in total * weights / weights.sum()]
        laws = [
            summand.fit_law(guess) for summand, guess in zip(self.summands, guesses, strict=True)
        ]
        amounts = self._share_cautiously(laws, guesses, total)
        if self.has_hits:
            # A group that would get too few shots sits the round out, unless it gets the most.
            least_amount = min(FEWEST_EACH * budget.least_per_shot, amounts.max())
            amounts[amounts < least_amount] = 0

        def deviation_before() -> float:
            pairs = zip(self.summands, guesses, strict=True)
            present_laws = [summand.fit_present_law(guess) for summand, guess in pairs]
            return deviation_of(present_laws, np.zeros_like(amounts))

        return Offer(
            mix=lambda: self._plan_groups(budget, amounts),
            deviation_before=deviation_before,
            deviation_after=lambda: deviation_of(laws, amounts),
        )

    def _share_cautiously(self, laws: list[ErrorLaw], guesses: list[Budget], total: int) -> Floats:
        """Return each group's amount, given its law at the budget that was guessed for it.

        Few shots cannot go as deep. So a group that would get less than was guessed has its law
        fitted again, and the worse of the two counts.
        """
        first_amounts = share_budget(laws, total)
        worse_laws = []
        for number, summand in enumerate(self.summands):
            guess = guesses[number]
            refitted = summand.fit_law(guess.with_amount(min(guess.amount, first_amounts[number])))
            worse_laws.append(max(laws[number], refitted, key=lambda law: law.variance))
        return share_budget(worse_laws, total)

    def _plan_groups(self, budget: Budget, amounts: Floats) -> dict[tuple[int, Shape], int]:
        """Split the budget in proportion to the amounts, and let each group plan its part."""
        mix = {}
        whole_amounts = apportion(int(budget.amount), amounts.round(3).tolist())
        for number, amount in enumerate(whole_amounts):
            group_budget = budget.with_amount(amount)
            if group_budget.is_spent:
                continue
            for shape, shots in self.summands[number].offer(group_budget).mix().items():
                mix[number, shape] = shots
        return mix
