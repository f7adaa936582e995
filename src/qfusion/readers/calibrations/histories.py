"""Tables that hold many days: flattened `properties()`, and qfusion's own calibration table."""

import re
from collections import defaultdict
from typing import Any

from qfusion.devices.calibration import Calibration, Key
from qfusion.errors import InputError
from qfusion.readers.calibrations.cells import UNITS, device_in, quantity, safe_name
from qfusion.readers.calibrations.properties import QUBIT_PROPERTIES
from qfusion.readers.dates import day_comes_first, day_of
from qfusion.readers.sheets import Sheet, is_missing

_QUBIT = re.compile(r"q_?(\d+)_+(\w+)_value")
_GATE = re.compile(r"(u[123]|[a-z]+)_?(\d+(?:_\d+)?)_gate_(error|length)_value")


def _names(sheet: Sheet) -> list[str]:
    return ["_".join(column.lower().split()) for column in sheet.columns]


def is_flattened(sheet: Sheet) -> bool:
    return any(_QUBIT.fullmatch(name) for name in _names(sheet))


def is_long(sheet: Sheet) -> bool:
    return {"property", "qubits", "value", "date"} <= set(_names(sheet))


def from_flattened(sheet: Sheet) -> list[Calibration]:
    """A row for each day, with columns such as `q_0__T1_value` and `cx0_1_gate_error_unit`.

    A row's date is the day on which it was fetched, if the table says. The last of a day counts.
    """
    names = _names(sheet)
    dated = [name for name in ("query_date", "date", "last_update_date") if name in names]
    if not dated:
        raise InputError(f"{sheet.path}: no column query_date, date or last_update_date")
    stamps = [row[names.index(dated[0])] for row in sheet.rows]
    known = {name.lower(): ours for name, ours in QUBIT_PROPERTIES.items()}
    columns: list[tuple[Key, int, int | None]] = []
    for place, name in enumerate(names):
        unit = name.removesuffix("value") + "unit"
        places = (place, names.index(unit) if unit in names else None)
        if (found := _QUBIT.fullmatch(name)) and found[2] in known:
            columns.append(((known[found[2]], (int(found[1]),)), *places))
        elif found := _GATE.fullmatch(name):
            columns.append(
                ((f"{found[1]}_{found[3]}", tuple(map(int, found[2].split("_")))), *places)
            )
    order, backend, days = day_comes_first(stamps), device_in(sheet.path), {}
    for row, cells in enumerate(sheet.rows):
        values = {}
        for key, place, unit_place in columns:
            unit = (
                ""
                if unit_place is None or is_missing(cells[unit_place])
                else str(cells[unit_place])
            )
            try:
                if not is_missing(cells[place]):
                    values[key] = quantity(cells[place], UNITS[unit.lower()])
            except (KeyError, ValueError):
                raise sheet.error(
                    row, f"cannot read {sheet.columns[place]}: {cells[place]!s:.40} {unit:.10}"
                ) from None
        day = day_in_row(sheet, row, stamps[row], order)
        if values:
            days[day] = Calibration(backend, day, values)
    return [days[day] for day in sorted(days)]


def from_long(sheet: Sheet) -> list[Calibration]:
    """What `qfusion calibration` prints, and what the workflow stores."""
    rows = [dict(zip(_names(sheet), cells, strict=True)) for cells in sheet.rows]
    order = day_comes_first(row["date"] for row in rows)
    days: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    for number, row in enumerate(rows):
        if not re.fullmatch(
            r"[0-9]{1,4}(-[0-9]{1,4})?", qubits := str(row["qubits"]).removesuffix(".0")
        ):
            raise sheet.error(number, f"qubits is {qubits:.40}; expected such as 3 or 3-4")
        try:
            value = quantity(row["value"], 1)
        except ValueError:
            raise sheet.error(number, f"value is {row['value']!s:.40}; expected a number") from None
        backend = safe_name(str(row.get("backend") or device_in(sheet.path)))
        own = {"qubits": qubits, "value": value, "property": str(row["property"]).strip().lower()}
        days[backend, day_in_row(sheet, number, row["date"], order)].append(row | own)
    if len(backends := sorted({backend for backend, _ in days})) > 1:
        raise InputError(
            f"{sheet.path}: holds several devices ({', '.join(backends):.200}); split it"
        )
    return [Calibration.from_rows(*keys, days[keys]) for keys in sorted(days)]


def day_in_row(sheet: Sheet, row: int, stamp: Any, day_first: bool | None) -> str:
    try:
        return day_of(stamp, day_first)
    except ValueError as error:
        raise sheet.error(row, str(error)) from None
