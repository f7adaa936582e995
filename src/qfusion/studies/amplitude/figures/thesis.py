"""Our counterparts of the thesis's figures, with its published curves where it gives them.

A sweep is z = ⟨Z⟩ along t at one Grover power m, and (3;2) means 3 qubits at m = 2. Set j fuses the
powers 0 to j. docs/amplitude.md says where our experiment departs from the thesis's.

`expectation` and `spectra` are rows of the tables of those names. `curves` and `summaries` are rows
of LAST_QUBIT_CURVES and LAST_QUBIT in `thesis/tables.py`. A device may have run under several noise
models. `thesis/device.py` chooses the *leading* device, and the *fullest* of its models.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.store import plotting
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.figures.curves import mark_sweep_axes
from qfusion.studies.amplitude.thesis.device import select_fullest_noise, select_leading_device
from qfusion.studies.verdicts import where

# The thesis's figures of the sweep at m = 0, by qubits.
SWEEP_FIGURES = {2: "3.1", 3: "3.6", 4: "3.11", 5: "3.13"}
# Its figures of the sweeps at m = 1, 2, …, as far as its main text has them.
POWER_FIGURES = {
    2: ("3.2", "3.3", "3.4", "3.5"),
    3: ("3.7", "3.8", "3.9", "3.10"),
    4: ("3.12",),
    5: ("3.14",),
}
# Its figures of the fused sets 0 to 4. None stands for the simulator.
FUSION_FIGURES = {
    None: ("3.15", "3.16", "3.17", "3.18", "3.19"),
    2: ("3.20", "3.21", "3.22", "3.23", "3.24"),
    3: ("3.25", "3.26", "3.27", "II.7", "II.8"),
    4: ("3.30", "3.31", "3.32", "3.33", "3.34"),
    5: ("II.9", "II.10", "II.11", "II.12", "II.13"),
}
# The spectrum of (3;2) is drawn up to this harmonic.
LAST_HARMONIC = 8
# A grid of more panels than this, in either direction, cannot be read.
MOST_PANELS = 5
# The values of t at which an exact curve is drawn.
DENSE_T = np.linspace(0, 2 * np.pi, 400)


def draw_exact_curve(axes: Axes, m: int = 0) -> None:
    """Draw what a perfect device gives at power m, and mark the axes of a sweep."""
    z = np.cos((2 * m + 1) * DENSE_T)
    axes.plot(DENSE_T, z, color=plotting.GREY, lw=0.7, label="exact, without noise")
    mark_sweep_axes(axes, np.array(published.SWEEP))


def draw_published_fit(axes: Axes, fit: published.PublishedFit) -> None:
    label = "the thesis's published fit"
    axes.plot(published.SWEEP, fit.curve(), color=plotting.VERMILION, lw=1.2, label=label)


def draw_points(axes: Axes, curve: pd.DataFrame, label: str, colour: str = plotting.BLUE) -> None:
    axes.plot(curve["t"], curve["z"], ".", color=colour, ms=2.5, label=label)


def label_sweep_grid(grid: np.ndarray) -> None:
    for axes in grid[:, 0]:
        axes.set_ylabel("⟨Z⟩")
    for axes in grid[-1]:
        axes.set_xlabel("t")


def _split_by_noise(rows: pd.DataFrame) -> list[tuple[pd.DataFrame, str]]:
    """Give the rows of each `noise` key with their colour, the fullest noise first."""
    fullest = select_fullest_noise(rows)
    others = rows[~rows["noise"].isin(fullest["noise"])]
    curves = [(fullest, plotting.BLUE)]
    for _, curve in others.groupby("noise"):
        curves.append((curve, plotting.GREEN))
    return curves


def _draw_each_noise(axes: Axes, rows: pd.DataFrame) -> None:
    """Draw one sweep's points under each noise. The fullest noise comes last, to lie on top."""
    for curve, colour in reversed(_split_by_noise(rows)):
        draw_points(axes, curve, plotting.describe_data_source(curve.iloc[0]), colour)


def _select_shown(rows: pd.DataFrame) -> pd.DataFrame:
    """Select the leading noisy device, or the noiseless one if there is no other."""
    noisy = select_leading_device(rows)
    shown = rows if noisy.empty else noisy
    narrowest_widths = sorted(set(shown["qubits"]))[:MOST_PANELS]
    return shown[shown["qubits"].isin(narrowest_widths)]


def draw_sweeps(expectation: pd.DataFrame) -> Figure:
    """Draw the sweep at m = 0 for each width, beside the fits of Tables 3.3 to 3.6."""
    widths = _select_shown(where(expectation, m=0)).groupby("qubits")
    title = "The sweep at m = 0, on qubit 0"
    figure, panels = plotting.make_panel_list(
        len(widths), columns=2, height=1.5, title=title, sharex=True, sharey=True
    )
    for axes, (qubits, rows) in zip(panels, widths, strict=True):
        draw_exact_curve(axes)
        heading = f"{qubits} qubits"
        if qubits in SWEEP_FIGURES:
            number = published.SWEEP_TABLES[qubits]
            draw_published_fit(axes, published.TABLES[number].rows[0])
            heading += f": Figure {SWEEP_FIGURES[qubits]}, Table {number}"
        _draw_each_noise(axes, rows)
        axes.set(title=heading, xlabel="t", ylabel="⟨Z⟩")
        axes.label_outer()
    plotting.add_legend_below(figure, columns=2)
    return figure


