"""Read tables of hits that are laid out for print: with a row of units, or a header of two rows.

A `Sheet` takes only the first row for the header. If the second has no numbers, it belongs to the
header too. Of the ways to combine the two, the first that names the most columns counts.
hit_columns.py defines *long*, *wide* and *role*. These are the three layouts:

    Units               Merged cells            A pivot table of pandas
    m, shots, hits      m, counts,              ,      hits, hits, shots, shots
    -, count, count      , shots,  hits         m,     0,    1,    0,     1
    0, 100,   31        0, 100,    31           point, ,     ,     ,
                                                a,     31,   90,   100,   100
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from qfusion.errors import InputError
from qfusion.readers.cell_values import has_number, is_missing
from qfusion.readers.hits.hit_columns import (
    ChosenHeaders,
    RoleColumns,
    assign_roles,
    is_power_header,
    unpivot_powers,
)
from qfusion.readers.hits.summary_words import is_summary_word
from qfusion.readers.sheets import Sheet

# Under such a unit, a column holds no counts.
_SCALED_UNIT = re.compile(r"(?i)%|cent|thousand|million|rate|fraction|prob|[x×] ?10|1e\d|^\W*k\W*$")


def to_long_form(sheet: Sheet, chosen_headers: ChosenHeaders) -> Sheet:
    """Return the table with one row of names, and a row for each power.

    If no header of two rows fits, the sheet keeps its own, which may lack a required column.
    """
    readings = []
    for candidate in _propose_headers(sheet):
        with suppress(InputError):
            long_sheet = _unpivot_if_wide(candidate, chosen_headers)
            readings.append((candidate, long_sheet, assign_roles(long_sheet, chosen_headers)))
    if not readings:
        return _unpivot_if_wide(sheet, chosen_headers)
    # Each reading is the sheet under one header, its long form, and the columns of its roles.
    # A header that names fewer roles may have lost the column of experiments or of floors.
    candidate, long_sheet, roles = max(readings, key=lambda reading: len(reading[2]))
    if candidate.columns == sheet.columns:
        # The second row added nothing to the names, so it holds units.
        _check_units(sheet, long_sheet, roles)
    return long_sheet


def _unpivot_if_wide(sheet: Sheet, chosen_headers: ChosenHeaders) -> Sheet:
    """Unpivot the table, unless the user has named its column of powers."""
    return sheet if "m" in chosen_headers else unpivot_powers(sheet)


def _check_units(sheet: Sheet, long_sheet: Sheet, roles: RoleColumns) -> None:
    """Refuse shots or hits whose unit, in the first row of `sheet`, is one such as % or 1e3."""
    count_columns = roles["shots"] + roles["hits"]
    for header, unit in zip(sheet.columns, sheet.rows[0], strict=True):
        was_unpivoted = header not in long_sheet.columns
        holds_counts = was_unpivoted or long_sheet.columns.index(header) in count_columns
        if holds_counts and _SCALED_UNIT.search(str(unit)):
            cause = f"{header} is given in {unit!s:.20}; it must be a plain count"
            raise sheet.make_error(0, cause)


def _propose_headers(sheet: Sheet) -> Iterator[Sheet]:
    """Yield the table under each header that it may have, or nothing if its header is one row.

    The sheet's first row belongs to the header if it has no numbers, or if it is a pivot table's
    row of powers. The pivot table above gets the header `point, hits m0, hits m1, shots m0, …`,
    which is that of a wide table.
    """
    upper = sheet.columns
    lower = ["" if is_missing(cell) else str(cell).strip() for cell in sheet.rows[0]]
    is_pivot = is_power_header(lower[0]) and all(map(_is_pivot_column, lower[1:]))
    if len(sheet.rows) < 2 or (has_number(lower) and not is_pivot):
        return
    # The header has a third row if that has no numbers either, and data follow it.
    has_third_row = len(sheet.rows) > 2 and not has_number(sheet.rows[1])

    if is_pivot:
        # pandas writes the name of the rows' labels on a third line.
        label = str(sheet.rows[1][0]) if has_third_row else "point"
        kinds = _fill_merged_cells(upper)[1:]
        wide_names = [f"{kind} m{power}" for kind, power in zip(kinds, lower[1:], strict=True)]
        headers = [[label, *wide_names]]
    else:
        headers = _combine_header_rows(upper, lower)

    first_data_row = 2 if has_third_row else 1
    rows = sheet.rows[first_data_row:]
    origins = range(first_data_row, len(sheet.rows))
    for header in headers:
        yield replace(sheet, columns=header, rows=rows, origins=origins)


def _is_pivot_column(name: str) -> bool:
    """Tell whether a name is a power, or that of the totals beside the powers, such as "All"."""
    return name.isdecimal() or is_summary_word(name)


def _combine_header_rows(upper: list[str], lower: list[str]) -> list[list[str]]:
    """List the headers that two rows of names may stand for, in the order to try them.

    For the rows `m, counts, ""` and `"", shots, hits`, they are:

        merged cells filled, then joined    m, counts shots, counts hits
        the upper row alone                 m, counts, ""
        the upper name if there is one      m, counts, hits
        the lower name if there is one      m, shots, hits
        joined                              m, counts shots, hits

    The first and the third are tried only if the upper row has a blank after its first cell.
    """
    prefer_lower = [below or above for above, below in zip(upper, lower, strict=True)]
    has_merged_cells = "" in upper[1:]
    if not has_merged_cells:
        return [upper, prefer_lower, _join_names(upper, lower)]
    prefer_upper = [above or below for above, below in zip(upper, lower, strict=True)]
    return [
        _join_names(_fill_merged_cells(upper), lower),
        upper,
        prefer_upper,
        prefer_lower,
        _join_names(upper, lower),
    ]


def _join_names(upper: list[str], lower: list[str]) -> list[str]:
    return [f"{above} {below}".strip() for above, below in zip(upper, lower, strict=True)]


def _fill_merged_cells(names: list[str]) -> list[str]:
    """Repeat each name over the blanks after it. A merged cell has text in its first column."""
    filled_names = []
    last_name = ""
    for name in names:
        last_name = name or last_name
        filled_names.append(last_name)
    return filled_names
