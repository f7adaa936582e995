"""Writes tables as CSV that diffs well and opens safely in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# A spreadsheet runs a cell that starts with one of these as a formula, unless it is a number.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]], digits: int = 6) -> str:
    """Return the text of a CSV file. Floats keep `digits` significant digits, and NaN is empty."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        writer.writerow([_format_cell(row[name], digits) for name in columns])
    return buffer.getvalue()


def _format_cell(value: Any, digits: int) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.{digits}g}"
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS) and not _is_number(value):
        # A leading apostrophe marks a cell as plain text.
        return "'" + value
    return value


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