def draw_powers(expectation: pd.DataFrame) -> Figure:
    """Draw the sweeps from m = 1 on, with a row for each width."""
    shown = _select_shown(expectation)
    powers = sorted(set(shown["m"]) - {0})[:MOST_PANELS]
    if not powers:
        powers = [0]
    widths = shown.groupby("qubits")
    title = "The sweep after m Grover iterations, on qubit 0; (3;2) is 3 qubits at m = 2"
    figure, grid = plotting.make_panel_grid(
        rows=len(widths), columns=len(powers), height=1.15, title=title, sharex=True, sharey=True
    )
    for row, (qubits, rows) in zip(grid, widths, strict=True):
        figure_by_power = dict(enumerate(POWER_FIGURES.get(qubits, ()), start=1))
        for axes, m in zip(row, powers, strict=True):
            draw_exact_curve(axes, m)
            _draw_each_noise(axes, where(rows, m=m))
            heading = f"({qubits};{m})"
            if m in figure_by_power:
                heading += f": Figure {figure_by_power[m]}"
            axes.set_title(heading)
    label_sweep_grid(grid)
    plotting.add_legend_below(figure, columns=2)
    return figure


def draw_spectrum(expectation: pd.DataFrame, spectra: pd.DataFrame) -> Figure:
    """Draw the sweep and the spectrum of (3;2), with a row for each noise."""
    qubits, m = published.OPEN_QUESTION
    cases = _split_by_noise(_select_shown(where(expectation, qubits=qubits, m=m)))
    title = "Counterpart of Figure 3.8: the sweep of (3;2), against the exact one, and its spectrum"
    figure, grid = plotting.make_panel_grid(
        rows=len(cases), columns=2, height=1.6, title=title, sharex="col", sharey="col"
    )
    for (sweep_axes, spectrum_axes), (curve, colour) in zip(grid, cases, strict=True):
        first = curve.iloc[0]
        draw_exact_curve(sweep_axes, m)
        sweep_axes.plot(curve["t"], curve["z"], ".-", color=colour, ms=2.5, lw=0.6)
        sweep_axes.set_ylabel("⟨Z⟩")
        plotting.set_row_title(sweep_axes, plotting.describe_data_source(first))

        spectrum = where(
            spectra, backend=first["backend"], noise=first["noise"], qubits=qubits, m=m
        )
        amplitudes = spectrum.set_index("harmonic")["amplitude"].loc[:LAST_HARMONIC]
        spectrum_axes.bar(amplitudes.index, amplitudes, width=0.7, color=colour)
        ratio = f"first / fifth\n= {amplitudes[1] / amplitudes[5]:.2f}"
        spectrum_axes.text(1, 0.9, ratio, ha="right", va="top", transform=spectrum_axes.transAxes)
        spectrum_axes.set(ylabel="Amplitude", xticks=amplitudes.index)
    grid[-1, 0].set_xlabel("t")
    grid[-1, 1].set_xlabel("Harmonic; a perfect device has only the fifth")
    return figure


def draw_fusion(curves: pd.DataFrame, summaries: pd.DataFrame) -> Figure:
    """Draw the first repeat of each fused set, with a row for the simulator and for each width."""
    noiseless = where(summaries, noise="none")
    noiseless = where(noiseless, qubits=noiseless["qubits"].min())
    noisy = select_fullest_noise(select_leading_device(summaries))
    cases = [rows for _, rows in noisy.groupby("qubits")][:MOST_PANELS]
    if not noiseless.empty:
        cases.insert(0, noiseless)
    set_count = min(len(cases[0]), MOST_PANELS)
    source = plotting.describe_data_source(cases[-1].iloc[0])
    title = f"The thesis's fusion, on the last qubit\n{source}"
    figure, grid = plotting.make_panel_grid(
        rows=len(cases), columns=set_count, height=1.25, title=title, sharex=True, sharey=True
    )
    label_sweep_grid(grid)
    for row, sets in zip(grid, cases, strict=True):
        case = sets.iloc[0][["backend", "noise", "qubits"]].to_dict()
        qubits = None if case["noise"] == "none" else case["qubits"]
        for number, axes in enumerate(row):
            summary = where(sets, set=number).iloc[0]
            heading = f"Set {number}"
            draw_exact_curve(axes)
            if qubits in FUSION_FIGURES:
                draw_published_fit(axes, published.fusion_table(qubits).rows[number])
                heading += f": Figure {FUSION_FIGURES[qubits][number]}"
            draw_points(axes, where(curves, set=number, repeat=0, **case), "our fused estimates")
            axes.set_title(f"{heading}\n{summary['shape']}, MSE {summary['mse']:.2g}", size=7)
        row[0].set_ylabel(name_fusion_row(qubits))
    plotting.add_legend_below(figure)
    return figure


def name_fusion_row(qubits: int | None) -> str:
    """Name a width, or the simulator, with the thesis's table of its fused sets."""
    name = "No noise" if qubits is None else f"{qubits} qubits"
    if qubits in published.FUSION_TABLES:
        name += f"\nTable {published.FUSION_TABLES[qubits]}"
    return f"{name}\n⟨Z⟩"
