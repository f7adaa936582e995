"""Turn the cells of a table of hits into labels and numbers."""

import re
import unicodedata
from typing import Any

from qfusion.readers.cell_values import is_missing, parse_number

_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,'’\s]\d{3})+")


def to_label(cell: Any) -> Any:
    """Return a cell as tidy text or a number, which can be a key, or None if it is blank."""
    if isinstance(cell, str):
        # Unicode can write an accent within its letter or after it.
        return unicodedata.normalize("NFC", " ".join(cell.split())) or None
    if is_missing(cell):
        return None
    return cell if isinstance(cell, int | float) else str(cell)


def to_number(cell: Any) -> float | None:
    """Return a cell's number, or None if it holds none."""
    try:
        return parse_number(cell)
    except ValueError:
        return None


def to_count(cell: Any) -> float | None:
    """Return the number in a cell of m, shots or hits. It has not been checked to be whole."""
    # A count has no decimals, so groups of three digits are thousands.
    if isinstance(cell, str) and _THOUSANDS.fullmatch(cell):
        return to_number(re.sub(r"\D", "", cell))
    return to_number(cell)
