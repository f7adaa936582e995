"""Read IBM's calibration download, or any table like it, with a row for each qubit.

    Qubit, T1 (us), Readout error, CNOT error
    Q1,    60,      0.03,          "cx1_0: 0.015, cx1_2: 0.02"

A *link* is a pair of qubits with a two-qubit gate, and one cell lists all links of its row's qubit.
column_meanings.py tells the columns by their headers. A table in which the qubits come again under
other dates is a *history*. A *pulse* is a one-qubit gate.
A `Key` is a property with its qubits, such as ("t1", (3,)) or ("cx_error", (3, 4)).
A *note* under the same key says what was assumed about its value.
"""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate
from typing import Any

from qfusion.devices.calibration import Calibration, Key
from qfusion.errors import InputError
from qfusion.readers.calibrations.cells import UNITS, infer_device_name, make_safe_name
from qfusion.readers.calibrations.column_meanings import (
    LABELS,
    LINK_ERRORS,
    CalibrationColumn,
    convert_to_si,
    parse_header,
)
from qfusion.readers.cell_values import is_missing
from qfusion.readers.dates import find_day_in_name, infer_day_first, parse_day, parse_time_of_day
from qfusion.readers.sheets import Sheet
from qfusion.store.keys import UNDATED

Columns = dict[str, CalibrationColumn]
"""The columns that were understood, by their meanings."""

# The columns whose cells list links.
LINK_COLUMNS = (*LINK_ERRORS, "rzz_error", "link_length")
PULSES = ("id", "sx", "x")
# A spreadsheet translates true and false into its own language.
YES_WORDS = ("true", "yes", "y", "1", "wahr", "vrai")
NO_WORDS = ("false", "no", "n", "0", "falsch", "faux")
# On a device of more qubits, a bare number in place of a link's error is taken for a spoilt cell.
# On a smaller one it is refused.
SMALL_DEVICE_QUBITS = 20

# 3, 3.0, Q3, QB3 or "qubit 3".
_QUBIT_LABEL = re.compile(r"(?i)(?:q(?:ubit|b)?[ _]?)?(?P<number>[0-9]{1,4})([.,]0+)?")
# One link of a cell: `cx0_1: 0.01`, `0_1:0.01`, or with the partner alone, `1:0.01`.
_LINK_ENTRY = re.compile(
    r"[a-z]*(?P<first>\d+)(?:[_-](?P<second>\d+))?\s*:(?P<value>.*)", re.DOTALL
)
# A comma parts two entries only if a link follows it, since it may be a decimal comma.
_BETWEEN_ENTRIES = re.compile(r"[;,\s]+(?=[a-z]*\d+(?:[_-]\d+)?\s*:)")
# What a spreadsheet makes of `1:68` or `1:0.003`: a time of day, or a share of one.
_TIME_OF_DAY = re.compile(
    r"\d+:\d\d:\d\d.*|\d+:\d\d [ap]m|\d\d:\d\d[.,]\d|0\d:\d\d|\d[.,]\d+(e-\d+)?"
)


def read_download(sheet: Sheet) -> list[Calibration]:
    """Return the table's one calibration, or for a history one for each day, the oldest first."""
    sheet = _move_units_into_headers(sheet)
    columns = _find_columns(sheet)
    backend = _find_device_name(sheet, _list_cells(sheet, columns, "backend"))
    if "qubit" in columns:
        qubits = _parse_qubits(sheet, _list_cells(sheet, columns, "qubit"))
    else:
        qubits = list(range(len(sheet.rows)))

    date_cells = _list_cells(sheet, columns, "date")
    is_history = len(set(qubits)) < len(qubits)
    if is_history:
        days = _parse_days(sheet, date_cells, day_in_name=None)
    else:
        # The rows are one calibration, whose day is the latest of theirs.
        latest_day = max(_parse_days(sheet, date_cells, find_day_in_name(sheet.path.name)))
        days = [latest_day] * len(qubits)

    rows_by_day = _choose_rows(sheet, columns, qubits, days)
    return [
        _DayReader(sheet, columns, rows_by_day[day]).read(backend, day)
        for day in sorted(rows_by_day)
    ]


def _move_units_into_headers(sheet: Sheet) -> Sheet:
    """Join the first row to the headers, if it holds only units."""
    units = ["" if is_missing(cell) else str(cell).strip(" ()[]") for cell in sheet.rows[0]]
    is_row_of_units = any(units) and all(unit.lower() in UNITS for unit in units)
    if not is_row_of_units or len(sheet.rows) == 1:
        return sheet
    headers = [f"{name} {unit}".strip() for name, unit in zip(sheet.columns, units, strict=True)]
    return replace(sheet, columns=headers, rows=sheet.rows[1:], origins=range(1, len(sheet.rows)))


