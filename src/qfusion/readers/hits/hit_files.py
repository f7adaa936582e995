"""Read a user's table of hits for each Grover power m.

A *hit* is a shot with the good outcome. A file holds *experiments*, which are fused separately. An
experiment holds *points*, which share their noise and have an amplitude each. Rows with the same
experiment, point and power are *pooled*: their shots and hits are added up. The *floor* is the hit
rate of a fully mixed state. "Hits" in docs/your-data.md gives the format.

    experiment, point, m, shots, hits
    monday,     a,     0, 100,   31
    monday,     a,     1, 100,   90
    monday,     b,     0, 100,   45

A *role* is what a column means, such as `m` or `shots` (hit_columns.py). A *label* is a cell that
names an experiment, a point or a device. A *reference* is a point whose amplitude is known.

An *extra* column has no role. It may show that two rows are different measurements, so rows that
would be pooled are refused if they differ in it:

    Column                          Rows that must agree in it
    one of `DEVICE_COLUMNS`         all rows of one point, whatever their powers
    any other extra column          the rows of one point at one power
    pandas' row numbers             none
    one that `--pool` names         none

A cell that only restates its row's misses or hit rate may always differ.
"""

import logging
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from qfusion.arrays import Floats
from qfusion.errors import InputError
from qfusion.inference.hit_counts import MAX_POWER, MAX_SHOTS, HitCounts
from qfusion.readers.cell_values import is_missing
from qfusion.readers.hits.hit_cells import to_count, to_label, to_number
from qfusion.readers.hits.hit_columns import (
    LABEL_ROLES,
    RoleColumns,
    assign_roles,
    find_column,
    to_snake_case,
)
from qfusion.readers.hits.hit_headers import to_long_form
from qfusion.readers.hits.lookalikes import check_lookalikes
from qfusion.readers.hits.summary_rows import remove_summaries
from qfusion.readers.sheets import Sheet, read_sheet

# Rows of one point that differ in such a column are never one experiment, whatever their powers.
DEVICE_COLUMNS = ("backend", "device", "machine")
# pandas writes the numbers of its rows under such a name.
INDEX_COLUMNS = ("", "index", "unnamed_0", "index_level_0")
MAX_CELLS = 20_000_000
# A number this close to hits / shots is taken for the hit rate, rounded for print.
RATE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class HitSeries:
    """One experiment. Its name, or that of its only point, is None if the file gives none."""

    name: Any
    points: list[Any]
    floor: float
    counts: HitCounts
    """Its shots and hits have the shape (points, powers)."""
    known: Floats
    """The amplitude of each point that is a reference, and NaN for the other points."""


@dataclass
class _PowerTotal:
    """The pooled rows of one point at one power."""

    first_row: int
    shots: int = 0
    hits: int = 0


@dataclass
class _PointTotals:
    first_row: int
    by_power: dict[int, _PowerTotal] = field(default_factory=dict)
    known_amplitude: float | None = None


@dataclass
class _ExperimentTotals:
    first_row: int
    points: dict[Any, _PointTotals] = field(default_factory=dict)
    floor: float | None = None


def read_hits(
    path: Path,
    floor: float = 0.5,
    mapped: Mapping[str, Sequence[str]] | None = None,
    pooled: Sequence[str] = (),
    *,
    keep_totals: bool = False,
) -> list[HitSeries]:
    """Read the experiments of a file. They and their points keep the file's order.

    `floor` is for experiments that give none. `mapped` gives the file's headers for some roles,
    such as {"m": ["depth"]}. Rows are pooled even if they differ in the columns `pooled`.
    Rows of totals and means are left out or refused (summary_rows.py), unless `keep_totals` is set.
    """
    mapped = mapped or {}
    sheet = to_long_form(read_sheet(path), mapped)
    named_roles = assign_roles(sheet, mapped)
    roles = _release_pooled_labels(sheet, named_roles, mapped, pooled)
    device_columns = [
        column
        for column in _find_extra_columns(sheet, roles, pooled)
        if to_snake_case(sheet.columns[column]) in DEVICE_COLUMNS
    ]
    # A label that is pooled over has lost its role, but still shows how the file groups its rows.
    label_columns = [
        *device_columns,
        *named_roles.get("experiment", ()),
        *named_roles.get("point", ()),
    ]
    sheet = _fill_labels_down(sheet, label_columns, power_column=roles["m"][0])
    remarks: list[str] = []
    if not keep_totals:
        sheet, remarks = remove_summaries(sheet, roles, label_columns)
    remarks += check_lookalikes(sheet, label_columns, power_column=roles["m"][0])

    # These are found anew, since an index may hold only numbers now that its "Total" is gone.
    extra_columns = _find_extra_columns(sheet, roles, pooled)
    experiments = _pool_rows(sheet, roles, extra_columns, device_columns)
    _check_no_blank_labels(sheet, experiments)
    series = [_make_series(sheet, name, totals, floor) for name, totals in experiments.items()]
    for remark in remarks:
        logging.getLogger("qfusion").warning(remark)
    return series


