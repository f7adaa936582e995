"""The figures of the analyses that go beyond the thesis.

They show the accuracy of each method, the effect of each layer of noise, the error against the
queries, and how well the calibration predicts the visibility. m is the Grover power.

Each argument is the table of its name in `tables/`, which describes the columns. A *layer* is one
kind of noise, as in `noise_effects.py`. docs/glossary.md defines the other terms.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.devices.layers import IMPORTED
from qfusion.store import plotting
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.tables import BUILD
from qfusion.studies.verdicts import where

# The label, the colour and the marker of each method that is drawn. docs/noise.md defines them.
METHOD_STYLES: dict[str, dict[str, Any]] = {
    "ideal": {"label": "the thesis's estimator", "color": plotting.VERMILION, "marker": "X"},
    "shared": {"label": "shared, on the same counts", "color": plotting.ORANGE, "marker": "s"},
    "direct_rescaled": {"label": "m = 0 alone, rescaled", "color": plotting.GREEN, "marker": "^"},
    "best": {"label": "our best method", "color": plotting.BLUE, "marker": "o"},
}
# A schedule's place here gives it the same colour in both panels.
SCHEDULES = ("direct", "linear", "exponential", "ladder", "planned")
# A smaller ratio of harmonics is drawn at this value, since the axis is logarithmic.
LEAST_DRAWN_RATIO = 1e-3


def draw_accuracy(accuracy: pd.DataFrame, truth: pd.Series) -> Figure:
    """Draw each method's error against the width, with a panel for each device and noise.

    `truth` holds the true amplitudes of the sweep, which give the error of a perfect device.
    """
    if accuracy.empty:
        return draw_missing_comparison()
    # The rows with more shots are those of the baseline at equal queries.
    shots = accuracy["shots"].min()
    accuracy = where(accuracy, shots=shots)
    last_date = accuracy.groupby("backend")["date"].transform("max")
    devices = accuracy[accuracy["date"] == last_date].groupby(
        ["backend", "date", "noise"], sort=False
    )
    # This is the binomial variance of ⟨Z⟩ = 1 − 2a, as a mean over the sweep.
    perfect_mse = (4 * truth * (1 - truth)).mean() / shots

    title = f"Error of one estimate from {shots} shots, on simulated devices"
    figure, panels = plotting.make_panel_list(
        len(devices), columns=2, height=2.0, title=title, sharey=True
    )
    for axes, (_, rows) in zip(panels, devices, strict=True):
        draw_methods(axes, rows, METHOD_STYLES)
        label = "m = 0 alone on a perfect device"
        axes.axhline(perfect_mse, color=plotting.GREY, ls="--", label=label)
        axes.set_title(
            plotting.describe_data_source(rows.iloc[0]).replace(", noise", "\nnoise"), size=7
        )
    left_panels = panels[::2]
    for axes in left_panels:
        axes.set_ylabel("Mean squared error in ⟨Z⟩")
        plotting.set_log_ticks(axes.yaxis)
    plotting.add_legend_below(figure, columns=3)
    return figure


def draw_missing_comparison() -> Figure:
    """Make the figure that stands in for a comparison of methods which has no rows."""
    title = "No comparison: the circuits have no exact simulation"
    figure, _ = plotting.make_panel_grid(rows=1, columns=1, height=0.2, title=title)
    return figure


def draw_methods(axes: Axes, accuracy: pd.DataFrame, methods: Iterable[str]) -> None:
    """Draw each method's error against the width, from the rows of one device and budget."""
    for method in methods:
        line = where(accuracy, method=method)
        axes.errorbar(line["qubits"], line["mse"], line["mse_error"], **METHOD_STYLES[method])
    axes.set(xlabel="Qubits", xticks=sorted(accuracy["qubits"].unique()), yscale="log")


def draw_layers(layers: pd.DataFrame) -> Figure:
    """Draw the shallowest circuit's phase in the top row, and the deepest's harmonics below."""
    first = layers.iloc[0]
    title = (
        f"One kind of noise at a time: exact noise models of {first['backend']}, {first['date']}"
    )
    figure, grid = plotting.make_panel_grid(
        rows=2, columns=3, height=2.0, title=title, sharey="row"
    )
    phase_panels, ratio_panels = grid
    ratio = (layers["first"] / layers["expected"]).clip(lower=LEAST_DRAWN_RATIO)
    layers = layers.assign(ratio=ratio)

    shallowest = where(layers, m=layers["m"].min())
    _draw_layer_row(phase_panels, shallowest, "phase_shift", thesis_value=-published.LAG)
    phase_panels[0].set_ylabel("Phase shift (radians)")

    deepest = where(layers, m=layers["m"].max())
    _draw_layer_row(ratio_panels, deepest, "ratio", thesis_value=1)
    label = f"First harmonic / expected one\n(drawn from {LEAST_DRAWN_RATIO} up)"
    ratio_panels[0].set(yscale="log", ylabel=label)
    plotting.set_log_ticks(ratio_panels[0].yaxis)
    plotting.add_legend_below(figure)
    return figure


