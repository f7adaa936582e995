"""A user's file of hits for each Grover power."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qfusion.arrays import Floats
from qfusion.errors import InputError
from qfusion.estimation.counts import MAX_POWER, MAX_SHOTS, HitCounts
from qfusion.store.sheets import Sheet, is_missing, number, read_sheet

REQUIRED = ("m", "shots", "hits")
OPTIONAL = ("experiment", "point", "floor", "known_amplitude")
MAX_CELLS = 20_000_000


@dataclass(frozen=True)
class Experiment:
    """One row of counts for each point. Repeated powers are added up."""

    name: Any
    points: list[Any]
    floor: float
    counts: HitCounts
    known: Floats
    """The amplitude of each reference, and NaN for the other points."""


def read_hits(path: Path, floor: float = 0.5) -> list[Experiment]:
    """Experiments and points keep the file's order. `floor` is for rows that give none."""
    sheet = read_sheet(path)
    places = _places(sheet)
    totals: dict[Any, dict[Any, dict[int, list[int]]]] = {}
    floors: dict[Any, float] = {}
    known: dict[tuple[Any, Any], float] = {}
    for row, cells in enumerate(sheet.rows):
        given = {name: cells[place] for name, place in places.items()}
        m, shots, hits = (_count(sheet, row, name, given[name]) for name in REQUIRED)
        if hits > shots:
            raise sheet.error(row, f"hits is {hits}, above its {shots} shots")
        name, point = (_label(given.get(column)) for column in ("experiment", "point"))
        total = totals.setdefault(name, {}).setdefault(point, {}).setdefault(m, [0, 0, row])
        total[:2] = total[0] + shots, total[1] + hits
        if not is_missing(given.get("floor")):
            own = _floor(sheet, row, given["floor"])
            if floors.setdefault(name, own) != own:
                raise sheet.error(
                    row, f"floor is {own:g}, but {floors[name]:g} earlier in the experiment"
                )
        if not is_missing(given.get("known_amplitude")):
            own = _known(sheet, row, given["known_amplitude"])
            if (earlier := known.setdefault((name, point), own)) != own:
                raise sheet.error(
                    row, f"known_amplitude is {own:g}, but {earlier:g} earlier for this point"
                )
    for name, points in totals.items():
        blank = [("experiment", next(iter(points.values())))] * (name is None and len(totals) > 1)
        if None in points and len(points) > 1:
            blank.append(("point", points[None]))
        for column, powers in blank:
            first = next(iter(powers.values()))[2]
            raise sheet.error(first, f"{column} is blank here, but given in other rows")
    return [
        Experiment(
            name,
            list(points),
            floors.get(name, floor),
            _matrix(sheet, points),
            np.array([known.get((name, point), np.nan) for point in points]),
        )
        for name, points in totals.items()
    ]


def _places(sheet: Sheet) -> dict[str, int]:
    names = [column.strip().lower() for column in sheet.columns]
    for name in (*REQUIRED, *OPTIONAL):
        if names.count(name) > 1:
            raise InputError(f"{sheet.path}: the column {name} comes twice")
    if missing := [name for name in REQUIRED if name not in names]:
        raise InputError(
            f"{sheet.path}: no column {', '.join(missing)}; "
            f"the columns are {', '.join(map(repr, sheet.columns)):.300}"
        )
    return {name: names.index(name) for name in (*REQUIRED, *OPTIONAL) if name in names}


def _label(value: Any) -> Any:
    if isinstance(value, str):
        return " ".join(value.split()) or None
    if is_missing(value):
        return None
    return value if isinstance(value, int | float) else str(value)


def _count(sheet: Sheet, row: int, name: str, value: Any) -> int:
    limit = MAX_POWER if name == "m" else MAX_SHOTS
    if is_missing(value):
        raise sheet.error(row, f"{name} is missing")
    digits = value
    if isinstance(value, str):
        if re.fullmatch(r"[1-9]\d{0,2}\.\d00", value):
            raise sheet.error(row, f"{name} is {value}, whose point may or may not mark thousands")
        # A count has no decimals, so groups of three digits are thousands.
        if re.fullmatch(r"[1-9]\d{0,2}([,'’\s]\d{3})+", value):
            digits = re.sub(r"\D", "", value)
    try:
        count = number(digits)
    except ValueError:
        count = -1
    if not (0 <= count <= limit and count == int(count)):
        raise sheet.error(
            row, f"{name} is {value!s:.40}; it must be a whole number from 0 to {limit}"
        )
    return int(count)


def _floor(sheet: Sheet, row: int, value: Any) -> float:
    try:
        if 0 < (floor := number(value)) < 1:
            return floor
    except ValueError:
        pass
    raise sheet.error(row, f"floor is {value!s:.40}; it must lie between 0 and 1")


def _known(sheet: Sheet, row: int, value: Any) -> float:
    with suppress(ValueError):
        if 0 <= (amplitude := number(value)) <= 1:
            return amplitude
    raise sheet.error(row, f"known_amplitude is {value!s:.40}; it must be from 0 to 1, or blank")


def _matrix(sheet: Sheet, points: dict[Any, dict[int, list[int]]]) -> HitCounts:
    powers = sorted({m for point in points.values() for m, total in point.items() if total[0]})
    if len(points) * len(powers) > MAX_CELLS:
        raise InputError(f"{sheet.path}: points × distinct powers is above {MAX_CELLS:,}")
    table = np.zeros((2, len(points), len(powers)))
    column = {m: place for place, m in enumerate(powers)}
    for place, point in enumerate(points.values()):
        for m, (shots, hits, _) in point.items():
            if shots:
                table[:, place, column[m]] = shots, hits
        if not table[0, place].any():
            raise sheet.error(next(iter(point.values()))[2], "there are no shots at any power")
    return HitCounts(np.array(powers), *table)
