"""Parse dates as people, spreadsheets and devices write them.

A *day* is a date as ISO text, such as "2021-03-15". A date is *ambiguous* if it may start with its
day or with its month, as 03/04/2021 does. Such a date is never guessed.
"""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

# 2021-03-15, 2021/3/15 or 2021_03_15.
_YEAR_FIRST = re.compile(r"(?<!\d)((?:19|20)\d\d)\s*[-–_/.]\s*(\d\d?)\s*[-–_/.]\s*(\d\d?)(?!\d)")
# 20210315, or with a time 20210315093000.
_COMPACT = re.compile(r"(?<!\d)(20\d\d)([01]\d)([0-3]\d)(?:\d{6})?(?!\d)")
# 15.03.2021 or 3/15/21.
_YEAR_LAST = re.compile(
    r"(?P<first>\d\d?)(?P<mark>[-/._])(?P<second>\d\d?)(?P=mark)(?P<year>(?:20)?\d\d)(?!\d)"
)
# A spreadsheet counts days from its epoch, and the fraction is the time: 44270.4 is 2021-03-15.
_SERIAL = re.compile(r"(?P<days>[45]\d{4})([.,]\d+)?")
_SERIAL_EPOCH = dt.date(1899, 12, 30)
# A day of the month or a year, and not a part of a time or of its zone, as in 09:27:24 GMT+01.
_DAY_OR_YEAR = re.compile(r"(?<![\d:+])(\d\d?|20\d\d)(?![\d:])")

_MONTH = (
    "(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|(?:nov|dec)(?:ember)?)(?![a-z])"
)
_DAY = r"(?<!\d)\d\d?(?:st|nd|rd|th)?(?!\d)"
_YEAR = r"(?<!\d)20\d\d(?!\d)"
_GAP = r"[-_., ]*"
# Within other text, only a year of four digits makes a date.
_WITHIN_NAME = re.compile(
    rf"(?i){_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}"  # 15 March 2021
    rf"|{_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}"  # March 15th, 2021
    rf"|{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}"  # 2021-Mar-15
    rf"|(?<!\d)\d\d?([-._])\d\d?\1{_YEAR}"  # 15-03-2021
)

# What may follow a time: "pm", and an offset from UTC such as "Z", "+01:00" or "GMT-5".
_AFTER_TIME = (
    r"\s*(?:(?P<half>[ap])\.? ?m\b\.?)?"
    r"\s*(?P<utc>z\b|utc|gmt)?"
    r"\s*(?:(?P<sign>[-+])(?P<offset_hours>\d\d?):?(?P<offset_minutes>\d\d)?(?!\d))?"
)
_SECONDS = r"(?P<seconds>\d\d(?:[.,]\d+)?)"
# 9:05 or 09:05:30.5, anywhere in a text.
_COLON_TIME = re.compile(rf"(?<!\d)(?P<hours>\d\d?):(?P<minutes>\d\d)(?::{_SECONDS})?{_AFTER_TIME}")
# 9.05, 9h05, 09-05-30, T090530 or 9 pm, as all that follows a date.
_OTHER_TIME = re.compile(
    r"[-_t,\s]*(?P<hours>\d\d?)"
    rf"(?:(?P<mark>[-_.h]?)(?P<minutes>\d\d)(?:(?P=mark){_SECONDS})?|h|(?=\s*[ap]\.?m))"
    rf"{_AFTER_TIME}"
)
# A day in digits at the start of a text, with or without marks.
_LEADING_DAY = re.compile(rf"{_YEAR_FIRST.pattern}|20\d{{6}}|{_YEAR_LAST.pattern}")
SECONDS_IN_DAY = 86_400


class TimeOfDay(NamedTuple):
    """The time in a date's cell. Two times can be compared only if they have the same `clock`."""

    seconds: float
    """They count from midnight, which is that of UTC if the time states its offset."""
    clock: str
    """It is "utc", or else the words that were not understood, such as the name of a zone."""


