"""The figures that explain the thesis's findings, and the one that shows their repair.

docs/amplitude.md explains the flat curves and the first harmonic, and docs/noise.md the repair.
Set j fuses the Grover powers m = 0 to j, and (3;2) means 3 qubits at m = 2.

`thesis/tables.py` describes the columns: `curves` is MECHANISM_CURVES, `summaries` is MECHANISM,
and the table of variations is FIRST_HARMONIC. `draw_repair` takes ACCURACY, ACCURACY_ESTIMATES and
TRUTH of the package `tables`.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.store import plotting
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.figures import thesis
from qfusion.studies.amplitude.figures.analyses import draw_methods, draw_missing_comparison
from qfusion.studies.amplitude.thesis.device import select_fullest_noise, select_leading_device
from qfusion.studies.verdicts import where

# These groups of variations share one line of the figure.
POOLED_GROUPS = {"draws": "each coupling off by up to 30%", "layout": "each layout on a triangle"}
# A smaller ratio of harmonics is drawn at this value, since the axis is logarithmic.
LEAST_DRAWN_RATIO = 0.01
# The thesis's fusion first collapsed on this width.
COLLAPSED_QUBITS = 3


def draw_mechanism(curves: pd.DataFrame, summaries: pd.DataFrame) -> Figure:
    """Draw the first repeat of each set that has signal at m = 0 alone, with a row for a width."""
    widths = summaries.groupby("qubits")
    title = (
        "The thesis's own curve of set 0, fused with powers that have no signal: synthetic counts"
    )
    figure, grid = plotting.make_panel_grid(
        rows=len(widths),
        columns=len(published.POWERS),
        height=1.35,
        title=title,
        sharex=True,
        sharey=True,
    )
    thesis.label_sweep_grid(grid)
    for row, (qubits, sets) in zip(grid, widths, strict=True):
        fits = published.fusion_table(qubits).rows
        for axes, summary, fit in zip(row, sets.to_dict("records"), fits, strict=True):
            thesis.draw_exact_curve(axes)
            if summary["set"] > 0:
                _draw_threshold(axes, summary["threshold"], set_0=fits[0])
            thesis.draw_published_fit(axes, fit)
            curve = where(curves, qubits=qubits, set=summary["set"], repeat=0)
            thesis.draw_points(axes, curve, "fused estimates")
            errors = f"MSE {summary['mse']:.2f}; thesis {summary['published_mse']:.2f}"
            axes.set_title(f"Set {summary['set']}: {summary['shape']}\n{errors}", size=7)
        row[0].set_ylabel(thesis.name_fusion_row(qubits))
    plotting.add_legend_below(figure, columns=5)
    return figure


def _draw_threshold(axes: Axes, threshold: float, set_0: published.PublishedFit) -> None:
    """Draw the curve at m = 0 over the band in which fusion reads it as 0."""
    # Without a threshold, no ⟨Z⟩ is large enough to move the estimate.
    reach = 1.0 if np.isnan(threshold) else threshold
    label = "⟨Z⟩ at m = 0 that is read as 0"
    axes.axhspan(-reach, reach, color=plotting.SKY, alpha=0.2, lw=0, label=label)
    axes.plot(published.SWEEP, set_0.curve(), ":", color=plotting.BLACK, label="⟨Z⟩ at m = 0")


def draw_first_harmonic(table: pd.DataFrame) -> Figure:
    """Draw the ratio at (3;2) under each variation, and beside it the amplitudes at m = 0."""
    first = table.iloc[0]
    title = f"How firm the answer is: exact noise models of {first['backend']}, {first['date']}"
    figure, (panels,) = plotting.make_panel_grid(
        rows=1, columns=2, height=4.4, title=title, sharey=True
    )
    ratio_axes, amplitude_axes = panels
    table = table.assign(line=table["group"].map(POOLED_GROUPS).fillna(table["variation"]))
    qubits, m = published.OPEN_QUESTION
    _draw_harmonic_ratios(ratio_axes, where(table, qubits=qubits, m=m))
    _draw_sweep_amplitudes(amplitude_axes, where(table, m=0))
    for axes in panels:
        axes.grid(axis="y", color="0.92")
    plotting.add_legend_below(figure)
    return figure


def _draw_harmonic_ratios(axes: Axes, variations: pd.DataFrame) -> None:
    ratio = (variations["first"] / variations["expected"]).clip(lower=LEAST_DRAWN_RATIO)
    axes.plot(ratio, variations["line"], "o", color=plotting.BLUE, alpha=0.75)
    axes.axvline(1, color=plotting.GREY, ls="--")
    axes.set(xscale="log", title="At (3;2); the thesis is above 1")
    axes.set_xlabel(f"First harmonic / fifth, drawn from {LEAST_DRAWN_RATIO} up")
    axes.invert_yaxis()
    plotting.set_log_ticks(axes.xaxis)


def _draw_sweep_amplitudes(axes: Axes, variations: pd.DataFrame) -> None:
    for number, (qubits, rows) in enumerate(variations.groupby("qubits")):
        style = plotting.series_style(number)
        axes.plot(rows["first"], rows["line"], ls="", label=f"{qubits} qubits", **style)
        if qubits in published.SWEEP_TABLES:
            (fit,) = published.TABLES[published.SWEEP_TABLES[qubits]].rows
            axes.axvline(fit.p2, color=style["color"], ls="--", lw=0.8)
    axes.set(xlabel="Amplitude p2", title="At m = 0; dashed are Tables 3.3 to 3.6")


def draw_repair(accuracy: pd.DataFrame, estimates: pd.DataFrame, truth: pd.DataFrame) -> Figure:
    """Draw one sweep by the thesis's method and by ours, and their errors on every width."""
    accuracy = select_fullest_noise(select_leading_device(accuracy))
    if accuracy.empty:
        return draw_missing_comparison()
    # The rows with more shots are those of the baseline at equal queries.
    shots = accuracy["shots"].min()
    accuracy = where(accuracy, shots=shots)
    qubits = min(set(accuracy["qubits"]), key=lambda width: abs(width - COLLAPSED_QUBITS))
    case = accuracy.iloc[0][["backend", "date", "noise"]].to_dict()
    sweep = where(estimates, qubits=qubits, shots=shots, repeat=0, **case)
    sweep = sweep.merge(where(truth, qubits=qubits)[["point", "t"]], on="point")

    title = f"{shots} shots a point on {plotting.describe_data_source(accuracy.iloc[0])}"
    figure, (panels,) = plotting.make_panel_grid(rows=1, columns=3, height=1.9, title=title)
    thesis_axes, our_axes, error_axes = panels
    _draw_estimates(thesis_axes, where(sweep, method="ideal"), plotting.VERMILION)
    _draw_estimates(our_axes, where(sweep, method="best"), plotting.BLUE)
    thesis_axes.set(title=f"The thesis's fusion, {qubits} qubits", ylabel="⟨Z⟩")
    our_axes.set_title(f"Our fusion, {qubits} qubits")
    draw_methods(error_axes, accuracy, ("ideal", "direct_rescaled", "best"))
    error_axes.set(title="Every width", ylabel="Mean squared error")
    plotting.set_log_ticks(error_axes.yaxis)
    plotting.add_legend_below(figure)
    return figure


def _draw_estimates(axes: Axes, sweep: pd.DataFrame, colour: str) -> None:
    thesis.draw_exact_curve(axes)
    axes.plot(sweep["t"], 1 - 2 * sweep["amplitude"], ".", color=colour, ms=3)
    axes.set_xlabel("t")