def _draw_layer_row(
    panels: np.ndarray, rows: pd.DataFrame, column: str, thesis_value: float
) -> None:
    """Draw one circuit's `column` under the incoherent layers, over-rotation and ZZ coupling."""
    incoherent_axes, rotation_axes, coupling_axes = panels
    # Only the coherent layers have a size.
    incoherent = rows[rows["size"].isna()]
    names = incoherent["layer"].replace("incoherent", "all three")
    incoherent_axes.plot(
        names, incoherent[column], "D", color=plotting.GREEN, label="incoherent noise"
    )
    incoherent_axes.set(xlim=(-0.5, 3.5), xlabel="Incoherent layer")
    plotting.set_row_title(
        incoherent_axes, f"{rows['qubits'].iloc[0]} qubits, m = {rows['m'].iloc[0]}"
    )

    _draw_scan(rotation_axes, where(rows, layer="over_rotation"), column, size_scale=100)
    rotation_axes.set_xlabel("Over-rotation (%)")
    _draw_scan(coupling_axes, where(rows, layer="zz"), column, size_scale=1e-3)
    coupling_axes.set_xlabel("Residual ZZ (kHz)")
    label = "thesis (ratio: at least this)"
    for axes in panels:
        axes.axhline(thesis_value, color=plotting.GREY, ls="--", label=label)


def _draw_scan(axes: Axes, rows: pd.DataFrame, column: str, size_scale: float) -> None:
    """Draw `column` against a coherent layer's size, with a line for each background."""
    for number, (background, line) in enumerate(rows.groupby("background", sort=False)):
        label = "coherent noise alone" if background == "none" else "coherent noise with all three"
        axes.plot(
            size_scale * line["size"], line[column], label=label, **plotting.series_style(number)
        )


def draw_scaling(scaling: pd.DataFrame) -> Figure:
    """Draw each schedule's error against its queries, without noise and with it."""
    title = "Error against queries, on synthetic binomial counts"
    figure, (panels,) = plotting.make_panel_grid(
        rows=1, columns=2, height=2.6, title=title, sharex=True, sharey=True
    )
    for axes, (decay, rows) in zip(panels, scaling.groupby("decay"), strict=True):
        for schedule, line in rows.groupby("schedule"):
            style = plotting.series_style(SCHEDULES.index(schedule))
            axes.plot(line["queries"], line["error_95"], label=schedule, **style)
        if decay > 0:
            heading = f"Visibility exp(−{decay:g}·m), shared model"
        else:
            heading = "No noise, ideal model"
        axes.set(xscale="log", yscale="log", xlabel="Queries, Σ shots·(2m+1)", title=heading)
        plotting.set_log_ticks(axes.xaxis)
    panels[0].set_ylabel("95th-percentile error in the amplitude")
    plotting.set_log_ticks(panels[0].yaxis)
    plotting.add_legend_below(figure, columns=5)
    return figure


def draw_predictions(visibility: pd.DataFrame, depths: pd.DataFrame) -> Figure:
    """Draw each compiled circuit's predicted visibility against its measured one.

    There is a panel for each of the two predictions of the error-budget study; see docs/budget.md.
    """
    circuits = visibility[visibility["noise"] != IMPORTED].merge(depths, on=[*BUILD, "m"])
    circuits["visibility_bound"] = 1 - circuits["total_error"]
    origins = plotting.describe_origins(circuits)
    title = f"Visibility, predicted from the calibration and measured\n{origins}"
    figure, (panels,) = plotting.make_panel_grid(
        rows=1, columns=2, height=2.6, title=title, sharex=True, sharey=True
    )
    headings = {
        "visibility_bound": "1 − total error",
        "predicted_visibility": "The tighter estimate",
    }
    for axes, (column, heading) in zip(panels, headings.items(), strict=True):
        for number, (variant, rows) in enumerate(circuits.groupby("variant")):
            style = {"ls": "", "mfc": "none", **plotting.series_style(number)}
            axes.plot(rows["visibility"], rows[column], label=f"{variant} circuits", **style)
        axes.plot([0, 1], [0, 1], color=plotting.GREY, label="equality")
        axes.set(title=heading, xlabel="Measured visibility")
    panels[0].set_ylabel("Predicted visibility")
    plotting.add_legend_below(figure)
    return figure
