"""What circuits cost, and what may be spent on them. See "Budgets" in docs/adaptive.md."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qfusion.arrays import Floats, Integers

Unit = Literal["shots", "queries", "time"]


@dataclass(frozen=True)
class Cost:
    """What some circuits take to run. A query is one call of A or its inverse."""

    shots: int
    queries: int

    @classmethod
    def of_circuit(cls, shots: int, queries_per_shot: int) -> "Cost":
        """Return the cost of running one circuit `shots` times."""
        return cls(shots=shots, queries=shots * queries_per_shot)

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(shots=self.shots + other.shots, queries=self.queries + other.queries)

    def __sub__(self, other: "Cost") -> "Cost":
        return Cost(shots=self.shots - other.shots, queries=self.queries - other.queries)


NO_COST = Cost(shots=0, queries=0)


@dataclass(frozen=True)
class Tariff:
    """What one problem's shots take on one device, in seconds of QPU time."""

    per_shot: float
    """The time of a *bare* shot, which has no gates: its reset, its readout and the pause."""
    per_query: float
    """The time that each query adds to a shot."""

    def price(self, cost: Cost) -> float:
        """Return the seconds that these shots and queries take."""
        return self.per_shot * cost.shots + self.per_query * cost.queries


@dataclass(frozen=True)
class Budget:
    """An amount that may be spent: shots, queries, or time, which is counted in bare shots."""

    amount: float
    unit: Unit
    least_per_shot: float = 1
    """No shot is charged less than this. Above 1, it makes the budget limit the shots too."""
    least_per_query: float = 0
    """No query is charged less than this, which makes a budget of time limit the queries too."""
    time_per_query: float = 0
    """The time that a query adds to a shot, if the unit is time."""

    @property
    def is_spent(self) -> bool:
        """Whether it is too small for even one shot of A."""
        return bool(self.amount < self.price_shots(np.array([1]))[0])

    def price(self, cost: Cost) -> float:
        """Return a cost in this budget's unit."""
        if self.unit == "queries":
            return cost.queries
        return cost.shots + self.time_per_query * cost.queries

    def price_shots(self, queries_per_shot: Integers) -> Floats:
        """Return what one shot of each of several circuits is charged."""
        if self.unit == "queries":
            return np.maximum(queries_per_shot, float(self.least_per_shot))
        price = 1.0 + self.time_per_query * queries_per_shot
        least = np.maximum(self.least_per_query * queries_per_shot, self.least_per_shot)
        return np.maximum(price, least)

    def with_amount(self, amount: float) -> "Budget":
        """Return a budget of another size, with the same prices."""
        return replace(self, amount=amount)

    def portion(self, wanted: float) -> "Budget":
        """Return a part of this budget: `wanted`, rounded up to pay for at least one shot."""
        (one_shot,) = self.price_shots(np.array([1]))
        rounded_up = max(math.ceil(wanted), math.ceil(one_shot))
        return self.with_amount(min(rounded_up, self.amount))
