"""What the counts so far say, in the form that the choice of a next round needs.

A *belief* holds the posterior of the counts so far. For any budget it makes an *offer*: the best
round, and the error with and without it. A *rival peak* is a second angle that fits the counts.
This file has the interface, and the two beliefs of runs that have Grover powers alone. Those with
reference circuits are in references/. See "How a round is chosen" in docs/adaptive.md.

A *shape* is a kind of circuit at a power m. The *visibility* is the share of a power's signal that
noise leaves, and a hit rate falls towards the *floor* as it is lost. A *deviation* is a standard
deviation of the estimate. An `Outlook` predicts it for any shots of some candidate powers.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.decay import separate
from qfusion.inference.known_noise.angle_posterior import AngleGrid
from qfusion.inference.known_noise.ideal import judge_fit
from qfusion.inference.prior import Prior
from qfusion.inference.result import Estimate, Tally
from qfusion.inference.shapes import POWER, Shape
from qfusion.planning.cost import Budget, Cost
from qfusion.planning.goal import Goal
from qfusion.planning.powers import few_shots, shot_by_shot
from qfusion.planning.powers.allocation import allocate
from qfusion.planning.powers.fixed import SHARING_POWERS
from qfusion.planning.powers.outlook import Outlook, ignore_coherent_errors, narrow_to_candidates

Mix = dict[Shape, int]
"""The shots of each circuit of a round."""

# The deepest power, if the goal sets none.
DEFAULT_MAX_POWER = 1024
# A first round without a calibration is planned for this visibility and decay rate κ. They are
# those of about 20 two-qubit gates an iteration on a current device.
FIRST_GUESS = (0.95, 0.1)
# The decay is trusted this many times as deep as it has been seen.
DEEPER = 4
# A round is chosen as if ln κ had this deviation before any shot. Near a = floor no count narrows
# it, and a choice that took κ for known would go too deep.
DECAY_SPREAD = 0.7


class Offer(NamedTuple):
    """The best round for a budget. Each field is a function, since most callers need only one."""

    mix: Callable[[], dict[Any, int]]
    """The round as a `Mix`. For a sum, the keys are pairs of a group's number and a shape."""
    deviation_before: Callable[[], float]
    """The expected error of the estimate if the round is not run."""
    deviation_after: Callable[[], float]
    """The expected error once it has run."""
    bias_before: Callable[[], float] = lambda: 0.0
    """The part of `deviation_before` that is not shot noise, if the belief tells them apart."""
    bias_after: Callable[[], float] = lambda: 0.0
    """The same part of `deviation_after`."""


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

    def round_budget(self, remaining: Budget, wanted: float) -> Budget:
        """Return the budget of a round that should spend about `wanted` of what remains."""
        return remaining.portion(wanted)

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


class _PowersBelief(Belief):
    """A belief about one amplitude whose rounds hold Grover powers alone, up to `deepest`."""

    knows_its_noise = False
    fewest_shots = 32
    is_addend = False
    """Whether the amplitude is a term of a sum. A sum is as wide as its worst term, so no term may
    rest on a few shots, or on one power, whose curve turns."""

    def __init__(self, prior: Prior, deepest: int, level: float) -> None:
        self.prior = prior
        self.deepest = deepest
        self.level = level
        self.tally = Tally()
        """The shots and hits of each power so far."""

    @property
    def spent(self) -> Cost:
        return Cost(shots=self.tally.shots, queries=self.tally.queries)

    @property
    def has_hits(self) -> bool:
        return self.tally.shots > 0

    @property
    def unknown_noise(self) -> Prior | None:
        """The prior of the noise for the next round, or None if the noise is known."""
        return None

    @abstractmethod
    def _survey_all_powers(self) -> Outlook:
        """Return what is expected of every power from 0 to the deepest that the round may use."""

    def offer(self, budget: Budget) -> Offer:
        shots_so_far = {power: shots for power, (shots, _) in self.tally.by_power.items()}
        outlook = narrow_to_candidates(self._survey_all_powers(), budget, shots_so_far)
        must_share = self.is_addend and not self.has_hits and len(outlook.powers) > SHARING_POWERS
        largest_share = 1 / SHARING_POWERS if must_share else 1
        prices = budget.price_shots(outlook.orders)
        shots = allocate(outlook, prices, int(budget.amount), largest_share)
        shots_by_power = dict(zip(outlook.powers.tolist(), shots.tolist(), strict=True))
        # The shots were allocated without regard to coherent errors, but the forecast counts them.
        forecast = outlook.with_unknown_noise(self.unknown_noise)
        return Offer(
            mix=lambda: _as_mix(shots_by_power),
            deviation_before=lambda: forecast.deviation(np.zeros(len(shots))),
            deviation_after=lambda: forecast.deviation(shots.astype(float)),
        )


