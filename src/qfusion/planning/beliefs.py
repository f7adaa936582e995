"""What the counts so far say, in the form that the choice of a next round needs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.decay import noisy
from qfusion.inference.known_noise.angle_posterior import AngleGrid
from qfusion.inference.known_noise.ideal import verdict
from qfusion.inference.prior import Prior
from qfusion.inference.result import Estimate, Tally
from qfusion.inference.shapes import POWER, Shape
from qfusion.planning.cost import Budget, Cost
from qfusion.planning.goal import Goal
from qfusion.planning.powers import few_shots, shot_by_shot
from qfusion.planning.powers.allocation import LARGEST_GRID, Outlook, allocate
from qfusion.planning.powers.fixed import FAINTEST, SHARING, planned_for

Affordable = Callable[[Integers], Floats]
"""The shots that a round's whole budget would buy at each power."""

Mix = dict[Shape, int]
"""The shots of each circuit of a round."""

# The deepest power, if the goal sets none.
DEFAULT_MAX_POWER = 1024
# A first round without a calibration is planned for this visibility and decay rate. They are those
# of about 20 two-qubit gates an iteration on a current device.
FIRST_GUESS = (0.95, 0.1)
# The decay is trusted this many times as deep as it has been seen.
DEEPER = 4
# A round is chosen as if ln κ had this deviation before any shot. Near a = floor no count narrows
# it, and a choice that took κ for known would go too deep.
DECAY_SPREAD = 0.7
# Beyond this many candidates, each band of this ratio offers only its steepest power.
CANDIDATES, BAND = 16, 1.25


class Offer(NamedTuple):
    """The best round for a budget."""

    mix: Callable[[], dict[Any, int]]
    """A `Mix`, unless the belief is about a sum."""
    deviation: Callable[[bool], float]
    """The expected error of the amplitude, if the round is run and if it is not."""
    bias: Callable[[bool], float] = lambda taken: 0.0
    """The part of that which is not shot noise."""


class Belief(ABC):
    """What the counts so far say of one quantity, and what a further round could add.

    planning/rounds.py decides how much a round spends, and a belief decides on which circuits.
    The defaults here suit one amplitude whose noise must be learned from the counts.
    """

    is_noise_given = False
    """Whether the noise was known before any count, so that no shots go to learning it."""
    has_safe_forecasts = False
    """Whether, after a first round, the width seldom comes out above its forecast."""
    expects_rival_peaks = False
    """Whether a wide interval is usually due to a rival peak that the next round rules out."""
    budget_exponent = 2.2
    """To narrow the interval by a factor f takes about f to this power times the budget."""

    @property
    @abstractmethod
    def interval(self) -> tuple[float, float]:
        """The interval that the counts so far give."""

    @property
    @abstractmethod
    def spent(self) -> Cost:
        """What its counts have cost."""

    @property
    @abstractmethod
    def has_hits(self) -> bool:
        """Whether any count bears on the quantity."""

    @property
    @abstractmethod
    def knows_its_noise(self) -> bool:
        """Whether the counts have shown the decay, and not only bounded it."""

    @property
    @abstractmethod
    def fewest_shots(self) -> int:
        """The fewest shots that a first round can do much with."""

    @abstractmethod
    def offer(self, budget: Budget) -> Offer:
        """Return the best round for a budget, whose amount must be a whole number."""

    def round_budget(self, left: Budget, wanted: float) -> Budget:
        """Return the budget of a round that should spend about `wanted` of what is `left`."""
        return left.portion(wanted)

    def is_batch(self, budget: Budget) -> bool:
        """Say whether the offer is of few shots, each chosen against the remaining rival peaks."""
        return False

    def is_clearly_too_wide(self, goal: Goal) -> bool:
        """Say whether the goal's width is plainly missed, if that is quicker than the interval."""
        return False

    def choose_single_shots(self, goal: Goal, rounds_done: int) -> Mix | None:
        """Return the next round of one or a few shots, or None if this belief cannot plan so.

        An empty round means that the rest of the budget is not worth spending.
        """
        return None


