"""Writes tables as Markdown, and fills in the generated parts of a Markdown page."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# A generated part of a page stands between `<!-- its name -->` and the next `<!-- end -->`.
_GENERATED_PART = re.compile(r"<!-- (?P<name>[\w ]+) -->\n(?P<text>.*?)<!-- end -->", re.DOTALL)


def format_cell(value: Any) -> str:
    """Return a value as one line that cannot end its cell or open an HTML tag.

    A missing value is empty, and a float keeps five significant digits.
    """
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        return f"{value:.5g}"
    one_line = " ".join(str(value).split())
    return one_line.replace("|", "\\|").replace("<", "&lt;")


def format_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    rule = ["---"] * len(header)
    return "".join(_format_row(row) for row in [header, rule, *rows])


def _format_row(row: Sequence[Any]) -> str:
    cells = " | ".join(format_cell(value) for value in row)
    return f"| {cells} |\n"


def fill_parts(page: str, parts: Mapping[str, str]) -> str:
    """Return the page with new text in the generated parts that `parts` names. Others stay."""

    def fill(part: re.Match[str]) -> str:
        text = parts.get(part["name"], part["text"])
        return f"<!-- {part['name']} -->\n{text}<!-- end -->"

    return _GENERATED_PART.sub(fill, page)
