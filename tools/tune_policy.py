"""Score `shot_by_shot.POLICY` against its neighbours, on seeds that the benchmark does not use.

Run it with benchmarks/ on PYTHONPATH. A difference below about 2/√trials of a score is noise.
"""

import argparse
from dataclasses import fields, replace
from functools import partial
from unittest.mock import patch

import numpy as np
from bench_leaderboard import adaptive, scores

from qfusion.estimation.shot_by_shot import POLICY, Policy, ranked_powers


def trial(policy: Policy, cap: int, angle: float, rng: np.random.Generator) -> tuple[float, int]:
    with patch("qfusion.estimation.adaptive.ranked_powers", partial(ranked_powers, policy=policy)):
        return adaptive(cap, angle, rng)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=4000, help="for each cap")
    trials = parser.parse_args().trials
    neighbours = [
        replace(POLICY, **{field.name: getattr(POLICY, field.name) * factor})
        for field in fields(Policy)
        for factor in (0.8, 1.25)
    ]
    for policy in (POLICY, *neighbours):
        c95, c99, *_ = scores(partial(trial, policy), trials, seed=1).mean(axis=0)
        print(f"{policy}: C95 {c95:.3f}, C99 {c99:.3f}", flush=True)


if __name__ == "__main__":
    main()
