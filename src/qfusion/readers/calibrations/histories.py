"""Read two kinds of table that hold a device's calibrations of many days.

A *flattened* table has IBM's `properties()` document of one day in each row, with columns such as
`q_0__T1_value`, `q_0__T1_unit` and `cx0_1_gate_error_value`. A *long* table is qfusion's own, with
a row for each value: `qfusion calibration` prints it, and the workflow stores it.

    date,       property, qubits, value
    2021-03-15, t1,       3,      6e-05
    2021-03-15, cx_error, 3-4,    0.015

A long table may also have the columns `backend`, `note` and `origin`.
A `Key` is a property with its qubits, such as ("t1", (3,)) or ("cx_error", (3, 4)).
"""

import re
from collections import defaultdict
from typing import Any, NamedTuple

from qfusion.devices.calibration import Calibration, Key
from qfusion.errors import InputError
from qfusion.readers.calibrations.cells import (
    UNITS,
    infer_device_name,
    make_safe_name,
    parse_quantity,
)
from qfusion.readers.calibrations.properties import QUBIT_PROPERTIES
from qfusion.readers.cell_values import is_missing
from qfusion.readers.dates import infer_day_first, parse_day
from qfusion.readers.sheets import Sheet

# A flattened table is dated by the first of these it has. `query_date` is the day of fetching.
DATE_COLUMNS = ("query_date", "date", "last_update_date")
LONG_COLUMNS = {"property", "qubits", "value", "date"}

_QUBIT_COLUMN = re.compile(r"q_?(?P<qubit>\d+)_+(?P<property>\w+)_value")
_GATE_COLUMN = re.compile(
    r"(?P<gate>u[123]|[a-z]+)_?(?P<qubits>\d+(?:_\d+)?)_gate_(?P<kind>error|length)_value"
)
_QUBIT_PROPERTIES = {ibm_name.lower(): name for ibm_name, name in QUBIT_PROPERTIES.items()}


class _FlattenedColumn(NamedTuple):
    key: Key
    value_position: int
    unit_position: int | None


def is_flattened(sheet: Sheet) -> bool:
    return any(_QUBIT_COLUMN.fullmatch(name) for name in _normalise_headers(sheet))


def is_long(sheet: Sheet) -> bool:
    return LONG_COLUMNS.issubset(_normalise_headers(sheet))


def read_flattened(sheet: Sheet) -> list[Calibration]:
    """Return a calibration for each day with values, the oldest first. A day's last row counts."""
    names = _normalise_headers(sheet)
    date_name = next((name for name in DATE_COLUMNS if name in names), None)
    if date_name is None:
        raise InputError(f"{sheet.path}: no column query_date, date or last_update_date")
    date_cells = [cells[names.index(date_name)] for cells in sheet.rows]
    day_first = infer_day_first(date_cells)
    columns = _find_flattened_columns(names)
    backend = infer_device_name(sheet.path)

    by_day = {}
    for row, cells in enumerate(sheet.rows):
        values = {
            column.key: _parse_flattened_value(sheet, row, column)
            for column in columns
            if not is_missing(cells[column.value_position])
        }
        day = parse_day_in_row(sheet, row, date_cells[row], day_first)
        if values:
            by_day[day] = Calibration(backend, day, values)
    return [by_day[day] for day in sorted(by_day)]


def _normalise_headers(sheet: Sheet) -> list[str]:
    return ["_".join(header.lower().split()) for header in sheet.columns]


def _find_flattened_columns(names: list[str]) -> list[_FlattenedColumn]:
    columns = []
    for position, name in enumerate(names):
        if key := _parse_column_name(name):
            unit_name = name.removesuffix("value") + "unit"
            unit_position = names.index(unit_name) if unit_name in names else None
            columns.append(_FlattenedColumn(key, position, unit_position))
    return columns


def _parse_column_name(name: str) -> Key | None:
    """Return the property and the qubits of a column of values, or None for any other column."""
    match = _QUBIT_COLUMN.fullmatch(name)
    if match and match["property"] in _QUBIT_PROPERTIES:
        return _QUBIT_PROPERTIES[match["property"]], (int(match["qubit"]),)
    if match := _GATE_COLUMN.fullmatch(name):
        qubits = tuple(int(qubit) for qubit in match["qubits"].split("_"))
        return f"{match['gate']}_{match['kind']}", qubits
    return None


def _parse_flattened_value(sheet: Sheet, row: int, column: _FlattenedColumn) -> float:
    cells = sheet.rows[row]
    value = cells[column.value_position]
    unit = ""
    if column.unit_position is not None and not is_missing(cells[column.unit_position]):
        unit = str(cells[column.unit_position])
    try:
        return parse_quantity(value, UNITS[unit.lower()])
    except (KeyError, ValueError):
        header = sheet.columns[column.value_position]
        raise sheet.make_error(row, f"cannot read {header}: {value!s:.40} {unit:.10}") from None


def read_long(sheet: Sheet) -> list[Calibration]:
    """Return a calibration for each day, the oldest first. The values are in SI units already."""
    names = _normalise_headers(sheet)
    records = [dict(zip(names, cells, strict=True)) for cells in sheet.rows]
    day_first = infer_day_first(record["date"] for record in records)
    backends = set()
    records_by_day: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for row, record in enumerate(records):
        clean_record = _clean_long_record(sheet, row, record)
        backends.add(make_safe_name(str(record.get("backend") or infer_device_name(sheet.path))))
        day = parse_day_in_row(sheet, row, record["date"], day_first)
        records_by_day[day].append(clean_record)
    if len(backends) > 1:
        raise InputError(
            f"{sheet.path}: holds several devices ({', '.join(sorted(backends)):.200}); split it"
        )
    (backend,) = backends
    return [
        Calibration.from_rows(backend, day, records_by_day[day]) for day in sorted(records_by_day)
    ]


def _clean_long_record(sheet: Sheet, row: int, record: dict[str, Any]) -> dict[str, Any]:
    """Check a row's qubits and value, and undo what a spreadsheet may have done to them."""
    qubits = str(record["qubits"]).removesuffix(".0")
    if not re.fullmatch(r"[0-9]{1,4}(-[0-9]{1,4})?", qubits):
        raise sheet.make_error(row, f"qubits is {qubits:.40}; expected such as 3 or 3-4")
    try:
        value = parse_quantity(record["value"], scale=1)
    except ValueError:
        cause = f"value is {record['value']!s:.40}; expected a number"
        raise sheet.make_error(row, cause) from None
    name = str(record["property"]).strip().lower()
    return record | {"qubits": qubits, "value": value, "property": name}


def parse_day_in_row(sheet: Sheet, row: int, cell: Any, day_first: bool | None) -> str:
    """Parse a cell with `parse_day`, and name its row if it is no clear date."""
    try:
        return parse_day(cell, day_first)
    except ValueError as error:
        raise sheet.make_error(row, str(error)) from None
