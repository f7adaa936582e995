"""Tables of hits as they are laid out for print: with units, or a header of two rows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from qfusion.errors import InputError
from qfusion.readers.hits.hit_columns import NAMES, lengthened, places_of, simplified
from qfusion.readers.sheets import Sheet, has_number, is_missing

# Under such a unit, a column holds no counts.
_SCALED = re.compile(r"(?i)%|cent|thousand|million|rate|fraction|prob|[x×] ?10|1e\d|^\W*k\W*$")


def in_long_form(sheet: Sheet, mapped: Mapping[str, Sequence[str]]) -> Sheet:
    """With one row of names, and a row for each power."""

    def long(each: Sheet) -> Sheet:
        return each if "m" in mapped else lengthened(each)

    for reading in _readings(sheet):
        with suppress(InputError):
            places_of(found := long(reading), mapped)
            break
    else:
        return long(sheet)
    if reading.columns == sheet.columns:
        for name, unit in zip(sheet.columns, sheet.rows[0], strict=True):
            if _SCALED.search(str(unit)) and _holds_counts(name, found, mapped):
                raise sheet.error(0, f"{name} is given in {unit!s:.20}; it must be a plain count")
    return found


def _holds_counts(name: str, long: Sheet, mapped: Mapping[str, Sequence[str]]) -> bool:
    places = places_of(long, mapped)
    return name not in long.columns or long.columns.index(name) in places["shots"] + places["hits"]


def _readings(sheet: Sheet) -> Iterator[Sheet]:
    """What the header may be, if the first row is part of it."""
    top, second = sheet.columns, ["" if is_missing(c) else str(c).strip() for c in sheet.rows[0]]
    # A merged cell holds its text in its first column alone.
    merged = [next(filter(None, top[place::-1]), "") for place in range(len(top))]
    is_pivot = simplified(second[0]) in ("m", *NAMES["m"].split()) and all(
        map(str.isdecimal, second[1:])
    )
    if len(sheet.rows) < 2 or (has_number(second) and not is_pivot):
        return
    skipped = 2 if len(sheet.rows) > 2 and not has_number(sheet.rows[1]) else 1
    rows, origins = sheet.rows[skipped:], range(skipped, len(sheet.rows))
    if is_pivot:
        # As pandas writes one, with the name of its rows on a third line.
        label = str(sheet.rows[1][0]) if skipped == 2 else "point"
        powers = (f"{name} m{m}" for name, m in zip(merged[1:], second[1:], strict=True))
        headers = [[label, *powers]]
    else:
        joined, split = (
            [f"{above} {below}".strip() for above, below in zip(row, second, strict=True)]
            for row in (merged, top)
        )
        lower = [below or above for above, below in zip(top, second, strict=True)]
        upper = [above or below for above, below in zip(top, second, strict=True)]
        headers = [joined, top, upper, lower, split] if "" in top[1:] else [top, lower, split]
    yield from (replace(sheet, columns=each, rows=rows, origins=origins) for each in headers)