def _release_pooled_labels(
    sheet: Sheet, roles: RoleColumns, mapped: Mapping[str, Sequence[str]], pooled: Sequence[str]
) -> RoleColumns:
    """Take the role from the file's own experiment or point column, if the user pools over it."""
    pooled_columns = {find_column(sheet, header) for header in pooled}
    remaining_roles = {}
    for role, columns in roles.items():
        chosen_columns = [find_column(sheet, header) for header in mapped.get(role, ())]
        for column in pooled_columns.intersection(columns):
            if role not in LABEL_ROLES or column in chosen_columns:
                raise InputError(
                    f"{sheet.path}: the column {sheet.columns[column]!r:.60} is read as {role}, "
                    "so --pool cannot add up rows that differ in it"
                )
        if remaining_columns := [column for column in columns if column not in pooled_columns]:
            remaining_roles[role] = remaining_columns
    return remaining_roles


def _find_extra_columns(sheet: Sheet, roles: RoleColumns, pooled: Sequence[str]) -> list[int]:
    """List the columns without a role in which pooled rows must agree."""
    exempt = {column for columns in roles.values() for column in columns}
    exempt.update(find_column(sheet, header) for header in pooled)
    return [
        column
        for column in range(len(sheet.columns))
        if column not in exempt and not _holds_row_numbers(sheet, column)
    ]


def _holds_row_numbers(sheet: Sheet, column: int) -> bool:
    """Tell whether a column is pandas' index of whole numbers. Any other index names its rows."""
    if to_snake_case(sheet.columns[column]) not in INDEX_COLUMNS:
        return False
    cells = (cells[column] for cells in sheet.rows if not is_missing(cells[column]))
    numbers = map(to_number, cells)
    return all(number is not None and number.is_integer() for number in numbers)


def _fill_labels_down(sheet: Sheet, label_columns: Sequence[int], power_column: int) -> Sheet:
    """Let a blank continue the label above it, until a label of an earlier column changes.

    `label_columns` run from the widest group to the narrowest: device, experiment, point.
    A power that then comes twice may be that of a group whose label was forgotten, and is refused.
    """
    if not any(is_missing(cells[column]) for column in label_columns for cells in sheet.rows):
        return sheet
    rows: list[Sequence[Any]] = []
    seen_keys = set()
    for row, original_cells in enumerate(sheet.rows):
        cells = list(original_cells)
        filled_columns = _copy_blank_labels(cells, rows[-1], label_columns) if rows else []
        labels = tuple(to_label(cells[column]) for column in label_columns)
        power = to_label(cells[power_column])
        if filled_columns and (labels, power) in seen_keys:
            raise sheet.make_error(
                row,
                f"{sheet.columns[filled_columns[-1]]} is blank, and the group above has "
                f"m = {power} already. Give this row its label",
            )
        seen_keys.add((labels, power))
        rows.append(cells)
    return replace(sheet, rows=rows)


def _copy_blank_labels(
    cells: list[Any], cells_above: Sequence[Any], label_columns: Sequence[int]
) -> list[int]:
    """Fill a row's blank labels in place, and return the columns that were filled."""
    filled_columns = []
    for column in label_columns:
        label = to_label(cells[column])
        if label == to_label(cells_above[column]):
            continue
        if label is not None:
            break
        cells[column] = cells_above[column]
        filled_columns.append(column)
    return filled_columns


def _pool_rows(
    sheet: Sheet, roles: RoleColumns, extra_columns: list[int], device_columns: list[int]
) -> dict[Any, _ExperimentTotals]:
    """Check each row, and add it to the total of its experiment, point and power."""
    experiments: dict[Any, _ExperimentTotals] = {}
    for row, cells in enumerate(sheet.rows):
        values = {role: _join_cells(cells, columns) for role, columns in roles.items()}
        power = _parse_count(sheet, row, "m", values["m"])
        shots = _parse_count(sheet, row, "shots", values["shots"])
        hits = _parse_count(sheet, row, "hits", values["hits"])
        if hits > shots:
            raise sheet.make_error(row, f"hits is {hits}, above its {shots} shots")

        experiment_name = to_label(values.get("experiment"))
        experiment = experiments.setdefault(experiment_name, _ExperimentTotals(first_row=row))
        point_name = to_label(values.get("point"))
        point = experiment.points.setdefault(point_name, _PointTotals(first_row=row))
        total = point.by_power.setdefault(power, _PowerTotal(first_row=row))
        for column in extra_columns:
            earlier_row = point.first_row if column in device_columns else total.first_row
            _check_rows_agree(sheet, column, earlier_row, row, shots=shots, hits=hits)
        total.shots += shots
        total.hits += hits

        if not is_missing(values.get("floor")):
            _set_floor(sheet, row, experiment, values["floor"])
        if not is_missing(values.get("known_amplitude")):
            _set_known_amplitude(sheet, row, point, values["known_amplitude"])
    return experiments


