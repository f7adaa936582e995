"""IBM's calibration download: a row for each qubit. Columns are known by their headers."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from qfusion.devices.calibration import Calibration, Key
from qfusion.errors import InputError
from qfusion.readers.calibrations.cells import UNITS, device_in, quantity, safe_name
from qfusion.readers.dates import date_in, day_comes_first, day_of
from qfusion.readers.sheets import Sheet, is_missing
from qfusion.store.keys import UNDATED

# The first pattern that matches a header's words, joined by spaces, gives its meaning.
MEANINGS = {
    r"^(qubits?|q)( id| index| number| no)?$": "qubit",
    r"\b(date|datetime|timestamp|day)\b": "date",
    r"^(backend|device)( id| name)?$": "backend",
    r"^operational$": "operational",
    r"^t1\b": "t1",
    r"^t2\b(?! star)": "t2",
    r"^fre[qc]u": "frequency",
    r"meas ?0 prep ?1": "prob_meas0_prep1",
    r"meas ?1 prep ?0": "prob_meas1_prep0",
    r"^readout (length|duration|time)": "readout_length",
    r"^readout( assignment)? error": "readout_error",
    r"^measure 2 error": "measure_2_error",
    r"^measure error": "measure_error",
    r"^(single qubit|1q) gate (length|time|duration)": "pulse_length",
    r"^(two qubit |2q |cnot |cx |cz |ecr )?(gate )?(length|time|duration)( \w?s)?$": "link_length",
    r"\b(cnot|cx)\b.*\berror": "cx_error",
    **{
        rf"\b{g}\b.*\berror": f"{g}_error"
        for g in ("ecr", "cz", "rzz", "u1", "u2", "u3", "id", "rx", "rz")
    },
    r"\b(sx|sqrt ?x)\b.*\berror": "sx_error",
    r"\bx error": "x_error",
    r"^single qubit (gate )?error": "sx_error",
}
LINK_ERRORS = ("cx_error", "ecr_error", "cz_error")
PAIRED = (*LINK_ERRORS, "rzz_error", "link_length")
LABELS = ("qubit", "date", "backend", "operational")
OPERATIONAL = dict.fromkeys(("true", "yes", "y", "1", "wahr", "vrai"), True)
OPERATIONAL |= dict.fromkeys(("false", "no", "n", "0", "falsch", "faux"), False)

_LABEL = r"[a-z]*(\d+)(?:[_-](\d+))?\s*:"
# What a spreadsheet makes of `1:68` or `1:0.003`: a time of day, or a share of one.
_CLOCK = re.compile(r"\d+:\d\d:\d\d.*|\d+:\d\d [ap]m|\d\d:\d\d[.,]\d|0\d:\d\d|\d[.,]\d+(e-\d+)?")


@dataclass(frozen=True)
class _Column:
    place: int
    header: str
    unit: str | None


def meaning_of(header: str) -> tuple[str | None, str | None]:
    """The property that a header names, and its unit."""
    # A wrong code page leaves rubble in place of µ and √.
    text = re.sub(r"[^\x00-\x7f]+s\b|\?+s\b", "us", header.lower().replace("√", "sqrt "))
    words = [
        {"err": "error", "errors": "error"}.get(w, w) for w in re.findall(r"[a-z0-9]+|%", text)
    ]
    meaning = next((m for p, m in MEANINGS.items() if re.search(p, " ".join(words))), None)
    return meaning, words[-1] if words and words[-1] in UNITS else None


def in_si(name: str, cell: Any, unit: str | None) -> tuple[float, str]:
    """The value, and a note if its unit had to be assumed."""
    value = quantity(cell, UNITS[unit or ""])
    # No qubit lives for a second, or runs at a few hertz.
    guesses = {
        "us": name in ("t1", "t2") and value > 0.1,
        "ns": name.endswith("length") and value > 1e-3,
        "ghz": name == "frequency" and value < 100,
    }
    for guess, fits in guesses.items():
        if fits and unit is None:
            return value * UNITS[guess], f"unit assumed: {guess}"
    return value, ""


def _with_units_in_headers(sheet: Sheet) -> Sheet:
    """Some tables give their units in a row of their own."""
    units = ["" if is_missing(cell) else str(cell).strip(" ()[]") for cell in sheet.rows[0]]
    if not any(units) or not all(unit.lower() in UNITS for unit in units) or not sheet.rows[1:]:
        return sheet
    columns = [f"{name} {unit}".strip() for name, unit in zip(sheet.columns, units, strict=True)]
    return replace(sheet, columns=columns, rows=sheet.rows[1:], origins=range(1, len(sheet.rows)))


def _columns(sheet: Sheet) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for place, header in enumerate(sheet.columns):
        meaning, unit = meaning_of(header)
        if meaning in columns and meaning != "date":
            raise InputError(
                f"{sheet.path}: {columns[meaning].header!r} and {header!r} are both {meaning}"
            )
        if meaning:
            columns.setdefault(meaning, _Column(place, header, unit))
    if "measure_error" in columns:
        columns.setdefault("readout_error", columns.pop("measure_error"))
    if not columns.keys() & {"t1", "readout_error", "sx_error", *LINK_ERRORS}:
        raise InputError(
            f"{sheet.path}: not a calibration: no column holds T1, a readout error or a gate "
            f"error. The columns are {', '.join(map(repr, sheet.columns)):.300}"
        )
    return columns


def from_download(sheet: Sheet) -> list[Calibration]:
    """One calibration; or one for each day, if the qubits come again under other dates."""
    sheet = _with_units_in_headers(sheet)
    columns = _columns(sheet)

    def column(name: str) -> list[Any]:
        cells = [row[columns[name].place] if name in columns else None for row in sheet.rows]
        return [None if is_missing(cell) else cell for cell in cells]

    names = list(dict.fromkeys(filter(None, column("backend"))))
    if len(names) > 1:
        raise InputError(f"{sheet.path}: holds several devices ({names[0]}, {names[1]}); split it")
    backend = safe_name(str(names[0])) if names else device_in(sheet.path)
    qubits = _qubits(sheet, column("qubit"), "qubit" in columns)
    is_history = len(set(qubits)) < len(qubits)
    stamps = column("date")
    days = _days(sheet, stamps, None if is_history else date_in(sheet.path.name))
    if not is_history:
        days = [max(days)] * len(days)
    rows: dict[str, dict[int, int]] = defaultdict(dict)
    for row, (day, qubit) in enumerate(zip(days, qubits, strict=True)):
        earlier = rows[day].get(qubit)
        if (
            earlier is not None
            and stamps[earlier] == stamps[row]
            and sheet.rows[earlier] != sheet.rows[row]
        ):
            raise sheet.error(row, f"qubit {qubit} comes twice, with other values")
        if earlier is None or str(stamps[row]) > str(stamps[earlier]):
            rows[day][qubit] = row
    return [_Day(sheet, columns).read(backend, day, rows[day]) for day in sorted(rows)]


def _qubits(sheet: Sheet, labels: list[Any], labelled: bool) -> list[int]:
    if not labelled:
        return list(range(len(labels)))
    qubits = []
    for row, label in enumerate(labels):
        # IBM's page once wrote qubit 0 as a blank.
        found = re.fullmatch(
            r"(?i)(?:q(?:ubit|b)?[ _]?)?([0-9]{1,4})([.,]0+)?", str(label or 0).strip()
        )
        if not found:
            raise sheet.error(row, f"{label!s:.40} is not a qubit's number")
        qubits.append(int(found[1]))
    # IQM counts from QB1, which is qubit 0 in a circuit.
    from_one = min(qubits) > 0 and all(str(label).lower().startswith("qb") for label in labels)
    return [qubit - from_one for qubit in qubits]


def _days(sheet: Sheet, stamps: list[Any], named: str | None) -> list[str]:
    """A blank continues the date above it. The file's name stands in for an unclear one."""
    order, day, days = day_comes_first(stamps), named or UNDATED, []
    if any(stamps):
        day = UNDATED
    for row, stamp in enumerate(stamps):
        try:
            day = day if stamp is None else day_of(stamp, order)
        except ValueError as error:
            if not named:
                raise sheet.error(row, str(error)) from None
            day = named
        days.append(day)
    return days


