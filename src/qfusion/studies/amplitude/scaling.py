"""How error falls with queries under each schedule, on binomial counts. No device is involved."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import numpy as np

from qfusion.inference.fusion import fuse
from qfusion.inference.response import even_angles
from qfusion.planning.powers.fixed import plan, simulated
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

# Visibility exp(−κm) lost in one iteration: about that of 4 qubits on a Heron device.
DECAY = 0.05
DEPTHS = (1, 2, 4, 8, 16, 32, 64)
SHOTS_PER_POWER = 40
ANGLES, LADDER_TRIALS, BATCHES = 1000, 20_000, 10


def _schedules(decay: float) -> Iterator[tuple[str, Schedule]]:
    for depth in DEPTHS:
        for name in ("linear", "exponential", "ladder"):
            powers = tuple(takewhile(depth.__ge__, named_powers(name)))
            shots = apportion(SHOTS_PER_POWER * len(powers), named_weights(name, len(powers)))
            if name != "linear" or depth <= 16:
                yield name, Schedule(powers, shots)
    for queries in (160, 500, 1600, 5000, 16_000):
        yield "direct", Schedule((0,), (queries,))
        if decay:
            powers = tuple(ladder_up_to(DEPTHS[-1]))
            visibility = np.exp(-decay * np.array(powers))
            yield "planned", plan(np.array(powers), visibility, queries, "queries").schedule


def error_against_queries(seed: int) -> Iterator[dict[str, Any]]:
    angles = even_angles(ANGLES)
    for decay in (0.0, DECAY):
        for name, schedule in _schedules(decay):
            keys: Keys = {"decay": str(decay), "schedule": name, "queries": schedule.queries}
            rng = np.random.default_rng(seed_for(seed, "scaling", keys))
            counts = simulated(
                schedule, np.exp(-decay * np.array(schedule.powers)), 0.5, angles, rng
            )
            model = "shared" if decay and schedule.powers != (0,) else "ideal"
            found = fuse(*schedule, counts.hits, model=model).amplitude
            errors = np.abs(found - np.sin(angles / 2) ** 2)
            yield keys | {
                "decay": decay,
                "model": model,
                "deepest": schedule.powers[-1],
                "shots": sum(schedule.shots),
                "rms_error": np.sqrt(np.mean(errors**2)),
                "error_95": np.quantile(errors, 0.95),
                "origin": "noise model" if decay else "noiseless simulation",
            }


def ladder_scores(seed: int) -> Iterator[dict[str, Any]]:
    """The estimator searches all angles: it is not told that sin θ lies in (0.1, 0.9)."""
    for name, schedule in (("labib", LABIB_LADDER), ("tuned", TUNED_LADDER)):
        rng = np.random.default_rng(seed_for(seed, "ladders", {"ladder": name}))
        sines = rng.uniform(0.1, 0.9, LADDER_TRIALS)
        counts = simulated(schedule, np.ones(len(schedule.powers)), 0.5, 2 * np.arcsin(sines), rng)
        errors = np.abs(np.sqrt(fuse(*schedule, counts.hits).amplitude) - sines)
        cost = int(np.dot(schedule.shots, np.maximum(schedule.powers, 1)))
        batches = cost * np.quantile(errors.reshape(BATCHES, -1), 0.95, axis=1)
        yield {
            "ladder": name,
            "cost": cost,
            "shots": sum(schedule.shots),
            "queries": schedule.queries,
            "score": cost * np.quantile(errors, 0.95),
            "score_error": batches.std(ddof=1) / np.sqrt(BATCHES),
            "score_99": cost * np.quantile(errors, 0.99),
            "rms_error": np.sqrt(np.mean(errors**2)),
            "origin": "noiseless simulation",
        }
