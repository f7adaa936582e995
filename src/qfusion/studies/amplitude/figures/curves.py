"""Sweeps with their spectra, and fused curves."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion import plotting
from qfusion.estimation.cosine import cosine

ESTIMATORS = {"ideal": "ideal (the thesis's)"}


def _title(subject: str, table: pd.DataFrame) -> str:
    row = table.iloc[0]
    return (
        f"{subject}, {row['qubits']} qubits, {row['variant']} circuits\n{plotting.source_of(row)}"
    )


def _sweep_axis(axes: Axes) -> None:
    axes.set_xticks(np.pi * np.arange(5) / 2, ["0", "π/2", "π", "3π/2", "2π"])
    axes.set_yticks([-1, 0, 1])
    axes.set_ylim(-1.15, 1.15)


def _plot_fit(axes: Axes, t: np.ndarray, fit: Any) -> None:
    dense = np.linspace(t[0], t[-1], 400)
    parameters = np.array([fit.p0, fit.p1, fit.p2, fit.p3])
    axes.plot(dense, cosine(dense, parameters), color=plotting.VERMILION, label="cosine fit")


def sweeps(expectation: pd.DataFrame, fits: pd.DataFrame, spectra: pd.DataFrame) -> Figure:
    title = _title("⟨Z⟩ and its spectrum", expectation)
    figure, grid = plotting.panels(len(fits), 2, 1.15, title, sharex="col", width_ratios=[3, 2])
    shown = spectra[spectra["harmonic"] <= max(12, 2 * fits["m"].max() + 4)]
    lowest = 10 ** np.floor(np.log10(shown["floor"].min()))
    for (left, right), fit in zip(grid, fits.itertuples(), strict=True):
        curve, bars = expectation[expectation["m"] == fit.m], shown[shown["m"] == fit.m]
        t = curve["t"].to_numpy()
        # The noiseless curve is band-limited, so padding its spectrum draws it exactly.
        dense = np.fft.irfft(np.fft.rfft(curve["z_ideal"]), 8 * len(t)) * 8
        where = t[0] + (t[1] - t[0]) * np.arange(len(dense)) / 8
        left.plot(where, dense, color=plotting.GREY, lw=0.7, label="noiseless simulator, exact")
        _plot_fit(left, t, fit)
        label = f"{curve['shots'].iloc[0]} shots"
        left.plot(t, curve["z"], ".", color=plotting.BLUE, ms=3, label=label)
        found = "" if np.isnan(fit.p0) else f"frequency {fit.p0:.2f}, amplitude {fit.p2:.3f}, "
        left.set(ylabel="⟨Z⟩", title=f"m = {fit.m}: {found}fit {fit.verdict}")
        _sweep_axis(left)

        right.bar(bars["harmonic"], bars["amplitude"], 0.7, color=plotting.BLUE)
        right.plot(
            bars["harmonic"], bars["ideal_amplitude"], "_", color=plotting.GREY, ms=8, mew=1.5
        )
        floor = bars["floor"].iloc[1]
        right.axhline(floor, color=plotting.BLACK, ls=":", lw=0.8, label="shot-noise floor")
        right.set(yscale="log", ylim=(lowest, 1.6), ylabel="Amplitude")
        plotting.plain_log_ticks(right.yaxis)
    grid[-1, 0].set_xlabel("t (radians)")
    grid[-1, 1].set_xlabel("Harmonic")
    grid[-1, 1].xaxis.get_major_locator().set_params(integer=True)
    plotting.legend_below(figure)
    return figure


def fusion(
    fused: pd.DataFrame, fits: pd.DataFrame, errors: pd.DataFrame, *, schedule: str
) -> Figure:
    """One row for each set and one column for each model. The points are the first repeat."""
    fused, fits, errors = (f[f["schedule"] == schedule] for f in (fused, fits, errors))
    models, sets = list(fused["model"].unique()), sorted(errors["set"].unique())
    title = _title(f"Fusion of {errors['shots'].iloc[0]} shots, {schedule} schedule", fused)
    figure, grid = plotting.panels(len(sets), len(models), 1.2, title, sharex=True, sharey=True)
    for (row, column), axes in np.ndenumerate(grid):
        curve, fit, error = (
            f[(f["set"] == sets[row]) & (f["model"] == models[column])]
            for f in (fused, fits, errors)
        )
        curve, fit, error = curve[curve["repeat"] == 0], fit.iloc[0], error.iloc[0]
        t = curve["t"].to_numpy()
        axes.plot(t, 1 - 2 * curve["truth"], color=plotting.GREY, lw=2, label="true value")
        _plot_fit(axes, t, fit)
        axes.vlines(t, 1 - 2 * curve["high"], 1 - 2 * curve["low"], plotting.SKY, label="interval")
        axes.plot(t, 1 - 2 * curve["amplitude"], ".", color=plotting.BLUE, ms=3, label="estimate")
        heading = f"{ESTIMATORS.get(models[column], models[column])}\n" if row == 0 else ""
        powers = error["powers"].replace(" ", ",")
        axes.set_title(
            f"{heading}m = {powers}: MSE {error['mse']:.2g}, fit {fit['verdict']}", size=7
        )
        _sweep_axis(axes)
    for axes in grid[:, 0]:
        axes.set_ylabel("⟨Z⟩ = 1 − 2a")
    for axes in grid[-1]:
        axes.set_xlabel("t (radians)")
    plotting.legend_below(figure)
    return figure
