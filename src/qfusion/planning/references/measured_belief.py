"""The belief of a run that measures its noise: which shapes are on offer, and at what noise."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from qfusion.arrays import Floats
from qfusion.inference.references.channel import ChannelNoise, losses
from qfusion.inference.references.measured import MeasuredModel, Observed, Posterior
from qfusion.inference.response import even_angles
from qfusion.inference.shapes import ECHO, ECHO_OFF, FOLD, ORACLE_OFF, POWER, READOUT, Shape
from qfusion.planning.beliefs import DEEPER, Belief, Offer
from qfusion.planning.cost import Budget, Cost
from qfusion.planning.references.mixes import FEWEST_EACH, MOST_SHAPES, SLIVER, Forecast, mixed
from qfusion.planning.schedules import ladder_up_to

# A first round is planned for these changes of ln(loss) from the calibration's: two usual days and
# one with nearly three times the errors. A later one allows for what the counts leave open.
FIRST_DAYS, LATER_DAYS = (0.1, 0.1, 1.1), (-0.1, 0.0, 0.25)
# A sum's interval already allows for the worst of its terms' biases, so they start bolder.
# `tools/tune_addend_days.py` scores these days against others.
ADDEND_DAYS = (0.0, 0.0, 0.5)
POINTS = 48
# No circuit is offered that is expected to lose more than this. Little of the map holds beyond it.
DEEPEST_LOSS = 2.6
# A first round with fewer shots than this goes to m = 0 alone, as any does with a cap of 0.
FEWEST_SHOTS = 4 * FEWEST_EACH
# Fewer shapes than this measure the noise poorly.
FEWEST_SHAPES = 6
# A width is not given up on the word of fewer shots.
TELLING_SHOTS = 1000
# Every run has these: the one anchors the estimate, and the other tells a dead device.
ALWAYS = (Shape(POWER), Shape(ECHO_OFF, 1))
_READOUT = 1 + ChannelNoise._fields.index("misread")


@dataclass(frozen=True)
class MeasuredBelief(Belief):
    model: MeasuredModel
    expected: Floats
    """The fields of `ChannelNoise` that the calibration predicts. They only plan."""
    deepest: int
    amplified: bool
    """Whether circuits may hold an S_0."""
    level: float
    observed: Observed | None = None
    most_shapes: int = MOST_SHAPES
    has_oracle: bool = True
    """Without one there is only m = 0, with its references."""
    is_addend: bool = False
    """Its deviation then leaves out rival peaks. A sum's forecast is of a width, and the rare far
    peaks of many terms would rule a root mean square."""
    fewest_shots = FEWEST_SHOTS

    @cached_property
    def posterior(self) -> Posterior:
        assert self.observed
        return Posterior(self.model, self.observed).fitting()

    @cached_property
    def interval(self) -> tuple[float, float]:
        return self.posterior.summary(self.level)[1:] if self.has_hits else (0, 1)

    @property
    def has_hits(self) -> bool:
        """Whether any count bears on the amplitude."""
        return Shape(POWER) in self._shots

    @property
    def knows_its_noise(self) -> bool:
        return self.has_hits and self.spent.shots >= TELLING_SHOTS

    @property
    def spent(self) -> Cost:
        queries = sum(shots * shape.queries for shape, shots in self._shots.items())
        return Cost(shots=int(sum(self._shots.values())), queries=int(queries))

    def offer(self, budget: Budget) -> Offer:
        forecast = self.forecast
        amount = int(budget.amount)
        cost = budget.price_shots(np.array([shape.queries for shape in forecast.shapes]))
        is_needed = [shape in ALWAYS and shape not in self._shots for shape in forecast.shapes]
        is_tight = amount < FEWEST_SHOTS * cost[0] or self.most_shapes < 3
        if not self.deepest or (is_tight and not self.has_hits):
            shots = int(amount // cost[0]) * (np.arange(len(cost)) == 0)
        else:
            least = np.clip(FEWEST_EACH * cost / amount, SLIVER, 0.4) * is_needed
            shots = mixed(forecast, cost, amount, least, self.most_shapes)
        mix = {shape: int(n) for shape, n in zip(forecast.shapes, shots, strict=True) if n}
        # Once there are hits, the interval itself shows any rival peak.
        deviation = partial(forecast.deviation, one_peak=self.has_hits or self.is_addend)
        return Offer(
            lambda: mix,
            lambda taken: deviation(taken * shots),
            lambda taken: forecast.bias(taken * shots),
        )

    def risk(self, mix: dict[Shape, int]) -> float:
        return self.forecast.risk(self._in_order(mix))

    def calibrated_error(self, mix: dict[Shape, int]) -> float:
        """Of the amplitude, if the noise is just as expected: the root mean square."""
        points = self.forecast.points.copy()
        points[:, 1:] = self.expected
        forecast = replace(self.forecast, points=points, caution=1)
        return forecast.deviation(self._in_order(mix), one_peak=True)

    def _in_order(self, mix: dict[Shape, int]) -> Floats:
        return np.array([mix.get(shape, 0.0) for shape in self.forecast.shapes])

    @cached_property
    def forecast(self) -> Forecast:
        points = np.tile(np.append(0, self._noise), (POINTS, 1))
        first_days = ADDEND_DAYS if self.is_addend else FIRST_DAYS
        days = np.resize(LATER_DAYS if self.observed else first_days, POINTS)
        points[:, 1] += days
        points[:, _READOUT] += days
        # Off the even grid, on which many powers would turn together.
        points[:, 0] = even_angles(POINTS) + 0.2 * np.pi / POINTS
        if self.has_hits:
            angles = np.sort(self.posterior.draws(20 * POINTS)[:, 0])
            points[:, 0] = angles[10::20].round(6)
        shapes = self._shapes()
        spent = np.array([self._shots.get(shape, 0.0) for shape in shapes])
        return Forecast(self.model, shapes, points, spent)

    @cached_property
    def _noise(self) -> Floats:
        return self.posterior.likeliest[1:].round(3) if self.observed else self.expected

    @cached_property
    def _shots(self) -> dict[Shape, float]:
        observed = self.observed
        return dict(zip(observed.shapes, observed.shots.tolist(), strict=True)) if observed else {}

    def _shapes(self) -> list[Shape]:
        """Once the angle is roughly known, the neighbours of each rung may be steeper there."""
        if not self.has_oracle:
            return [*ALWAYS, Shape(FOLD), Shape(READOUT)]
        deepest = self.deepest if self.amplified else min(self.deepest, 1)
        if self.has_hits:
            deepest = min(deepest, DEEPER * (max(shape.power for shape in self._shots) + 1))
        rungs = {*ladder_up_to(deepest), deepest, deepest - 1}
        powers = {m + step for m in rungs for step in (-1, 0, 1)} if self.has_hits else rungs
        shapes = [
            Shape(role, m)
            for m in sorted(powers)
            for role in (POWER, ECHO, ORACLE_OFF, ECHO_OFF)[: 4 if m in rungs else 2]
            if 0 < m <= deepest and (self.amplified or not Shape(role, m).has_reflection)
        ]
        loss = losses(self._noise[None], shapes or ALWAYS, self.model.structure)[0]
        alive = [shape for shape, own in zip(shapes, loss, strict=False) if own < DEEPEST_LOSS]
        return list(dict.fromkeys([*ALWAYS, Shape(FOLD), Shape(READOUT), *alive, *self._shots]))
