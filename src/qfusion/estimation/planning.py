"""Choosing powers and shots for a budget, given how visibility falls with depth.

The Fisher information alone would put every shot on one power, whose curve repeats. So a schedule
is scored by the spread of the weights exp(−D) over all angles, where D is the Bhattacharyya
distance between the counts of the true angle and of another. A quarter of that spread equals the
Cramér–Rao bound near the true angle, and is close to the chance of each rival peak times its cost.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import minimize

from qfusion.estimation.counts import Counts, Floats, Integers
from qfusion.estimation.known_noise import given_noise
from qfusion.estimation.response import even_angles, swing
from qfusion.estimation.schedules import Schedule, apportion

Unit = Literal["shots", "queries"]

TRUE_ANGLES, LARGEST_GRID = 41, 8192
# The scale of every estimate rests on m = 0, so it keeps this share of the shots in any case.
ANCHOR = 0.1
# Deeper circuits bring noise that has to be learned. They must lower the MSE to this share.
WORTHWHILE = 0.87


@dataclass(frozen=True)
class Plan:
    schedule: Schedule
    visibility: tuple[float, ...]
    error: float
    """Expected root-mean-square error of the amplitude, once the noise is known or learned."""
    direct_error: float
    """The same for the whole budget at m = 0."""


def plan(powers: Integers, visibility: Floats, budget: int, unit: Unit, floor: float = 0.5) -> Plan:
    """The best schedule on ascending `powers` from 0, for an angle that may be anything."""
    cost = np.ones(len(powers)) if unit == "shots" else 2.0 * powers + 1
    direct = Schedule((0,), (budget,))
    direct_error = expected_error(direct, visibility[:1], floor)
    # A power whose slope is below half that of m = 0 has nothing to offer.
    slope = (2 * powers + 1) * visibility
    usable = (slope >= visibility[0] / 2) & (4 * cost <= budget)
    # Nor is one used whose peak the grid cannot resolve for a few hundred shots.
    usable &= slope**2 * np.minimum(budget / cost, 300) <= (LARGEST_GRID / 2) ** 2
    if usable[1:].any() and usable[0]:
        powers, visibility, cost = powers[usable], visibility[usable], cost[usable]
        shots = _optimise(powers, visibility, cost, budget, floor)
        used = shots > 0
        schedule = Schedule(tuple(powers[used].tolist()), tuple(shots[used].tolist()))
        error = expected_error(schedule, visibility[used], floor)
        if error**2 < WORTHWHILE * direct_error**2:
            return Plan(schedule, tuple(visibility[used].tolist()), error, direct_error)
    return Plan(direct, (float(visibility[0]),), direct_error, direct_error)


def simulated(
    schedule: Schedule, visibility: Floats, floor: float, angles: Floats, rng: np.random.Generator
) -> Counts:
    """Counts for each angle φ = 2θ, from a device that only loses visibility."""
    powers = np.array(schedule.powers)
    rates = floor + visibility * swing(np.outer(angles, 2 * powers + 1), floor)
    shots = np.broadcast_to(schedule.shots, rates.shape)
    hits = rng.binomial(shots, rates.round(12).clip(0, 1))
    return Counts(powers, shots.astype(float), hits.astype(float))


def expected_error(schedule: Schedule, visibility: Floats, floor: float) -> float:
    """Of the posterior mean, in a seeded simulation over evenly spread angles."""
    sharpness = np.dot(schedule.shots, ((2 * np.array(schedule.powers) + 1) * visibility) ** 2)
    if sharpness > 1e8:
        # No grid resolves such a peak, but with this many shots the Cramér–Rao bound holds.
        angles, orders = even_angles(4001), 2 * np.array(schedule.powers) + 1
        rates = floor + visibility * swing(np.outer(angles, orders), floor)
        slopes = visibility * orders * np.sin(np.outer(angles, orders))
        information = slopes**2 / (rates * (1 - rates)).clip(1e-300) @ schedule.shots
        return float(np.sqrt(np.mean(np.sin(angles) ** 2 / information)))
    # A sharper peak needs a finer grid, so it gets fewer trials.
    angles = even_angles(int(np.clip(2e6 / np.sqrt(sharpness + 1), 500, 12_000)))
    counts = simulated(schedule, visibility, floor, angles, np.random.default_rng(0))
    found = given_noise(counts, floor, visibility, floor, 0.95)
    return float(np.sqrt(np.mean((found.amplitude - np.sin(angles / 2) ** 2) ** 2)))


def _optimise(
    powers: Integers, visibility: Floats, cost: Floats, budget: int, floor: float
) -> Integers:
    orders = 2 * powers + 1
    # The grid must resolve the sharpest peak. Past its limit the shares are those of a smaller
    # budget, which is safe: more shots only make rival peaks rarer.
    sharpness = np.max((orders * visibility) ** 2 / cost)
    spent = min(budget, (LARGEST_GRID / 2) ** 2 / sharpness)
    grid = even_angles(int(max(2 * np.sqrt(spent * sharpness), 6 * orders[-1], 256)))
    true = even_angles(TRUE_ANGLES) + 0.21 * np.pi / TRUE_ANGLES

    def stabilised(angles: Floats) -> Floats:
        rates = floor + visibility[:, None] * swing(np.outer(orders, angles), floor)
        return np.asarray(np.arcsin(np.sqrt(rates.clip(0, 1))))

    overlap = np.cos(stabilised(true)[:, :, None] - stabilised(grid)[:, None])
    distance = -np.log(overlap.clip(1e-9)).reshape(len(powers), -1) * (spent / cost[:, None])
    loss = (np.cos(true)[:, None] - np.cos(grid)) ** 2

    def score(shares: Floats, distance: Floats) -> tuple[float, Floats]:
        exponent = (shares @ distance).reshape(loss.shape)
        weights = np.exp(-np.minimum(exponent - exponent.min(axis=1, keepdims=True), 200))
        weights /= weights.sum(axis=1, keepdims=True)
        risk = (weights * loss).sum(axis=1, keepdims=True)
        return np.log(risk.sum()), distance @ (weights * (risk - loss)).ravel() / risk.sum()

    def best_shares(kept: np.ndarray) -> Floats:
        count = kept.sum()
        anchor = (np.arange(count) == 0) - ANCHOR / cost[kept]
        found = minimize(
            score,
            np.full(count, 1 / count),
            args=(distance[kept],),
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * count,
            constraints=[
                {"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like},
                {"type": "ineq", "fun": lambda x: x @ anchor, "jac": lambda _: anchor},
            ],
            options={"ftol": 1e-7, "maxiter": 80},
        )
        shares = np.zeros(len(powers))
        shares[kept] = found.x.clip(0)
        return shares

    # A circuit is not worth running for a sliver of the shots.
    shots = best_shares(np.full(len(powers), True)) * budget / cost
    kept = (powers == 0) | (shots >= max(0.02 * shots.sum(), 0.5))
    shots = best_shares(kept).round(4) * budget / cost
    if (cost == 1).all():
        return np.array(apportion(budget, shots.tolist()))
    whole = np.floor(shots * budget / (shots @ cost)).astype(np.int64)
    for place in np.flatnonzero(kept)[::-1]:
        spare = (budget - whole @ cost) // cost[place]
        whole[place] += min(spare, 1) if place else spare
    return whole