class _OfPowers(Belief):
    tally: Tally
    knows_its_noise = False
    fewest_shots = 32
    is_addend = False
    """A sum is as wide as its worst term. So no term may rest on a few shots, or on one power,
    whose curve turns."""

    @property
    def spent(self) -> Cost:
        return Cost(shots=self.tally.shots, queries=self.tally.queries)

    @property
    def has_hits(self) -> bool:
        return self.tally.shots > 0

    @property
    def expected(self) -> Prior | None:
        """The noise that the next round is chosen for."""
        return None

    @abstractmethod
    def outlook(self, affordable: Affordable) -> Outlook: ...

    def offer(self, budget: Budget) -> Offer:
        outlook = self.outlook(lambda powers: budget.amount / budget.price_shots(2 * powers + 1))
        is_shared = self.is_addend and not self.has_hits and len(outlook.powers) > SHARING
        most = 1 / SHARING if is_shared else 1
        shots = allocate(outlook, budget.price_shots(outlook.orders), int(budget.amount), most)
        pairs = list(zip(outlook.powers.tolist(), shots.tolist(), strict=True))
        judged = replace(outlook, unknown_noise=self.expected)
        return Offer(
            lambda: {Shape(POWER, m): n for m, n in pairs if n},
            lambda taken: judged.deviation(taken * shots.astype(float)),
        )


class KnownNoiseBelief(_OfPowers):
    """No noise, or a `decay` for each query that is known exactly."""

    is_noise_given = True
    has_safe_forecasts = True
    budget_exponent = 1.2

    def __init__(
        self, prior: Prior, deepest: int, level: float, decay: float = 0, is_addend: bool = False
    ) -> None:
        self.is_addend = is_addend
        self.prior, self.deepest, self.level = prior, deepest, level
        self.tally, self.grid = Tally(), AngleGrid(decay, prior.floor)

    def add(self, powers: Integers, shots: Integers, hits: Integers) -> None:
        self.tally.add(powers.tolist(), shots.tolist(), hits.tolist())
        self.grid.add(powers, shots, hits)

    @property
    def interval(self) -> tuple[float, float]:
        return self.grid.summary(self.level)[1:]

    def estimate(self) -> Estimate:
        amplitude, low, high = self.grid.summary(self.level)
        fit = verdict(self.tally.counts, self.grid.best_log_likelihood, self.prior.floor)
        return self.tally.with_answer(amplitude, low, high, str(fit[0]))

    def outlook(self, affordable: Affordable) -> Outlook:
        angles = self.grid.samples(2048) if self.tally.shots else None
        noise = (math.exp(-self.grid.decay), 2 * self.grid.decay)
        return _outlook(self.tally, self.deepest, affordable, noise, self.prior.floor, None, angles)

    def is_batch(self, budget: Budget) -> bool:
        return few_shots.has_few_shots(self.grid, self.deepest, budget) and not self.is_addend

    def is_clearly_too_wide(self, goal: Goal) -> bool:
        assert goal.width
        return shot_by_shot.peak_width(goal, self.grid) > 2 * goal.width

    def choose_single_shots(self, goal: Goal, rounds_done: int) -> Mix | None:
        if self.grid.decay:
            return None
        chosen = shot_by_shot.choose_shots(goal, self.grid, self.deepest, self.spent, rounds_done)
        return {Shape(POWER, m): shots for m, shots in chosen.items()}

    def offer(self, budget: Budget) -> Offer:
        grid, deepest = self.grid, self.deepest
        if not self.is_batch(budget):
            return super().offer(budget)

        def mix() -> Mix:
            chosen = few_shots.batch(grid, deepest, budget)
            return {Shape(POWER, m): shots for m, shots in chosen.items()}

        def deviation(taken: bool) -> float:
            slope = np.sqrt(np.mean(np.sin(grid.samples(32)) ** 2)) / 2
            amount = budget.amount if taken else 0
            return float(slope * few_shots.deviation_after(grid, deepest, amount))

        return Offer(mix, deviation)