def _find_columns(sheet: Sheet) -> Columns:
    """Find the columns by their headers. Only a date may come twice, and then the first counts."""
    columns: Columns = {}
    for position, header in enumerate(sheet.columns):
        name, unit = parse_header(header)
        if name in columns and name != "date":
            raise InputError(
                f"{sheet.path}: {columns[name].header!r} and {header!r} are both {name}"
            )
        if name:
            columns.setdefault(name, CalibrationColumn(position, header, unit))
    if "measure_error" in columns:
        columns.setdefault("readout_error", columns.pop("measure_error"))
    if not columns.keys() & {"t1", "readout_error", "sx_error", *LINK_ERRORS}:
        raise InputError(
            f"{sheet.path}: not a calibration: no column holds T1, a readout error or a gate "
            f"error. The columns are {', '.join(map(repr, sheet.columns)):.300}"
        )
    return columns


def _list_cells(sheet: Sheet, columns: Columns, name: str) -> list[Any]:
    """List a column's cells, with None for each blank. An absent column is all blank."""
    if name not in columns:
        return [None] * len(sheet.rows)
    cells = [row[columns[name].position] for row in sheet.rows]
    return [None if is_missing(cell) else cell for cell in cells]


def _find_device_name(sheet: Sheet, backend_cells: list[Any]) -> str:
    names = list(dict.fromkeys(cell for cell in backend_cells if cell))
    if len(names) > 1:
        raise InputError(f"{sheet.path}: holds several devices ({names[0]}, {names[1]}); split it")
    return make_safe_name(str(names[0])) if names else infer_device_name(sheet.path)


def _parse_qubits(sheet: Sheet, labels: list[Any]) -> list[int]:
    qubits = []
    for row, label in enumerate(labels):
        # IBM's page once wrote qubit 0 as a blank.
        match = _QUBIT_LABEL.fullmatch(str(label or 0).strip())
        if not match:
            raise sheet.make_error(row, f"{label!s:.40} is not a qubit's number")
        qubits.append(int(match["number"]))
    # IQM counts from QB1, which is qubit 0 in a circuit.
    if min(qubits) > 0 and all(str(label).lower().startswith("qb") for label in labels):
        return [qubit - 1 for qubit in qubits]
    return qubits


def _parse_days(sheet: Sheet, date_cells: list[Any], day_in_name: str | None) -> list[str]:
    """Return each row's day. A blank continues the day above it.

    The day in the file's name stands in for an unclear date, and for a column without any.
    """
    day_first = infer_day_first(date_cells)
    day = day_in_name if day_in_name and not any(date_cells) else UNDATED
    days = []
    for row, cell in enumerate(date_cells):
        if cell is not None:
            try:
                day = parse_day(cell, day_first)
            except ValueError as error:
                if not day_in_name:
                    raise sheet.make_error(row, str(error)) from None
                day = day_in_name
        days.append(day)
    return days


def _choose_rows(
    sheet: Sheet, columns: Columns, qubits: list[int], days: list[str]
) -> dict[str, dict[int, int]]:
    """Return the row of each qubit on each day. Of several, that with the latest time counts.

    Two times can be ordered only if they have the same `clock`, which is roughly their time zone.
    If they cannot, or are equal, the rows must agree in all but their dates, and the first counts.
    """
    # A blank continues the time above it, as it does the day.
    date_cells: list[Any] = list(
        accumulate(_list_cells(sheet, columns, "date"), lambda above, cell: cell or above)
    )
    date_position = columns["date"].position if "date" in columns else None

    def list_values(row: int) -> list[Any]:
        return [cell for position, cell in enumerate(sheet.rows[row]) if position != date_position]

    rows_by_day: dict[str, dict[int, int]] = defaultdict(dict)
    for row, (day, qubit) in enumerate(zip(days, qubits, strict=True)):
        chosen_row = rows_by_day[day].setdefault(qubit, row)
        if chosen_row == row:
            continue
        time = parse_time_of_day(date_cells[row])
        chosen_time = parse_time_of_day(date_cells[chosen_row])
        if time.clock == chosen_time.clock and time != chosen_time:
            if time.seconds > chosen_time.seconds:
                rows_by_day[day][qubit] = row
        elif list_values(row) != list_values(chosen_row):
            cause = f"qubit {qubit} comes twice, with other values"
            if time != chosen_time:
                cause += (
                    f", and it is unclear whether {date_cells[row]!s:.40} is later than "
                    f"{date_cells[chosen_row]!s:.40}; write both as YYYY-MM-DD HH:MM"
                )
            raise sheet.make_error(row, cause)
    return rows_by_day


