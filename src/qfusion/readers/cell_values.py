"""Tell whether a table's cell is blank, and parse its number in the notation of any country."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

# What people and programs write for "no value", in lower case.
MISSING = frozenset(
    {"", "-", "--", "—"}
    | {"na", "n/a", "#n/a", "nan", "none", "null", "undefined", "no data", "missing"}
)

# Digits in groups of three, as in 5 514, 5,514.6 or 1.205.514.
_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?P<mark>[,.'’\s])\d{3}"
    r"(?P<further_group>(?P=mark)\d{3})*"
    r"(?P<decimals>(?!(?P=mark))[.,]\d+)?"
)
_NUMBER = re.compile(r"[+-]?([0-9]++[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in MISSING
    return value is None or (isinstance(value, float) and math.isnan(value))


def parse_number(value: Any) -> float:
    """Return a cell's finite number, or raise ValueError.

    Text may have a decimal point or a decimal comma. A boolean is no number.
    """
    if isinstance(value, str):
        text = _remove_thousands_marks(value.strip().replace("−", "-"))
        if not _NUMBER.fullmatch(text):
            raise ValueError(value)
        value = text.replace(",", ".")
    try:
        number = float(value)
    except (TypeError, OverflowError):
        raise ValueError(value) from None
    if isinstance(value, bool) or not math.isfinite(number):
        raise ValueError(value)
    return number


def has_number(cells: Iterable[Any]) -> bool:
    for cell in cells:
        with suppress(ValueError):
            parse_number(cell)
            return True
    return False


def _remove_thousands_marks(text: str) -> str:
    """Remove the marks that cannot be decimal ones. A lone comma or point, as in 5,514, stays."""
    match = _GROUPED.fullmatch(text)
    if match and (match["mark"] not in ",." or match["further_group"] or match["decimals"]):
        return text.replace(match["mark"], "")
    return text
