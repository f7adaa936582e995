"""From counts to ⟨Z⟩ along the sweep, its spectrum and its visibility."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qfusion.studies.amplitude.spectra import spectrum
from qfusion.studies.amplitude.tables import VISIBILITY


def is_good(outcomes: pd.Series, objective: Sequence[int], good: Sequence[int]) -> pd.Series:
    """Qubit 0 is the rightmost character of an outcome."""
    wanted = list(zip(objective, map(str, good), strict=True))
    return outcomes.isin([o for o in outcomes.unique() if all(o[-1 - q] == v for q, v in wanted)])


def expectation(
    counts: pd.DataFrame, truth: pd.DataFrame, objective: Sequence[int], good: Sequence[int]
) -> pd.DataFrame:
    counts = counts.assign(hits=counts["count"] * is_good(counts["outcome"], objective, good))
    table = counts.groupby(["m", "point"], as_index=False).agg(
        t=("t", "first"), shots=("count", "sum"), hits=("hits", "sum"), origin=("origin", "first")
    )
    angle = np.arccos(1 - 2 * table["point"].map(truth.set_index("point")["amplitude"]))
    # Half a hit and half a miss keep the error from vanishing where every shot agrees.
    rate = (table["hits"] + 0.5) / (table["shots"] + 1)
    return table.assign(
        z=1 - 2 * table["hits"] / table["shots"],
        z_error=2 * np.sqrt(rate * (1 - rate) / table["shots"]),
        z_ideal=np.cos((2 * table["m"] + 1) * angle),
    )


def fourier(expectation: pd.DataFrame, floor: float = 0.5) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The spectra and the visibility of each power."""
    spectra, summaries = [], []
    for m, curve in expectation.groupby("m"):
        z, ideal = curve["z"].to_numpy(), curve["z_ideal"].to_numpy()
        variance = curve["z_error"].to_numpy() ** 2
        found, wanted = spectrum(z, variance), spectrum(ideal)
        labels = {"m": m, "origin": curve["origin"].iloc[0]}
        columns = {
            "harmonic": np.arange(len(found.amplitude)),
            "amplitude": found.amplitude,
            "phase": found.phase,
            "floor": found.floor,
            "ideal_amplitude": wanted.amplitude,
        }
        spectra.append(pd.DataFrame(columns | labels))

        if len(z) < 4 or wanted.amplitude[1:].max() < 1e-9:
            # No sweep, so no harmonic: the signal is the distance from the floor.
            signal, excess = ideal.mean() - (1 - 2 * floor), z.mean() - (1 - 2 * floor)
            scale = 1 / signal if abs(signal) > 1e-9 else np.nan
            flat = {"visibility": excess * scale, "visibility_error": found.floor[0] * abs(scale)}
            summaries.append(flat | {"harmonic": 0, "floor": found.floor[0]} | labels)
            continue
        main = 1 + int(np.argmax(wanted.amplitude[1:]))
        visibility = found.amplitude[main] / wanted.amplitude[main]
        rest = spectrum(z - visibility * ideal, variance)
        others = np.setdiff1d(columns["harmonic"], [0, main])
        strongest = others[np.argmax(rest.amplitude[others])]
        summary = {
            "harmonic": main,
            "visibility": visibility,
            "visibility_error": found.floor[main] / np.sqrt(2) / wanted.amplitude[main],
            "phase_shift": np.angle(np.exp(1j * (found.phase[main] - wanted.phase[main]))),
            "offset": np.mean(z - visibility * ideal),
            "leaked_power": rest.power[others].sum(),
            "strongest_other": strongest,
            "strongest_other_amplitude": rest.amplitude[strongest],
            "floor": found.floor[main],
        }
        summaries.append(summary | labels)
    return pd.concat(spectra), pd.DataFrame(summaries, columns=["m", *VISIBILITY.columns])
