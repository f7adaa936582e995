"""Draws the evidence behind a result, as docs/evidence.md explains it.

Each kind of circuit has a *column*. The first panel sets its hit rate against the fitted model, and
the second gives the residual. The third divides the width into shot noise and bias. Neighbouring
columns form a *band*: the circuits of one term of a sum, or those of one role for an amplitude.
"""

import math
from collections.abc import Sequence
from itertools import groupby
from textwrap import fill, shorten
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.inference.diagnostics import CircuitKind
from qfusion.inference.shapes import ECHO, ECHO_OFF, FOLD, ORACLE_OFF, POWER, READOUT, ROUND_TRIP
from qfusion.presentation.exhibit import Exhibit
from qfusion.store import plotting

# The legend's name for each role. A role's place here sets its colour and marker.
ROLE_NAMES = {
    POWER: "power",
    ECHO: "echo",
    ECHO_OFF: "mirror (echo_off)",
    ORACLE_OFF: "oracle off",
    FOLD: "fold",
    READOUT: "readout",
    ROUND_TRIP: "round trip",
}
# The widths of this many terms are drawn, the widest first.
MOST_BARS = 8
# At most this many columns are labelled with their power.
MOST_TICKS = 40
# About this many small letters fit across a panel.
PANEL_LETTERS = 105
# In letters.
LONGEST_LABEL = 24
LONGEST_NOTE = 600
# The heights of the parts of the figure, in inches.
RATES_HEIGHT = 1.9
RESIDUALS_HEIGHT = 1.0
BAR_HEIGHT = 0.2
LINE_HEIGHT = 0.15
LABELS_HEIGHT = 0.9
PALE = "#F0F0F0"


class _Band(NamedTuple):
    label: str
    kinds: Sequence[CircuitKind]


def draw_evidence(exhibit: Exhibit) -> Figure:
    """Draw a result. The caller's settings of Matplotlib are left as they were."""
    with mpl.rc_context():
        # A user's text may hold dollar signs.
        mpl.rcParams.update({"text.parse_math": False, "axes.formatter.use_mathtext": False})
        bands = _list_bands(exhibit)
        return _draw_panels(exhibit, bands) if bands else _draw_without_circuits(exhibit)


def _write_title(exhibit: Exhibit) -> str:
    facts = [f"Fit {exhibit.describe_fit()}", f"{exhibit.shots:,} shots", exhibit.origin]
    lines = [
        f"{exhibit.name}: {exhibit.describe_answer()}",
        "; ".join(filter(None, facts)),
        shorten(exhibit.note, LONGEST_NOTE, placeholder=" …"),
    ]
    return "\n".join(fill(line, plotting.TITLE_LETTERS) for line in lines if line)


def _draw_without_circuits(exhibit: Exhibit) -> Figure:
    figure, ((axes,),) = plotting.make_panel_grid(1, 1, 0.8, _write_title(exhibit))
    axes.set_axis_off()
    if exhibit.shots:
        text = "An earlier release made this result, and kept no circuits. Load its record again."
    else:
        text = "The answer is the same for every state, so no circuit ran."
    axes.text(0.5, 0.5, text, ha="center", va="center")
    return figure


def _list_bands(exhibit: Exhibit) -> list[_Band]:
    if exhibit.terms:
        terms = _sort_by_width(exhibit.terms)
        bands = [_Band(term.diagnostics.term, term.diagnostics.kinds) for term in terms]
        return [band for band in bands if band.kinds]

    def label(kind: CircuitKind) -> str:
        return ROLE_NAMES[kind.role].partition(" (")[0] if kind.other_site is None else "elsewhere"

    return [_Band(name, list(kinds)) for name, kinds in groupby(exhibit.diagnostics.kinds, label)]


def _sort_by_width(terms: Sequence[Exhibit]) -> list[Exhibit]:
    return sorted(terms, key=lambda term: term.width, reverse=True)


def _draw_panels(exhibit: Exhibit, bands: Sequence[_Band]) -> Figure:
    title = _write_title(exhibit)
    bars = [exhibit, *_sort_by_width(exhibit.terms)[:MOST_BARS]]
    heights = [RATES_HEIGHT, RESIDUALS_HEIGHT, BAR_HEIGHT * (len(bars) + 0.3)]
    height = sum(heights) + LABELS_HEIGHT + LINE_HEIGHT * len(title.splitlines())
    figure, grid = plotting.make_panel_grid(3, 1, height / 3, title, height_ratios=heights)
    rate_axes, residual_axes, width_axes = grid[:, 0]

    kinds = [kind for band in bands for kind in band.kinds]
    _draw_counts(rate_axes, residual_axes, kinds)
    _draw_predictions(rate_axes, residual_axes, kinds)
    _mark_bands(rate_axes, residual_axes, bands)
    _label_columns(rate_axes, residual_axes, kinds)
    _draw_widths(width_axes, bars)
    for axes in figure.axes:
        # Ticks are made when the figure is shown, by when the caller's settings hold again.
        axes.tick_params(labelsize=mpl.rcParams["font.size"])
    plotting.add_legend_below(figure, columns=5)
    return figure


