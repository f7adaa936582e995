"""Draw the counterparts of the paper's Figures 4.1 to 4.9, and of the future work that it lists.

The arguments `success`, `maps` and `bias` are the tables of those names in tables.py.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.store import plotting
from qfusion.studies.verdicts import where

CONSTRUCTION_LABELS = {"paper": "the paper's circuit", "tuned": "tuned circuit"}
MAP_TITLES = {
    "count": "Counts",
    "from_mean": "Less the outcome's mean",
    "from_theory": "Less theory",
}
MOST_STATE_TICKS = 16
# A 95% error bar is this many standard errors long, each way.
Z_95 = 1.96


def draw_heat_maps(maps: pd.DataFrame) -> Figure:
    """Plot marked against measured states on one device, with a row for each construction."""
    source = plotting.describe_data_source(maps.iloc[0])
    title = f"Marked against measured state, one iteration\n{source}"
    figure, grid = plotting.make_panel_grid(
        rows=2, columns=3, height=2.05, title=title, sharex=True, sharey=True
    )
    for panels, (construction, cells) in zip(grid, maps.groupby("construction"), strict=True):
        for axes, column in zip(panels, MAP_TITLES, strict=True):
            _draw_heat_map(figure, axes, cells, column)
        panels[0].set_ylabel(f"Measured, {CONSTRUCTION_LABELS[construction]}")
    for axes in grid[-1]:
        axes.set_xlabel("Marked state")
    return figure


def _draw_heat_map(figure: Figure, axes: Axes, cells: pd.DataFrame, column: str) -> None:
    matrix = cells.pivot(index="measured", columns="marked", values=column)
    if column == "count":
        image = axes.imshow(matrix, origin="lower", cmap="cividis")
    else:
        # Differences get a scale that is centred on 0.
        limit = max(matrix.abs().max().max(), 1)
        image = axes.imshow(matrix, origin="lower", cmap="PuOr_r", vmin=-limit, vmax=limit)
    figure.colorbar(image, ax=axes, shrink=0.75, pad=0.02)
    ticks = range(0, len(matrix), max(len(matrix) // MOST_STATE_TICKS, 1))
    axes.set_xticks(ticks, matrix.columns[ticks], rotation=90, size=5)
    axes.set_yticks(ticks, matrix.index[ticks], size=5)
    axes.set_title(MAP_TITLES[column])


def draw_marked_states(success: pd.DataFrame, maps: pd.DataFrame, bias: pd.DataFrame) -> Figure:
    """Plot a row for each device: success by marked state, its excess over the mean, and bias."""
    devices = where(success, series="oracles").groupby(["backend", "noise"], sort=False)
    figure, grid = plotting.make_panel_grid(
        rows=len(devices),
        columns=3,
        height=1.7,
        title="Finding the marked state in one iteration",
        width_ratios=[3, 3, 2],
    )
    for panels, ((backend, noise), searches) in zip(grid, devices, strict=True):
        success_axes, excess_axes, bias_axes = panels
        _draw_success_by_state(success_axes, searches)
        _draw_excess_by_state(excess_axes, where(maps, backend=backend, noise=noise))
        _draw_bias(bias_axes, where(bias, backend=backend, noise=noise))
        plotting.set_row_title(success_axes, plotting.describe_data_source(searches.iloc[0]))
    plotting.add_legend_below(figure)
    return figure


def _style_points(construction: str) -> dict[str, Any]:
    series = plotting.series_style(list(CONSTRUCTION_LABELS).index(construction))
    return series | {"ls": "", "label": CONSTRUCTION_LABELS[construction], "ms": 2.5}


def _draw_success_by_state(axes: Axes, searches: pd.DataFrame) -> None:
    for construction, rows in searches.groupby("construction"):
        bars = [rows["success"] - rows["low"], rows["high"] - rows["success"]]
        axes.errorbar(np.arange(len(rows)), rows["success"], bars, **_style_points(construction))
    axes.axhline(searches["theory"].iloc[0], color=plotting.GREY, label="theory")
    axes.axhline(searches["chance"].iloc[0], color=plotting.BLACK, ls=":", label="chance")
    axes.set(ylabel="Success", xlabel="Marked state, as a number", ylim=(0, None))
    axes.locator_params(axis="x", integer=True)


def _draw_excess_by_state(axes: Axes, maps: pd.DataFrame) -> None:
    """Plot how much more often each state comes up when it is marked than over all oracles."""
    for construction, cells in maps.groupby("construction"):
        excess = cells.loc[cells["marked"] == cells["measured"], "from_mean"]
        axes.plot(np.arange(len(excess)), excess, **_style_points(construction))
    axes.axhline(0, color=plotting.BLACK, ls=":")
    axes.set(ylabel="Above the mean", xlabel="Marked state, as a number")
    axes.locator_params(axis="x", integer=True)


def _draw_bias(axes: Axes, bias: pd.DataFrame) -> None:
    for construction, rows in bias.groupby("construction"):
        bars = Z_95 * rows["bias_error"]
        axes.errorbar(rows["qubit"], rows["bias"], bars, **_style_points(construction))
    axes.axhline(0, color=plotting.BLACK, ls=":")
    axes.set(ylabel="P(0) − 1/2", xlabel="Qubit", xticks=bias["qubit"].drop_duplicates())


def draw_iterations(success: pd.DataFrame) -> Figure:
    """Plot success against the number of iterations.

    There is a row for each device and number of solutions, and a column for each width. The
    noiseless simulator would repeat the line of theory, so it is shown only if it stands alone.
    """
    searches = where(success, series="iterations")
    noisy = searches[searches["backend"] != "ideal"]
    if not noisy.empty:
        searches = noisy
    groups = searches.groupby(["backend", "noise", "solutions"])
    widths = sorted(set(searches["qubits"]))
    figure, grid = plotting.make_panel_grid(
        rows=len(groups),
        columns=len(widths),
        height=1.45,
        title="Success against iterations",
        sharey=True,
    )
    for panels, ((_, _, solutions), rows) in zip(grid, groups, strict=True):
        for axes, width in zip(panels, widths, strict=True):
            _draw_iteration_curves(axes, where(rows, qubits=width))
            axes.set(xlabel=f"Iterations, {width} qubits", ylim=(0, 1.05))
        panels[0].set_ylabel("Success")
        plotting.set_row_title(
            panels[0], f"{solutions} marked; {plotting.describe_data_source(rows.iloc[0])}"
        )
    plotting.add_legend_below(figure, columns=3)
    return figure


def _draw_iteration_curves(axes: Axes, searches: pd.DataFrame) -> None:
    if searches.empty:
        axes.set_xticks([])
        axes.text(0.5, 0.5, "not run", ha="center", color=plotting.GREY)
        return
    for number, (construction, rows) in enumerate(searches.groupby("construction")):
        label = CONSTRUCTION_LABELS[construction]
        style = plotting.series_style(number)
        # Each curve starts at 0 iterations, which is guessing.
        iterations = [0, *rows["iterations"]]
        chance = rows["chance"].iloc[0]
        axes.plot(iterations, [chance, *rows["success"]], label=label, **style)
        predicted = [chance, *rows["predicted"]]
        axes.plot(iterations, predicted, ":", color=style["color"], label=f"{label}, predicted")
        if construction == "tuned":
            axes.plot(
                iterations[1:],
                rows["mitigated"],
                "x",
                color=plotting.BLACK,
                label="tuned, readout mitigated",
            )
            theory = [chance, *rows["theory"]]
            axes.plot(iterations, theory, color=plotting.GREY, label="theory", zorder=0)
        axes.set_xticks(iterations)
