"""The figures that show all widths and Grover powers m of a device at once.

They take rows of the tables VISIBILITY, DEPTHS and FUSION_ERROR. The visibility is the share of the
signal that survives the noise, and set j fuses the first j+1 powers of a schedule.

A *variant* is a way to compile, and a *model* is what the estimator assumes of the noise.
See docs/amplitude.md#method.
"""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.devices.layers import IMPORTED, NONE
from qfusion.store import plotting
from qfusion.studies.amplitude.tables import BUILD
from qfusion.studies.verdicts import where

# The overview has a row of panels for each combination of these keys.
ROW_KEYS = ["backend", "date", "variant", "noise"]
VISIBILITY_LIMITS = (-0.03, 1.03)


def draw_overview(
    visibility: pd.DataFrame, depths: pd.DataFrame, errors: pd.DataFrame, *, schedule: str
) -> Figure:
    """Draw the visibility against width and depth, and the error of each set of one schedule."""
    devices = _select_circuits(visibility, depths).groupby(ROW_KEYS, sort=False)
    errors = where(errors, schedule=schedule)
    # The model that fused the most sets is shown. A tie goes to the last in the alphabet.
    errors = where(errors, model=errors["model"].mode().max())

    title = "How much signal survives, and what fusion makes of it"
    figure, grid = plotting.make_panel_grid(rows=len(devices), columns=3, height=2.1, title=title)
    for (width_axes, depth_axes, error_axes), (_, circuits) in zip(grid, devices, strict=True):
        first = circuits.iloc[0]
        widths = sorted(circuits["qubits"].unique())
        _draw_against_width(width_axes, circuits, widths)
        _draw_against_depth(depth_axes, circuits)
        _draw_set_errors(error_axes, where(errors, **first[ROW_KEYS].to_dict()), widths)
        plotting.set_row_title(
            width_axes, f"{plotting.describe_data_source(first)}, {first['variant']} circuits"
        )
    plotting.add_legend_below(figure, columns=5)
    return figure


def _select_circuits(visibility: pd.DataFrame, depths: pd.DataFrame) -> pd.DataFrame:
    """Join the two tables for each noisy device's last day, or for the noiseless one if alone."""
    circuits = visibility.merge(depths, on=[*BUILD, "m"], how="left").astype({"depth": float})
    # Imported counts were not compiled here, so our depths do not apply to them.
    circuits["depth"] = circuits["depth"].mask(circuits["noise"] == IMPORTED)
    noisy = circuits[circuits["noise"] != NONE]
    if not noisy.empty:
        circuits = noisy
    last_date = circuits.groupby("backend")["date"].transform("max")
    return circuits[circuits["date"] == last_date]


def _draw_against_width(axes: Axes, circuits: pd.DataFrame, widths: list[int]) -> None:
    powers = circuits.groupby("m")
    lines = []
    for number, (_, rows) in enumerate(powers):
        shade = plotting.pick_shade(number, len(powers))
        lines += axes.plot(rows["qubits"], rows["visibility"], "o-", color=shade)
    # These lines have no labels, which keeps them out of the legend below the figure.
    names = [f"m = {m}" for m in circuits["m"].unique()]
    axes.legend(lines, names, loc="lower left", fontsize=6, handlelength=1, borderaxespad=0)
    axes.set(xlabel="Qubits", ylabel="Visibility at 2m+1", xticks=widths, ylim=VISIBILITY_LIMITS)
    legend_room = 0.45 * max(widths[-1] - widths[0], 1)
    axes.set_xlim(left=widths[0] - legend_room)


def _draw_against_depth(axes: Axes, circuits: pd.DataFrame) -> None:
    for number, (qubits, rows) in enumerate(circuits.groupby("qubits")):
        style = plotting.series_style(number)
        axes.plot(rows["depth"], rows["visibility"], label=f"{qubits} qubits", **style)
    if circuits["depth"].isna().all():
        axes.set_xlim(1, 100)
        axes.text(10, 0.5, "depth unknown", ha="center")
    axes.set(
        xlabel="Compiled depth", ylabel="Visibility at 2m+1", xscale="log", ylim=VISIBILITY_LIMITS
    )
    plotting.set_log_ticks(axes.xaxis)


def _draw_set_errors(axes: Axes, errors: pd.DataFrame, widths: list[int]) -> None:
    for number, qubits in enumerate(widths):
        sets = where(errors, qubits=qubits)
        style = plotting.series_style(number)
        axes.errorbar(sets["set"], sets["mse"], sets["mse_error"].fillna(0), **style)
    # The bound and the labels are taken from the widest circuits.
    sets = where(errors, qubits=widths[-1])
    axes.plot(sets["set"], sets["mse_bound"], "--", color=plotting.GREY, label="noiseless bound")
    axes.set(xlabel="Set j: the first j+1 powers", xticks=sets["set"], yscale="log")
    axes.set_ylabel(f"MSE in ⟨Z⟩, {sets['model'].iloc[0]} estimator")
    plotting.set_log_ticks(axes.yaxis)


def draw_history(visibility: pd.DataFrame, errors: pd.DataFrame, *, schedule: str) -> Figure:
    """Draw one device's visibility, and the error of the schedule's last set, day by day.

    There is a row of panels for each variant and width.
    """
    errors = where(errors, schedule=schedule)
    errors = where(errors, set=errors["set"].max())
    builds = visibility.groupby(["variant", "qubits"])
    dates = f"{visibility['date'].min()} to {visibility['date'].max()}"
    source = plotting.describe_data_source(visibility.iloc[0].to_dict() | {"date": dates})
    figure, grid = plotting.make_panel_grid(
        rows=len(builds), columns=2, height=1.5, title=f"Day by day\n{source}", sharex=True
    )
    for (visibility_axes, error_axes), ((variant, qubits), rows) in zip(grid, builds, strict=True):
        _draw_daily_visibility(visibility_axes, rows)
        visibility_axes.set_title(f"{qubits} qubits, {variant} circuits")
        _draw_daily_errors(error_axes, where(errors, variant=variant, qubits=qubits))
    for axes in grid[-1]:
        plotting.set_date_ticks(axes.xaxis)
    plotting.add_legend_below(figure, columns=8)
    return figure


def _draw_daily_visibility(axes: Axes, visibility: pd.DataFrame) -> None:
    powers = visibility.sort_values("date").groupby("m")
    for number, (m, rows) in enumerate(powers):
        dates = pd.to_datetime(rows["date"])
        shade = plotting.pick_shade(number, len(powers))
        axes.plot(dates, rows["visibility"], ".-", color=shade, label=f"m = {m}")
    axes.set(ylabel="Visibility", ylim=VISIBILITY_LIMITS)


def _draw_daily_errors(axes: Axes, errors: pd.DataFrame) -> None:
    for number, (model, rows) in enumerate(errors.sort_values("date").groupby("model"), start=1):
        dates = pd.to_datetime(rows["date"])
        axes.plot(
            dates, rows["mse"], label=f"{model} model", ms=2.5, **plotting.series_style(number)
        )
    axes.set(ylabel="Fused MSE in ⟨Z⟩", yscale="log")
    plotting.set_log_ticks(axes.yaxis)
