"""Fourier analysis of a curve that is sampled evenly over one period."""

from dataclasses import dataclass

import numpy as np

from qfusion.arrays import Floats

# A Fourier coefficient below this is mere rounding.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Spectrum:
    """The harmonics of a curve of n points, y[j] = Σ amplitude[k]·cos(2πkj/n + phase[k]).

    Each array has an entry for each harmonic k from 0 to n // 2.
    """

    amplitude: Floats
    phase: Floats
    floor: Floats
    """The root mean square of the amplitude that independent noise alone gives each harmonic."""
    power: Floats
    """Each harmonic's part of the mean of y², less the part that the noise is expected to give."""


def compute_spectrum(y: Floats, variance: Floats | float = 0.0) -> Spectrum:
    """Split a curve into its harmonics. `variance` is that of the noise on each point."""
    n = len(y)
    coefficients = np.fft.rfft(y) / n
    harmonics = np.arange(len(coefficients))
    # All but the mean and the Nyquist harmonic stand for a pair of frequencies ±k.
    is_unpaired = (harmonics == 0) | (2 * harmonics == n)
    multiplicity = np.where(is_unpaired, 1, 2)
    amplitude = multiplicity * np.abs(coefficients)
    floor = multiplicity * np.sqrt(np.mean(variance) / n)
    return Spectrum(
        amplitude=amplitude,
        phase=np.angle(coefficients),
        floor=floor,
        power=(amplitude**2 - floor**2) / multiplicity,
    )


def is_band_limited(curves: Floats) -> bool:
    """Tell whether the highest harmonic that the points can show is empty in every curve.

    The points run along the first axis. Such curves are taken to have no higher harmonic either,
    and padding their spectrum with zeros then gives them exactly between the points.
    """
    highest_harmonic = np.fft.rfft(curves, axis=0)[-1]
    return bool(np.abs(highest_harmonic).max() < ROUNDING)
