"""`adapt`: estimate an amplitude in rounds, with circuits that the caller runs.

This file holds the loop and checks its input. planning/rounds.py chooses each round, and
docs/adaptive.md explains how.
"""

import datetime as dt
import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qfusion.arrays import Integers
from qfusion.errors import InputError
from qfusion.inference.fusion import read_twirled
from qfusion.inference.prior import Prior
from qfusion.inference.result import Estimate
from qfusion.planning.beliefs import belief_for
from qfusion.planning.final_estimate import conclude
from qfusion.planning.goal import WIDTH_REACHED, Goal, PostProcessing, Stop
from qfusion.planning.rounds import choose_next_round

Run = Callable[[Integers, Integers], ArrayLike]
"""The caller's function, from powers and their shots to the hits of each."""


def adapt(
    run: Run,
    *,
    shots: int | None = None,
    queries: int | None = None,
    width: float | None = None,
    max_power: int | None = None,
    rounds: int = 4,
    model: str = "decay",
    floor: float = 0.5,
    level: float = 0.95,
    twirled: bool = False,
    post_processing: PostProcessing | None = None,
    query_loss: float = 0,
) -> Estimate:
    """Estimate an amplitude in rounds. The same hits give the same choices, so a run replays.

    Args:
        run: Called once a round with two integer arrays, powers and their shots. It runs Q^m A
            for each, and returns the good outcomes.
        shots: The most shots in all.
        queries: The most calls of A or its inverse. A shot at power m makes 2m+1.
        width: Stop once the interval is this narrow. If it is not reached, the result's `note`
            says why, and so does a logged warning.
        max_power: The deepest power; 1024 by default.
        rounds: The most calls of `run`.
        model: `decay` learns the noise as it goes, and `ideal` assumes that there is none.
        floor: The hit rate of a fully mixed state.
        level: The coverage of the interval.
        twirled: Whether `run` Pauli-twirls its circuits, as in `fuse`.
        post_processing: A function of the amplitude to report in its place, such as `math.sqrt`.
            `width` is then that of its interval.
        query_loss: For `ideal`, a noise that is known exactly: power m keeps the visibility
            (1 − query_loss)^(2m+1).

    Raises:
        ValueError: For bad input, or hits that cannot be those of the shots.

    Example:
        >>> import numpy as np, qfusion
        >>> rng, angle = np.random.default_rng(1), np.arcsin(np.sqrt(0.3))
        >>> def run(powers, shots):
        ...     return rng.binomial(shots, np.sin((2 * powers + 1) * angle) ** 2)
        >>> round(qfusion.adapt(run, queries=20_000, model="ideal").amplitude, 2)
        0.3
    """
    goal = Goal(
        shots=shots,
        queries=queries,
        width=width,
        max_power=max_power,
        rounds=rounds,
        level=level,
        post_processing=post_processing,
    )
    _check_noise_options(model, floor, query_loss)
    # Without this check, the fault would show only after a round was paid for.
    if post_processing is not None and not callable(post_processing):
        raise InputError(f"post_processing is {post_processing!r:.60}; it must be a function")
    prior = Prior(floor, twirled=read_twirled(twirled, model))
    belief = belief_for(goal, model, prior, decay=-math.log1p(-query_loss))

    rounds_done = 0
    while True:
        step = choose_next_round(goal, belief, rounds_done)
        if isinstance(step, Stop):
            break
        powers = np.array([shape.power for shape in step])
        shots_per_power = np.array(list(step.values()))
        # The caller gets copies, since it may change them.
        returned = run(powers.copy(), shots_per_power.copy())
        hits = _read_hits(returned, powers, shots_per_power)
        belief.add(powers, shots_per_power, hits)
        rounds_done += 1

    note = goal.describe_shortfall(belief.interval, step.reason)
    if note:
        logging.getLogger("qfusion").warning(note)
    origin = f"your function, {dt.datetime.now(dt.UTC).date()}"
    estimate = conclude(belief)
    if estimate.powers == (0,) and goal.max_power != 0:
        note = f"{note} {_explain_no_amplification(step)}".strip()
    estimate = replace(estimate, rounds=rounds_done, note=note, level=goal.level, origin=origin)
    return goal.post_process(estimate)


def _explain_no_amplification(stop: Stop) -> str:
    if stop == WIDTH_REACHED:
        return "Nothing was amplified: the goal was met without that."
    return "Nothing was amplified: with this budget, no power was expected to lower the error."


def _check_noise_options(model: str, floor: float, query_loss: float) -> None:
    """Raise an `InputError` unless the options that describe the noise are valid together."""
    if model not in ("ideal", "decay"):
        raise InputError(f"model is {model!r}; choose ideal or decay")
    if not 0 < floor < 1:
        raise InputError(f"floor is {floor}; it must lie between 0 and 1")
    if not 0 <= query_loss < 1 or (query_loss and model != "ideal"):
        raise InputError(
            f"query_loss is {query_loss}; it is from 0 to below 1, with the model ideal"
        )


def _read_hits(returned: ArrayLike, powers: Integers, shots_per_power: Integers) -> Integers:
    """Turn what the caller's function returned into the hits of each power, or refuse it."""
    try:
        hits_per_power = np.asarray(returned, dtype=float).reshape(len(powers))
    except (TypeError, ValueError):
        raise InputError(
            f"run returned {returned!r:.80} for {len(powers)} powers; it must give the hits of each"
        ) from None
    rows = zip(powers.tolist(), shots_per_power.tolist(), hits_per_power.tolist(), strict=True)
    for power, shots, hits in rows:
        if not (0 <= hits <= shots and hits == int(hits)):
            raise InputError(f"run returned {hits:g} hits for {shots} shots at power {power}")
    return hits_per_power.astype(np.int64)