class NoisyBelief(_OfPowers):
    def __init__(self, prior: Prior, expected: Prior | None, deepest: int, level: float) -> None:
        self.prior, self.deepest, self.level, self.tally = prior, deepest, level, Tally()
        self.noise = expected.predicted if expected and expected.predicted else FIRST_GUESS
        self.angles: Floats | None = None
        self._estimate: Estimate | None = None

    def add(self, powers: Integers, shots: Integers, hits: Integers) -> None:
        self.tally.add(powers.tolist(), shots.tolist(), hits.tolist())
        self._estimate = None
        self.angles, visibility, decays = noisy.draws(self.tally.counts, self.prior)
        low, cautious, high = np.quantile(decays, [0.1, 0.7, 0.9])
        self.noise = (float(visibility.mean()), float(cautious))
        self.knows_its_noise = bool(high < 4 * low and low * max(self.tally.by_power) > 0.1)

    @property
    def interval(self) -> tuple[float, float]:
        return self.estimate().low, self.estimate().high

    def estimate(self) -> Estimate:
        self._estimate = self._estimate or self.tally.estimate("decay", self.prior, self.level)
        return self._estimate

    @property
    def expected(self) -> Prior:
        decay = self.prior.measured_decay or (self.noise[1], DECAY_SPREAD)
        return replace(self.prior, predicted=self.noise, measured_decay=decay)

    def outlook(self, affordable: Affordable) -> Outlook:
        prior, deepest = self.expected, self.deepest
        if self.tally.shots:
            deepest = min(deepest, DEEPER * (max(self.tally.by_power) + 1))
        return _outlook(
            self.tally,
            deepest,
            affordable,
            self.noise,
            prior.floor,
            planned_for(prior),
            self.angles,
        )


def belief_for(
    goal: Goal, model: str, prior: Prior, expected: Prior | None = None, decay: float = 0
) -> KnownNoiseBelief | NoisyBelief:
    """Return the belief before any count of a run that has powers and no references.

    `expected` is the noise that the first round is planned for. `decay` is the known decay for
    each query, in the model `ideal`.
    """
    deepest = DEFAULT_MAX_POWER if goal.max_power is None else goal.max_power
    if model == "ideal":
        return KnownNoiseBelief(prior, deepest, goal.look_level, decay)
    return NoisyBelief(prior, expected, deepest, goal.look_level)


def _outlook(
    tally: Tally,
    deepest: int,
    affordable: Affordable,
    noise: tuple[float, float],
    floor: float,
    unknown_noise: Prior | None,
    angles: Floats | None,
) -> Outlook:
    powers = np.arange(deepest + 1)
    every = Outlook(powers, noise[0] * np.exp(-noise[1] * powers), floor, None, angles)
    slope, shots = every.orders * every.visibility, affordable(powers)
    usable = (every.visibility >= FAINTEST) & (shots >= 2)
    # The grid of the allocation must resolve a power's peak for a few hundred shots.
    usable &= (slope * every.extent / np.pi) ** 2 * np.minimum(shots, 300) <= (
        LARGEST_GRID / 8
    ) ** 2
    usable[0] = True
    chosen = powers[usable]
    if len(chosen) > CANDIDATES:
        steepness = np.mean(np.sin(np.outer(every.orders[usable], every.true_angles)) ** 2, axis=1)
        bands = np.floor(np.log(every.orders[chosen[-1]] / every.orders[usable]) / np.log(BAND))
        order = np.lexsort((-(steepness * slope[usable] ** 2).round(6), bands))
        chosen = chosen[order[np.diff(bands[order], prepend=-1) > 0]]
    chosen = np.union1d(chosen, list(tally.by_power)).astype(np.int64)
    spent = np.array([tally.by_power.get(m, (0, 0))[0] for m in chosen.tolist()], dtype=float)
    return Outlook(chosen, every.visibility[chosen], floor, unknown_noise, angles, spent)
