"""Sharing a budget among powers and references, for the narrowest interval.

At each of some angles and noises, the linear model gives the variance of φ once the noise is
integrated out. To that is added the chance of each rival peak, times its squared distance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.references.measured import Linear, MeasuredModel, Posterior
from qfusion.inference.response import even_angles
from qfusion.inference.shapes import Shape
from qfusion.planning.schedules import apportion

# The risk is the mean of the variance to this power, so that a few hard angles do not rule it.
EMPHASIS = 0.5
# A shape is not worth its circuits for less than this share of the budget, nor are more shapes.
SLIVER, MOST_SHAPES = 0.03, 10
# With fewer shots a hit rate is far from normal, and a mirror cannot tell itself from a coin.
FEWEST_EACH = 32
# In telling peaks apart, a circuit that has lost all signal is known this well, in 2·arcsin √p.
UNKNOWN = 0.08
MOST_RIVALS = 1024
# Plans take the prior of the noise to be this much wider than it is, and so lean on references.
CAUTION = 2
# Of the search for the best shares.
PASSES = 12


@dataclass(frozen=True)
class Forecast:
    """What further shots of each shape would tell, if the truth were one of `points`."""

    model: MeasuredModel
    shapes: Sequence[Shape]
    points: Floats
    """Rows of φ and the noise."""
    spent: Floats
    """The shots so far, of each shape."""
    caution: float = CAUTION

    def variances(self, shots: Floats, *, one_peak: bool = False) -> tuple[Floats, Floats]:
        """Of φ at each point after these further shots, and its slopes by them."""
        variance, gains = self._solved(total := self.spent + shots)
        slopes = -(gains**2)
        if one_peak:
            return variance, slopes
        gaps, costs, doubt = self._rivals
        damping = 1 / (1 + total * doubt)
        chances = costs * np.exp(-np.minimum(gaps @ (total * damping)[..., None], 60))[..., 0]
        return variance + chances.sum(axis=1), slopes - (chances[:, None] @ gaps)[:, 0] * damping**2

    def risk(self, shots: Floats) -> float:
        return float(np.mean(self.variances(shots)[0] ** EMPHASIS))

    def deviation(self, shots: Floats, *, one_peak: bool) -> float:
        """Of the amplitude: the root mean square over the points."""
        variance = self.variances(shots, one_peak=one_peak)[0]
        return float(np.sqrt(np.mean(variance * np.sin(self.points[:, 0]) ** 2) / 4))

    def bias(self, shots: Floats) -> float:
        """The part of `deviation` that is not shot noise."""
        variance, gains = self._solved(total := self.spent + shots)
        rest = (variance - gains**2 @ total).clip(0)
        return float(np.sqrt(np.mean(rest * np.sin(self.points[:, 0]) ** 2) / 4))

    def influence(self) -> tuple[Floats, float]:
        """Of the shots so far, as shares of φ's deviation: how far one standard error of each shape
        moves it, and the part that is not shot noise."""
        variance, gains = self._solved(self.spent)
        pulls = gains * np.sqrt(self.spent / variance[:, None])
        return pulls.mean(axis=0), float(np.sqrt((1 - (pulls**2).sum(axis=1)).clip(0).mean()))

    def _solved(self, total: Floats) -> tuple[Floats, Floats]:
        """The variance of φ on its own peak; and how far each shape's value moves φ, for each of
        its shots."""
        used, loads, damping = total > 0, self._loads, 1 / (1 + total * self._linear.scatter)
        active = loads[..., used]
        precision = (active * (total * damping)[:, None, used]) @ active.swapaxes(1, 2)
        unit = np.eye(loads.shape[1])
        solved = np.linalg.solve(precision + unit, unit[None, :, :1])
        return solved[:, 0, 0] + self._blur**2, (solved.swapaxes(1, 2) @ loads)[:, 0] * damping

    @cached_property
    def _linear(self) -> Linear:
        return self.model.linear(self.points, self.shapes, self._typical_shots)

    @cached_property
    def _typical_shots(self) -> Floats:
        return np.full(len(self.shapes), 300.0)

    @cached_property
    def _loads(self) -> Floats:
        """What each standard normal unknown adds to each shape. φ has a deviation of about 1."""
        prior = self.caution * np.array(self.model.constants.deviations)
        return np.asarray(self._linear.slopes * np.append(1, prior)[:, None])

    @cached_property
    def _blur(self) -> Floats:
        return self.model.blur(self.points, self.shapes)

    @cached_property
    def _rivals(self) -> tuple[Floats, Floats, Floats]:
        """The Bhattacharyya distance that a shot puts between each point and each rival; what each
        rival adds to the variance if none does; and the variance that the noise leaves."""
        order = 2 * max(shape.power for shape in self.shapes) + 1
        angles = even_angles(min(max(4 * order, 64), MOST_RIVALS))
        noises, kind = np.unique(self.points[:, 1:].round(6), axis=0, return_inverse=True)
        rows = np.column_stack([np.tile(angles, len(noises)), noises.repeat(len(angles), axis=0)])
        values = self.model.values(rows, self.shapes, self._typical_shots)
        gaps = values.reshape(len(noises), len(angles), -1)[kind] - self._linear.values[:, None]
        apart = abs(self.points[:, :1] - angles)
        # There are about `order` peaks, which share the angles.
        costs = np.where(apart > 2 / order, apart**2, 0) * max(order, 16) / len(angles)
        return gaps**2 / 8, costs, UNKNOWN**2 * self.model.lost(self.points, self.shapes)


def forecast_at(posterior: Posterior) -> Forecast:
    """For more of the circuits that it has seen."""
    observed = posterior.observed
    return Forecast(
        posterior.model, observed.shapes, posterior.draws(16), observed.shots, caution=1
    )


def mixed(forecast: Forecast, cost: Floats, budget: int, least: Floats, most: int) -> Integers:
    """Whole shots of each shape, which cost at most the budget. Each gets at least the share
    `least` of the budget, and all but the `most` useful get none."""
    shares = np.where(cost <= budget, 1.0, 0)
    if not shares.any():
        return np.zeros(len(cost), dtype=np.int64)
    most = min(
        most, max(int(budget / cost.min() / FEWEST_EACH / 2), int(np.count_nonzero(least)) + 2)
    )
    shares = _improved(forecast, budget / cost, shares, least, 3 * PASSES)
    while True:
        free = np.flatnonzero((shares > 0) & (least == 0))
        # A shot of a cheap shape takes little of a budget of queries, and may be worth it.
        sizes = np.maximum(shares, shares / cost / (shares / cost).sum())[free].round(5)
        excess = np.count_nonzero(shares) - most
        if len(free) < 2 or (excess <= 0 and sizes.min(initial=1) >= SLIVER):
            break
        shares[free[np.argsort(sizes, kind="stable")[: max(excess // 3, 1)]]] = 0
        shares = _improved(forecast, budget / cost, shares, least, PASSES // 3)
    shares = _improved(forecast, budget / cost, shares, least, PASSES).round(3)
    return _whole(shares / shares.sum(), cost, budget)


def _improved(
    forecast: Forecast, affordable: Floats, shares: Floats, least: Floats, passes: int
) -> Floats:
    """Each pass gives more to the shapes whose next shots lower the risk most for their cost."""

    def judged(shares: Floats) -> tuple[float, Floats]:
        variance, slopes = forecast.variances(shares * affordable)
        gains = -(variance ** (EMPHASIS - 1)) @ slopes * affordable + 1e-300
        return float(f"{np.mean(variance**EMPHASIS):.7g}"), gains / (shares @ gains)

    shares, pace = _lifted(shares, least), 1.0
    risk, gains = judged(shares)
    for _ in range(passes):
        tried = _lifted(shares * gains.clip(0.3, 3) ** pace, least)
        if (found := judged(tried))[0] < risk:
            shares, (risk, gains), pace = tried, found, min(1.3 * pace, 4)
        else:
            pace /= 3
    return shares


def _lifted(shares: Floats, least: Floats) -> Floats:
    """Adding up to 1, with none below its least."""
    shares = shares / shares.sum()
    short = shares < least
    return np.where(short, least, shares * (1 - least[short].sum()) / shares[~short].sum())


def _whole(shares: Floats, cost: Floats, budget: int) -> Integers:
    if (cost == 1).all():
        return np.array(apportion(budget, shares.tolist()))
    shots = np.floor((shares * budget / cost).round(6)).astype(np.int64)
    for place in sorted(np.flatnonzero(shares), key=lambda place: -cost[place]):
        spare = int((budget - shots @ cost) // cost[place])
        shots[place] += spare if cost[place] == cost[shares > 0].min() else min(spare, 1)
    return shots
