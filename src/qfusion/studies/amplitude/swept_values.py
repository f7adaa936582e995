"""From counts to ⟨Z⟩ along the sweep, and on to its spectrum and its visibility.

⟨Z⟩ is 1 − 2·P(good). If A alone gives ⟨Z⟩ = cos φ, a perfect device gives cos((2m+1)φ) at Grover
power m. The *visibility* is the share of that signal which the measured curve keeps.

A is the state preparation, and a *sweep* runs it at several *points*, or values of its parameter t.
Names in capitals are tables of `tables/sweep_tables.py`. See docs/amplitude.md#method.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from qfusion.arrays import Floats
from qfusion.studies.amplitude.spectra import Spectrum, compute_spectrum
from qfusion.studies.amplitude.tables import VISIBILITY

# A shorter curve has no second harmonic to compare the main one with.
FEWEST_SWEEP_POINTS = 4
# A noiseless signal below this is mere rounding.
NO_SIGNAL = 1e-9


def is_good(outcomes: pd.Series, objective: Sequence[int], good: Sequence[int]) -> pd.Series:
    """Mark the bit strings in which each objective qubit has its good value.

    Qubit 0 is the rightmost character of an outcome.
    """
    wanted = list(zip(objective, good, strict=True))
    good_outcomes = [
        outcome
        for outcome in outcomes.unique()
        if all(outcome[-1 - qubit] == str(bit) for qubit, bit in wanted)
    ]
    return outcomes.isin(good_outcomes)


def tabulate_expectation(
    counts: pd.DataFrame, truth: pd.DataFrame, objective: Sequence[int], good: Sequence[int]
) -> pd.DataFrame:
    """Reduce the rows of COUNTS to those of EXPECTATION, one for each power and point.

    `counts` has the `count` of each `outcome` at each `m` and `point`.
    `truth` has the true `amplitude` at each `point`.
    """
    hits = counts["count"].where(is_good(counts["outcome"], objective, good), 0)
    by_point = counts.assign(hits=hits).groupby(["m", "point"], as_index=False)
    table = by_point.agg(
        t=("t", "first"), shots=("count", "sum"), hits=("hits", "sum"), origin=("origin", "first")
    )
    true_amplitude = table["point"].map(truth.set_index("point")["amplitude"])
    phi = np.arccos(1 - 2 * true_amplitude)
    # Half a hit and half a miss keep the error from vanishing where every shot agrees.
    rate = (table["hits"] + 0.5) / (table["shots"] + 1)
    return table.assign(
        z=1 - 2 * table["hits"] / table["shots"],
        z_error=2 * np.sqrt(rate * (1 - rate) / table["shots"]),
        z_ideal=np.cos((2 * table["m"] + 1) * phi),
    )


def analyse_harmonics(
    expectation: pd.DataFrame, floor: float = 0.5
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows of SPECTRA and those of VISIBILITY, for each power.

    `floor` is the hit rate of a fully mixed state. The columns of that name are another thing:
    the amplitude that shot noise alone gives a harmonic.
    """
    spectra = []
    visibilities = []
    for m, curve in expectation.groupby("m"):
        labels = {"m": m, "origin": curve["origin"].iloc[0]}
        z = curve["z"].to_numpy()
        z_ideal = curve["z_ideal"].to_numpy()
        variance = curve["z_error"].to_numpy() ** 2
        measured = compute_spectrum(z, variance)
        ideal = compute_spectrum(z_ideal)
        columns = {
            "harmonic": np.arange(len(measured.amplitude)),
            "amplitude": measured.amplitude,
            "phase": measured.phase,
            "floor": measured.floor,
            "ideal_amplitude": ideal.amplitude,
        }
        spectra.append(pd.DataFrame(columns | labels))

        if len(z) < FEWEST_SWEEP_POINTS or ideal.amplitude[1:].max() < NO_SIGNAL:
            visibility = _compare_means(z, z_ideal, measured.floor[0], floor)
        else:
            visibility = _compare_main_harmonics(z, z_ideal, variance, measured, ideal)
        visibilities.append(visibility | labels)
    return pd.concat(spectra), pd.DataFrame(visibilities, columns=["m", *VISIBILITY.columns])


def _compare_means(z: Floats, z_ideal: Floats, mean_error: float, floor: float) -> dict[str, Any]:
    """Measure the visibility of a curve without harmonics, by its distance from a mixed state."""
    z_mixed = 1 - 2 * floor
    ideal_signal = z_ideal.mean() - z_mixed
    measured_signal = z.mean() - z_mixed
    scale = 1 / ideal_signal if abs(ideal_signal) > NO_SIGNAL else np.nan
    return {
        "harmonic": 0,
        "visibility": measured_signal * scale,
        "visibility_error": mean_error * abs(scale),
        "floor": mean_error,
    }


def _compare_main_harmonics(
    z: Floats, z_ideal: Floats, variance: Floats, measured: Spectrum, ideal: Spectrum
) -> dict[str, Any]:
    """Measure the visibility at the ideal curve's strongest harmonic, and what else is there.

    The *leak* is what the signal does not explain: z − visibility·z_ideal, less its mean and its
    main harmonic.
    """
    main = 1 + int(np.argmax(ideal.amplitude[1:]))
    visibility = measured.amplitude[main] / ideal.amplitude[main]
    phase_difference = measured.phase[main] - ideal.phase[main]

    residuals = z - visibility * z_ideal
    leaked = compute_spectrum(residuals, variance)
    others = np.setdiff1d(np.arange(len(leaked.amplitude)), [0, main])
    strongest_other = others[np.argmax(leaked.amplitude[others])]
    return {
        "harmonic": main,
        "visibility": visibility,
        # Only the half of the noise's power that is in phase with the signal moves its amplitude.
        "visibility_error": measured.floor[main] / np.sqrt(2) / ideal.amplitude[main],
        # This wraps the difference into (−π, π].
        "phase_shift": np.angle(np.exp(1j * phase_difference)),
        "offset": np.mean(residuals),
        "leaked_power": leaked.power[others].sum(),
        "strongest_other": strongest_other,
        "strongest_other_amplitude": leaked.amplitude[strongest_other],
        "floor": measured.floor[main],
    }