def parse_day(value: Any, day_first: bool | None = None) -> str:
    """Return the day that a value names, in its own time zone, or raise ValueError with the cause.

    `day_first` settles an ambiguous date. `infer_day_first` finds it from a table's column.
    The forms are tried in this order: 2021-03-15 or 20210315, a spreadsheet's 44270, 15.03.2021,
    and last one with the month's name, such as 15 March 2021.
    """
    text = str(value).strip().lower()
    if day := _find_year_first_day(text):
        return day
    if serial := _SERIAL.fullmatch(text):
        return (_SERIAL_EPOCH + dt.timedelta(days=int(serial["days"]))).isoformat()

    not_a_date = f"{value!s:.40} is not a date; write it as YYYY-MM-DD"
    if match := _YEAR_LAST.match(text):
        first, second, year = int(match["first"]), int(match["second"]), int(match["year"])
        if day_first is None:
            day_first = infer_day_first([text])
        if day_first is None and first != second:
            raise ValueError(
                f"the date {value} may start with its day or its month; write it as YYYY-MM-DD"
            )
        day_of_month, month = (first, second) if day_first else (second, first)
    else:
        month_name = re.search("|".join(MONTHS), text)
        numbers = _DAY_OR_YEAR.findall(text)[:2]
        if not month_name or len(numbers) < 2:
            raise ValueError(not_a_date)
        month = MONTHS.index(month_name[0]) + 1
        # The year is the longer number, or else the later one.
        day_of_month, year = map(int, sorted(numbers, key=len))
    try:
        return dt.date(2000 + year % 100, month, day_of_month).isoformat()
    except ValueError:
        raise ValueError(not_a_date) from None


def parse_time_of_day(value: Any) -> TimeOfDay:
    """Return the time in a value that `parse_day` accepts. A day alone stands for its midnight."""
    text = str(value).strip().lower()
    if _SERIAL.fullmatch(text):
        return TimeOfDay(float(text.replace(",", ".")) % 1 * SECONDS_IN_DAY, clock="")
    day = _LEADING_DAY.match(text) or _WITHIN_NAME.search(text)
    rest = f"{text[: day.start()]} {text[day.end() :]}".strip() if day else text
    time = _OTHER_TIME.fullmatch(rest) or _COLON_TIME.search(rest)
    if time is None:
        return TimeOfDay(0, clock=rest)

    hours = int(time["hours"])
    if time["half"]:
        hours = hours % 12 + (12 if time["half"] == "p" else 0)
    minutes = 60 * hours + int(time["minutes"] or 0)
    if time["sign"]:
        offset = 60 * int(time["offset_hours"]) + int(time["offset_minutes"] or 0)
        minutes += offset if time["sign"] == "-" else -offset
    seconds = 60 * minutes + float((time["seconds"] or "0").replace(",", "."))
    if time["sign"] or time["utc"]:
        return TimeOfDay(seconds, clock="utc")
    other_words = re.findall(r"[^\W_]+", f"{rest[: time.start()]} {rest[time.end() :]}")
    # A "T" only parts the day from the time.
    return TimeOfDay(seconds, clock=" ".join(word for word in other_words if word != "t"))


def infer_day_first(column: Iterable[Any]) -> bool | None:
    """Tell whether a column's dates start with the day, or return None if none of them shows it.

    A number above 12 is no month, and a date with dots always starts with the day.
    """
    for value in column:
        if match := _YEAR_LAST.match(str(value).strip()):
            if int(match["first"]) > len(MONTHS) or match["mark"] == ".":
                return True
            if int(match["second"]) > len(MONTHS):
                return False
    return None


def parse_day_in_name(name: str) -> str | None:
    """Return the day anywhere in a file's name, if it has one.

    An ambiguous or impossible date raises ValueError with the cause.
    """
    if day := _find_year_first_day(name):
        return day
    if match := _WITHIN_NAME.search(name):
        return parse_day(match[0])
    return None


def find_day_in_name(name: str) -> str | None:
    """Return the day in a file's name, or None if it is absent, ambiguous or impossible."""
    try:
        return parse_day_in_name(name)
    except ValueError:
        return None


def remove_date(name: str) -> str:
    return _WITHIN_NAME.sub("", _YEAR_FIRST.sub("", name))


def _find_year_first_day(text: str) -> str | None:
    match = _YEAR_FIRST.search(text) or _COMPACT.search(text)
    if not match:
        return None
    year, month, day_of_month = map(int, match.groups())
    try:
        return dt.date(year, month, day_of_month).isoformat()
    except ValueError:
        return None
