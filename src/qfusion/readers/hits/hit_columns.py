"""Tell which column of a table of hits is which, and turn a wide table into a long one.

A *role* is what a column means to qfusion, such as `m` (the Grover power) or `shots`. A *long*
table has a row for each power. A *wide* one has a column of hits for each power: `m0`, `m1`, ….
"Hits" in docs/your-data.md describes both.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qfusion.errors import InputError
from qfusion.readers.cell_values import is_missing
from qfusion.readers.hits.hit_cells import to_count
from qfusion.readers.sheets import Sheet

ChosenHeaders = Mapping[str, Sequence[str]]
"""The headers that the user gave to some roles, with `--column ROLE=HEADER`."""
RoleColumns = dict[str, list[int]]
"""The indices of the columns that have each role. Only a label may have several."""

REQUIRED_ROLES = ("m", "shots", "hits")
LABEL_ROLES = ("experiment", "point")
# Each role, with the other headers that it goes by, between spaces.
SYNONYMS = {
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
_WIDE_HEADER = re.compile(
    # m2, hits_k2 or power_2_shots
    r"(?:(hits|good|shots)_)?(?:m|k|power)_?(?P<power>\d+)(?:_(hits|good|shots))?"
    # hits2 or shots_2
    r"|(hits|good|shots)_?(?P<bare_power>\d+)"
)


def to_snake_case(header: str) -> str:
    """Write "Grover power" and "GroverPower" alike, as grover_power."""
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z][a-z])", "_", header).lower().strip("_")


def is_power_header(header: str) -> bool:
    return to_snake_case(header) in ("m", *SYNONYMS["m"].split())


def find_column(sheet: Sheet, header: str) -> int:
    for index, column in enumerate(sheet.columns):
        if to_snake_case(column) == to_snake_case(header):
            return index
    raise InputError(f"{sheet.path}: has no column {header!r:.60}")


def assign_roles(sheet: Sheet, chosen_headers: ChosenHeaders) -> RoleColumns:
    """Find each role's columns: by the user's choice, else by its name, else by a synonym."""
    roles = _find_chosen_columns(sheet, chosen_headers)
    taken = {index for indices in roles.values() for index in indices}
    names = [to_snake_case(header) for header in sheet.columns]
    for role in LABEL_ROLES:
        # The user's columns divide the file's own experiments further, and never merge them.
        if role in roles and role in names and names.index(role) not in taken:
            roles[role].insert(0, names.index(role))

    free_names = {index: name for index, name in enumerate(names) if index not in taken}
    for role in SYNONYMS:
        if role not in roles and (indices := _find_by_name(sheet, role, free_names)):
            roles[role] = indices

    if missing := [role for role in REQUIRED_ROLES if role not in roles]:
        raise InputError(
            f"{sheet.path}: no column {', '.join(missing)}; the columns are "
            f"{', '.join(map(repr, sheet.columns)):.300}. Name yours with --column "
            f"{missing[0]}=NAME"
        )
    return roles


def _find_chosen_columns(sheet: Sheet, chosen_headers: ChosenHeaders) -> RoleColumns:
    roles = {}
    for role, headers in chosen_headers.items():
        if role not in SYNONYMS or (len(headers) > 1 and role not in LABEL_ROLES):
            raise InputError(f"--column {role}: map one column to each of {', '.join(SYNONYMS)}")
        roles[role] = [find_column(sheet, header) for header in headers]
    return roles


def _find_by_name(sheet: Sheet, role: str, free_names: Mapping[int, str]) -> list[int]:
    """Return a list of the one column that is named for a role, or an empty list."""
    exact = [index for index, name in free_names.items() if name == role]
    indices = exact or [
        index for index, name in free_names.items() if name in SYNONYMS[role].split()
    ]
    if len(indices) <= 1:
        return indices
    if exact:
        cause = f"the column {role} comes twice"
    else:
        cause = f"both {sheet.columns[indices[0]]} and {sheet.columns[indices[1]]} could be {role}"
    raise InputError(f"{sheet.path}: {cause}; choose with --column {role}=NAME")


def unpivot_powers(sheet: Sheet) -> Sheet:
    """Return a wide table as a long one, and any other table as it is.

    The row (100, 31, 90) under `shots, m0, m1` becomes (100, 0, 31) and (100, 1, 90) under
    `shots, m, hits`. A blank cell of hits gives no row.
    """
    if any(map(is_power_header, sheet.columns)):
        return sheet
    by_power = _find_wide_columns(sheet)
    if not by_power or not all("hits" in columns for columns in by_power.values()):
        return sheet

    wide_indices = {index for columns in by_power.values() for index in columns.values()}
    other_indices = [index for index in range(len(sheet.columns)) if index not in wide_indices]
    other_indices = [
        index for index in other_indices if not _holds_sum_of_hits(sheet, index, by_power)
    ]
    count_roles = ["hits"]
    if any("shots" in columns for columns in by_power.values()):
        count_roles.append("shots")

    rows: list[Sequence[Any]] = []
    origins = []
    for row, cells in enumerate(sheet.rows):
        other_cells = [cells[index] for index in other_indices]
        for power, columns in by_power.items():
            if is_missing(cells[columns["hits"]]):
                continue
            counts = [cells[columns[role]] if role in columns else None for role in count_roles]
            rows.append([*other_cells, power, *counts])
            origins.append(sheet.find_file_row(row))
    if not rows:
        raise InputError(f"{sheet.path}: the file has no hits")
    other_headers = [sheet.columns[index] for index in other_indices]
    return replace(sheet, columns=[*other_headers, "m", *count_roles], rows=rows, origins=origins)


def _holds_sum_of_hits(sheet: Sheet, index: int, by_power: Mapping[int, Mapping[str, int]]) -> bool:
    """Tell whether a wide table's column "total" adds up each row's hits, and so is no shots."""
    if to_snake_case(sheet.columns[index]) != "total" or len(by_power) == 1:
        return False
    return all(
        to_count(cells[index])
        == sum(to_count(cells[columns["hits"]]) or 0 for columns in by_power.values())
        for cells in sheet.rows
    )


def _find_wide_columns(sheet: Sheet) -> dict[int, dict[str, int]]:
    """Return the indices of the columns "hits" and "shots" of each power that a header names."""
    by_power: dict[int, dict[str, int]] = defaultdict(dict)
    for index, header in enumerate(sheet.columns):
        if match := _WIDE_HEADER.fullmatch(to_snake_case(header)):
            power = int(match["power"] or match["bare_power"])
            role = "shots" if "shots" in match.groups() else "hits"
            if role in by_power[power]:
                raise InputError(f"{sheet.path}: the column {header} comes twice")
            by_power[power][role] = index
    return by_power