def _join_cells(cells: Sequence[Any], columns: list[int]) -> Any:
    """Return a role's cell. A label that has several columns is joined by spaces."""
    if len(columns) == 1:
        return cells[columns[0]]
    return " ".join(str(to_label(cells[column])) for column in columns)


def _parse_count(sheet: Sheet, row: int, role: str, cell: Any) -> int:
    if is_missing(cell):
        raise sheet.make_error(row, f"{role} is missing")
    # 1.000 may be one or a thousand.
    if isinstance(cell, str) and re.fullmatch(r"[1-9]\d{0,2}\.\d00", cell):
        raise sheet.make_error(row, f"{role} is {cell}, whose point may or may not mark thousands")
    limit = MAX_POWER if role == "m" else MAX_SHOTS
    count = to_count(cell)
    if count is None or not 0 <= count <= limit or count != int(count):
        cause = f"{role} is {cell!s:.40}; it must be a whole number from 0 to {limit}"
        raise sheet.make_error(row, cause)
    return int(count)


def _check_rows_agree(
    sheet: Sheet, column: int, earlier_row: int, row: int, *, shots: int, hits: int
) -> None:
    """Refuse two rows that differ in a column, unless it only restates the hits of `row`."""
    earlier_value = to_label(sheet.rows[earlier_row][column])
    value = to_label(sheet.rows[row][column])
    if value == earlier_value or _is_misses_or_rate(value, shots, hits):
        return
    header = sheet.columns[column]
    word = shlex.quote(header[:60])
    raise sheet.make_error(
        row,
        f"the column {header!r:.60} is {value!s:.30} here and {earlier_value!s:.30} in a row that "
        f"this one would be pooled with. To keep them apart, give --column "
        f"experiment={word}. To add them up, give --pool {word}",
    )


def _is_misses_or_rate(cell: Any, shots: int, hits: int) -> bool:
    number = to_number(cell)
    if number is None:
        return False
    rate = hits / max(shots, 1)
    is_rate = 0 < number < 1 and abs(number - rate) < RATE_TOLERANCE
    return is_rate or number == shots - hits


def _set_floor(sheet: Sheet, row: int, experiment: _ExperimentTotals, cell: Any) -> None:
    floor = to_number(cell)
    if floor is None or not 0 < floor < 1:
        raise sheet.make_error(row, f"floor is {cell!s:.40}; it must lie between 0 and 1")
    if experiment.floor is None:
        experiment.floor = floor
    elif floor != experiment.floor:
        cause = f"floor is {floor:g}, but {experiment.floor:g} earlier in the experiment"
        raise sheet.make_error(row, cause)


def _set_known_amplitude(sheet: Sheet, row: int, point: _PointTotals, cell: Any) -> None:
    amplitude = to_number(cell)
    if amplitude is None or not 0 <= amplitude <= 1:
        cause = f"known_amplitude is {cell!s:.40}; it must be from 0 to 1, or blank"
        raise sheet.make_error(row, cause)
    earlier = point.known_amplitude
    if earlier is None:
        point.known_amplitude = amplitude
    elif amplitude != earlier:
        cause = f"known_amplitude is {amplitude:g}, but {earlier:g} earlier for this point"
        raise sheet.make_error(row, cause)


def _check_no_blank_labels(sheet: Sheet, experiments: dict[Any, _ExperimentTotals]) -> None:
    """Refuse an experiment or a point without a name, beside others that have one."""
    cause = "is blank here, but given in other rows"
    for name, experiment in experiments.items():
        if name is None and len(experiments) > 1:
            raise sheet.make_error(experiment.first_row, f"experiment {cause}")
        if None in experiment.points and len(experiment.points) > 1:
            raise sheet.make_error(experiment.points[None].first_row, f"point {cause}")


def _make_series(
    sheet: Sheet, name: Any, experiment: _ExperimentTotals, default_floor: float
) -> HitSeries:
    points = list(experiment.points.values())
    known = [np.nan if point.known_amplitude is None else point.known_amplitude for point in points]
    return HitSeries(
        name=name,
        points=list(experiment.points),
        floor=default_floor if experiment.floor is None else experiment.floor,
        counts=_tabulate_counts(sheet, points),
        known=np.array(known),
    )


def _tabulate_counts(sheet: Sheet, points: list[_PointTotals]) -> HitCounts:
    """Arrange the totals by point and power. A power without any shots is left out."""
    powers = sorted(
        {power for point in points for power, total in point.by_power.items() if total.shots}
    )
    if len(points) * len(powers) > MAX_CELLS:
        raise InputError(f"{sheet.path}: points × distinct powers is above {MAX_CELLS:,}")
    column_of_power = {power: column for column, power in enumerate(powers)}
    shots = np.zeros((len(points), len(powers)))
    hits = np.zeros_like(shots)
    for index, point in enumerate(points):
        for power, total in point.by_power.items():
            if total.shots:
                shots[index, column_of_power[power]] = total.shots
                hits[index, column_of_power[power]] = total.hits
        if not shots[index].any():
            raise sheet.make_error(point.first_row, "there are no shots at any power")
    return HitCounts(np.array(powers), shots, hits)
