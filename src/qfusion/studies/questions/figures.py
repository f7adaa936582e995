"""Draw each answer with its interval, across devices and dates.

The rows are those of `questions/answers` in tables.py, for questions without a sweep. Each has a
`value` between `low` and `high`, for one `name`, `backend` and `date`.
See docs/workflow-questions.md.
"""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.store import plotting
from qfusion.store.keys import UNDATED


def answers(table: pd.DataFrame) -> Figure:
    """Draw a panel for each question. Dates are its axis if any device has several."""
    questions = table.groupby("name", sort=False)
    backends = list(dict.fromkeys(table["backend"]))
    by_date = (table.groupby("backend")["date"].nunique() > 1).any()
    height = 1.7 if by_date else 0.6 + 0.2 * len(backends)
    title = f"Answers with their intervals\n{plotting.describe_origins(table)}"
    figure, panels = plotting.make_panel_list(len(questions), 2, height, title)
    for axes, (name, rows) in zip(panels, questions, strict=True):
        first = rows.iloc[0]
        axes.set_title(f"{name}: {first['kind']}, {100 * first['level']:g}% interval")
        draw_panel = _draw_by_date if by_date else _draw_by_backend
        draw_panel(axes, rows, backends)
    if by_date:
        plotting.add_legend_below(figure)
    return figure


def _measure_bars(rows: pd.DataFrame) -> list[pd.Series]:
    """Return how far each interval reaches below its estimate, and how far above."""
    return [(rows["value"] - rows["low"]).clip(0), (rows["high"] - rows["value"]).clip(0)]


def _draw_by_backend(axes: Axes, table: pd.DataFrame, backends: list[str]) -> None:
    """Draw a horizontal bar for each device. Its place in `backends` sets its height and style."""
    for backend, rows in table.groupby("backend"):
        place = backends.index(str(backend))
        style = {"ls": "", "capsize": 2, **plotting.series_style(place)}
        axes.errorbar(rows["value"], [place] * len(rows), xerr=_measure_bars(rows), **style)
    axes.set(yticks=range(len(backends)), yticklabels=backends, ylim=(len(backends) - 0.5, -0.5))
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=4)


def _draw_by_date(axes: Axes, table: pd.DataFrame, backends: list[str]) -> None:
    """Draw each device's answers against the date.

    A device with one day is a band, since that day may lie years from the others.
    """
    for backend, rows in table.groupby("backend"):
        style = plotting.series_style(backends.index(str(backend)))
        if len(rows) > 1:
            days = pd.to_datetime(rows["date"])
            axes.errorbar(days, rows["value"], _measure_bars(rows), ls="", label=backend, **style)
        else:
            row = rows.iloc[0]
            label = f"{backend}" if row["date"] == UNDATED else f"{backend}, {row['date']}"
            axes.axhspan(row["low"], row["high"], color=style["color"], alpha=0.15, lw=0)
            axes.axhline(row["value"], color=style["color"], label=label)
    axes.ticklabel_format(axis="y", useOffset=False)
    plotting.set_date_ticks(axes.xaxis)
