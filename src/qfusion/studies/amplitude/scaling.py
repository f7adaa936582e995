"""How the error falls with the queries under each schedule, on binomial counts without a device.

A schedule gives shots to Grover powers m, and each shot makes 2m+1 queries. The amplitude is sin²θ,
and the code's angles are φ = 2θ. docs/noise.md#schedules describes the schedules and the ladders.
"""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import numpy as np

from qfusion.arrays import Floats
from qfusion.inference.angle_grids import even_angles
from qfusion.inference.fusion import fuse
from qfusion.planning.powers.fixed import plan_schedule, simulate_counts
from qfusion.planning.schedules import (
    LABIB_LADDER,
    TUNED_LADDER,
    Schedule,
    apportion,
    ladder_up_to,
    named_powers,
    named_weights,
)
from qfusion.store.keys import Keys, seed_for

# The κ of the visibility exp(−κm) in the noisy runs: about that of 4 qubits on a Heron device.
DECAY = 0.05
# The hit rate of a fully mixed state, for one objective qubit.
FLOOR = 0.5
# Each schedule is scored on this many evenly spread angles.
ANGLE_COUNT = 1000

# A named schedule grows to each of these powers, with this many shots for each power on average.
DEPTHS = (1, 2, 4, 8, 16, 32, 64)
DEEPEST_LINEAR = 16
SHOTS_PER_POWER = 40
# The schedules `direct` and `planned` are made for each of these numbers of queries.
QUERY_BUDGETS = (160, 500, 1600, 5000, 16_000)

LADDERS = {"labib": LABIB_LADDER, "tuned": TUNED_LADDER}
LADDER_TRIALS = 20_000
# The trials are cut into this many batches, whose spread gives the standard error of the score.
LADDER_BATCHES = 10


def measure_scaling(seed: int) -> Iterator[dict[str, Any]]:
    """Yield the rows of SCALING, for each schedule without noise and with it."""
    angles = even_angles(ANGLE_COUNT)
    true_amplitudes = np.sin(angles / 2) ** 2
    for decay in (0.0, DECAY):
        is_noisy = decay > 0
        for name, schedule in _list_schedules(decay):
            keys: Keys = {"decay": str(decay), "schedule": name, "queries": schedule.queries}
            rng = np.random.default_rng(seed_for(seed, "scaling", keys))
            visibility = _compute_visibility(decay, schedule.powers)
            counts = simulate_counts(schedule, visibility, FLOOR, angles, rng)
            # At m = 0 the visibility is 1, so that power alone needs no model of the noise.
            model = "shared" if is_noisy and schedule.powers != (0,) else "ideal"
            fusion = fuse(schedule.powers, schedule.shots, counts.hits, model=model)
            errors = np.abs(fusion.amplitude - true_amplitudes)
            yield {
                "decay": decay,
                "schedule": name,
                "queries": schedule.queries,
                "model": model,
                "deepest": schedule.powers[-1],
                "shots": sum(schedule.shots),
                "rms_error": np.sqrt(np.mean(errors**2)),
                "error_95": np.quantile(errors, 0.95),
                "origin": "noise model" if is_noisy else "noiseless simulation",
            }


def _list_schedules(decay: float) -> Iterator[tuple[str, Schedule]]:
    """Yield each size of each schedule, with the schedule's name."""
    for depth in DEPTHS:
        if depth <= DEEPEST_LINEAR:
            yield "linear", _grow_schedule("linear", depth)
        yield "exponential", _grow_schedule("exponential", depth)
        yield "ladder", _grow_schedule("ladder", depth)
    for queries in QUERY_BUDGETS:
        yield "direct", Schedule(powers=(0,), shots=(queries,))
        if decay > 0:
            powers = tuple(ladder_up_to(DEPTHS[-1]))
            visibility = _compute_visibility(decay, powers)
            yield (
                "planned",
                plan_schedule(np.array(powers), visibility, queries, "queries").schedule,
            )


def _grow_schedule(name: str, depth: int) -> Schedule:
    powers = tuple(takewhile(lambda m: m <= depth, named_powers(name)))
    shots = apportion(SHOTS_PER_POWER * len(powers), named_weights(name, len(powers)))
    return Schedule(powers, shots)


def _compute_visibility(decay: float, powers: tuple[int, ...]) -> Floats:
    return np.exp(-decay * np.array(powers))


def score_ladders(seed: int) -> Iterator[dict[str, Any]]:
    """Yield the rows of the table LADDERS, which scores each noiseless ladder as Labib does.

    The score is the cost times the 95th percentile of the error in sin θ, where a shot costs
    max(m, 1). sin θ is uniform on (0.1, 0.9), but the estimator is not told so.
    """
    for name, schedule in LADDERS.items():
        rng = np.random.default_rng(seed_for(seed, "ladders", {"ladder": name}))
        sines = rng.uniform(0.1, 0.9, LADDER_TRIALS)
        visibility = np.ones(len(schedule.powers))
        counts = simulate_counts(schedule, visibility, FLOOR, 2 * np.arcsin(sines), rng)
        fusion = fuse(schedule.powers, schedule.shots, counts.hits)
        errors = np.abs(np.sqrt(fusion.amplitude) - sines)
        cost = int(np.dot(schedule.shots, np.maximum(schedule.powers, 1)))
        batch_scores = cost * np.quantile(errors.reshape(LADDER_BATCHES, -1), 0.95, axis=1)
        yield {
            "ladder": name,
            "cost": cost,
            "shots": sum(schedule.shots),
            "queries": schedule.queries,
            "score": cost * np.quantile(errors, 0.95),
            "score_error": batch_scores.std(ddof=1) / np.sqrt(LADDER_BATCHES),
            "score_99": cost * np.quantile(errors, 0.99),
            "rms_error": np.sqrt(np.mean(errors**2)),
            "origin": "noiseless simulation",
        }
