"""Sharing a budget among powers, for the least expected squared error of the amplitude.

The Fisher information alone would put every shot on one power, whose curve repeats. So an
allocation is scored by the spread of the weights exp(−D) over all angles, where D is the
Bhattacharyya distance between the counts of the true angle and of another. A quarter of that spread
equals the Cramér–Rao bound near the true angle, and is close to the chance of each rival peak times
its cost. If the noise has to be learned from the same counts, what that costs is added.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.prior import TYPICAL, Prior, hypothesis_near
from qfusion.inference.response import curves_at, even_angles, swing
from qfusion.planning.schedules import apportion

TRUE_ANGLES, LARGEST_GRID = 41, 8192
# The scale of every estimate rests on m = 0, so a first round gives it this share of the shots.
ANCHOR = 0.1
# A circuit is not worth running for less than this share of the shots.
SLIVER = 0.02
# The test of fit needs four powers. A first round with unknown noise gives each a sliver or more.
TESTED_POWERS = 4


@dataclass(frozen=True)
class Outlook:
    """What is expected of each candidate power, which ascend from 0."""

    powers: Integers
    visibility: Floats
    floor: float = 0.5
    unknown_noise: Prior | None = None
    """Given if the counts must fix the noise too. It predicts the visibility and its decay."""
    angles: Floats | None = None
    """Sorted samples of φ = 2θ from the counts so far. Without them it may be anything."""
    spent: Floats | float = 0.0
    """The shots so far, at each power."""

    @property
    def orders(self) -> Integers:
        return 2 * self.powers + 1

    @cached_property
    def true_angles(self) -> Floats:
        if self.angles is None:
            return even_angles(TRUE_ANGLES) + 0.21 * np.pi / TRUE_ANGLES
        return self.evenly_likely(TRUE_ANGLES)

    @cached_property
    def extent(self) -> float:
        """The length of the angles that are still possible, without the gaps between peaks."""
        if self.angles is None:
            return np.pi
        return float(1.5 * 32 * np.median(np.diff(self.evenly_likely(33))) + 1e-12)

    def evenly_likely(self, count: int) -> Floats:
        if self.angles is None:
            return even_angles(count)
        places = (np.arange(count) + 0.5) / count * len(self.angles) - 0.5
        return np.asarray(np.interp(places, np.arange(len(self.angles)), self.angles))

    def variances(self, shots: Floats) -> tuple[Floats, Floats]:
        """Of φ near each true angle, after these further shots; and its slopes by them."""
        loads, lever, scatter, blur = self._linear_model
        total = self.spent + shots
        precision = (loads * (total / (1 + total * scatter))) @ loads.swapaxes(1, 2)
        solved = np.linalg.solve(precision + np.eye(len(lever)), lever[None, :, None])
        slopes = -(((solved.swapaxes(1, 2) @ loads)[:, 0] / (1 + total * scatter)) ** 2)
        return solved[..., 0] @ lever + blur**2, slopes

    def deviation(self, shots: Floats) -> float:
        """The standard deviation of the amplitude after these further shots, on its own peak."""
        return float(np.sqrt(np.mean(self.variances(shots)[0] * np.sin(self.true_angles) ** 2) / 4))

    @cached_property
    def _linear_model(self) -> tuple[Floats, Floats, Floats, float]:
        """What each standard normal unknown adds to one shot at each power, in standard
        deviations; what it adds to φ; and the errors that more shots do not remove."""
        curves = curves_at(self.true_angles, self.orders, self.floor)
        if self.unknown_noise is None:
            rates = self.floor + self.visibility * curves.waves[:, 1]
            loads = (self.visibility * curves.slopes[:, 1])[:, None]
            lever, scatter, blur = np.ones(1), np.zeros(len(self.powers)), np.zeros(())
        else:
            noise = hypothesis_near(self.powers, self.unknown_noise)
            offset, blur, scatter = noise.coherent.at(0, TYPICAL)
            rates, slopes, shifts = (np.einsum("fk,afk->ak", noise.mean[0], x) for x in curves)
            others = np.einsum("rfk,afk->ark", noise.factors[0], curves.waves)
            loads = np.concatenate([slopes[:, None], offset * shifts[:, None], others], axis=1)
            lever = np.append([1, offset], np.zeros(others.shape[1]))
        return (
            loads / np.sqrt((rates * (1 - rates)).clip(1e-9))[:, None],
            lever,
            scatter,
            float(blur),
        )


def allocate(outlook: Outlook, cost: Floats, budget: int, most: float = 1) -> Integers:
    """Whole shots for each power. They cost the budget, or less if no power fits what is left.

    No power above 0 gets more than the share `most` of the budget.
    """
    risk, first = _Risk(outlook, cost, budget, most), outlook.angles is None
    tested = (np.arange(len(cost)) < TESTED_POWERS) & first & (outlook.unknown_noise is not None)
    least = np.where((outlook.powers == 0) & first, ANCHOR, 2 * SLIVER * tested)
    shots = risk.best_shares(np.full(len(cost), True), least) * budget / cost
    kept = (least > 0) | (shots >= min(max(SLIVER * shots.sum(), 0.5), shots.max()))
    shots = risk.best_shares(kept, least).round(4) * budget / cost
    if (cost == 1).all():
        return np.array(apportion(budget, shots.tolist()))
    # Rounded shares often give whole shots, and a last bit must not take one away.
    whole = np.floor((shots * budget / (shots @ cost)).round(6)).astype(np.int64)
    for place in np.flatnonzero(kept)[::-1]:
        spare = (budget - whole @ cost) // cost[place]
        whole[place] += min(spare, 1) if outlook.powers[place] else spare
    return whole


class _Risk:
    def __init__(self, outlook: Outlook, cost: Floats, budget: int, most: float) -> None:
        self.most = np.where(outlook.powers == 0, 1, most)
        self.outlook, self.cost, self.shots = outlook, cost, budget / cost
        orders, visibility, floor = outlook.orders, outlook.visibility, outlook.floor
        # The grid must resolve the sharpest peak. Past its limit the shares are those of a smaller
        # budget, which is safe: more shots only make rival peaks rarer.
        share = outlook.extent / np.pi
        sharpness = np.max((orders * visibility) ** 2 / cost) * share**2
        spent = min(budget, (LARGEST_GRID / 2) ** 2 / max(sharpness, 1e-9))
        size = max(2 * np.sqrt(spent * sharpness), 6 * orders[-1] * share, 256)
        grid, true = outlook.evenly_likely(int(size)), outlook.true_angles

        def stabilised(angles: Floats) -> Floats:
            rates = floor + visibility[:, None] * swing(np.outer(orders, angles), floor)
            return np.asarray(np.sqrt(np.stack([rates, 1 - rates], axis=2).clip(0, 1)))

        overlap = stabilised(true) @ stabilised(grid).swapaxes(1, 2)
        self.distance = -np.log(overlap.clip(1e-9)).reshape(len(cost), -1) * (spent / cost[:, None])
        self.loss = (np.cos(true)[:, None] - np.cos(grid)) ** 2
        self.known_noise = Outlook(
            outlook.powers, visibility, floor, None, outlook.angles, outlook.spent
        )

    def __call__(self, shares: Floats) -> tuple[float, Floats]:
        """The logarithm of the risk, and its gradient."""
        exponent = (shares @ self.distance).reshape(self.loss.shape)
        weights = np.exp(-np.minimum(exponent - exponent.min(axis=1, keepdims=True), 200))
        weights /= weights.sum(axis=1, keepdims=True)
        each = (weights * self.loss).sum(axis=1, keepdims=True)
        risk, slopes = each.sum() + 1e-300, self.distance @ (weights * (each - self.loss)).ravel()
        if self.outlook.unknown_noise is not None:
            scale = 4 * np.sin(self.outlook.true_angles) ** 2
            unknown, known = (
                o.variances(shares * self.shots) for o in (self.outlook, self.known_noise)
            )
            risk += max(scale @ (unknown[0] - known[0]), 0)
            slopes += scale @ (unknown[1] - known[1]) * self.shots
        return np.log(risk), slopes / risk

    def best_shares(self, kept: np.ndarray, least: Floats) -> Floats:
        """Of the budget. Each power keeps its `least` share of the shots."""
        embed, count = np.eye(len(kept))[kept], kept.sum()
        bounds = (np.diag(1 / self.cost) - np.outer(least, 1 / self.cost))[least > 0] @ embed.T

        def objective(shares: Floats) -> tuple[float, Floats]:
            value, slopes = self(shares.clip(0) @ embed)
            return value, slopes[kept]

        # It is slow to import, and most runs plan without it.
        from scipy.optimize import minimize

        constraints = [{"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like}]
        if len(bounds):
            constraints.append(
                {"type": "ineq", "fun": lambda x: bounds @ x, "jac": lambda _: bounds}
            )
        found = minimize(
            objective,
            np.full(count, 1 / count),
            jac=True,
            method="SLSQP",
            bounds=[(0, most) for most in self.most[kept]],
            constraints=constraints,
            options={"ftol": 1e-7 if self.outlook.angles is None else 1e-3, "maxiter": 80},
        )
        return np.asarray(found.x.clip(0) @ embed)
