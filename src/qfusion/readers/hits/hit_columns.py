"""Telling which column of a table of hits is which."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qfusion.errors import InputError
from qfusion.readers.sheets import Sheet, is_missing

REQUIRED = ("m", "shots", "hits")
# Each of our columns, with the other names that it goes by.
NAMES = {
    "m": (
        "k power grover_power grover_m grover_k iterations grover_iterations n_iterations "
        "num_iterations"
    ),
    "shots": "n_shots num_shots nshots n total_shots trials samples total",
    "hits": (
        "good successes success_count good_counts good_count good_shots n_good num_good "
        "n_hits ones h"
    ),
    "experiment": "",
    "point": "",
    "floor": "",
    "known_amplitude": "",
}
_POWER = r"(?:m|k|power)_?(\d+)"
_WIDE = re.compile(
    rf"(?:(hits|good|shots)_)?{_POWER}(?:_(hits|good|shots))?|(hits|good|shots)_?(\d+)"
)


def simplified(header: str) -> str:
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z][a-z])", "_", header).lower().strip("_")


def places_of(sheet: Sheet, mapped: Mapping[str, Sequence[str]]) -> dict[str, list[int]]:
    """The columns behind each of ours. `mapped` names the user's own choice, which wins."""
    names, places = [simplified(column) for column in sheet.columns], {}
    for ours, theirs in mapped.items():
        if ours not in NAMES or (theirs[1:] and ours not in ("experiment", "point")):
            raise InputError(f"--column {ours}: map one column to each of {', '.join(NAMES)}")
        places[ours] = [place_of(sheet, name) for name in theirs]
    taken = {place for own in places.values() for place in own}
    for ours in ("experiment", "point"):
        # The user's columns divide the file's own experiments further, and never merge them.
        if ours in places and ours in names and names.index(ours) not in taken:
            places[ours].insert(0, names.index(ours))
    for ours, others in NAMES.items():
        for wanted in ([ours], others.split()):
            found = [p for p, name in enumerate(names) if name in wanted and p not in taken]
            if found[1:] and ours not in places:
                a, b = (sheet.columns[place] for place in found[:2])
                cause = (
                    f"the column {ours} comes twice"
                    if wanted == [ours]
                    else f"both {a} and {b} could be {ours}"
                )
                raise InputError(f"{sheet.path}: {cause}; choose with --column {ours}=NAME")
            if found:
                places.setdefault(ours, found)
    if missing := [name for name in REQUIRED if name not in places]:
        raise InputError(
            f"{sheet.path}: no column {', '.join(missing)}; the columns are "
            f"{', '.join(map(repr, sheet.columns)):.300}. Name yours with --column "
            f"{missing[0]}=NAME"
        )
    return places


def place_of(sheet: Sheet, header: str) -> int:
    for place, column in enumerate(sheet.columns):
        if simplified(column) == simplified(header):
            return place
    raise InputError(f"{sheet.path}: has no column {header!r:.60}")


def lengthened(sheet: Sheet) -> Sheet:
    """A wide table, with a column of hits for each power, as one with a row for each power."""
    names = [simplified(column) for column in sheet.columns]
    if any(name == "m" or name in NAMES["m"].split() for name in names):
        return sheet
    wide: dict[int, dict[str, int]] = defaultdict(dict)
    for place, name in enumerate(names):
        if found := _WIDE.fullmatch(name):
            kind = "shots" if "shots" in found.groups() else "hits"
            if wide[int(found[2] or found[5])].setdefault(kind, place) != place:
                raise InputError(f"{sheet.path}: the column {sheet.columns[place]} comes twice")
    if not wide or not all("hits" in own for own in wide.values()):
        return sheet
    used = {place for own in wide.values() for place in own.values()}
    kept = [place for place in range(len(names)) if place not in used]
    kinds = ["hits", *["shots"] * any("shots" in own for own in wide.values())]
    rows: list[Sequence[Any]] = []
    origins = []
    for row, cells in enumerate(sheet.rows):
        for m, own in wide.items():
            if not is_missing(cells[own["hits"]]):
                values = [cells[own[kind]] if kind in own else None for kind in kinds]
                rows.append([*(cells[place] for place in kept), m, *values])
                origins.append(sheet.origins[row] if sheet.origins else row)
    if not rows:
        raise InputError(f"{sheet.path}: the file has no hits")
    columns = [*(sheet.columns[place] for place in kept), "m", *kinds]
    return replace(sheet, columns=columns, rows=rows, origins=origins)