def _draw_counts(rate_axes: Axes, residual_axes: Axes, kinds: Sequence[CircuitKind]) -> None:
    """Draw the hit rates with one standard error, and the residuals, in the style of each role."""
    shots = np.array([kind.shots for kind in kinds])
    hits = np.array([kind.hits for kind in kinds])
    residuals = np.array([kind.residual for kind in kinds], dtype=float)
    # Half a hit and half a miss are added, so that a rate of 0 or 1 has an error bar too.
    smoothed = (hits + 0.5) / (shots + 1)
    errors = np.sqrt(smoothed * (1 - smoothed) / shots)
    for number, (role, name) in enumerate(ROLE_NAMES.items()):
        columns = np.flatnonzero([kind.role == role for kind in kinds])
        if len(columns):
            style = {"ls": "", **plotting.series_style(number)}
            rates = hits[columns] / shots[columns]
            rate_axes.errorbar(columns, rates, errors[columns], label=name, **style)
            residual_axes.plot(columns, residuals[columns], **style)
    rate_axes.set(ylabel="Hit rate, ± 1 σ", ylim=(-0.04, 1.04))
    reach = 1.15 * np.nanmax([3, *abs(residuals)])
    residual_axes.set(ylabel="Residual, in σ", ylim=(-reach, reach))


def _draw_predictions(rate_axes: Axes, residual_axes: Axes, kinds: Sequence[CircuitKind]) -> None:
    """Draw the model's hit rates as dashes, and the range in which most residuals should lie."""
    predicted = np.array([kind.predicted for kind in kinds], dtype=float)
    columns = np.flatnonzero(~np.isnan(predicted))
    if not len(columns):
        text = "An earlier release made this result, and kept no model."
        residual_axes.text(0.5, 0.5, text, ha="center", transform=residual_axes.transAxes)
        return
    rate_axes.hlines(
        predicted[columns], columns - 0.35, columns + 0.35, plotting.BLACK, label="fitted model"
    )
    residual_axes.axhline(0, color=plotting.BLACK, lw=0.6, zorder=1)
    for limit in (-2, 2):
        residual_axes.axhline(limit, color=plotting.GREY, lw=0.6, ls=":", label="± 2 σ")


def _mark_bands(rate_axes: Axes, residual_axes: Axes, bands: Sequence[_Band]) -> None:
    """Shade every other band, and name those that have room for it."""
    edges = np.cumsum([0, *(len(band.kinds) for band in bands)]) - 0.5
    shaded = list(zip(edges[1::2], np.diff(edges)[1::2], strict=False))
    for axes in (rate_axes, residual_axes):
        axes.broken_barh(shaded, (0, 1), transform=axes.get_xaxis_transform(), fc=PALE, zorder=0)
        axes.set_xlim(edges[0], edges[-1])
    letters_per_column = PANEL_LETTERS / (edges[-1] - edges[0])
    for band, start in zip(bands, edges, strict=False):
        room = int(letters_per_column * len(band.kinds))
        if room >= min(len(band.label), 4):
            centre = start + len(band.kinds) / 2
            label = _cut(band.label, room)
            above_panel = rate_axes.get_xaxis_transform()
            rate_axes.text(centre, 1.03, label, size="small", ha="center", transform=above_panel)


def _label_columns(rate_axes: Axes, residual_axes: Axes, kinds: Sequence[CircuitKind]) -> None:
    longest = max(len(str(kind.power)) for kind in kinds)
    step = math.ceil(len(kinds) / min(MOST_TICKS, PANEL_LETTERS // (longest + 2)))
    columns = range(0, len(kinds), step)
    rate_axes.set_xticks([])
    residual_axes.set_xticks(columns, [str(kinds[column].power) for column in columns])
    residual_axes.set_xlabel("Grover power m of each kind of circuit")


def _draw_widths(axes: Axes, bars: Sequence[Exhibit]) -> None:
    """Draw the width of each interval as a bar, which is divided as its square is."""
    for row, bar in enumerate(bars):
        bias_share = bar.diagnostics.bias_share
        if bias_share is None:
            axes.barh(row, bar.width, color=plotting.GREY)
        else:
            shot_part = bar.width * (1 - bias_share)
            axes.barh(row, shot_part, color=plotting.SKY, label="shot noise")
            bias_part = bar.width - shot_part
            axes.barh(row, bias_part, left=shot_part, color="#444444", label="bias")
        remark = bar.describe_split() or "not divided by this model"
        if row > 0:
            remark += f"; fit {bar.describe_fit()}"
        axes.text(bar.width, row, f"  {remark}", va="center", size="small")
    names = ["The sum" if bars[0].terms else ""]
    names += [_cut(bar.diagnostics.term, LONGEST_LABEL) for bar in bars[1:]]
    axes.set(yticks=range(len(bars)), yticklabels=names, ylim=(len(bars) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    # The room on the right is for the remarks.
    widest = max(bar.width for bar in bars)
    axes.set_xlim(0, 1.9 * widest if 0 < widest < math.inf else 1)
    label = "Width of the interval, divided as its square is"
    term_count = len(bars[0].terms)
    if term_count > MOST_BARS:
        label += f"; the {MOST_BARS} widest of {term_count:,} terms"
    axes.set_xlabel(label)


def _cut(text: str, letters: int) -> str:
    return text if len(text) <= letters else f"{text[: letters - 1]}…"