class KnownNoiseBelief(_PowersBelief):
    """The belief under known noise: each query scales the visibility by exp(−`decay`).

    It has three ways to plan a round:

    - `choose_single_shots` serves runs of many rounds, if there is no decay;
    - `offer` puts a batch together shot by shot, if the budget is small (`is_batch`);
    - for any other budget, `offer` shares it among the powers, as it does under unknown noise.
    """

    is_noise_given = True
    has_safe_forecasts = True
    budget_exponent = 1.2

    def __init__(
        self, prior: Prior, deepest: int, level: float, decay: float = 0, is_addend: bool = False
    ) -> None:
        super().__init__(prior, deepest, level)
        self.is_addend = is_addend
        self.grid = AngleGrid(decay, prior.floor)
        """The posterior of the angle φ, where the amplitude is sin²(φ/2)."""

    def add(self, powers: Integers, shots: Integers, hits: Integers) -> None:
        self.tally.add(powers.tolist(), shots.tolist(), hits.tolist())
        self.grid.add(powers, shots, hits)

    @property
    def interval(self) -> tuple[float, float]:
        _, low, high = self.grid.summarise(self.level)
        return low, high

    def estimate(self) -> Estimate:
        amplitude, low, high = self.grid.summarise(self.level)
        fit = judge_fit(self.tally.counts, self.grid.best_log_likelihood, self.prior.floor)
        return self.tally.with_answer(amplitude, low, high, str(fit[0]))

    def is_batch(self, budget: Budget) -> bool:
        return few_shots.has_few_shots(self.grid, self.deepest, budget) and not self.is_addend

    def is_clearly_too_wide(self, goal: Goal) -> bool:
        assert goal.width
        return shot_by_shot.peak_width(goal, self.grid) > 2 * goal.width

    def choose_single_shots(self, goal: Goal, rounds_done: int) -> Mix | None:
        if self.grid.decay:
            return None
        shots = shot_by_shot.choose_shots(goal, self.grid, self.deepest, self.spent, rounds_done)
        return _as_mix(shots)

    def offer(self, budget: Budget) -> Offer:
        if not self.is_batch(budget):
            return super().offer(budget)
        return Offer(
            mix=lambda: _as_mix(few_shots.choose_batch(self.grid, self.deepest, budget)),
            deviation_before=lambda: self._deviation_after_batch(queries=0),
            deviation_after=lambda: self._deviation_after_batch(queries=budget.amount),
        )

    def _deviation_after_batch(self, queries: float) -> float:
        # The derivative of the amplitude by φ is sin(φ)/2.
        slope = np.sqrt(np.mean(np.sin(self.grid.sample_angles(few_shots.TRUE_ANGLES)) ** 2)) / 2
        return float(slope * few_shots.predict_angle_deviation(self.grid, self.deepest, queries))

    def _survey_all_powers(self) -> Outlook:
        powers = np.arange(self.deepest + 1)
        # Power m makes 1 + 2m queries.
        visibility = math.exp(-self.grid.decay) * np.exp(-2 * self.grid.decay * powers)
        angles = self.grid.sample_angles(2048) if self.has_hits else None
        return Outlook(powers, visibility, self.prior.floor, angles=angles)


class NoisyBelief(_PowersBelief):
    """The belief that learns the noise from the counts. Power m has the visibility V·exp(−κm).

    The first round is planned for the V and κ that `expected` predicts, or else for FIRST_GUESS.
    """

    def __init__(self, prior: Prior, expected: Prior | None, deepest: int, level: float) -> None:
        super().__init__(prior, deepest, level)
        predicted = expected.predicted if expected else None
        self.visibility, self.decay = predicted or FIRST_GUESS
        self.angles: Floats | None = None
        """Sorted samples of the angle φ, once there are counts."""
        self._estimate: Estimate | None = None

    def add(self, powers: Integers, shots: Integers, hits: Integers) -> None:
        self.tally.add(powers.tolist(), shots.tolist(), hits.tolist())
        self._estimate = None
        self.angles, visibilities, decays = separate.draw_from_posterior(
            self.tally.counts, self.prior
        )
        low_decay, cautious_decay, high_decay = np.quantile(decays, [0.1, 0.7, 0.9])
        self.visibility = float(visibilities.mean())
        self.decay = float(cautious_decay)
        # κ counts as known once it is pinned to a factor of 4, and the deepest power has surely
        # lost about a tenth of its signal.
        is_pinned = high_decay < 4 * low_decay
        has_lost_signal = low_decay * max(self.tally.by_power) > 0.1
        self.knows_its_noise = bool(is_pinned and has_lost_signal)

    @property
    def interval(self) -> tuple[float, float]:
        estimate = self.estimate()
        return estimate.low, estimate.high

    def estimate(self) -> Estimate:
        if self._estimate is None:
            self._estimate = self.tally.estimate("decay", self.prior, self.level)
        return self._estimate

    @property
    def unknown_noise(self) -> Prior:
        return replace(
            self.prior,
            predicted=(self.visibility, self.decay),
            measured_decay=self.prior.measured_decay or (self.decay, DECAY_SPREAD),
        )

    def _survey_all_powers(self) -> Outlook:
        deepest = self.deepest
        if self.has_hits:
            deepest = min(deepest, DEEPER * (max(self.tally.by_power) + 1))
        powers = np.arange(deepest + 1)
        return Outlook(
            powers,
            self.visibility * np.exp(-self.decay * powers),
            self.prior.floor,
            unknown_noise=ignore_coherent_errors(self.unknown_noise),
            angles=self.angles,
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


def _as_mix(shots_by_power: Mapping[int, int]) -> Mix:
    return {Shape(POWER, power): shots for power, shots in shots_by_power.items() if shots}
