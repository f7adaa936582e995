"""Dates, as people and devices write them."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_YEAR_FIRST = re.compile(r"(?<!\d)((?:19|20)\d\d)\s*[-–_/.]\s*(\d\d?)\s*[-–_/.]\s*(\d\d?)(?!\d)")
_COMPACT = re.compile(r"(?<!\d)(20\d\d)([01]\d)([0-3]\d)(?:\d{6})?(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/._])(\d\d?)\2((?:20)?\d\d)(?!\d)")
_MONTH = (
    "(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|(?:nov|dec)(?:ember)?)(?![a-z])"
)
_DAY, _YEAR, _GAP = r"(?<!\d)\d\d?(?:st|nd|rd|th)?(?!\d)", r"(?<!\d)20\d\d(?!\d)", r"[-_., ]*"
# Within other text, only a year of four digits makes a date.
_SPELLED = re.compile(
    rf"(?i){_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}|{_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}"
    rf"|{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}|(?<!\d)\d\d?([-._])\d\d?\1{_YEAR}"
)


def _year_first(text: str) -> str | None:
    if found := _YEAR_FIRST.search(text) or _COMPACT.search(text):
        with suppress(ValueError):
            return dt.date(*map(int, found.groups())).isoformat()
    return None


def date_in(name: str) -> str | None:
    """A date anywhere in a file's name, unless it is unclear."""
    with suppress(ValueError):
        return clear_date_in(name)
    return None


def clear_date_in(name: str) -> str | None:
    """The same, but one that is unclear raises ValueError with the cause."""
    if day := _year_first(name):
        return day
    return day_of(found[0]) if (found := _SPELLED.search(name)) else None


def without_date(name: str) -> str:
    return _SPELLED.sub("", _YEAR_FIRST.sub("", name))


def day_comes_first(column: Iterable[Any]) -> bool | None:
    """For dates such as 03/04/2021, if any of them settles it."""
    for value in column:
        if found := _YEAR_LAST.match(str(value).strip()):
            if int(found[1]) > 12 or found[2] == ".":
                return True
            if int(found[3]) > 12:
                return False
    return None


def day_of(value: Any, day_first: bool | None = None) -> str:
    """The day as it is written, in its own time zone. Raises ValueError with the cause."""
    text = str(value).strip().lower()
    if day := _year_first(text):
        return day
    if re.fullmatch(r"[45]\d{4}([.,]\d+)?", text):
        return (dt.date(1899, 12, 30) + dt.timedelta(int(text[:5]))).isoformat()
    named = re.search("|".join(MONTHS), text)
    numbers = re.findall(r"(?<![\d:+])(\d\d?|20\d\d)(?![\d:])", text)[:2]
    if found := _YEAR_LAST.match(text):
        day_first = day_comes_first([text]) if day_first is None else day_first
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        if day_first is None and first != second:
            raise ValueError(
                f"the date {value} may start with its day or its month; write it as YYYY-MM-DD"
            )
        month, number = (second, first) if day_first else (first, second)
    elif named and len(numbers) == 2:
        month, (number, year) = MONTHS.index(named[0]) + 1, map(int, sorted(numbers, key=len))
    else:
        year = month = number = 0
    try:
        return dt.date(year % 100 + 2000, month, number).isoformat()
    except ValueError:
        raise ValueError(f"{value!s:.40} is not a date; write it as YYYY-MM-DD") from None
