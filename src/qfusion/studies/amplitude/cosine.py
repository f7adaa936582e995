"""Least-squares fits of y = p2·cos(p0·t + p1) + p3, each with a verdict.

The verdicts rest on the *periodogram* of a curve of n points, which is n·amplitude²/4 for each
harmonic. Under white noise its values are exponential, with the noise's variance as their mean.

`t`, `y` and `variance` have an entry for each point, and `t` must rise in even steps.
Harmonic k has k cycles over the n points. docs/amplitude.md#method lists the verdicts.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc

from qfusion.arrays import Floats
from qfusion.studies.amplitude.config_conflicts import FEWEST_POINTS
from qfusion.studies.amplitude.spectra import compute_spectrum

PARAMETER_COUNT = 4
# An exact curve is given this variance, so that nothing is divided by 0.
LEAST_VARIANCE = 1e-20
# A mean squared residual below this is mere rounding.
ROUNDING_VARIANCE = 1e-13
# The median distance between two independent normal values, in standard deviations.
MEDIAN_GAP = 0.954
# Residuals are taken for steps if their variance is this many times that between neighbours.
STEP_VARIANCE_RATIO = 5
# A frequency within this many cycles per sweep of a bound has run into it.
BOUND_TOLERANCE = 1e-5


@dataclass(frozen=True)
class CosineFit:
    parameters: Floats
    """Frequency p0, phase p1 in (−π, π], amplitude p2 ≥ 0 and offset p3."""
    errors: Floats
    """Standard errors, by the sandwich formula, since the noise differs from point to point."""
    mse: float
    """Mean squared distance between the data and the fit."""
    verdict: str
    """`flat`: no harmonic stands out from the noise, and p0 and p1 are NaN.
    `distorted`: step-like, or otherwise no cosine; the parameters are only a summary.
    `poor`: close to a cosine, but further from it than the noise explains.
    `good`: none of these. `too_short`: too few points, and nothing is fitted."""


class _PointNoise(NamedTuple):
    variance: float
    """The mean variance of a point."""
    sample_size: float
    """The variance is as certain as a mean of this many values. It is infinite if it was given."""


def evaluate_cosine(t: Floats, parameters: Floats) -> Floats:
    """Return the fitted curve at each t. A flat fit gives its offset."""
    frequency, phase, amplitude, offset = parameters
    if np.isnan(frequency):
        return np.full_like(t, offset)
    return np.asarray(amplitude * np.cos(frequency * t + phase) + offset)


def fit_cosine(
    t: Floats,
    y: Floats,
    variance: Floats | None = None,
    *,
    false_alarm: float = 1e-3,
    max_distortion: float = 0.15,
) -> CosineFit:
    """Fit evenly spaced points. Without their `variance`, the noise is read off the spectrum.

    `false_alarm` is the level of the tests behind the verdict. Beyond its noise, a curve may miss
    the fit by `max_distortion` of the amplitude (root mean square) and still count as a cosine:
    a triangle wave misses by 0.09, a square wave by 0.34.
    """
    n = len(t)
    if n < FEWEST_POINTS:
        return CosineFit(
            parameters=np.full(PARAMETER_COUNT, np.nan),
            errors=np.full(PARAMETER_COUNT, np.nan),
            mse=np.nan,
            verdict="too_short",
        )

    amplitudes = _compute_harmonic_amplitudes(y)
    periodogram = _compute_periodogram(amplitudes, n)
    noise = _estimate_noise(periodogram, variance)
    if _compute_peak_p_value(periodogram, noise) > false_alarm:
        amplitude_error = np.sqrt(2 * noise.variance / n)
        offset_error = np.sqrt(noise.variance / n)
        return CosineFit(
            parameters=np.array([np.nan, np.nan, amplitudes.max(), y.mean()]),
            errors=np.array([np.nan, np.nan, amplitude_error, offset_error]),
            mse=float(y.var()),
            verdict="flat",
        )

    strongest_harmonic = 1 + int(np.argmax(amplitudes))
    frequency, is_at_bound = _search_frequency(t, y, strongest_harmonic)
    parameters = _fit_at_frequency(t, y, frequency)
    residuals = y - evaluate_cosine(t, parameters)
    if is_at_bound:
        verdict = "distorted"
    else:
        allowed_miss = max_distortion * parameters[2]
        verdict = _judge_residuals(residuals, noise, variance, false_alarm, allowed_miss)
    return CosineFit(
        parameters=parameters,
        errors=_compute_standard_errors(t, parameters, residuals),
        mse=float(np.mean(residuals**2)),
        verdict=verdict,
    )


def _compute_harmonic_amplitudes(y: Floats) -> Floats:
    """Return the amplitudes of harmonics 1, 2, …, without the mean and the Nyquist harmonic."""
    return compute_spectrum(y).amplitude[1 : (len(y) + 1) // 2]


def _compute_periodogram(amplitudes: Floats, n: int) -> Floats:
    return n * amplitudes**2 / 4


def _estimate_noise(periodogram: Floats, variance: Floats | None) -> _PointNoise:
    if variance is not None:
        return _PointNoise(max(float(np.mean(variance)), LEAST_VARIANCE), sample_size=np.inf)
    # The signal's few peaks hardly move the median, which for exponential values is ln 2 times
    # their mean. A median of k values is as certain as a mean of about k/2.
    estimate = float(np.median(periodogram) / np.log(2))
    return _PointNoise(max(estimate, LEAST_VARIANCE), sample_size=len(periodogram) / 2)


def _compute_peak_p_value(periodogram: Floats, noise: _PointNoise) -> float:
    """Bound the chance that noise alone makes any harmonic as high as the highest."""
    ratio = periodogram.max() / noise.variance
    if np.isinf(noise.sample_size):
        chance_of_one = np.exp(-ratio)
    else:
        # This is how often an exponential value exceeds `ratio` times the mean of a sample.
        chance_of_one = (1 + ratio / noise.sample_size) ** -noise.sample_size
    return float(chance_of_one) * len(periodogram)


def _search_frequency(t: Floats, y: Floats, harmonic: int) -> tuple[float, bool]:
    """Return the best frequency near a harmonic, and whether the search ran into a bound.

    The frequency stays within half a cycle per sweep of the harmonic. Without that bound a step is
    best fitted by the tip of an ever slower, ever taller cosine.
    """

    def sum_squared_residuals(frequency: float) -> float:
        curve = evaluate_cosine(t, _fit_at_frequency(t, y, frequency))
        return np.sum((y - curve) ** 2)

    n = len(t)
    one_cycle = 2 * np.pi / (n * (t[1] - t[0]))
    # At the Nyquist harmonic, n/2, the points cannot tell the phase from the amplitude.
    most_cycles = min(harmonic + 0.5, n / 2 - 0.25)
    bounds = (one_cycle * (harmonic - 0.5), one_cycle * most_cycles)
    frequency = minimize_scalar(
        sum_squared_residuals, bounds=bounds, method="bounded", options={"xatol": 1e-10}
    ).x
    distance_to_bound = min(abs(frequency - bound) for bound in bounds)
    return frequency, distance_to_bound < BOUND_TOLERANCE * one_cycle


def _fit_at_frequency(t: Floats, y: Floats, frequency: float) -> Floats:
    """Return the best parameters at one frequency, where the problem is linear."""
    design = np.column_stack([np.cos(frequency * t), -np.sin(frequency * t), np.ones_like(t)])
    # The first two coefficients are the parts of p2·exp(i·p1).
    real, imaginary, offset = np.linalg.lstsq(design, y)[0]
    return np.array([frequency, np.arctan2(imaginary, real), np.hypot(real, imaginary), offset])


def _judge_residuals(
    residuals: Floats,
    noise: _PointNoise,
    variance: Floats | None,
    false_alarm: float,
    allowed_miss: float,
) -> str:
    """Return `good` if the noise explains the residuals, and otherwise `poor` or `distorted`.

    They are `distorted` if, beyond the noise, their root mean square is above `allowed_miss`.
    """
    residual_variance = float(residuals @ residuals / (len(residuals) - PARAMETER_COUNT))
    noise_variance = noise.variance
    is_unexplained = _compute_residual_p_value(residuals, noise, variance) < false_alarm
    if variance is None:
        # Steps raise the whole spectrum, and so pass for noise. But they hardly raise the median
        # gap between neighbours.
        local_variance = (np.median(np.abs(np.diff(residuals))) / MEDIAN_GAP) ** 2
        if residual_variance > STEP_VARIANCE_RATIO * local_variance + ROUNDING_VARIANCE:
            is_unexplained = True
            noise_variance = min(noise_variance, float(local_variance))
    if not is_unexplained:
        return "good"
    return "distorted" if residual_variance - noise_variance > allowed_miss**2 else "poor"


def _compute_residual_p_value(
    residuals: Floats, noise: _PointNoise, variance: Floats | None
) -> float:
    """Return the chance that noise alone leaves such residuals.

    With a given `variance` their size is tested. Without one, their highest harmonic is.
    """
    n = len(residuals)
    sum_of_squares = residuals @ residuals
    if sum_of_squares < ROUNDING_VARIANCE * n:
        return 1.0
    if variance is None:
        periodogram = _compute_periodogram(_compute_harmonic_amplitudes(residuals), n)
        return _compute_peak_p_value(periodogram, noise)
    # Satterthwaite: a sum of squares with unequal variances is a χ² with fewer degrees of freedom.
    # For the variances v, it has ν = (n − 4)·mean(v)²/mean(v²) of them, and
    # χ² = ν·Σ residual² / ((n − 4)·mean(v)).
    full_freedom = n - PARAMETER_COUNT
    mean_squared_variance = max(float(np.mean(variance**2)), noise.variance**2)
    freedom = full_freedom * noise.variance**2 / mean_squared_variance
    chi_squared = freedom * sum_of_squares / full_freedom / noise.variance
    return float(chdtrc(freedom, chi_squared))


def _compute_standard_errors(t: Floats, parameters: Floats, residuals: Floats) -> Floats:
    """Apply the sandwich formula, var p_i = n/(n − 4) · Σ_j (∂p_i/∂y_j)²·residual_j²."""
    frequency, phase, amplitude, _ = parameters
    angle = frequency * t + phase
    slope = -amplitude * np.sin(angle)
    # The Jacobian ∂y_j/∂p_i has the shape (point, parameter). Its pseudo-inverse is ∂p_i/∂y_j.
    jacobian = np.column_stack([t * slope, slope, np.cos(angle), np.ones_like(t)])
    influence = np.linalg.pinv(jacobian)
    n = len(t)
    return np.asarray(np.sqrt(influence**2 @ residuals**2 * n / (n - PARAMETER_COUNT)))
