"""Read terms from a table, which has a column of labels and one of coefficients.

    ,term,weight,unit       an index, the labels, the coefficients, and a further column
    0,ZZ,0.5,Ha
    1,XI,-1,Ha

Each *further* column must be known to leave the sum as it is. Any other is refused.
A *wide* table has the labels in its header instead, above one row of coefficients.

The columns get their meanings in this order, and none gets two:

    labels            the column with the most Pauli labels, such as XIZ or Z0 X2
    imaginary parts   optional: one named like `imag`, or the unnamed zeros of `ZZ,1,0`
    coefficients      the one named like `coeff` or `weight`, or else the only one that can be
    further           all that are left; `_check_further_column` lists those that are allowed

An *index* only numbers the rows. `place` names the file, line or cell in messages.
"""

import re
from typing import Any, NamedTuple

from qfusion.errors import InputError
from qfusion.readers.cell_values import is_missing
from qfusion.readers.observables.coefficients import (
    COEFFICIENT_NAME,
    IMAGINARY_NAME,
    check_decimal_marks,
    convert_to_number,
    make_bracket_error,
    parse_coefficient,
    simplify_name,
)
from qfusion.readers.observables.pauli_labels import convert_to_label, is_label, parse_label
from qfusion.readers.observables.title_lines import names_constant
from qfusion.readers.observables.written_terms import WrittenTerm, check_written_count
from qfusion.readers.sheets import Sheet

# This many lines or rows are searched for the delimiter, and for what each column holds.
SAMPLE_SIZE = 30

# These patterns match the names of columns after `simplify_name`, which keeps only their letters.
# So "" stands for no name or `#`, and "unnamed" for pandas' `Unnamed: 0`.
_INDEX_NAME = re.compile(r"(unnamed|index|idx|row)?")
# These may name an index too, but also a setting that has an observable for each of its values.
_POSSIBLE_INDEX_NAME = re.compile(r"id|i|k|n|no|nr|num(ber)?|term|level")
_REMARK_NAME = re.compile(
    r"(remark|comment|note|description|meaning|err(or)?|std(dev|err)?|uncertainty)s?"
)
_NAME_THAT_CHANGES_TERMS = re.compile(
    r"""
    (qubit|wire|site|target)s? | indices | qubit(index|indices)     # where the letters act
    | (sign|phase|scale|(pre)?factor|multiplier)s?                  # a factor of the coefficient
    | .*(endian|order).*                                            # which end is qubit 0
    """,
    re.VERBOSE,
)
# The start of what may have been split off a number. Matches `5`, `e-3` and `-`, but not `a link`.
_NUMBER_PART = re.compile(r"[-+.(eE]*\d|[-+]$")
# Matches `(1.25)`, which a spreadsheet may write for -1.25, but not `(-1)` or `(1+0j)`.
_DIGITS_IN_BRACKETS = re.compile(r"\([\d., ]*\)")
# Matches `(1.5,0)`, which is a real number as C++ writes a complex one, but not `(1,50)`.
_REAL_PAIR = re.compile(r"\([\d.]+, ?0(\.0*)?\)")


class _TermColumn(NamedTuple):
    name: str
    """Its header, which is empty if it has none."""
    position: int
    cells: list[Any]

    @property
    def title(self) -> str:
        return f"column {self.name!r:.40}" if self.name else f"column {self.position + 1}"

    def is_named(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.fullmatch(simplify_name(self.name)))


class _AssignedColumns(NamedTuple):
    labels: _TermColumn
    real: _TermColumn
    imaginary: _TermColumn | None
    further: list[_TermColumn]


def read_table_terms(sheet: Sheet, *, expects_comma: bool = False) -> list[WrittenTerm]:
    """Return a term for each row. `expects_comma` says that 1,125 has a decimal comma."""
    place = str(sheet.path)
    check_written_count(len(sheet.rows), place)
    if not sheet.rows:
        return []
    columns = [
        _TermColumn(str(name), position, [row[position] for row in sheet.rows])
        for position, name in enumerate(sheet.columns)
    ]
    columns = [column for column in columns if column.name or any(map(_is_filled, column.cells))]
    has_label_in_header = any(is_label(column.name) for column in columns)
    if has_label_in_header and not any(map(_count_labels, columns)):
        return _read_wide_table(columns, place, expects_comma)
    labels, real, imaginary, further = _assign_columns(columns, any(sheet.columns), place)

    row_places = [f"{place}, line {number}" for number in sheet.line_numbers]
    row_places = row_places or [f"{place}, row {row + 1}" for row in range(len(sheet.rows))]
    # Only CSV and Excel have line numbers. Their cells are text as a spreadsheet shows it, so an
    # empty one is a gap. In JSON and Parquet, "" is the identity's label.
    is_spreadsheet = bool(sheet.line_numbers)
    values = _parse_numbers(real, row_places, expects_comma, is_spreadsheet=is_spreadsheet)
    if imaginary is not None:
        parts = _parse_numbers(imaginary, row_places, expects_comma, is_spreadsheet=is_spreadsheet)
        values = [value + 1j * part for value, part in zip(values, parts, strict=True)]
    terms = []
    for cell, value, row_place in zip(labels.cells, values, row_places, strict=True):
        if is_spreadsheet and not cell:
            raise InputError(f"{row_place}, {labels.title}: is empty; write I for the constant")
        terms.append(
            WrittenTerm(parse_label(cell, f"{row_place}, {labels.title}"), value, row_place)
        )
    for column in further:
        _check_further_column(column, labels, real, place)
    return terms


