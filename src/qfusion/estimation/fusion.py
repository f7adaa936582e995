"""`fuse`: one amplitude from the hits at several Grover powers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qfusion.estimation import ideal
from qfusion.estimation.binomial import (
    SIGNIFICANCE,
    could_be_pure_noise,
    deviance_p_value,
    interval_drop,
)
from qfusion.estimation.counts import Floats, checked

MODELS = ("ideal",)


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
) -> Fusion:
    """Estimate an amplitude from the good outcomes of the circuits Q^m A.

    Args:
        powers: The Grover power m of each column, in any order. Repeats are added up.
        shots: Shots of each circuit; broadcasts to `hits`. A power may have none.
        hits: Good outcomes, of shape `(..., len(powers))`.
        model: `ideal` assumes no noise, and returns the global maximum of the likelihood.
        floor: The hit rate of a fully mixed state.
        level: The coverage of the interval.

    Raises:
        ValueError: For bad input, naming the value.
    """
    if model not in MODELS:
        raise ValueError(f"model is {model!r}; choose from {', '.join(MODELS)}")
    for name, value in (("floor", floor), ("level", level)):
        if not 0 < value < 1:
            raise ValueError(f"{name} is {value}; it must lie between 0 and 1")
    counts, batch = checked(powers, shots, hits)

    *angles, best = ideal.maximise(counts, interval_drop(level))
    amplitude, low, high = np.sin(angles) ** 2
    p_value = deviance_p_value(counts, best, parameters=1)
    # A dead device imitates a = 0.5 perfectly, so a flat signal confirms nothing.
    untested = np.isnan(p_value) | could_be_pure_noise(counts, floor)
    fit = np.where(p_value < SIGNIFICANCE, "poor", np.where(untested, "unchecked", "good"))
    bound = np.sqrt(amplitude * (1 - amplitude) / (counts.shots @ counts.orders**2))
    return Fusion(*(x.reshape(batch) for x in (amplitude, low, high, fit, bound)))
