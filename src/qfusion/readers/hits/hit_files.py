"""A user's file of hits for each Grover power."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from qfusion.arrays import Floats
from qfusion.errors import InputError
from qfusion.inference.hit_counts import MAX_POWER, MAX_SHOTS, HitCounts
from qfusion.readers.hits.hit_columns import REQUIRED, place_of, places_of, simplified
from qfusion.readers.hits.hit_headers import in_long_form
from qfusion.readers.sheets import Sheet, is_missing, number, read_sheet

# Rows of one point that differ in such a column are never one experiment, whatever their powers.
DEVICE_COLUMNS = ("backend", "device", "machine")
MAX_CELLS = 20_000_000


@dataclass(frozen=True)
class HitSeries:
    """One row of counts for each point. Repeated powers are added up."""

    name: Any
    points: list[Any]
    floor: float
    counts: HitCounts
    known: Floats
    """The amplitude of each reference, and NaN for the other points."""


def read_hits(
    path: Path,
    floor: float = 0.5,
    mapped: Mapping[str, Sequence[str]] | None = None,
    pooled: Sequence[str] = (),
) -> list[HitSeries]:
    """Experiments and points keep the file's order. `floor` is for rows that give none.

    `mapped` gives the file's columns for some of ours. Rows may differ in the columns `pooled`.
    """
    sheet = in_long_form(read_sheet(path), mapped or {})
    places = places_of(sheet, mapped or {})
    used = {
        *(place for own in places.values() for place in own),
        *(place_of(sheet, n) for n in pooled),
    }
    unknown = [p for p, name in enumerate(sheet.columns) if p not in used and not _is_index(name)]
    devices = [p for p in unknown if simplified(sheet.columns[p]) in DEVICE_COLUMNS]
    labels = [*devices, *places.get("experiment", ()), *places.get("point", ())]
    sheet = _with_labels_repeated(sheet, labels, places["m"][0])
    firsts: dict[tuple[Any, Any], int] = {}
    totals: dict[Any, dict[Any, dict[int, list[int]]]] = {}
    floors: dict[Any, float] = {}
    known: dict[tuple[Any, Any], float] = {}
    for row, cells in enumerate(sheet.rows):
        given = {name: _joined([cells[place] for place in own]) for name, own in places.items()}
        m, shots, hits = (_count(sheet, row, name, given[name]) for name in REQUIRED)
        if hits > shots:
            raise sheet.error(row, f"hits is {hits}, above its {shots} shots")
        name, point = (_label(given.get(column)) for column in ("experiment", "point"))
        total = totals.setdefault(name, {}).setdefault(point, {}).setdefault(m, [0, 0, row])
        for place in unknown:
            earlier = firsts.setdefault((name, point), row) if place in devices else total[2]
            _check_alike(sheet, place, (earlier, row), (m, shots, hits))
        total[:2] = total[0] + shots, total[1] + hits
        if not is_missing(given.get("floor")):
            own = _floor(sheet, row, given["floor"])
            if floors.setdefault(name, own) != own:
                raise sheet.error(
                    row, f"floor is {own:g}, but {floors[name]:g} earlier in the experiment"
                )
        if not is_missing(given.get("known_amplitude")):
            own = _known(sheet, row, given["known_amplitude"])
            if (before := known.setdefault((name, point), own)) != own:
                raise sheet.error(
                    row, f"known_amplitude is {own:g}, but {before:g} earlier for this point"
                )
    for name, points in totals.items():
        blank = [("experiment", next(iter(points.values())))] * (name is None and len(totals) > 1)
        if None in points and len(points) > 1:
            blank.append(("point", points[None]))
        for column, powers in blank:
            first = next(iter(powers.values()))[2]
            raise sheet.error(first, f"{column} is blank here, but given in other rows")
    return [
        HitSeries(
            name,
            list(points),
            floors.get(name, floor),
            _matrix(sheet, points),
            np.array([known.get((name, point), np.nan) for point in points]),
        )
        for name, points in totals.items()
    ]


def _with_labels_repeated(sheet: Sheet, labels: Sequence[int], power: int) -> Sheet:
    """A blank continues the label above it, until a label before it in `labels` changes.

    A power that then comes twice may be that of a group whose label was forgotten, and is refused.
    """
    if not any(is_missing(cells[place]) for place in labels for cells in sheet.rows):
        return sheet
    rows: list[Sequence[Any]] = []
    seen = set()
    for row, given in enumerate(sheet.rows):
        cells, repeated = list(given), []
        for place in labels if rows else ():
            above = _label(rows[-1][place])
            if _label(cells[place]) is None and above is not None:
                cells[place] = rows[-1][place]
                repeated.append(sheet.columns[place])
            elif _label(cells[place]) != above:
                break
        key = tuple(_label(cells[place]) for place in (*labels, power))
        if repeated and key in seen:
            cause = f"{repeated[-1]} is blank, and the group above has m = {key[-1]} already"
            raise sheet.error(row, f"{cause}. Give this row its label")
        seen.add(key)
        rows.append(cells)
    return replace(sheet, rows=rows)


def _is_index(header: str) -> bool:
    """pandas writes the numbers of its rows under such a name."""
    return bool(re.fullmatch(r"|index|unnamed_0|index_level_0", simplified(header)))


def _joined(cells: list[Any]) -> Any:
    return cells[0] if len(cells) == 1 else " ".join(str(_label(cell)) for cell in cells)


def _check_alike(
    sheet: Sheet, place: int, rows: tuple[int, int], counts: tuple[int, int, int]
) -> None:
    """Rows that are added up may differ only in a column that restates their hits."""
    (before, after), (_, shots, hits) = (_label(sheet.rows[row][place]) for row in rows), counts
    if before == after:
        return
    with suppress(ValueError):
        rate = hits / max(shots, 1)
        if number(after) == shots - hits or (
            0 < number(after) < 1 and abs(number(after) - rate) < 1e-3
        ):
            return
    column = sheet.columns[place]
    raise sheet.error(
        rows[1],
        f"the column {column!r:.60} is {after!s:.30} here and {before!s:.30} in a row that this "
        f"one would be pooled with. To keep them apart, give --column experiment={column:.60}. To "
        f"add them up, give --pool {column:.60}",
    )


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