class _DayReader:
    """Collects the values and the notes of one day from its rows."""

    def __init__(self, sheet: Sheet, columns: Columns, row_of_qubit: dict[int, int]) -> None:
        self.sheet = sheet
        self.columns = columns
        self.row_of_qubit = row_of_qubit
        self.values: dict[Key, float] = {}
        self.notes: dict[Key, str] = {}

    def read(self, backend: str, day: str) -> Calibration:
        for qubit, row in self.row_of_qubit.items():
            self._read_row(qubit, row)
            if not self._is_operational(row):
                self.values["readout_error", (qubit,)] = 1.0
                self.notes["readout_error", (qubit,)] = "marked as not operational"
        self._assign_lengths_to_gates()
        return Calibration(backend, day, self.values, self.notes)

    def _read_row(self, qubit: int, row: int) -> None:
        for name, column in self.columns.items():
            cell = self.sheet.rows[row][column.position]
            if name in LABELS or is_missing(cell):
                continue
            try:
                if name in LINK_COLUMNS:
                    self._read_links(name, qubit, str(cell).lower())
                else:
                    self._store(name, (qubit,), cell)
            except ValueError:
                cause = f"cannot read {column.header!r}: {cell!r:.60}"
                raise self.sheet.make_error(row, cause) from None

    def _read_links(self, name: str, qubit: int, cell: str) -> None:
        """Store the value of each link in a cell, or raise ValueError."""
        if self._is_spoilt_by_spreadsheet(name, cell):
            # Lost for good. The other end of the link may have it, or else it is assumed.
            return
        for text in _BETWEEN_ENTRIES.split(cell.strip(" ;,\n")):
            entry = _LINK_ENTRY.fullmatch(text.strip())
            if not entry:
                raise ValueError(text)
            if entry["second"]:
                link = (int(entry["first"]), int(entry["second"]))
            else:
                link = (qubit, int(entry["first"]))
            if link[0] == link[1] or qubit not in link:
                raise ValueError(text)
            if not is_missing(entry["value"]):
                self._store(name, link, entry["value"])

    def _is_spoilt_by_spreadsheet(self, name: str, cell: str) -> bool:
        """Tell whether a spreadsheet has taken a cell of one link, such as `1:68`, for a time.

        A bare number under an error may instead be the user's mistake: see `SMALL_DEVICE_QUBITS`.
        """
        if not _TIME_OF_DAY.fullmatch(cell):
            return False
        return name == "link_length" or ":" in cell or len(self.row_of_qubit) > SMALL_DEVICE_QUBITS

    def _store(self, name: str, qubits: tuple[int, ...], cell: Any) -> None:
        self.values[name, qubits], note = convert_to_si(name, cell, self.columns[name].unit)
        if note:
            self.notes[name, qubits] = note

    def _is_operational(self, row: int) -> bool:
        if "operational" not in self.columns:
            return True
        cell = self.sheet.rows[row][self.columns["operational"].position]
        if is_missing(cell) or str(cell).lower() in YES_WORDS:
            return True
        if str(cell).lower() in NO_WORDS:
            return False
        raise self.sheet.make_error(row, f"Operational is {cell!s:.40}; expected yes or no")

    def _assign_lengths_to_gates(self) -> None:
        """Replace `pulse_length` and `link_length` by the lengths of the gates that they mean."""
        for name, qubits in list(self.values):
            if name not in ("pulse_length", "link_length"):
                continue
            length = self.values.pop((name, qubits))
            note = self.notes.pop((name, qubits), None)
            gates = PULSES if name == "pulse_length" else self._list_gates_of_link(qubits)
            for gate in gates:
                self.values[f"{gate}_length", qubits] = length
                if note:
                    self.notes[f"{gate}_length", qubits] = note

    def _list_gates_of_link(self, link: tuple[int, ...]) -> list[str]:
        """List the gates that have an error on this link, or else the table's first link gate."""
        gates = [name.removesuffix("_error") for name in LINK_ERRORS if name in self.columns]
        gates_with_error = [gate for gate in gates if (f"{gate}_error", link) in self.values]
        return gates_with_error or gates[:1]
