"""The pieces of HTML that the report is made of.

A parameter that holds text is escaped here, so that a user's text stays text.
A parameter of the type `Html` is taken as it is.
"""

import base64
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from qfusion.pipeline.report.style import STYLE

Html = str

# A longer text may wrap inside its cell.
LONG_CELL = 40
VERDICT_CLASSES = {"works": "met", "improved": "met", "reproduced": "met", "differs": "missed"}
DIGITS = 4
# The ends of a narrow interval, and close values of a sweep, must not read alike.
INTERVAL_DIGITS = 6
INTERVAL_COLUMNS = ("value", "low", "high")


@dataclass(frozen=True)
class ReportSection:
    """A part of the report, with its heading and its entry in the table of contents."""

    anchor: str
    title: str
    content: Sequence[Html] = ()
    subsections: Sequence["ReportSection"] = ()
    introduction: Sequence[Html] = ()
    """It stands before the content, but is no reason by itself to show the section."""

    @property
    def is_empty(self) -> bool:
        return not self.content and all(section.is_empty for section in self.subsections)


def render_page(title: str, opening: Iterable[Html], sections: Sequence[ReportSection]) -> str:
    """Render a whole page that opens offline: its opening, a table of contents and the sections."""
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        f"<title>qfusion: {escape(title)}</title>",
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<style>{STYLE}</style>",
        "<header>",
        *opening,
        "</header>",
        f"<nav><h2>Contents</h2>{render_contents(sections)}</nav>",
        *render_sections(sections),
        "</html>",
    ]
    return "\n".join(parts) + "\n"


def render_sections(sections: Iterable[ReportSection], level: int = 2) -> list[Html]:
    """Render the sections that have something to show, with their subsections."""
    parts = []
    for section in sections:
        if section.is_empty:
            continue
        parts += [
            f'<section id="{section.anchor}">',
            f"<h{level}>{escape(section.title)}</h{level}>",
            *section.introduction,
            *section.content,
            *render_sections(section.subsections, level + 1),
            "</section>",
        ]
    return parts


def render_contents(sections: Iterable[ReportSection]) -> Html:
    """Render nested links to the sections that `render_sections` shows."""
    return render_list(
        render_link(section.anchor, section.title) + render_contents(section.subsections)
        for section in sections
        if not section.is_empty
    )


def render_list(items: Iterable[Html]) -> Html:
    """Render a list, or nothing if it has no items."""
    body = "".join(f"<li>{item}</li>" for item in items)
    return f"<ul>{body}</ul>" if body else ""


def render_link(anchor: str, text: str) -> Html:
    return f'<a href="#{anchor}">{escape(text)}</a>'


def render_prose(text: str) -> Html:
    """Escape a text, and set what stands between backticks as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def render_paragraph(text: str) -> Html:
    return f"<p>{render_prose(text)}</p>"


def render_note(text: str) -> Html:
    return f'<p class="note">{render_prose(text)}</p>'


def render_fold(summary: str, remark: str, content: Iterable[Html], is_open: bool = False) -> Html:
    """Render content that the reader can fold away under a summary and a smaller remark."""
    tag = "<details open>" if is_open else "<details>"
    small = f"<small>{escape(remark)}</small>" if remark else ""
    body = "\n".join(content)
    return f"{tag}<summary>{render_prose(summary)}{small}</summary>\n{body}</details>"


def render_image(content: bytes, media_type: str, description: str) -> Html:
    """Render an image that is embedded in the page."""
    encoded = base64.b64encode(content).decode()
    return f'<img alt="{escape(description)}" src="data:{media_type};base64,{encoded}">'


def render_table(rows: pd.DataFrame) -> Html:
    """Render a table that scrolls where the page is too narrow for it."""
    head = "".join(f"<th>{escape(column)}" for column in rows)
    precise_columns = ("at", *INTERVAL_COLUMNS) if "value" in rows else ("at",)
    interval_digits = _count_interval_digits(rows)
    digits = [interval_digits if column in precise_columns else DIGITS for column in rows]
    body = "".join(
        "<tr>" + "".join(map(render_cell, row, digits)) for row in rows.itertuples(index=False)
    )
    return f'<div class="scroll" tabindex="0"><table><thead><tr>{head}<tbody>{body}</table></div>'


def _count_interval_digits(rows: pd.DataFrame) -> int:
    """Return enough significant digits to show two of each interval's width, if there are any."""
    if not set(INTERVAL_COLUMNS) <= set(rows):
        return INTERVAL_DIGITS
    widths = rows["high"] - rows["low"]
    ratios = (rows["value"].abs() / widths)[widths > 0]
    if not ratios.max() > 1:
        return INTERVAL_DIGITS
    return max(math.floor(math.log10(ratios.max())) + 2, INTERVAL_DIGITS)


def render_cell(value: Any, digits: int = DIGITS) -> Html:
    text = _format_value(value, digits)
    if len(text) > LONG_CELL:
        return f'<td class="long">{render_prose(text)}'
    if text in VERDICT_CLASSES:
        return f'<td class="{VERDICT_CLASSES[text]}">{text}'
    return f"<td>{escape(text)}"


def _format_value(value: Any, digits: int) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    # A large count, such as of queries, reads better in full than with an exponent.
    if abs(value) >= 1e4:
        return f"{value:.{max(digits, 9)}g}"
    return f"{value:.{digits}g}"
