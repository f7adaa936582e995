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
from typing import NamedTuple, TypeVar
from unittest.mock import patch

import numpy as np
from bench_few_rounds import TABLES
from bench_few_rounds import trial as trial_in_few_rounds
from bench_leaderboard import COSTS, adaptive, cost_of

from qfusion.inference.known_noise.angle_posterior import AngleGrid
from qfusion.planning.powers import few_shots, shot_by_shot
from qfusion.planning.powers.few_shots import BatchPolicy
from qfusion.planning.powers.shot_by_shot import ShotPolicy

# The scores are those of "Leaderboard" in docs/benchmarks.md. C95 is the mean cost times the 95th
# percentile of the error in sin θ, and C99 the same at the 99th. Each is a mean over several caps
# on the power, and lower is better.
QUANTILES = (0.95, 0.99)
# A neighbour of a policy has one constant multiplied by one of these.
FACTORS = (0.8, 1.25)
POSTERIOR_SAMPLES = 1000
SEED = 1
NOISELESS_TABLE = TABLES[-1]

Policy = TypeVar("Policy", ShotPolicy, BatchPolicy)


class TrialOutcome(NamedTuple):
    errors: np.ndarray
    """Equally likely errors in sin θ."""
    cost: int


def run_shot_trial(policy: ShotPolicy, cap: int, number: int, *, trials: int) -> TrialOutcome:
    """Run `adapt` shot by shot. The trials' values of sin θ lie evenly from 0.1 to 0.9."""
    logging.disable()
    theta = math.asin(0.1 + 0.8 * (number + 0.5) / trials)
    rank_powers = partial(shot_by_shot.rank_powers, policy=policy)
    with patch.object(shot_by_shot, "rank_powers", rank_powers):
        estimate = adaptive(cap, theta, np.random.default_rng([SEED, cap, number]))

    posterior = AngleGrid()
    posterior.add(
        np.array(estimate.powers), np.array(estimate.shots_per_power), np.array(estimate.hits)
    )
    # The posterior is that of 2θ, and the benchmark reports sin θ as its `amplitude`.
    sines = np.sin(posterior.sample_angles(POSTERIOR_SAMPLES) / 2)
    return TrialOutcome(errors=np.abs(sines - estimate.amplitude), cost=cost_of(estimate))


def run_batch_trial(policy: BatchPolicy, cap: int, number: int) -> TrialOutcome:
    """Run `adapt` in a few noiseless rounds. This kind of trial gives only its one true error."""
    choose_batch = partial(few_shots.choose_batch, policy=policy)
    with patch.object(few_shots, "choose_batch", choose_batch):
        error, cost, _ = trial_in_few_rounds(NOISELESS_TABLE, cap, SEED, number)
    return TrialOutcome(errors=np.array([error]), cost=cost)


def list_neighbours(policy: Policy) -> list[Policy]:
    return [
        replace(policy, **{constant.name: getattr(policy, constant.name) * factor})
        for constant in fields(policy)
        for factor in FACTORS
    ]


def score_outcomes(outcomes: list[TrialOutcome]) -> np.ndarray:
    """Return C95 and C99 of the trials of one cap."""
    mean_cost = np.mean([outcome.cost for outcome in outcomes])
    return mean_cost * np.quantile([outcome.errors for outcome in outcomes], QUANTILES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000, help="for each cap")
    parser.add_argument("--batches", action="store_true", help="that of rounds of few shots")
    args = parser.parse_args()
    if args.batches:
        current_policy = few_shots.POLICY
        caps = list(NOISELESS_TABLE.costs)
        run_trial = run_batch_trial
    else:
        current_policy = shot_by_shot.POLICY
        caps = list(COSTS)
        run_trial = partial(run_shot_trial, trials=args.trials)

    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for policy in (current_policy, *list_neighbours(current_policy)):
            scores = []
            for cap in caps:
                run_numbered = partial(run_trial, policy, cap)
                outcomes = pool.map(run_numbered, range(args.trials), chunksize=50)
                scores.append(score_outcomes(list(outcomes)))
            c95, c99 = np.mean(scores, axis=0)
            print(f"{policy}: C95 {c95:.3f}, C99 {c99:.3f}", flush=True)


if __name__ == "__main__":
    main()
