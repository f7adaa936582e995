"""Sharing a budget among the groups of a sum's terms, by what each adds to its error.

Shot noise falls as one over a group's budget, and adds in quadrature. So budgets go as each group's
deviation for one shot (Neyman's allocation). Biases may all point one way, and add as they are.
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

# A group is planned only for budgets that are powers of this. The error at others is scaled.
RUNG = 4
# To tell the peaks of its powers apart, it needs this many times the least shots of a first round.
LADDER = 4


class ErrorLaw(NamedTuple):
    """A group adds `variance` / (spent + further budget) to that of the sum, and its `bias`."""

    variance: float
    bias: float
    spent: float
    fewest: float
    """The least further budget."""


def shared_out(laws: Sequence[ErrorLaw], budget: float) -> Floats:
    """The further budget of each. If their least ones take over half of it, those are scaled."""
    variance, _, spent, fewest = np.array(laws, dtype=float).T
    fewest = fewest * min(budget / 2 / max(fewest.sum(), 1), 1)
    rates = np.sqrt(variance / variance.max()).clip(1e-9).round(9)
    is_free = np.ones(len(laws), dtype=bool)
    while True:
        scale = (budget + spent[is_free].sum() - fewest[~is_free].sum()) / rates[is_free].sum()
        shares = np.where(is_free, scale * rates - spent, fewest)
        if not (short := shares < fewest - 1e-6).any():
            return np.asarray(shares.clip(0))
        is_free &= ~short


def deviation_of(laws: Sequence[ErrorLaw], shares: Floats) -> float:
    variance, bias, spent, _ = np.array(laws, dtype=float).T
    return math.sqrt((variance / (spent + shares).clip(1)).sum() + bias.sum() ** 2)


@dataclass(frozen=True)
class Summand:
    """A group, with the belief about one amplitude that stands for it."""

    belief: Belief
    weight: float
    """The group's shot noise, over that of the amplitude."""
    bias_weight: float
    is_amplified: bool
    offers: dict[Budget, Offer] = field(default_factory=dict)

    def offer(self, budget: Budget) -> Offer:
        if budget not in self.offers:
            self.offers[budget] = self.belief.offer(budget)
        return self.offers[budget]

    def law(self, budget: Budget, *, taken: bool = True) -> ErrorLaw:
        """Near this further budget; or, unless that is `taken`, near what was spent."""
        fewest = self.belief.fewest_shots * budget.least_per_shot
        nearest_step = round(math.log(max(budget.amount, 1), RUNG))
        lowest_step = math.ceil(math.log(fewest, RUNG))
        rung = RUNG ** max(nearest_step, lowest_step)
        offer = self.offer(budget.with_amount(rung))
        spent = budget.price(self.belief.spent)
        deviation, bias = (float(f"{x:.5g}") for x in (offer.deviation(taken), offer.bias(taken)))
        variance = max(deviation**2 - bias**2, 1e-3 * deviation**2, 1e-24) * (spent + taken * rung)
        fewest *= (not self.belief.has_hits) * (LADDER if self.is_amplified else 1)
        return ErrorLaw(self.weight**2 * variance, self.bias_weight * bias, spent, fewest)


@dataclass(frozen=True)
class SumBelief(Belief):
    """Its offers give the shots of each group's number and shape."""

    summands: Sequence[Summand]
    spent: Cost = NO_COST
    interval_of_sum: Callable[[], tuple[float, float]] = lambda: (0, 1)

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
        return any(each.belief.knows_its_noise for each in self.summands)

    @property
    def fewest_shots(self) -> int:
        return 2 * sum(each.belief.fewest_shots for each in self.summands)

    def round_budget(self, left: Budget, wanted: float) -> Budget:
        """Return the budget of a round. The first must be large enough for every group."""
        if not self.has_hits:
            wanted = max(wanted, self.fewest_shots * left.least_per_shot)
        return left.portion(wanted)

    def offer(self, budget: Budget) -> Offer:
        amount = int(budget.amount)
        weights = np.array([each.weight for each in self.summands]).clip(1e-300)
        guesses = list(zip(self.summands, amount * weights / weights.sum(), strict=True))
        laws = [each.law(budget.with_amount(guess)) for each, guess in guesses]
        # Few shots cannot go as deep, so a group that gets less than was guessed is judged again.
        smaller = zip(guesses, shared_out(laws, amount), strict=True)
        again = [
            each.law(budget.with_amount(min(guess, share))) for (each, guess), share in smaller
        ]
        laws = [max(pair, key=lambda law: law.variance) for pair in zip(laws, again, strict=True)]
        shares = shared_out(laws, amount)
        if self.has_hits:
            shares *= shares >= min(FEWEST_EACH * budget.least_per_shot, shares.max())

        def mix() -> dict[tuple[int, Shape], int]:
            budgets = map(budget.with_amount, apportion(amount, shares.round(3).tolist()))
            return {
                (number, shape): shots
                for number, own in enumerate(budgets)
                if not own.is_spent
                for shape, shots in self.summands[number].offer(own).mix().items()
            }

        def deviation(taken: bool) -> float:
            own = [each.law(budget.with_amount(guess), taken=taken) for each, guess in guesses]
            return deviation_of(own, taken * shares)

        return Offer(mix, deviation)