class _Day:
    def __init__(self, sheet: Sheet, columns: dict[str, _Column]) -> None:
        self.sheet, self.columns = sheet, columns
        self.values: dict[Key, float] = {}
        self.notes: dict[Key, str] = {}

    def read(self, backend: str, day: str, rows: dict[int, int]) -> Calibration:
        for qubit, row in rows.items():
            for name, column in self.columns.items():
                cell = self.sheet.rows[row][column.place]
                try:
                    if name in PAIRED and not is_missing(cell):
                        self._pairs(name, qubit, str(cell).lower(), rows)
                    elif name not in LABELS and not is_missing(cell):
                        self._store((name, (qubit,)), cell)
                except ValueError:
                    raise self.sheet.error(
                        row, f"cannot read {column.header!r}: {cell!r:.60}"
                    ) from None
            self._switch_off(qubit, row)
        self._assign_lengths()
        return Calibration(backend, day, self.values, self.notes)

    def _store(self, key: Key, cell: Any) -> None:
        self.values[key], note = in_si(key[0], cell, self.columns[key[0]].unit)
        if note:
            self.notes[key] = note

    def _pairs(self, name: str, qubit: int, cell: str, known: dict[int, int]) -> None:
        """`cx0_1: 0.01, cx0_2: 0.02`, `0_1:0.01;0_2:0.02`, or by partner alone: `1:0.01;2:0.02`."""
        if _CLOCK.fullmatch(cell) and (name == "link_length" or ":" in cell or len(known) > 20):
            # Lost for good. The other end of the link may have it, or else it is assumed.
            return
        for entry in re.split(r"[;,\s]+(?=[a-z]*\d+(?:[_-]\d+)?\s*:)", cell.strip(" ;,\n")):
            found = re.fullmatch(_LABEL + r"(.*)", entry.strip(), re.DOTALL)
            if not found:
                raise ValueError(entry)
            pair = (int(found[1]), int(found[2])) if found[2] else (qubit, int(found[1]))
            if pair[0] == pair[1] or qubit not in pair:
                raise ValueError(entry)
            if not is_missing(found[3]):
                self._store((name, pair), found[3])

    def _switch_off(self, qubit: int, row: int) -> None:
        if column := self.columns.get("operational"):
            cell = self.sheet.rows[row][column.place]
            works = True if is_missing(cell) else OPERATIONAL.get(str(cell).lower())
            if works is None:
                raise self.sheet.error(row, f"Operational is {cell!s:.40}; expected yes or no")
            if not works:
                key = ("readout_error", (qubit,))
                self.values[key], self.notes[key] = 1.0, "marked as not operational"

    def _assign_lengths(self) -> None:
        """One column gives the length of all pulses, and one that of each link's own gate."""
        gates = [name.removesuffix("_error") for name in LINK_ERRORS if name in self.columns]
        for key in [key for key in self.values if key[0] in ("pulse_length", "link_length")]:
            value, note, qubits = self.values.pop(key), self.notes.pop(key, None), key[1]
            owners = [g for g in gates if (f"{g}_error", qubits) in self.values] or gates[:1]
            for gate in ("id", "sx", "x") if key[0] == "pulse_length" else owners:
                self.values[f"{gate}_length", qubits] = value
                if note:
                    self.notes[f"{gate}_length", qubits] = note
