"""A schedule that is fixed before any count, with the error that it is expected to leave.

allocation.py shares the budget among the powers. This file chooses which powers it may use, and
keeps the result only if that beats the *direct* schedule, which spends everything at m = 0.
The amplitude is a = sin²(φ/2), and a power's *visibility* is the share of its signal that the noise
leaves. See "Schedules" in docs/noise.md.
"""

from dataclasses import dataclass

import numpy as np

from qfusion.arrays import Booleans, Floats, Integers, round_for_sampling
from qfusion.inference.angle_grids import even_angles
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.known_noise.amplitude_posterior import estimate_with_known_noise
from qfusion.inference.prior import Prior
from qfusion.inference.response import fit_decay, swing
from qfusion.planning.cost import Budget, Unit
from qfusion.planning.powers.allocation import allocate
from qfusion.planning.powers.outlook import (
    FAINTEST,
    LARGEST_GRID,
    RESOLVED_SHOTS,
    Outlook,
    ignore_coherent_errors,
    is_resolved,
)
from qfusion.planning.schedules import Schedule, ladder_up_to

# Deeper circuits bring noise that has to be learned. They must lower the mean squared error to
# this share of the direct schedule's.
WORTHWHILE = 0.87
# A power is used only if the budget would buy this many of its shots.
FEWEST_AFFORDABLE_SHOTS = 4
# The deepest noiseless power that passes `is_resolved` whatever the budget.
DEEPEST_RESOLVED = int(LARGEST_GRID / 2 / RESOLVED_SHOTS**0.5 - 1) // 2
# Without noise, this many of the deepest powers share a budget. `plan_without_noise` says why.
SHARING_POWERS = 4
# Above this Fisher information on φ no grid resolves the posterior, so errors are not simulated.
MOST_SIMULATED_INFORMATION = 1e8


@dataclass(frozen=True)
class Plan:
    """A schedule, and what is expected of it."""

    schedule: Schedule
    visibility: tuple[float, ...]
    """The expected visibility of each of the schedule's powers."""
    error: float
    """The expected root-mean-square error of the amplitude."""
    direct_error: float
    """The error that the whole budget would leave at m = 0."""


def plan_schedule(
    powers: Integers,
    visibility: Floats,
    budget: int,
    unit: Unit,
    floor: float = 0.5,
    unknown_noise: Prior | None = None,
    largest_share: float = 1,
) -> Plan:
    """Return the best schedule for an angle that may be anything.

    Args:
        powers: The candidates, ascending from 0.
        visibility: The expected visibility of each.
        budget: How many shots or queries to spend.
        unit: Which of the two the budget counts.
        floor: The hit rate of a fully mixed state.
        unknown_noise: The prior of the noise, if the amplitude's own counts must fix that too.
        largest_share: No power above 0 gets more than this share of the budget.
    """
    direct = Schedule(powers=(0,), shots=(budget,))
    direct_error = _predict_error(direct, visibility[:1], floor, unknown_noise)
    direct_plan = Plan(
        schedule=direct,
        visibility=(float(visibility[0]),),
        error=direct_error,
        direct_error=direct_error,
    )

    prices = Budget(budget, unit).price_shots(2 * powers + 1)
    is_usable = _mark_usable(powers, visibility, prices, budget)
    if unknown_noise is not None:
        is_usable &= (visibility >= FAINTEST) | (powers == 0)
    if not (is_usable[0] and is_usable[1:].any()):
        return direct_plan

    outlook = Outlook(
        powers[is_usable],
        visibility[is_usable],
        floor,
        unknown_noise=ignore_coherent_errors(unknown_noise),
    )
    shots = allocate(outlook, prices[is_usable], budget, largest_share)
    is_used = shots > 0
    schedule = Schedule(
        powers=tuple(outlook.powers[is_used].tolist()), shots=tuple(shots[is_used].tolist())
    )
    used_visibility = outlook.visibility[is_used]
    error = _predict_error(schedule, used_visibility, floor, unknown_noise)
    if error**2 < WORTHWHILE * direct_error**2:
        return Plan(
            schedule=schedule,
            visibility=tuple(used_visibility.tolist()),
            error=error,
            direct_error=direct_error,
        )
    return direct_plan


