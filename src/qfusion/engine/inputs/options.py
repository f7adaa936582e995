"""The options of a call of `estimate` or `expectation`, and the defaults of its goal."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from qfusion.planning.goal import Goal, Limits, PostProcessing
from qfusion.planning.thresholds import count_useful_looks

DEFAULT_SHOTS = 8000
DEFAULT_LEVEL = 0.95
# A threshold is looked at after each round, so it gets this many rounds unless others are given.
DEFAULT_LOOKS = 8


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
        "shots", "queries", "width", "max_power", "rounds", "level", "threshold"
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
    width: float | None = None,
    max_power: int | None = None,
    rounds: int | None = None,
    level: float = DEFAULT_LEVEL,
    post_processing: PostProcessing | None = None,
    threshold: float | None = None,
) -> Goal:
    """Check a user's arguments and make their goal, with defaults for the shots and the rounds."""
    if shots is None and queries is None and width is None:
        shots = DEFAULT_SHOTS
    if rounds is None:
        rounds = 1 if threshold is None else DEFAULT_LOOKS
    goal = Goal(
        shots=shots,
        queries=queries,
        width=width,
        max_power=max_power,
        rounds=rounds,
        level=level,
        post_processing=post_processing,
        threshold=threshold,
    )
    if threshold is None:
        return goal
    # Each look that may come widens all intervals, so allow no more than the budget can use.
    useful_looks = count_useful_looks(goal.shots or goal.queries)
    return replace(goal, rounds=min(goal.rounds, useful_looks))
