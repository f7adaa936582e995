"""Four adaptive rounds against the fixed plan, under a decay that neither estimator is told."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context

import numpy as np
from timing import Row

from qfusion import adapt, fuse
from qfusion.estimation.planning import plan, planned_for
from qfusion.estimation.prior import Prior
from qfusion.estimation.schedules import Schedule

QUERIES, TRIALS = 20_000, 600


@cache
def fixed_plan(decay: float, twirled: bool) -> Schedule:
    """The plan is told the true decay, which favours it."""
    powers, prior = np.arange(int(3 / decay)), Prior(predicted=(1, decay), twirled=twirled)
    return plan(
        powers, np.exp(-decay * powers), QUERIES, "queries", 0.5, planned_for(prior)
    ).schedule


def trial(decay: float, twirled: bool, number: int) -> tuple[float, float, bool]:
    """The squared errors of the rounds and of the plan, and whether the first held the truth."""
    rng, angle = np.random.default_rng([7, number]), np.arcsin(0.1 + 0.8 * (number + 0.5) / TRIALS)

    def run(powers: np.ndarray, shots: np.ndarray) -> np.ndarray:
        ideal = np.sin((2 * powers + 1) * angle) ** 2
        return rng.binomial(shots, 0.5 + np.exp(-decay * powers) * (ideal - 0.5))

    found, truth = adapt(run, queries=QUERIES, rounds=4, twirled=twirled), np.sin(angle) ** 2
    powers, shots = map(np.array, fixed_plan(decay, twirled))
    fixed = fuse(powers, shots, run(powers, shots), model="decay", twirled=twirled).amplitude
    return (found.amplitude - truth) ** 2, (fixed - truth) ** 2, found.low <= truth <= found.high


def measure() -> Iterator[Row]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for twirled, decay in ((flag, decay) for flag in (False, True) for decay in (0.05, 0.15)):
            runs = pool.map(partial(trial, decay, twirled), range(TRIALS), chunksize=25)
            ours, fixed, held = np.mean(list(runs), axis=0)
            missed = fixed / ours < 1.3 or held < 0.93
            yield Row(
                f"κ = {decay}, `twirled={twirled}`",
                f"MSE {ours:.2g}, coverage {held:.1%}",
                f"MSE {fixed:.2g}, the fixed plan",
                f"{fixed / ours:.2f}× less" + " (missed)" * int(missed),
                "1.3×; 93%",
            )
