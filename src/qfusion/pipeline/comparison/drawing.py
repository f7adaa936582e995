"""Old and new values drawn together with their intervals, as inline SVG.

A *move* is the largest change of one column in one partition; `moves.py` finds them.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from qfusion.pipeline.comparison.moves import IntervalValue, Move, MovedCurves, Point
from qfusion.pipeline.report.markup import Html

# All lengths are pixels of the picture. LEFT and RIGHT are the ends of the horizontal axis.
WIDTH = 420
LEFT = 62
RIGHT = WIDTH - 24
# The share of an axis that is left free at each end.
MARGIN = 0.06
MOST_TICKS = 5
# A denser curve is drawn without a mark on each point.
MOST_MARKS = 30

STYLE = """
svg { width: 100%; max-width: 30rem; font-size: 12px }
svg text { fill: #555 }
svg .grid { stroke: #e2e2e2 }
svg .old { stroke: #666; fill: #666 }
svg .new { stroke: #0072b2; fill: #0072b2 }
svg .old circle { fill: #fff; r: 4.5px }
svg .bar, svg circle, svg polyline { stroke-width: 1.6 }
svg polyline { fill: none }
svg .old polyline { stroke-dasharray: 5 3 }
svg polygon { stroke: none; opacity: .22 }
svg .old text, svg .new text { stroke: none; fill: inherit }
"""


@dataclass(frozen=True)
class Scale:
    """A linear map from values to pixels."""

    least: float
    most: float
    start: float
    end: float

    @classmethod
    def fit(cls, values: Iterable[float], start: float, end: float) -> "Scale":
        """Make the scale that holds all values between two pixels, with a margin at each end."""
        ordered = sorted(values)
        least = ordered[0]
        most = ordered[-1]
        # If all values are equal, the axis still needs a length.
        extent = (most - least) or abs(most) or 1
        margin = MARGIN * extent
        return cls(least - margin, most + margin, start, end)

    def place(self, value: float) -> float:
        share = (value - self.least) / (self.most - self.least)
        return round(self.start + share * (self.end - self.start), 1)

    def list_ticks(self) -> list[tuple[float, str]]:
        """List the pixel and the text of a few round values."""
        rough_step = (self.most - self.least) / MOST_TICKS
        power = 10.0 ** math.floor(math.log10(rough_step))
        step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= rough_step)
        counts = range(math.ceil(self.least / step), math.floor(self.most / step) + 1)
        return [(self.place(count * step), f"{count * step:.9g}") for count in counts]


def draw_move(move: Move) -> Html:
    """Draw a sweep as two curves with their bands, and any other move as two intervals."""
    if move.curves is None:
        height = 84
        shapes = _draw_intervals(move.old, move.new)
    else:
        height = 220
        shapes = _draw_curves(move.curves)
    description = escape(f"{move.column}: {move.old} → {move.new}")
    opening = f'<svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{description}">'
    return opening + "".join(shapes) + "</svg>"


def _draw_line(kind: str, x1: float, y1: float, x2: float, y2: float) -> Html:
    return f'<line class="{kind}" x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}"/>'


def _draw_text(text: str, x: float, y: float, anchor: str = "middle") -> Html:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'


def _draw_mark(x: float, y: float) -> Html:
    return f'<circle cx="{x}" cy="{y}" r="3"/>'


def _draw_x_axis(scale: Scale, top: float, bottom: float) -> list[Html]:
    shapes = []
    for x, text in scale.list_ticks():
        shapes += [_draw_line("grid", x, top, x, bottom), _draw_text(text, x, bottom + 15)]
    return shapes


def _draw_intervals(old: IntervalValue, new: IntervalValue) -> list[Html]:
    values = [*old, *new]
    if old.low == old.high and new.low == new.high:
        # Without intervals, only zero shows whether a move is large.
        values.append(0.0)
    scale = Scale.fit(values, LEFT, RIGHT)
    shapes = _draw_x_axis(scale, top=4, bottom=62)
    for side, estimate, y in (("old", old, 20), ("new", new, 46)):
        low = scale.place(estimate.low)
        high = scale.place(estimate.high)
        shapes += [f'<g class="{side}">', _draw_text(side, LEFT - 10, y + 4, "end")]
        if estimate.low != estimate.high:
            shapes.append(_draw_line("bar", low, y, high, y))
            shapes += [_draw_line("bar", x, y - 6, x, y + 6) for x in (low, high)]
        shapes += [_draw_mark(scale.place(estimate.value), y), "</g>"]
    return shapes


def _draw_curves(curves: MovedCurves) -> list[Html]:
    top = 20
    bottom = 184
    points = [*curves.old, *curves.new]
    x_scale = Scale.fit((point.position for point in points), LEFT, RIGHT)
    y_scale = Scale.fit((end for point in points for end in point.estimate), bottom, top)
    shapes = _draw_x_axis(x_scale, top, bottom)
    shapes.append(_draw_text(curves.axis, (LEFT + RIGHT) / 2, bottom + 31))
    for y, text in y_scale.list_ticks():
        shapes += [_draw_line("grid", LEFT, y, RIGHT, y), _draw_text(text, LEFT - 6, y + 4, "end")]
    for side, curve, key, x in (
        ("old", curves.old, "○ old", LEFT),
        ("new", curves.new, "● new", LEFT + 56),
    ):
        shapes += [f'<g class="{side}">', _draw_text(key, x, 12, "start")]
        shapes += [*_draw_curve(curve, x_scale, y_scale), "</g>"]
    return shapes


def _draw_curve(points: Sequence[Point], x_scale: Scale, y_scale: Scale) -> list[Html]:
    xs = [x_scale.place(point.position) for point in points]
    values = [y_scale.place(point.estimate.value) for point in points]
    lows = [y_scale.place(point.estimate.low) for point in points]
    highs = [y_scale.place(point.estimate.high) for point in points]
    band = _write_points([*xs, *reversed(xs)], [*lows, *reversed(highs)])
    shapes = [f'<polygon points="{band}"/>', f'<polyline points="{_write_points(xs, values)}"/>']
    if len(points) <= MOST_MARKS:
        for x, value, low, high in zip(xs, values, lows, highs, strict=True):
            shapes += [_draw_line("bar", x, low, x, high), _draw_mark(x, value)]
    return shapes


def _write_points(xs: Iterable[float], ys: Iterable[float]) -> str:
    return " ".join(f"{x},{y}" for x, y in zip(xs, ys, strict=True))
