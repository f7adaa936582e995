"""Four adaptive rounds against the fixed plan, under a decay that neither estimator is told."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context

import numpy as np
from timing import Row

from qfusion import adapt, fuse
from qfusion.inference.prior import Prior
from qfusion.planning.powers.fixed import plan_schedule
from qfusion.planning.schedules import Schedule, ladder_up_to

QUERIES, TRIALS = 20_000, 1000


@cache
def fixed_plans(decay: float) -> list[Schedule]:
    """That of `qfusion plan --decay`, and that for one amplitude whose counts must fix the noise.
    Both are told the true visibilities, which favours them."""
    powers = np.array(ladder_up_to(64))
    options = (powers, np.exp(-decay * powers), QUERIES, "queries", 0.5)
    unknown = Prior(predicted=(1, decay), twirled=True)
    return [plan_schedule(*options, noise).schedule for noise in (None, unknown)]


def trial(decay: float, twirled: bool, number: int) -> list[float]:
    """Whether the rounds held the truth, their squared error, and those of the plans."""
    rng, angle = np.random.default_rng([7, number]), np.arcsin(0.1 + 0.8 * (number + 0.5) / TRIALS)

    def run(powers: np.ndarray, shots: np.ndarray) -> np.ndarray:
        ideal = np.sin((2 * powers + 1) * angle) ** 2
        return rng.binomial(shots, 0.5 + np.exp(-decay * powers) * (ideal - 0.5))

    found, truth = adapt(run, queries=QUERIES, rounds=4, twirled=twirled), np.sin(angle) ** 2
    estimates = [found.amplitude]
    for powers, shots in map(np.array, fixed_plans(decay)):
        fused = fuse(powers, shots, run(powers, shots), model="decay", twirled=twirled)
        estimates.append(float(fused.amplitude))
    return [found.low <= truth <= found.high, *((each - truth) ** 2 for each in estimates)]


def measure() -> Iterator[Row]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for twirled, decay in ((flag, decay) for flag in (False, True) for decay in (0.05, 0.15)):
            runs = pool.map(partial(trial, decay, twirled), range(TRIALS), chunksize=25)
            held, ours, fixed, cautious = np.mean(list(runs), axis=0)
            missed = fixed / ours < 1.3 or held < 0.93
            yield Row(
                f"κ = {decay}, `twirled={twirled}`",
                f"MSE {ours:.2g}, coverage {held:.1%}",
                f"MSE {fixed:.2g}; cautious plan {cautious:.2g}",
                f"{fixed / ours:.2f}× less; {cautious / ours:.2f}×" + " (missed)" * int(missed),
                "1.3×; 93%",
            )
