"""`fuse`: one amplitude from the hits at several Grover powers."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qfusion.arrays import Floats
from qfusion.inference.decay import noisy
from qfusion.inference.hit_counts import checked
from qfusion.inference.known_noise import ideal
from qfusion.inference.prior import Prior
from qfusion.inference.response import MAX_NOISY_POWER, decay_of
from qfusion.inference.result import written

MODELS = ("ideal", "decay", "shared")


@dataclass(frozen=True, repr=False)
class Fusion:
    """What `fuse` gives. Each array has the shape of `hits` without its last axis.

    Example:
        >>> import qfusion
        >>> found = qfusion.fuse([0, 1, 2], 100, [[73, 13, 100], [25, 100, 25]])
        >>> found.amplitude.round(2).tolist(), (found.low < found.high).all().item()
        ([0.65, 0.25], True)
    """

    amplitude: Floats
    """The estimate of a = sin²θ, the probability of a good outcome at m = 0."""
    low: Floats
    high: Floats
    """The interval for a. It spans every rival peak that the counts do not rule out."""
    fit: NDArray[np.str_]
    """`good`, `poor` (the counts reject the model) or `unchecked` (they cannot test it)."""
    cramer_rao: Floats
    """√(a(1−a) / Σ N(2m+1)²): the least standard error of an unbiased, noiseless estimate."""

    def __repr__(self) -> str:
        if np.size(self.amplitude) != 1:
            fits = ", ".join(
                f"{n} {fit}" for fit, n in Counter(np.ravel(self.fit).tolist()).items()
            )
            return f"{np.size(self.amplitude)} amplitudes, with these fits: {fits}."
        ends = (np.ravel(each)[0] for each in (self.amplitude, self.low, self.high))
        return f"Amplitude {written(*ends)}, fit {np.ravel(self.fit)[0]}."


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
    twirled: bool = False,
    known: ArrayLike | None = None,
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
        twirled: Whether the circuits were Pauli-twirled. If not, intervals allow for a coherent
            error in each iteration, which no number of shots can remove.
        known: For `shared`, the amplitude of each row that is a reference, and NaN for the rest.
            References fix the noise of their sweep. Each comes back as it was given.

    Raises:
        ValueError: For bad input, naming the value.

    Example:
        >>> import qfusion
        >>> qfusion.fuse(powers=[0, 1, 2], shots=100, hits=[73, 13, 100]).amplitude.round(4).item()
        0.6506
    """
    if model not in MODELS:
        raise ValueError(f"model is {model!r}; choose from {', '.join(MODELS)}")
    for name, value in (("floor", floor), ("level", level)):
        if not 0 < value < 1:
            raise ValueError(f"{name} is {value}; it must lie between 0 and 1")
    counts, batch = checked(powers, shots, hits)
    prior = _prior(powers, floor, readout, visibility, twirled)
    references = _references(known, batch, model)
    if model == "ideal" and (readout is not None or visibility is not None):
        raise ValueError(
            "the ideal model has no noise; readout and visibility need decay or shared"
        )
    if model != "ideal" and counts.powers[-1] > MAX_NOISY_POWER:
        raise ValueError(
            f"power {counts.powers[-1]} is above the {model} model's {MAX_NOISY_POWER}"
        )

    if model == "shared":
        (amplitude, low, high), fit = noisy.shared(counts, prior, level, references)
    else:
        estimator = noisy.decay if model == "decay" else ideal.estimate
        (amplitude, low, high), fit = estimator(counts, prior, level)
    bound = np.sqrt(amplitude * (1 - amplitude) / (counts.shots @ counts.orders**2))
    fields: list[Any] = [amplitude, low, high, fit, bound]
    return Fusion(*(x.reshape(batch) for x in fields))


def _prior(
    powers: ArrayLike,
    floor: float,
    readout: tuple[float, float] | None,
    visibility: ArrayLike | None,
    twirled: bool,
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
    return Prior(floor, None if readout is None else (errors[0], errors[1]), predicted, twirled)


def _references(known: ArrayLike | None, batch: tuple[int, ...], model: str) -> Floats:
    try:
        values = np.asarray(np.full(batch, np.nan) if known is None else known, dtype=float)
    except (TypeError, ValueError):
        raise ValueError("known must be an array of numbers, with NaN where unknown") from None
    if values.shape != batch:
        raise ValueError(f"known has shape {values.shape}; the rows of hits have shape {batch}")
    given = values[~np.isnan(values)]
    if (wrong := given[(given < 0) | (given > 1)]).size:
        raise ValueError(f"known holds {wrong[0]:g}; an amplitude lies from 0 to 1")
    if given.size and model != "shared":
        raise ValueError(f"known amplitudes need the shared model; {model} fuses each row alone")
    return values.ravel()
