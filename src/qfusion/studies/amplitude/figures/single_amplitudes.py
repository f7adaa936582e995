"""The figures of single amplitudes: the suite, the race against rivals, and a user's own answer.

Each of the three takes the rows of one table: SUITE, RIVALS or ESTIMATES.

The package `tables` describes their columns. The suite (`suite.py`) sets fusion against Grover
power m = 0 alone on generic circuits, and the race (`rivals.py`) against published estimators.
docs/glossary.md defines the terms.
"""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.store import plotting
from qfusion.studies.amplitude.gains import PROBLEM_KEYS, compute_gains
from qfusion.studies.verdicts import where

# The suite has a panel for each cost that fusion and m = 0 spend equally much of.
BUDGET_HEADINGS = {
    "time": "At equal QPU time",
    "shots": "At equal shots",
    "queries": "At equal queries",
}
# A method's place here gives it its colour. The last two run only in benchmarks/bench_rivals.py.
RIVAL_LABELS = {
    "qfusion": "qfusion",
    "direct": "direct sampling",
    "chebae": "ChebAE",
    "tanaka": "Tanaka et al.",
    "mlae": "qiskit-algorithms, maximum likelihood",
    "iqae": "qiskit-algorithms, iterative",
}
HOLLOW_POINTS: dict[str, Any] = {"ms": 4, "mew": 0.8, "mfc": "none", "ls": ""}
EXACT_LINE: dict[str, Any] = {"color": plotting.GREY, "label": "exact, from the statevector"}


def draw_suite(suite: pd.DataFrame) -> Figure:
    """Draw each problem's gain from fusion, over the best way to use Grover power m = 0 alone."""
    fused = where(suite, method="fused").set_index(PROBLEM_KEYS)
    shots = fused["shots"].iloc[0]
    title = (
        f"Where fusion pays: one amplitude from {shots:,} shots\n{plotting.describe_origins(suite)}"
    )
    figure, (panels,) = plotting.make_panel_grid(
        rows=1, columns=3, height=2.5, title=title, sharey=True, sharex=True
    )
    marker_by_width = dict(zip(sorted(set(suite["qubits"])), plotting.MARKERS, strict=False))
    for axes, (equal, heading) in zip(panels, BUDGET_HEADINGS.items(), strict=True):
        _draw_gains(axes, fused.assign(gain=compute_gains(suite, equal)), marker_by_width)
        axes.set(title=heading, xscale="log", yscale="log")
    first, middle, _ = panels
    middle.set_xlabel("Two-qubit gates in one Grover iteration")
    first.set_ylabel("Median error of the best m = 0, over ours")
    plotting.set_log_ticks(first.xaxis)
    plotting.set_log_ticks(first.yaxis)
    plotting.add_legend_below(figure)
    return figure


def _draw_gains(axes: Axes, problems: pd.DataFrame, marker_by_width: dict[int, str]) -> None:
    """Draw a point for each problem, whose colour tells the device and whose marker the width."""
    for number, (backend, on_device) in enumerate(problems.groupby("backend")):
        colour = plotting.series_style(number)["color"]
        for qubits, rows in on_device.groupby("qubits"):
            style = {"marker": marker_by_width[qubits], "color": colour, **HOLLOW_POINTS}
            axes.plot(rows["iteration_gates"], rows["gain"], **style)
        # A line without points only makes an entry in the legend.
        axes.plot([], [], color=colour, lw=5, label=backend)
    for qubits, marker in marker_by_width.items():
        style = {"marker": marker, "color": plotting.BLACK, **HOLLOW_POINTS}
        axes.plot([], [], label=f"{qubits} qubits", **style)
    axes.axhline(1, color=plotting.GREY, ls="--", label="no gain")