def plan_without_noise(deepest: int, budget: int, unit: Unit, floor: float) -> Plan:
    """Return the schedule for one amplitude on a perfect device.

    On average the deepest power is best. But where its curve turns, it cannot tell on which side
    the angle lies, and the interval spans both. So the deepest few share the budget: they do not
    turn together.
    """
    deepest = min(deepest, DEEPEST_RESOLVED)
    # A power under two thirds of the deepest has too little slope to take an equal share.
    shallowest_sharing = max(deepest - deepest // 3, deepest - SHARING_POWERS + 1)
    sharing = np.arange(shallowest_sharing, deepest + 1)
    powers = np.union1d(ladder_up_to(deepest), sharing)
    visibility = np.ones(len(powers))
    return plan_schedule(powers, visibility, budget, unit, floor, largest_share=1 / len(sharing))


def extend_visibility(known: Floats, powers: Integers) -> Floats:
    """Return the visibility of each power, given that of m = 0, 1, 2, … up to some depth.

    Deeper ones fall exponentially, at the rate of the known ones. That rate leaves out m = 0 if
    two others are known.
    """
    last = len(known) - 1
    first = min(last - 1, 1)
    _, decay = fit_decay(range(first, last + 1), known[first:])
    steps_beyond = (powers - last).clip(0)
    return np.asarray(known[powers.clip(0, last)] * np.exp(-decay * steps_beyond))


def simulate_counts(
    schedule: Schedule, visibility: Floats, floor: float, angles: Floats, rng: np.random.Generator
) -> HitCounts:
    """Draw a row of counts for each angle φ, from a device that only loses visibility."""
    powers = np.array(schedule.powers)
    rates = _hit_rates(angles, 2 * powers + 1, visibility, floor)
    shots = np.broadcast_to(schedule.shots, rates.shape)
    hits = rng.binomial(shots, round_for_sampling(rates))
    return HitCounts(powers, shots.astype(float), hits.astype(float))


def _mark_usable(powers: Integers, visibility: Floats, prices: Floats, budget: int) -> Booleans:
    """Say for each power whether it is steep enough, affordable, and not too sharp to score."""
    slope = (2 * powers + 1) * visibility
    # A power whose slope is below half that of m = 0 has nothing to offer.
    is_steep = slope >= visibility[0] / 2
    is_affordable = FEWEST_AFFORDABLE_SHOTS * prices <= budget
    is_scorable = is_resolved(slope, budget / prices, LARGEST_GRID / 2)
    return np.asarray(is_steep & is_affordable & is_scorable)


def _predict_error(
    schedule: Schedule, visibility: Floats, floor: float, unknown_noise: Prior | None
) -> float:
    """Return the root-mean-square error of the amplitude, with what learning the noise adds."""
    error = _simulate_error(schedule, visibility, floor)
    if unknown_noise is None:
        return error
    knowing = Outlook(np.array(schedule.powers), visibility, floor)
    learning = knowing.with_unknown_noise(unknown_noise)
    shots = np.array(schedule.shots, float)
    added_variance = max(learning.deviation(shots) ** 2 - knowing.deviation(shots) ** 2, 0)
    return float(np.sqrt(error**2 + added_variance))


def _simulate_error(schedule: Schedule, visibility: Floats, floor: float) -> float:
    """Return the error of the posterior mean under known noise, over evenly spread angles."""
    orders = 2 * np.array(schedule.powers) + 1
    information = np.dot(schedule.shots, (orders * visibility) ** 2)
    if information > MOST_SIMULATED_INFORMATION:
        return _cramer_rao_error(schedule, visibility, floor)
    # A sharper peak needs a finer grid, so it gets fewer trials.
    trials = int(np.clip(2e6 / np.sqrt(information + 1), 500, 12_000))
    angles = even_angles(trials)
    counts = simulate_counts(schedule, visibility, floor, angles, np.random.default_rng(0))
    estimates = estimate_with_known_noise(counts, floor, visibility, floor, 0.95).amplitude
    return float(np.sqrt(np.mean((estimates - np.sin(angles / 2) ** 2) ** 2)))


def _cramer_rao_error(schedule: Schedule, visibility: Floats, floor: float) -> float:
    """Return the Cramér–Rao bound on the error, which very many shots attain."""
    angles = even_angles(4001)
    orders = 2 * np.array(schedule.powers) + 1
    rates = _hit_rates(angles, orders, visibility, floor)
    # These are twice the rates' derivatives by φ, as sin φ is twice that of the amplitude.
    slopes = visibility * orders * np.sin(np.outer(angles, orders))
    information = slopes**2 / (rates * (1 - rates)).clip(1e-300) @ schedule.shots
    return float(np.sqrt(np.mean(np.sin(angles) ** 2 / information)))


def _hit_rates(angles: Floats, orders: Integers, visibility: Floats, floor: float) -> Floats:
    """Return the chance of a hit, with the shape (angle, power). An order is 2m+1."""
    return floor + visibility * swing(np.outer(angles, orders), floor)
