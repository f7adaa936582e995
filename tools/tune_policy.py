"""Score the constants of a policy against their neighbours, on seeds that no benchmark uses.

Run it with benchmarks/ on PYTHONPATH. Each trial gives the errors that its posterior expects, and
not its one true error. That needs fewer trials for the same precision.
"""

import argparse
import logging
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields, replace
from functools import partial
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
from bench_few_rounds import TABLES
from bench_few_rounds import trial as trial_in_few_rounds
from bench_leaderboard import COSTS, adaptive, cost_of

from qfusion.inference.known_noise.angle_posterior import AngleGrid
from qfusion.planning.powers import few_shots, shot_by_shot
from qfusion.planning.powers.shot_by_shot import POLICY, ShotPolicy, ranked_powers

SAMPLES = 1000


def trial(policy: ShotPolicy, cap: int, trials: int, number: int) -> tuple[np.ndarray, int]:
    logging.disable()
    angle, grid = math.asin(0.1 + 0.8 * (number + 0.5) / trials), AngleGrid()
    with patch.object(shot_by_shot, "ranked_powers", partial(ranked_powers, policy=policy)):
        found = adaptive(cap, angle, np.random.default_rng([1, cap, number]))
    grid.add(*map(np.array, (found.powers, found.shots_per_power, found.hits)))
    return np.abs(np.sin(grid.samples(SAMPLES) / 2) - found.amplitude), cost_of(found)


def batch_trial(
    policy: few_shots.BatchPolicy, cap: int, _: int, number: int
) -> tuple[list[float], int]:
    """Of the noiseless table. It gives the one true error."""
    with patch.object(few_shots, "batch", partial(few_shots.batch, policy=policy)):
        error, cost, _ = trial_in_few_rounds(TABLES[-1], cap, 1, number)
    return [error], cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000, help="for each cap")
    parser.add_argument("--batches", action="store_true", help="that of rounds of few shots")
    args = parser.parse_args()
    trials, chosen, caps, run = args.trials, POLICY, COSTS, trial
    if args.batches:
        chosen, caps, run = few_shots.POLICY, TABLES[-1].costs, batch_trial
    neighbours = [
        replace(chosen, **{field.name: getattr(chosen, field.name) * factor})
        for field in fields(chosen)
        for factor in (0.8, 1.25)
    ]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for policy in (chosen, *neighbours):
            scores = []
            for cap in caps:
                runs = pool.map(partial(run, policy, cap, trials), range(trials), chunksize=50)
                errors, costs = zip(*runs, strict=True)
                scores.append(np.mean(costs) * np.quantile(errors, [0.95, 0.99]))
            print("{}: C95 {:.3f}, C99 {:.3f}".format(policy, *np.mean(scores, axis=0)), flush=True)


if __name__ == "__main__":
    main()