def _assign_columns(columns: list[_TermColumn], has_header: bool, place: str) -> _AssignedColumns:
    """Give each column its meaning, in the order that the module's docstring lists."""
    labels = max(columns, key=_count_labels, default=None)
    if labels is None or not _count_labels(labels):
        raise InputError(f"{place}: has no column of Pauli labels, such as XIZ or Z0 X2")
    others = [column for column in columns if column is not labels]
    # A second column of imaginary parts is refused as a further column.
    imaginary = next((column for column in others if column.is_named(IMAGINARY_NAME)), None)
    if _ends_with_unnamed_zeros(columns):
        imaginary = columns[-1]
    others = [column for column in others if column is not imaginary]
    real = _choose_coefficients(others, has_header, place)
    further = [column for column in others if column is not real]
    return _AssignedColumns(labels, real, imaginary, further)


def _read_wide_table(
    columns: list[_TermColumn], place: str, expects_comma: bool
) -> list[WrittenTerm]:
    """Read a table whose header holds the labels."""
    if len(columns[0].cells) > 1:
        raise InputError(f"{place}: has several rows of coefficients; keep one of them")
    if not is_label(columns[0].name) and _is_index(columns[0]):
        columns = columns[1:]
    terms = []
    for column in columns:
        label = parse_label(column.name or None, f"{place}, {column.title}")
        (value,) = _parse_numbers(column, [place], expects_comma, is_spreadsheet=True)
        terms.append(WrittenTerm(label, value, place))
    return terms


def _ends_with_unnamed_zeros(columns: list[_TermColumn]) -> bool:
    """Tell whether a table without a header has rows such as `ZZ,1,0`.

    The zeros may be imaginary parts, or follow a decimal comma. The terms are the same either way.
    """
    if len(columns) != 3 or any(column.name for column in columns):
        return False
    labels, numbers, zeros = columns
    is_all_zero = all(convert_to_number(cell) == 0 for cell in zeros.cells)
    return is_all_zero and _count_labels(labels) > 0 and _holds_numbers(numbers)


def _is_filled(cell: Any) -> bool:
    return cell is not None and str(cell) != ""


def _count_labels(column: _TermColumn) -> int:
    return sum(map(is_label, column.cells[:SAMPLE_SIZE]))


def _holds_numbers(column: _TermColumn) -> bool:
    return any(convert_to_number(cell) is not None for cell in column.cells[:SAMPLE_SIZE])


def _is_index(column: _TermColumn) -> bool:
    """Tell whether a column has a different whole number in each row, under an index's name."""
    cells = [str(cell) for cell in column.cells]
    if not all(map(str.isdecimal, cells)) or len(set(cells)) < len(cells):
        return False
    if not column.name:
        return column.position == 0
    # pandas names columns of data 0, 1 and so on.
    is_data = column.name.isdecimal()
    return not is_data and (column.is_named(_INDEX_NAME) or column.is_named(_POSSIBLE_INDEX_NAME))


def _is_index_without_header(column: _TermColumn, columns: list[_TermColumn]) -> bool:
    """Tell whether a column is an index, in a table where no header says so.

    This asks more than `_is_index`, since the first cell of `0,5,ZZ` may be a part of 0.5.
    The column must count from 0 or 1, and some number must show that the decimal mark is a point.
    """
    row_count = len(column.cells)
    counts = [list(map(str, range(first, first + row_count))) for first in (0, 1)]
    if column.position != 0 or row_count == 1 or column.cells not in counts:
        return False
    return any("." in str(cell) for other in columns for cell in other.cells)


def _choose_coefficients(columns: list[_TermColumn], has_header: bool, place: str) -> _TermColumn:
    """Return the column that is named as the coefficients, or else the only one that can be."""
    named = [column for column in columns if column.is_named(COEFFICIENT_NAME)]
    candidates = named or _find_possible_coefficients(columns, has_header)
    if not candidates:
        raise InputError(f"{place}: has no column of coefficients; name one `coefficient`")
    if len(candidates) > 1:
        raise InputError(
            f"{place}: {candidates[0].title} and {candidates[1].title} may both hold the "
            "coefficients; keep one, or name just one `coefficient` in a header"
        )
    return candidates[0]


