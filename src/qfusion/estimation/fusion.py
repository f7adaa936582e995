"""`fuse`: one amplitude from the hits at several Grover powers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qfusion.estimation import decay, ideal, shared
from qfusion.estimation.counts import Floats, checked
from qfusion.estimation.response import MAX_NOISY_POWER, Prior, decay_of

MODELS = {"ideal": ideal.estimate, "decay": decay.estimate, "shared": shared.estimate}


@dataclass(frozen=True)
class Fusion:
    """Each array has the shape of `hits` without its last axis."""

    amplitude: Floats
    """The estimate of a = sin²θ, the probability of a good outcome at m = 0."""
    low: Floats
    high: Floats
    """The interval for a. It spans every rival peak that the counts do not rule out."""
    fit: NDArray[np.str_]
    """`good`, `poor` (the counts reject the model) or `unchecked` (they cannot test it)."""
    cramer_rao: Floats
    """√(a(1−a) / Σ N(2m+1)²): the least standard error of an unbiased, noiseless estimate."""


def fuse(
    powers: ArrayLike,
    shots: ArrayLike,
    hits: ArrayLike,
    *,
    model: str = "ideal",
    floor: float = 0.5,
    level: float = 0.95,
    readout: tuple[float, float] | None = None,
    visibility: ArrayLike | None = None,
) -> Fusion:
    """Estimate an amplitude from the good outcomes of the circuits Q^m A.

    Args:
        powers: The Grover power m of each column, in any order. Repeats are added up.
        shots: Shots of each circuit; broadcasts to `hits`. A power may have none.
        hits: Good outcomes, of shape `(..., len(powers))`.
        model: `ideal` assumes no noise, and returns the global maximum of the likelihood.
            `decay` gives each row its own noise, with a visibility that falls with depth.
            `shared` takes all rows as one sweep that shares its noise.
        floor: The hit rate of a fully mixed state.
        level: The coverage of the interval.
        readout: Known P(a miss reads as a hit) and P(a hit reads as a miss).
        visibility: The visibility of each power that a calibration predicts. It is a hint
            that the counts can overrule. Like `readout`, it is for `decay` and `shared`.

    Raises:
        ValueError: For bad input, naming the value.
    """
    if model not in MODELS:
        raise ValueError(f"model is {model!r}; choose from {', '.join(MODELS)}")
    for name, value in (("floor", floor), ("level", level)):
        if not 0 < value < 1:
            raise ValueError(f"{name} is {value}; it must lie between 0 and 1")
    counts, batch = checked(powers, shots, hits)
    prior = _prior(powers, floor, readout, visibility)
    if model == "ideal" and (readout is not None or visibility is not None):
        raise ValueError(
            "the ideal model has no noise; readout and visibility need decay or shared"
        )
    if model != "ideal" and counts.powers[-1] > MAX_NOISY_POWER:
        raise ValueError(
            f"power {counts.powers[-1]} is above the {model} model's {MAX_NOISY_POWER}"
        )

    (amplitude, low, high), fit = MODELS[model](counts, prior, level)
    bound = np.sqrt(amplitude * (1 - amplitude) / (counts.shots @ counts.orders**2))
    fields: list[Any] = [amplitude, low, high, fit, bound]
    return Fusion(*(x.reshape(batch) for x in fields))


def _prior(
    powers: ArrayLike,
    floor: float,
    readout: tuple[float, float] | None,
    visibility: ArrayLike | None,
) -> Prior:
    errors = np.zeros(2) if readout is None else np.asarray(readout, dtype=float)
    if errors.shape != (2,) or not (errors.min() >= 0 and errors.sum() < 0.95):
        raise ValueError(f"readout is {readout}; give two error rates that add up to under 0.95")
    predicted = None
    if visibility is not None:
        values = np.asarray(visibility, dtype=float)
        if values.shape != np.shape(powers) or not np.all((values >= 0) & (values <= 1)):
            raise ValueError(f"visibility is {visibility}; give one value in [0, 1] for each power")
        predicted = decay_of(np.asarray(powers), values)
    return Prior(floor, (errors[0], errors[1]), predicted)
