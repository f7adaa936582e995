"""A fixed schedule for a budget, given how visibility falls with depth."""

from dataclasses import dataclass, replace

import numpy as np

from qfusion.arrays import Floats, Integers, for_drawing
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.known_noise.amplitude_posterior import given_noise
from qfusion.inference.prior import Prior
from qfusion.inference.response import decay_of, even_angles, swing
from qfusion.planning.cost import Unit
from qfusion.planning.powers.allocation import LARGEST_GRID, Outlook, allocate
from qfusion.planning.schedules import Schedule, ladder_up_to

# Deeper circuits bring noise that has to be learned. They must lower the MSE to this share.
WORTHWHILE = 0.87
# Below this visibility, signal that errors left half amplified rivals the signal itself.
FAINTEST = 0.15
# The deepest power whose peak the grid of an allocation resolves, for a few hundred shots.
RESOLVED = int(LARGEST_GRID / 2 / 300**0.5 - 1) // 2
SHARING = 4


@dataclass(frozen=True)
class Plan:
    schedule: Schedule
    visibility: tuple[float, ...]
    error: float
    """Expected root-mean-square error of the amplitude."""
    direct_error: float
    """The same for the whole budget at m = 0."""


def plan(
    powers: Integers,
    visibility: Floats,
    budget: int,
    unit: Unit,
    floor: float = 0.5,
    unknown_noise: Prior | None = None,
    most: float = 1,
) -> Plan:
    """The best schedule on ascending `powers` from 0, for an angle that may be anything.

    With `unknown_noise` it is for one amplitude, whose own counts must fix the noise. No power
    above 0 gets more than the share `most` of the budget.
    """

    def error_of(schedule: Schedule, visibility: Floats) -> float:
        error = expected_error(schedule, visibility, floor)
        if unknown_noise is None:
            return error
        known = Outlook(np.array(schedule.powers), visibility, floor)
        unknown, shots = (
            replace(known, unknown_noise=unknown_noise),
            np.array(schedule.shots, float),
        )
        return float(
            np.sqrt(error**2 + max(unknown.deviation(shots) ** 2 - known.deviation(shots) ** 2, 0))
        )

    cost = shot_costs(powers, unit)
    direct = Schedule((0,), (budget,))
    direct_error = error_of(direct, visibility[:1])
    # A power whose slope is below half that of m = 0 has nothing to offer.
    slope = (2 * powers + 1) * visibility
    usable = (slope >= visibility[0] / 2) & (4 * cost <= budget)
    # Nor is one used whose peak the grid cannot resolve for a few hundred shots.
    usable &= slope**2 * np.minimum(budget / cost, 300) <= (LARGEST_GRID / 2) ** 2
    if unknown_noise is not None:
        usable &= (visibility >= FAINTEST) | (powers == 0)
    if usable[1:].any() and usable[0]:
        powers, visibility, cost = powers[usable], visibility[usable], cost[usable]
        shots = allocate(
            Outlook(powers, visibility, floor, planned_for(unknown_noise)), cost, budget, most
        )
        used = shots > 0
        schedule = Schedule(tuple(powers[used].tolist()), tuple(shots[used].tolist()))
        error = error_of(schedule, visibility[used])
        if error**2 < WORTHWHILE * direct_error**2:
            return Plan(schedule, tuple(visibility[used].tolist()), error, direct_error)
    return Plan(direct, (float(visibility[0]),), direct_error, direct_error)


def noiseless_plan(deepest: int, budget: int, unit: Unit, floor: float) -> Plan:
    """For one amplitude on a perfect device.

    On average the deepest power is best. But where its curve turns, it cannot tell on which side
    the angle lies, and the interval spans both. So the deepest few share the budget: they do not
    turn together.
    """
    deepest = min(deepest, RESOLVED)
    # A power under two thirds of the deepest has too little slope to take an equal share.
    top = np.arange(max(deepest - deepest // 3, deepest - SHARING + 1), deepest + 1)
    powers = np.union1d(ladder_up_to(deepest), top)
    return plan(powers, np.ones(len(powers)), budget, unit, floor, most=1 / len(top))


def planned_for(noise: Prior | None) -> Prior | None:
    """Plans ignore coherent errors. Those set the width of an untwirled interval whatever is run,
    and planning for them would spend half the budget at m = 0 and hardly narrow it."""
    return noise and replace(noise, twirled=True)


def extended(known: Floats, powers: Integers) -> Floats:
    """Visibilities at m = 0, 1, …, carried on at the rate at which they fell."""
    last = len(known) - 1
    first = min(last - 1, 1)
    _, rate = decay_of(range(first, last + 1), known[first:])
    return np.asarray(known[powers.clip(0, last)] * np.exp(-rate * (powers - last).clip(0)))


def shot_costs(powers: Integers, unit: Unit) -> Floats:
    return np.ones(len(powers)) if unit == "shots" else 2.0 * powers + 1


def simulated(
    schedule: Schedule, visibility: Floats, floor: float, angles: Floats, rng: np.random.Generator
) -> HitCounts:
    """Counts for each angle φ = 2θ, from a device that only loses visibility."""
    powers = np.array(schedule.powers)
    rates = floor + visibility * swing(np.outer(angles, 2 * powers + 1), floor)
    shots = np.broadcast_to(schedule.shots, rates.shape)
    hits = rng.binomial(shots, for_drawing(rates))
    return HitCounts(powers, shots.astype(float), hits.astype(float))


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
