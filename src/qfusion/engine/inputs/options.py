"""The options of a call of `estimate` or `expectation`, and the defaults of its goal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from qfusion.errors import InputError
from qfusion.planning.goal import Goal, Limits, PostProcessing
from qfusion.planning.thresholds import count_useful_looks
from qfusion.store.ledger import JOB_OVERHEAD, USUAL_REP_DELAY

DEFAULT_SHOTS = 8000
DEFAULT_LEVEL = 0.95
# A threshold is looked at after each round, so it gets this many rounds unless others are given.
DEFAULT_LOOKS = 8
# Further rounds lower the variance by about a third ("Adaptive rounds" in docs/benchmarks.md). So
# the overheads of their jobs may take less than that: at most this share of a budget in seconds.
LATER_JOBS_SHARE = 0.2


@dataclass(frozen=True, kw_only=True)
class Options:
    """How a question is to be answered.

    The fields after `goal` and `limits` are the arguments of `estimate` of the same names.
    """

    goal: Goal
    """When the run is finished, and what it reports. `make_goal` fills in the defaults."""
    limits: Limits = field(default_factory=Limits)
    """What one round may hold."""
    twirl: bool = True
    decouple: bool = False
    seed: int | None = None
    device: Any = "ideal"
    sampler: Any = None
    noise: Mapping[str, Any] | None = None
    hardware: Mapping[str, Any] | None = None


def read_options(
    arguments: Mapping[str, Any], post_processing: PostProcessing | None = None
) -> Options:
    """Check a user's arguments, which have the names of those of `estimate`.

    All entry points read their options here. One that is missing gets its default.
    """

    def select(*names: str) -> dict[str, Any]:
        return {name: arguments[name] for name in names if name in arguments}

    goal_arguments = select(
        "shots", "queries", "seconds", "width", "max_power", "rounds", "level", "threshold"
    )
    return Options(
        goal=make_goal(post_processing=post_processing, **goal_arguments),
        limits=Limits(**select("max_circuits", "circuit_shots")),
        **select("twirl", "decouple", "seed", "device", "sampler", "noise", "hardware"),
    )


def make_goal(
    *,
    shots: int | None = None,
    queries: int | None = None,
    seconds: float | None = None,
    width: float | None = None,
    max_power: int | None = None,
    rounds: int | None = None,
    level: float = DEFAULT_LEVEL,
    post_processing: PostProcessing | None = None,
    threshold: float | None = None,
) -> Goal:
    """Check a user's arguments and make their goal, with defaults for the shots and the rounds."""
    if all(limit is None for limit in (shots, queries, seconds, width)):
        shots = DEFAULT_SHOTS
    if rounds is None:
        rounds = 1 if threshold is None else DEFAULT_LOOKS
    goal = Goal(
        shots=shots,
        queries=queries,
        seconds=seconds,
        width=width,
        max_power=max_power,
        rounds=rounds,
        level=level,
        post_processing=post_processing,
        threshold=threshold,
    )
    if goal.seconds is not None:
        goal = replace(goal, rounds=min(goal.rounds, _count_worthwhile_rounds(goal.seconds)))
    if threshold is None:
        return goal
    # Each look that may come widens all intervals, so allow no more than the budget can use.
    shots_in_time = math.ceil(goal.seconds / USUAL_REP_DELAY) if goal.seconds else None
    useful_looks = count_useful_looks(goal.shots or goal.queries or shots_in_time)
    return replace(goal, rounds=min(goal.rounds, useful_looks))


def _count_worthwhile_rounds(seconds: float) -> int:
    """Return the most rounds whose jobs are worth their overheads, within a budget of time."""
    if seconds <= JOB_OVERHEAD:
        raise InputError(
            f"seconds is {seconds:g}; it must be above the {JOB_OVERHEAD:g} s that a job takes to "
            "load"
        )
    return 1 + int(LATER_JOBS_SHARE * seconds / JOB_OVERHEAD)


def divide_seconds(options: Options, run_count: int) -> Goal:
    """Return the goal of each of several runs that share a budget in seconds.

    Each run allows for the whole overhead of every round's job, which is paid only once.
    """
    goal = options.goal
    if goal.seconds is None:
        return goal
    if options.limits.max_circuits is not None:
        # Each run may then fill a job of its own.
        return replace(goal, seconds=goal.seconds / run_count)
    overheads = goal.rounds * JOB_OVERHEAD
    return replace(goal, seconds=overheads + (goal.seconds - overheads) / run_count)
