"""The look of every figure, and how it is saved."""

import io
import math
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DayLocator
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from qfusion.store.files import write_atomically
from qfusion.store.keys import UNDATED

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
BLACK = "#000000"
GREY = "#8C8C8C"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
MARKERS = "os^Dv<>PX"

# The text width of a two-column paper, in inches.
WIDTH = 7.2
# The inches that a figure has beyond its rows of panels, for its title and legend.
EXTRA_HEIGHT = 0.8
# A title is wrapped at this many letters.
TITLE_LETTERS = 100
# Ordered colours use only this share of the colour map, and leave out its palest end.
COLOUR_MAP_SHARE = 0.85
# A legend may take this share of the figure's width.
LEGEND_SHARE = 0.98
# A logarithmic axis is short if its ends differ by less than this factor.
SHORT_LOG_AXIS = 60
# A date axis is short if it spans fewer days than this.
SHORT_DATE_AXIS = 6
# For each format, the metadata that keeps the date out of a file, so that its bytes can repeat.
_UNDATED_METADATA = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}

STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "figure.titlesize": 9,
    "figure.labelsize": 8,
    "legend.frameon": False,
    "legend.markerscale": 1.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    # Type 42 embeds TrueType fonts.
    "pdf.fonttype": 42,
    # Without a fixed salt, the ids in an SVG file are random.
    "svg.hashsalt": "qfusion",
}


class NotebookFigure(Figure):
    """A figure that a notebook shows as a picture, even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def use_style() -> None:
    """Give Matplotlib our style. Code that runs in a user's program does so in an `rc_context`."""
    mpl.rcParams.update(STYLE)


def series_style(number: int) -> dict[str, Any]:
    """Return the colour and marker of the n-th line. Colour is then never the only cue."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def pick_shade(number: int, count: int) -> Any:
    """Return the n-th of `count` colours for an ordered quantity, from dark to light."""
    return mpl.colormaps["cividis"](COLOUR_MAP_SHARE * number / max(count - 1, 1))


def set_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, such as 0.01 and 1e-05.

    A short axis gets ticks at 1, 2 and 5 in each decade. So call this after all data is drawn.
    """
    low, high = sorted(axis.get_view_interval())
    multiples = (1, 2, 5) if high < SHORT_LOG_AXIS * low else (1,)
    axis.set_major_locator(LogLocator(subs=multiples, numticks=8))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def set_date_ticks(axis: Axis) -> None:
    """Label an axis with dates. A short one gets a tick on each day, and none between days."""
    first_day, last_day = axis.get_view_interval()
    is_short = last_day - first_day < SHORT_DATE_AXIS
    locator = DayLocator() if is_short else AutoDateLocator(minticks=3, maxticks=7)
    axis.set_major_locator(locator)
    axis.set_major_formatter(ConciseDateFormatter(locator))


def set_row_title(first: Axes, title: str) -> None:
    """Put a title over the `first` panel of a row. It may run on over the other panels."""
    # The blank title reserves the height. The layout ignores the text, and so ignores its width.
    first.set_title(" ")
    first.text(0, 1.04, title, transform=first.transAxes, in_layout=False)


def make_panel_grid(
    rows: int, columns: int, height: float, title: str, **options: Any
) -> tuple[Figure, Any]:
    """Make a figure, and its axes as an array of shape (rows, columns).

    Each row is `height` inches tall. The `options` go to `Figure.subplots`.
    """
    use_style()
    figure = NotebookFigure(figsize=(WIDTH, EXTRA_HEIGHT + rows * height), layout="constrained")
    figure.suptitle("\n".join(textwrap.fill(line, TITLE_LETTERS) for line in title.splitlines()))
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def make_panel_list(
    count: int, columns: int, height: float, title: str, **options: Any
) -> tuple[Figure, Any]:
    """Make a figure, and a list of `count` axes that fill its rows of at most `columns`."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure, grid = make_panel_grid(rows, columns, height, title, **options)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def add_legend_below(figure: Figure, columns: int = 4) -> None:
    """Add one legend for all panels, with each label once, in as many of `columns` as fit."""
    handle_by_label: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        handle_by_label.update(zip(labels, handles, strict=True))
    for column_count in range(columns, 0, -1):
        legend = figure.legend(
            handle_by_label.values(),
            handle_by_label.keys(),
            loc="outside lower center",
            ncols=column_count,
        )
        if column_count == 1 or legend.get_window_extent().width < LEGEND_SHARE * figure.bbox.width:
            return
        legend.remove()


def describe_data_source(row: Mapping[str, Any]) -> str:
    """Say where a row's data comes from, by its `backend`, `date`, `origin` and `noise`.

    A simulation's `noise` joins its layers with +, as in `readout+calibrated_zz`.
    That reads "DEVICE, DATE, noise model (readout, calibrated ZZ)".
    """
    if row["noise"] == "none":
        return f"{row['backend']}, {row['origin']}"
    device = row["backend"]
    if row["date"] != UNDATED:
        device += f", {row['date']}"
    if row["origin"] != "noise model":
        return f"{device}, {row['origin']}"
    layers = row["noise"].replace("+", ", ").replace("_", " ").replace("zz", "ZZ")
    return f"{device}, {row['origin']} ({layers})"


def describe_origins(table: Any) -> str:
    """List the devices of a data frame by their origin, as in `hardware: a; noise model: b, c`."""
    phrases = []
    for origin, rows in table.groupby("origin"):
        backends = dict.fromkeys(rows["backend"])
        phrases.append(f"{origin}: {', '.join(backends)}")
    return "; ".join(phrases)


def save(figure: Figure, paths: Iterable[Path], dpi: int) -> None:
    """Write a figure to each path, in the format of its suffix: PNG, PDF or SVG."""
    use_style()
    # Left to `savefig`, the layout would cost an extra drawing for each file.
    if engine := figure.get_layout_engine():
        figure.set_dpi(dpi)
        engine.execute(figure)
        figure.set_layout_engine(None)
    for path in paths:
        file_format = path.suffix.removeprefix(".")
        metadata = _UNDATED_METADATA[file_format]
        with write_atomically(path) as scratch:
            figure.savefig(scratch, format=file_format, dpi=dpi, metadata=metadata)
