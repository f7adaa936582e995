"""Sweeps as curves with their bands.

A *sweep* answers one question at several values of its circuit's parameter. The rows are those of
`questions/answers` in tables.py: `at` is the parameter's value, and `value` the estimate, whose
interval from `low` to `high` makes the band. See docs/workflow-questions.md#sweeps.
"""

import json
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.store import plotting
from qfusion.studies.questions.sweeps import name_parameter

# On a curve with more points, markers would hide the band.
MOST_MARKERS = 40


class Curve(NamedTuple):
    label: str
    number: int
    """It chooses the colour and the marker."""
    rows: pd.DataFrame
    """Those of `questions/answers`."""


def read_parameter(asked: str) -> str:
    """Read the swept parameter's name from a cell of the column `asked`."""
    return name_parameter(json.loads(asked))


def describe_levels(rows: pd.DataFrame) -> str:
    """Write "95% intervals", or "90% and 95% intervals" where the rows differ."""
    levels = " and ".join(f"{100 * level:g}%" for level in sorted(set(rows["level"])))
    return f"{levels} intervals"


def draw_sweep(table: pd.DataFrame) -> Figure:
    """Draw one question's sweep, with a curve for each device's last day."""
    curves = []
    for number, (_, rows) in enumerate(table.groupby("backend", sort=False)):
        last_day = rows[rows["date"] == rows["date"].max()]
        curves.append(Curve(plotting.describe_data_source(last_day.iloc[0]), number, last_day))
    return draw_curves(curves)


def draw_curves(curves: Sequence[Curve], subtitle: str = "") -> Figure:
    """Draw curves of one question, and below them how far each interval reaches.

    A good interval is often thinner than the line, and would not show without the lower panel.
    """
    rows = pd.concat(curve.rows for curve in curves)
    first = rows.iloc[0]
    title = f"{first['name']}: {first['kind']} with {describe_levels(rows)}\n{subtitle}"
    figure, grid = plotting.make_panel_grid(2, 1, 1.7, title, sharex=True, height_ratios=(2, 1))
    values, reaches = grid[:, 0]
    for curve in curves:
        _draw_curve(values, reaches, curve)
    poor = rows[rows["fit"] == "poor"]
    if len(poor):
        ring = {"marker": "o", "markersize": 9, "fillstyle": "none", "color": plotting.BLACK}
        values.plot(poor["at"], poor["value"], ls="", label="poor fit", **ring)
    values.set_ylabel(first["kind"])
    values.ticklabel_format(useOffset=False)
    reaches.axhline(0, color=plotting.GREY, lw=0.5)
    reaches.locator_params(axis="y", nbins=4, min_n_ticks=3)
    reaches.set_ylabel("interval − estimate")
    reaches.set_xlabel(read_parameter(first["asked"]), parse_math=False)
    plotting.add_legend_below(figure)
    return figure


def _draw_curve(values: Axes, reaches: Axes, curve: Curve) -> None:
    rows = curve.rows.sort_values("at")
    # Curves often coincide, and filled markers would hide all but the last.
    style = plotting.series_style(curve.number)
    style["fillstyle"] = "none"
    colour = style["color"]
    marker_step = 1 + len(rows) // MOST_MARKERS
    values.plot(rows["at"], rows["value"], label=curve.label, markevery=marker_step, **style)
    _draw_band(values, rows["at"], rows["low"], rows["high"], colour)
    below = rows["low"] - rows["value"]
    above = rows["high"] - rows["value"]
    _draw_band(reaches, rows["at"], below, above, colour)
    for edge in (below, above):
        reaches.plot(rows["at"], edge, lw=0.6, markersize=2, markevery=marker_step, **style)


def _draw_band(axes: Axes, at: pd.Series, low: pd.Series, high: pd.Series, colour: str) -> None:
    if len(at) > 1:
        axes.fill_between(at, low, high, color=colour, alpha=0.2, lw=0)
    else:
        axes.vlines(at, low, high, color=colour)
