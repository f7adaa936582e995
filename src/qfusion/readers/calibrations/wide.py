"""A history with a row for each day, and a column for each qubit or link."""

import re

from qfusion.devices.calibration import Calibration, Key, Qubits
from qfusion.errors import InputError
from qfusion.readers.calibrations.cells import device_in
from qfusion.readers.calibrations.download import LABELS, LINK_ERRORS, in_si, meaning_of
from qfusion.readers.calibrations.histories import day_in_row
from qfusion.readers.dates import day_comes_first
from qfusion.readers.sheets import Sheet, is_missing

_LINK = re.compile(
    r"(?<![a-pr-w\d])(?:qb?|(?<=cx)|(?<=cz)|(?<=ecr))?(\d+)\s*[-_,>]+\s*(?:qb?)?(\d+)"
)
_QUBIT = re.compile(r"(?<![a-z])q(?:ubit|b)?[ _]?(\d+)|^(\d+)$")


def _split(header: str) -> tuple[Qubits, str] | None:
    """The qubits that a header names, and the rest of it."""
    text = header.lower()
    for pattern in (_LINK, _QUBIT):
        # In `t1_q0` and `q0_t1` the 1 is no qubit.
        if found := pattern.search(re.sub(r"(?<![a-z])t[12]", "tt", text)):
            qubits = tuple(int(number) for number in found.groups() if number)
            return qubits, f"{text[: found.start()]} {text[found.end() :]}"
    return None


def is_wide(sheet: Sheet) -> bool:
    meanings = [meaning_of(header)[0] for header in sheet.columns]
    return "date" in meanings and "qubit" not in meanings and any(map(_split, sheet.columns))


def from_wide(sheet: Sheet) -> list[Calibration]:
    """A column's property is in its header, or else in the title above, or in the file's name."""
    columns: dict[Key, tuple[int, str | None]] = {}
    for place, header in enumerate(sheet.columns):
        if not (split := _split(header)):
            continue
        qubits, rest = split
        sources = [rest] if re.search("[a-z]", rest) else [sheet.title, sheet.path.stem]
        options = [meaning_of(text) for text in [*sources, f"{rest} {sheet.title}"]]
        name, unit = next(
            (each for each in options if each[0] not in (None, *LABELS)), (None, None)
        )
        if name is None or (name in LINK_ERRORS) != (len(qubits) == 2):
            raise InputError(
                f"{sheet.path}: nothing says which property the column {header!r} holds. Put it in "
                "the header, or in a line above the table, such as `T1 (us)` or `CX error`"
            )
        if columns.setdefault((name, qubits), (place, unit))[0] != place:
            raise InputError(f"{sheet.path}: two columns give {name} of {header!r}")
    dated = [meaning_of(header)[0] for header in sheet.columns].index("date")
    order, days = day_comes_first(row[dated] for row in sheet.rows), {}
    # A table of links alone must still say that their qubits exist.
    present = {("rz_error", (qubit,)): 0.0 for _, qubits in columns for qubit in qubits}
    for row, cells in enumerate(sheet.rows):
        values, notes = {}, {}
        for key, (place, unit) in columns.items():
            try:
                if not is_missing(cells[place]):
                    values[key], notes[key] = in_si(key[0], cells[place], unit)
            except ValueError:
                raise sheet.error(
                    row, f"cannot read {sheet.columns[place]!r}: {cells[place]!r:.60}"
                ) from None
        if values:
            day, noted = (
                day_in_row(sheet, row, cells[dated], order),
                {k: n for k, n in notes.items() if n},
            )
            days[day] = Calibration(device_in(sheet.path), day, present | values, noted)
    return [days[day] for day in sorted(days)]