def _find_possible_coefficients(columns: list[_TermColumn], has_header: bool) -> list[_TermColumn]:
    """Return the columns that may hold the coefficients, where none is named so."""
    unexplained = [
        column
        for column in columns
        if not column.is_named(_REMARK_NAME)
        and not column.is_named(_NAME_THAT_CHANGES_TERMS)
        and not (_is_index(column) if has_header else _is_index_without_header(column, columns))
    ]
    # A blank column may be that of the coefficients, so it is not passed over.
    numeric = [
        column
        for column in unexplained
        if _holds_numbers(column) or (column.name and all(map(is_missing, column.cells)))
    ]
    if numeric:
        return numeric
    # Parsing a column of text fails, with a message that names its first cell.
    return unexplained[:1]


def _parse_numbers(
    column: _TermColumn, row_places: list[str], expects_comma: bool, *, is_spreadsheet: bool
) -> list[complex]:
    cells = [
        (cell, f"{row_place}, {column.title}")
        for cell, row_place in zip(column.cells, row_places, strict=True)
    ]
    check_decimal_marks(cells, expects_comma=expects_comma)
    if is_spreadsheet:
        for cell, place in cells:
            if _DIGITS_IN_BRACKETS.fullmatch(str(cell)) and not _REAL_PAIR.fullmatch(cell):
                raise make_bracket_error(cell, place)
    return [parse_coefficient(cell, place) for cell, place in cells]


def _check_further_column(
    column: _TermColumn, labels: _TermColumn, coefficients: _TermColumn, place: str
) -> None:
    """Refuse a column unless the sum is the same whatever it means. The first rule decides.

    The column                                          For example         It is
    is empty, or is named as a remark                   `comment`, `std`    ignored
    may hold a part of the terms                        `sign`, `qubits`    refused
    has one value in all rows                           `unit`              ignored
    is an index, under a name that means nothing else   `index`, `row`      ignored
    may only identify rows, and no label comes twice    `id`, `name`        ignored
    is anything else                                    `distance`          refused
    """
    if not any(map(_is_filled, column.cells)) or column.is_named(_REMARK_NAME):
        return
    if _may_change_terms(column):
        raise InputError(
            f"{place}: {column.title} may change the terms; work it into the labels and "
            "coefficients, or name it `remark`"
        )
    values = list(dict.fromkeys(map(str, column.cells)))
    if len(values) == 1 or (_is_index(column) and column.is_named(_INDEX_NAME)):
        return
    # What differs in every row may only identify the rows. But if a label comes twice, its rows
    # may belong to two observables, as those of `level` 0 and 1 do.
    is_last = column.position > max(labels.position, coefficients.position)
    is_source = simplify_name(column.name) in ("source", "sources")
    identifies_rows = _is_index(column) or _is_free_text(column, is_last) or is_source
    if identifies_rows and not _has_repeated_label(labels):
        return
    raise InputError(
        f"{place}: {column.title} tells its rows apart ({values[0]!r:.30}, {values[1]!r:.30}); "
        "keep the rows of one observable, and remove that column or name it `remark`"
    )


def _may_change_terms(column: _TermColumn) -> bool:
    """Tell whether a column may hold a part of the labels, the coefficients or the constant."""
    if column.is_named(_NAME_THAT_CHANGES_TERMS) or column.is_named(IMAGINARY_NAME):
        return True
    if names_constant(column.name) or _count_labels(column):
        return True
    # Without a name, digits may be an imaginary part, or what follows a decimal comma.
    has_digits = any(_NUMBER_PART.match(str(cell)) for cell in column.cells)
    return has_digits and not column.name and not _is_index(column)


def _is_free_text(column: _TermColumn, is_last: bool) -> bool:
    """Tell whether `name`, or a last column without a header, has other words in each row."""
    filled = [str(cell) for cell in column.cells if _is_filled(cell)]
    may_be_text = simplify_name(column.name) == "name" or (is_last and not column.name)
    return may_be_text and len(set(filled)) == len(filled) and not _holds_numbers(column)


def _has_repeated_label(labels: _TermColumn) -> bool:
    """Tell whether two rows have one label, even if it is written as `Z0 X1` and as `X1 Z0`."""
    distinct = set()
    for cell in labels.cells:
        label = convert_to_label(cell) or ""
        factors = enumerate(reversed(label)) if isinstance(label, str) else label
        distinct.add(frozenset((qubit, letter) for qubit, letter in factors if letter != "I"))
    return len(distinct) < len(labels.cells)
