"""Read a *wide* history: a table with a row for each day, and a column for each qubit or link.

A header names the qubits, and may name the property and its unit too: `Q0 T1 (us)`, `cx0_1 error`
or only `0-1`. The table's title or the file's name must then give the property.

    date,       Q0 T1 (us), Q1 T1 (us), cx0_1 error
    2021-03-15, 60,         55,         0.015

A *link* is a pair of qubits with a two-qubit gate.
A `Key` is a property with its qubits, such as ("t1", (3,)) or ("cx_error", (3, 4)).
"""

import re
from typing import NamedTuple

from qfusion.devices.calibration import Calibration, Key, Qubits
from qfusion.errors import InputError
from qfusion.readers.calibrations.cells import infer_device_name
from qfusion.readers.calibrations.column_meanings import (
    LABELS,
    LINK_ERRORS,
    CalibrationColumn,
    HeaderMeaning,
    convert_to_si,
    parse_header,
)
from qfusion.readers.calibrations.histories import parse_day_in_row
from qfusion.readers.cell_values import is_missing
from qfusion.readers.dates import infer_day_first
from qfusion.readers.sheets import Sheet

# 0-1, q0_q1, qb1->qb2 or cx0_1. The number that ends a word, as in u2_0, starts no link.
# So no letter may stand before a match, except q and the x, y or z that ends a gate's name.
_LINK = re.compile(
    r"(?<![a-pr-w\d])(?:qb?|(?<=cx)|(?<=cz)|(?<=ecr))?(\d+)\s*[-_,>]+\s*(?:qb?)?(\d+)"
)
# q0, qb1, qubit 2, or a number alone.
_QUBIT = re.compile(r"(?<![a-z])q(?:ubit|b)?[ _]?(\d+)|^(\d+)$")


class _SplitHeader(NamedTuple):
    qubits: Qubits
    rest: str
    """The header without its qubits, in lower case."""


def is_wide(sheet: Sheet) -> bool:
    names = [parse_header(header).name for header in sheet.columns]
    return "date" in names and "qubit" not in names and any(map(_split_header, sheet.columns))


def read_wide(sheet: Sheet) -> list[Calibration]:
    """Return a calibration for each day with values, the oldest first. A day's last row counts."""
    columns = _find_columns(sheet)
    date_column = [parse_header(header).name for header in sheet.columns].index("date")
    day_first = infer_day_first(cells[date_column] for cells in sheet.rows)
    backend = infer_device_name(sheet.path)
    # A table of links alone must still say that their qubits exist. RZ is virtual, so has no error.
    rz_errors = {("rz_error", (qubit,)): 0.0 for _, qubits in columns for qubit in qubits}

    by_day = {}
    for row, cells in enumerate(sheet.rows):
        values, notes = _read_row(sheet, row, columns)
        if values:
            day = parse_day_in_row(sheet, row, cells[date_column], day_first)
            by_day[day] = Calibration(backend, day, rz_errors | values, notes)
    return [by_day[day] for day in sorted(by_day)]


def _split_header(header: str) -> _SplitHeader | None:
    """Take the qubits out of a header, or return None if it names none."""
    text = header.lower()
    # In `t1_q0` and `q0_t1` the 1 is no qubit. The mask has the same length as the text.
    masked_text = re.sub(r"(?<![a-z])t[12]", "tt", text)
    match = _LINK.search(masked_text) or _QUBIT.search(masked_text)
    if not match:
        return None
    qubits = tuple(int(number) for number in match.groups() if number)
    return _SplitHeader(qubits, rest=f"{text[: match.start()]} {text[match.end() :]}")


def _find_columns(sheet: Sheet) -> dict[Key, CalibrationColumn]:
    """Return the column of each property of each qubit or link."""
    columns: dict[Key, CalibrationColumn] = {}
    for position, header in enumerate(sheet.columns):
        split_header = _split_header(header)
        if split_header is None:
            continue
        name, unit = _find_property(sheet, split_header.rest)
        is_link = len(split_header.qubits) == 2
        if name is None or (name in LINK_ERRORS) != is_link:
            raise InputError(
                f"{sheet.path}: nothing says which property the column {header!r} holds. Put it in "
                "the header, or in a line above the table, such as `T1 (us)` or `CX error`"
            )
        key = (name, split_header.qubits)
        if key in columns:
            raise InputError(f"{sheet.path}: two columns give {name} of {header!r}")
        columns[key] = CalibrationColumn(position, header, unit)
    return columns


def _find_property(sheet: Sheet, rest_of_header: str) -> HeaderMeaning:
    """Look for a column's property in its header, or else in the title or the file's name."""
    has_words = re.search("[a-z]", rest_of_header)
    texts = [rest_of_header] if has_words else [sheet.title, sheet.path.stem]
    # The header may say "cx", and the title "error".
    texts.append(f"{rest_of_header} {sheet.title}")
    for text in texts:
        meaning = parse_header(text)
        if meaning.name is not None and meaning.name not in LABELS:
            return meaning
    return HeaderMeaning(name=None, unit=None)


def _read_row(
    sheet: Sheet, row: int, columns: dict[Key, CalibrationColumn]
) -> tuple[dict[Key, float], dict[Key, str]]:
    """Return a row's values in SI units, and the notes on those whose unit was assumed."""
    values = {}
    notes = {}
    for key, column in columns.items():
        cell = sheet.rows[row][column.position]
        if is_missing(cell):
            continue
        name, _ = key
        try:
            values[key], note = convert_to_si(name, cell, column.unit)
        except ValueError:
            raise sheet.make_error(row, f"cannot read {column.header!r}: {cell!r:.60}") from None
        if note:
            notes[key] = note
    return values, notes