def draw_rivals(rivals: pd.DataFrame) -> Figure:
    """Draw each method's error, and below it its coverage, with a column for each device."""
    devices = rivals.groupby("backend", sort=False)
    title = f"Estimators on the same circuits\n{plotting.describe_origins(rivals)}"
    figure, grid = plotting.make_panel_grid(
        rows=2, columns=len(devices), height=1.9, title=title, sharex=True, sharey="row"
    )
    for (error_axes, coverage_axes), (backend, rows) in zip(grid.T, devices, strict=True):
        for method, line in rows.groupby("method", sort=False):
            style = plotting.series_style(list(RIVAL_LABELS).index(method))
            label = RIVAL_LABELS[method]
            error_axes.plot(line["queries"], line["median_error"], label=label, **style)
            coverage_axes.plot(line["queries"], 100 * line["coverage"], **style)
            _ring_unfinished(error_axes, line)
        error_axes.set(title=backend, xscale="log", yscale="log")
        coverage_axes.axhline(95, color=plotting.GREY, ls="--")
        coverage_axes.set(xlabel="Queries made", ylim=(-4, 104))
    grid[0, 0].set_ylabel("Median error in the amplitude")
    grid[1, 0].set_ylabel("95% intervals that hold (%)")
    plotting.set_log_ticks(grid[0, 0].yaxis)
    plotting.add_legend_below(figure, columns=3)
    return figure


def _ring_unfinished(axes: Axes, line: pd.DataFrame) -> None:
    """Draw a ring around each point at which some runs were given up."""
    points = line[line["unfinished"] > 0]
    if not points.empty:
        ring: dict[str, Any] = {"ms": 9, "mfc": "none", "color": plotting.GREY}
        label = "some runs did not end"
        axes.plot(points["queries"], points["median_error"], "o", label=label, **ring)


def draw_estimates(estimates: pd.DataFrame) -> Figure:
    """Draw a user's amplitudes with their intervals, in a row for each device and noise."""
    devices = estimates.groupby(["backend", "date", "noise"], sort=False)
    has_sweep = estimates["point"].max() > 0
    figure, grid = plotting.make_panel_grid(
        rows=len(devices),
        columns=2 if has_sweep else 1,
        height=1.9 if has_sweep else 0.9,
        title=f"The amplitude of {estimates['problem'].iloc[0]}, with its interval",
        sharex="col",
    )
    for panels, (_, rows) in zip(grid, devices, strict=True):
        plotting.set_row_title(panels[0], plotting.describe_data_source(rows.iloc[0]))
        if has_sweep:
            _draw_swept_estimates(panels[0], panels[1], rows)
        else:
            _draw_single_estimates(panels[0], rows)
    grid[-1, 0].set_xlabel("Parameter" if has_sweep else "Amplitude")
    plotting.add_legend_below(figure)
    return figure


def _draw_swept_estimates(value_axes: Axes, error_axes: Axes, estimates: pd.DataFrame) -> None:
    """Draw each variant's amplitudes along the sweep, and beside them their errors."""
    for number, (variant, rows) in enumerate(estimates.groupby("variant")):
        bars = _measure_error_bars(rows)
        style = _choose_variant_style(number, variant)
        value_axes.errorbar(rows["t"], rows["amplitude"], bars, **style)
        error_axes.errorbar(rows["t"], rows["amplitude"] - rows["truth"], bars, **style)
    # All variants have the same truth, so that of the last is drawn.
    sweep = where(estimates, variant=estimates["variant"].max())
    value_axes.plot(sweep["t"], sweep["truth"], **EXACT_LINE)
    error_axes.axhline(0, **EXACT_LINE)
    value_axes.set(xlabel="Parameter", ylabel="Amplitude")
    error_axes.set(xlabel="Parameter", ylabel="Less the exact value")


def _draw_single_estimates(axes: Axes, estimates: pd.DataFrame) -> None:
    """Draw each variant's one interval as a horizontal bar, each below the last."""
    variants = estimates.groupby("variant")
    for number, (variant, rows) in enumerate(variants):
        style = _choose_variant_style(number, variant)
        axes.errorbar(rows["amplitude"], [-number], xerr=_measure_error_bars(rows), **style)
    axes.axvline(estimates["truth"].iloc[0], **EXACT_LINE)
    axes.set(yticks=[], ylim=(-len(variants), 1))


def _measure_error_bars(rows: pd.DataFrame) -> list[pd.Series]:
    """Return how far each interval reaches below its estimate, and how far above."""
    return [rows["amplitude"] - rows["low"], rows["high"] - rows["amplitude"]]


def _choose_variant_style(number: int, variant: str) -> dict[str, Any]:
    return {"ls": "", "label": f"{variant} circuits", **plotting.series_style(number)}
