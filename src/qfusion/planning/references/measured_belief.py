"""The belief of a run that measures its noise: which circuits are on offer, and at what noise.

The amplitude is sin²(φ/2). A *shape* is a kind of circuit: a power, or a reference that measures
the noise (inference/shapes.py). A *point* is one possible truth: φ, followed by the fields of
`ChannelNoise`. This file chooses the shapes and the points, forecasts.py scores shots by them, and
mixes.py finds the best shots. See "The plan" in docs/references.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.angle_grids import even_angles
from qfusion.inference.references.channel import ChannelNoise, losses
from qfusion.inference.references.measured import Observed, Posterior
from qfusion.inference.references.measured_model import MeasuredModel
from qfusion.inference.shapes import ECHO, ECHO_OFF, FOLD, ORACLE_OFF, POWER, READOUT, Shape
from qfusion.planning.beliefs import DEEPER, Belief, Mix, Offer
from qfusion.planning.cost import Budget, Cost
from qfusion.planning.references.forecasts import Forecast
from qfusion.planning.references.mixes import (
    FEWEST_EACH,
    MOST_SHAPES,
    SLIVER,
    choose_mix,
    scale_mix,
)
from qfusion.planning.schedules import ladder_up_to

# A device may be worse than expected, so the points take turns among three *days*. A day is a
# change of ln(loss). A first round has two usual days, and one with nearly three times the errors.
FIRST_DAYS = (0.1, 0.1, 1.1)
# A later round allows for what the counts leave open.
LATER_DAYS = (-0.1, 0.0, 0.25)
# A sum's interval already allows for the worst of its terms' biases, so they start bolder.
# `tools/tune_addend_days.py` scores these days against others.
ADDEND_DAYS = (0.0, 0.0, 0.5)
# The number of points. Once there are hits, each stands for this many draws from the posterior.
POINTS = 48
DRAWS_PER_POINT = 20
# The columns of a point that hold φ, and the two that a day changes.
_ANGLE_COLUMN = 0
_LOSS_COLUMN = 1
_MISREAD_COLUMN = 1 + ChannelNoise._fields.index("misread")

# No circuit is offered whose expected loss, −ln(share of shots without an error), reaches this.
# Little of the noise model holds beyond it.
DEEPEST_LOSS = 2.6
# A first round with fewer shots than this goes to m = 0 alone, as any does with a cap of 0.
FEWEST_SHOTS = 4 * FEWEST_EACH
# Fewer shapes than this measure the noise poorly.
FEWEST_SHAPES = 6
# A width is not given up on the word of fewer shots.
TELLING_SHOTS = 1000
# Where shots hardly matter any more, the search for a mix can end on a poor one. So a budget of at
# least twice one of these also tries that one's mix, scaled up. They count the cheapest shots.
LARGE_BUDGETS = (10**5, 10**6, 10**7, 10**8)
# Every run has these shapes. The first anchors the estimate, and the second tells a dead device.
REQUIRED_SHAPES = (Shape(POWER), Shape(ECHO_OFF, 1))
# Neither of them is promised more than this share of a budget.
LARGEST_REQUIRED_SHARE = 0.4
# These are on offer in every round. m = 0 must come first.
BASIC_SHAPES = (*REQUIRED_SHAPES, Shape(FOLD), Shape(READOUT))


@dataclass(eq=False)
class MeasuredBelief(Belief):
    """The belief about one amplitude and its noise.

    It learns in two steps. Any count in `observed` moves the noise from `expected` to the
    posterior's. The angle is taken from the posterior only once it `has_hits`: shots at m = 0.

    It caches what it works out. So do not set a field, but make a copy with `dataclasses.replace`.
    """

    model: MeasuredModel
    expected: Floats
    """The fields of `ChannelNoise` that the calibration predicts. No interval rests on them."""
    deepest: int
    """The cap on the power."""
    amplified: bool
    """Whether circuits may hold the reflection S_0."""
    level: float
    """The coverage of the interval."""
    observed: Observed | None = None
    """The counts so far."""
    most_shapes: int = MOST_SHAPES
    has_oracle: bool = True
    """Whether the problem has an oracle. Without one, only the BASIC_SHAPES can run."""
    is_addend: bool = False
    """Whether the amplitude is a term of a sum. Its deviation then leaves out rival peaks, since
    the rare far peaks of many terms would rule a root mean square, but not the sum's width."""

    fewest_shots = FEWEST_SHOTS

    @cached_property
    def posterior(self) -> Posterior:
        assert self.observed
        return Posterior(self.model, self.observed).widen_to_fit()

    @cached_property
    def interval(self) -> tuple[float, float]:
        if not self.has_hits:
            return 0, 1
        _, low, high = self.posterior.summarise(self.level)
        return low, high

    @property
    def has_hits(self) -> bool:
        return Shape(POWER) in self._shots_so_far

    @property
    def knows_its_noise(self) -> bool:
        return self.has_hits and self.spent.shots >= TELLING_SHOTS

    @property
    def spent(self) -> Cost:
        queries = sum(shots * shape.queries for shape, shots in self._shots_so_far.items())
        return Cost(shots=int(sum(self._shots_so_far.values())), queries=int(queries))

    @cached_property
    def forecast(self) -> Forecast:
        points = self._choose_points()
        shapes = self._list_shapes()
        spent = np.array([self._shots_so_far.get(shape, 0.0) for shape in shapes])
        return Forecast(self.model, shapes, points, spent)

    def offer(self, budget: Budget) -> Offer:
        forecast = self.forecast
        whole_shots = self._choose_shots(budget)
        mix = {shape: int(n) for shape, n in zip(forecast.shapes, whole_shots, strict=True) if n}
        shots = whole_shots.astype(float)
        no_shots = np.zeros_like(shots)
        # Once there are hits, the interval itself shows any rival peak.
        one_peak = self.has_hits or self.is_addend
        return Offer(
            mix=lambda: mix,
            deviation_before=lambda: forecast.deviation(no_shots, one_peak=one_peak),
            deviation_after=lambda: forecast.deviation(shots, one_peak=one_peak),
            bias_before=lambda: forecast.bias(no_shots),
            bias_after=lambda: forecast.bias(shots),
        )

    def risk(self, mix: Mix) -> float:
        """Return the score that an offer makes as low as it can, for any further round."""
        return self.forecast.risk(self._as_array(mix))

    def calibrated_error(self, mix: Mix) -> float:
        """Return the amplitude's error after a round, if the noise is just as calibrated."""
        cautious = self.forecast
        points = cautious.points.copy()
        points[:, 1:] = self.expected
        forecast = Forecast(self.model, cautious.shapes, points, cautious.spent, caution=1)
        return forecast.deviation(self._as_array(mix), one_peak=True)

    def _as_array(self, mix: Mix) -> Floats:
        return np.array([mix.get(shape, 0.0) for shape in self.forecast.shapes])

    def _choose_shots(self, budget: Budget) -> Integers:
        """Return the shots of each of the forecast's shapes, of which the first is m = 0."""
        shapes = self.forecast.shapes
        amount = int(budget.amount)
        prices = budget.price_shots(np.array([shape.queries for shape in shapes]))

        is_too_small_for_references = amount < FEWEST_SHOTS * prices[0] or self.most_shapes < 3
        if self.deepest == 0 or (is_too_small_for_references and not self.has_hits):
            shots = np.zeros(len(shapes), dtype=np.int64)
            shots[0] = int(amount // prices[0])
            return shots

        candidates = [self._search_shots(budget)]
        for cheapest_shots in LARGE_BUDGETS:
            smaller = math.ceil(cheapest_shots * budget.least_per_shot)
            if 2 * smaller <= amount:
                smaller_mix = self._search_shots(budget.with_amount(smaller))
                candidates.append(scale_mix(smaller_mix, prices, amount))
        # Rounding keeps the last bits, which differ between processors, from changing a choice.
        risks = [float(f"{self.forecast.risk(mix.astype(float)):.4g}") for mix in candidates]
        return candidates[int(np.argmin(risks))]

    def _search_shots(self, budget: Budget) -> Integers:
        """Return the best shots that a search from equal shares finds for a budget."""
        if budget in self._searched:
            return self._searched[budget]
        shapes = self.forecast.shapes
        amount = int(budget.amount)
        prices = budget.price_shots(np.array([shape.queries for shape in shapes]))
        is_owed = [shape in REQUIRED_SHAPES and shape not in self._shots_so_far for shape in shapes]
        owed_shares = np.clip(FEWEST_EACH * prices / amount, SLIVER, LARGEST_REQUIRED_SHARE)
        least_shares = np.where(is_owed, owed_shares, 0)
        shots = choose_mix(self.forecast, prices, amount, least_shares, self.most_shapes)
        self._searched[budget] = shots
        return shots

    @cached_property
    def _searched(self) -> dict[Budget, Integers]:
        """The results of `_search_shots` so far."""
        return {}

    def _choose_points(self) -> Floats:
        """Return the POINTS equally likely truths that the next round is planned for."""
        if self.observed:
            days = LATER_DAYS
        elif self.is_addend:
            days = ADDEND_DAYS
        else:
            days = FIRST_DAYS
        day_of_point = np.resize(days, POINTS)

        points = np.tile(np.append(0, self._likeliest_noise), (POINTS, 1))
        points[:, _ANGLE_COLUMN] = self._choose_angles()
        points[:, _LOSS_COLUMN] += day_of_point
        points[:, _MISREAD_COLUMN] += day_of_point
        return points

    def _choose_angles(self) -> Floats:
        """Return POINTS angles at evenly spaced quantiles of the posterior."""
        if not self.has_hits:
            # They are shifted off the even grid, on which many powers would turn together.
            return even_angles(POINTS) + 0.2 * np.pi / POINTS
        draws = np.sort(self.posterior.draw_points(DRAWS_PER_POINT * POINTS)[:, _ANGLE_COLUMN])
        return draws[DRAWS_PER_POINT // 2 :: DRAWS_PER_POINT].round(6)

    def _list_shapes(self) -> list[Shape]:
        """Return the shapes on offer: the basic ones, deeper ones, and those that have run."""
        if not self.has_oracle:
            return list(BASIC_SHAPES)
        deep_shapes = self._list_deep_shapes()
        if deep_shapes:
            (loss,) = losses(self._likeliest_noise[None], deep_shapes, self.model.structure)
            deep_shapes = [shape for i, shape in enumerate(deep_shapes) if loss[i] < DEEPEST_LOSS]
        return list(dict.fromkeys([*BASIC_SHAPES, *deep_shapes, *self._shots_so_far]))

    def _list_deep_shapes(self) -> list[Shape]:
        """Return the powers and references above m = 0 that the cap allows, whatever their loss."""
        # Without S_0 only the echoes at m = 1 can run. The last line drops the other roles.
        deepest = self.deepest if self.amplified else min(self.deepest, 1)
        if self.has_hits:
            deepest_so_far = max(shape.power for shape in self._shots_so_far)
            deepest = min(deepest, DEEPER * (deepest_so_far + 1))
        rungs = {*ladder_up_to(deepest), deepest, deepest - 1}
        powers = rungs
        if self.has_hits:
            # The angle is now roughly known, and a rung's neighbour may be steeper there.
            powers = {m + step for m in rungs for step in (-1, 0, 1)}

        shapes = []
        for m in sorted(powers):
            if 0 < m <= deepest:
                roles = (POWER, ECHO, ORACLE_OFF, ECHO_OFF) if m in rungs else (POWER, ECHO)
                shapes += [Shape(role, m) for role in roles]
        return [shape for shape in shapes if self.amplified or not shape.has_reflection]

    @cached_property
    def _likeliest_noise(self) -> Floats:
        """The fields of `ChannelNoise`, from the counts if there are any."""
        if self.observed:
            return self.posterior.likeliest[1:].round(3)
        return self.expected

    @cached_property
    def _shots_so_far(self) -> dict[Shape, float]:
        if self.observed:
            return dict(zip(self.observed.shapes, self.observed.shots.tolist(), strict=True))
        return {}
