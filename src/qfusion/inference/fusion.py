"""`fuse`: one amplitude from the hits at several Grover powers.

This file checks the arguments, and hands them to the estimator of the chosen model. docs/model.md
describes the models. Users pickle `Fusion`, so its name, fields and module must stay.
"""

import logging
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qfusion.arrays import Floats
from qfusion.errors import InputError
from qfusion.inference.decay.noisy import estimate_sweep
from qfusion.inference.decay.separate import estimate_separately
from qfusion.inference.hit_counts import check_counts
from qfusion.inference.known_noise.ideal import estimate_noiseless
from qfusion.inference.prior import Prior
from qfusion.inference.response import MAX_NOISY_POWER, fit_decay
from qfusion.inference.result import format_estimate

MODELS = ("ideal", "decay", "shared")
# Two readout errors that add up to 1 leave no signal at all. Their sum must stay below this.
MOST_READOUT_ERROR = 0.95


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
        verdicts = np.ravel(self.fit).tolist()
        if np.size(self.amplitude) != 1:
            fits = ", ".join(f"{count} {verdict}" for verdict, count in Counter(verdicts).items())
            return f"{np.size(self.amplitude)} amplitudes, with these fits: {fits}."
        text = format_estimate(
            np.ravel(self.amplitude)[0], np.ravel(self.low)[0], np.ravel(self.high)[0]
        )
        return f"Amplitude {text}, fit {verdicts[0]}."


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
    counts, batch_shape = check_counts(powers, shots, hits)
    prior = Prior(
        floor=floor,
        readout=_read_readout(readout),
        predicted=_read_visibility(visibility, powers),
        twirled=read_twirled(twirled, model),
    )
    known_amplitudes = _read_known(known, batch_shape, model)
    if model == "ideal" and (readout is not None or visibility is not None):
        raise ValueError(
            "the ideal model has no noise; readout and visibility need decay or shared"
        )
    if model != "ideal" and counts.powers[-1] > MAX_NOISY_POWER:
        raise ValueError(
            f"power {counts.powers[-1]} is above the {model} model's {MAX_NOISY_POWER}"
        )

    if model == "shared":
        amplitudes, fit = estimate_sweep(counts, prior, level, known_amplitudes)
    elif model == "decay":
        amplitudes, fit = estimate_separately(counts, prior, level)
    else:
        amplitudes, fit = estimate_noiseless(counts, prior, level)

    amplitude, low, high = amplitudes
    cramer_rao = np.sqrt(amplitude * (1 - amplitude) / (counts.shots @ counts.orders**2))
    return Fusion(
        amplitude=amplitude.reshape(batch_shape),
        low=low.reshape(batch_shape),
        high=high.reshape(batch_shape),
        fit=fit.reshape(batch_shape),
        cramer_rao=cramer_rao.reshape(batch_shape),
    )


def read_twirled(twirled: bool, model: str) -> bool:
    """Check the argument `twirled` of `fuse` or `adapt`, and warn if the model cannot use it."""
    # Any text would count as true, even "no".
    if isinstance(twirled, str):
        raise InputError(f"twirled is {twirled!r:.40}; it must be True or False")
    if twirled and model == "ideal":
        logging.getLogger("qfusion").warning(
            "twirled has no effect: the model ideal allows for no coherent error"
        )
    return bool(twirled)


def _read_readout(readout: tuple[float, float] | None) -> tuple[float, float] | None:
    """Check the two readout errors, if there are any, and return them as floats."""
    if readout is None:
        return None
    errors = np.asarray(readout, dtype=float)
    if errors.shape != (2,) or not (errors.min() >= 0 and errors.sum() < MOST_READOUT_ERROR):
        raise ValueError(
            f"readout is {readout}; give two error rates that add up to under {MOST_READOUT_ERROR}"
        )
    return errors[0], errors[1]


def _read_visibility(visibility: ArrayLike | None, powers: ArrayLike) -> tuple[float, float] | None:
    """Check the predicted visibilities, if any, and return the V_0 and κ of V_0·exp(−κm)."""
    if visibility is None:
        return None
    values = np.asarray(visibility, dtype=float)
    if values.shape != np.shape(powers) or not np.all((values >= 0) & (values <= 1)):
        raise ValueError(f"visibility is {visibility}; give one value in [0, 1] for each power")
    return fit_decay(np.asarray(powers), values)


def _read_known(known: ArrayLike | None, batch_shape: tuple[int, ...], model: str) -> Floats:
    """Check the known amplitudes, and return one for each row of the counts, or NaN: (row,)."""
    if known is None:
        return np.full(batch_shape, np.nan).ravel()
    try:
        values = np.asarray(known, dtype=float)
    except (TypeError, ValueError):
        raise ValueError("known must be an array of numbers, with NaN where unknown") from None
    if values.shape != batch_shape:
        raise ValueError(
            f"known has shape {values.shape}; the rows of hits have shape {batch_shape}"
        )
    references = values[~np.isnan(values)]
    out_of_range = references[(references < 0) | (references > 1)]
    if out_of_range.size:
        raise ValueError(f"known holds {out_of_range[0]:g}; an amplitude lies from 0 to 1")
    if references.size and model != "shared":
        raise ValueError(f"known amplitudes need the shared model; {model} fuses each row alone")
    return values.ravel()
