"""Read terms from a table, which has a column of labels and one of coefficients.

Each further column must be known to leave the sum as it is: an index, a remark, or one value that
is the same in every row. Any other may tell two observables apart, and is refused.
"""

import re
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from qfusion.errors import InputError
from qfusion.readers.cell_values import has_number, is_missing
from qfusion.readers.csv_text import split_rows
from qfusion.readers.observables.coefficients import (
    COEFFICIENT_NAME,
    IMAGINARY_NAME,
    check_decimal_marks,
    convert_to_number,
    parse_coefficient,
    simplify_name,
)
from qfusion.readers.observables.pauli_labels import is_label, parse_label
from qfusion.readers.observables.term_lines import CONSTANT_WORDS, Lines, is_title
from qfusion.readers.observables.written_terms import WrittenTerm, check_written_count
from qfusion.readers.sheets import Sheet

# The comma comes last, since beside another delimiter it is a decimal one.
DELIMITERS = ";\t|,"
# This many lines or rows are searched for the delimiter, and for what each column holds.
SAMPLE_SIZE = 30

# These patterns match the names of columns after `simplify_name`.
_INDEX_NAME = re.compile(r"|unnamed|index|idx|id|i|k|n|no|nr|num(ber)?|row|term|level")
_REMARK_NAME = re.compile(
    r"(remark|comment|note|description|meaning|source|err(or)?|std(dev|err)?|uncertainty)s?"
)
_NAME_THAT_CHANGES_TERMS = re.compile(
    r"(qubit|wire|site|target|sign|phase|scale|(pre)?factor|multiplier)s?|indices"
    r"|.*(endian|order).*|qubit(index|indices)"
)
_NUMBER_PART = re.compile(r"[-+.(eE]*\d|[-+]$")
# A cell with an operator or a whole term in it shows that its line is a sum.
_PART_OF_SUM = re.compile(r"[+*@]$|[-+*@(\s]*+[\d.][\d.eEij+\-)]*+[\s*(\[]*+[IXYZ]")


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


def find_delimiter(lines: Lines) -> str | None:
    """Return the delimiter that makes a label a cell of its own, or None if this is no table."""
    for line in islice(lines.values(), SAMPLE_SIZE):
        masked_line = re.sub(r"\([^()]*+\)", lambda match: match[0].replace(",", " "), line)
        for delimiter in DELIMITERS:
            if delimiter not in masked_line:
                continue
            cells = [cell.strip(" \"'") for cell in masked_line.split(delimiter, SAMPLE_SIZE)]
            if any(map(is_label, cells)) and not any(map(_PART_OF_SUM.match, cells)):
                return delimiter
    return None


def read_delimited_text(text: str, delimiter: str, place: str) -> list[WrittenTerm]:
    """Read a table whose header is optional, and may have titles above it."""
    rows = {
        number: [cell.strip("'") for cell in cells]
        for number, cells in split_rows(text.split("\n"), delimiter, Path(place)).items()
        # Markdown draws a line under the header.
        if not all(re.fullmatch(r"(:?--+:?)?", cell) for cell in cells)
    }
    header = _take_header(rows, place)
    for number, cells in rows.items():
        if cells == header:
            raise InputError(
                f"{place}, line {number}: starts a second table; keep one, or join them"
            )
        if header and any(cells[len(header) :]):
            raise InputError(
                f"{place}, line {number}: {len(cells)} cells under {len(header)} column names"
            )
    width = max(map(len, [header, *rows.values()]))
    if width * len(rows) > 100 * len(text):
        raise InputError(f"{place}: one row has {width:,} cells, far more than the others")
    padded = [cells + [""] * (width - len(cells)) for cells in [header, *rows.values()]]
    sheet = Sheet(Path(place), padded[0], list(padded[1:]), line_numbers=list(rows))
    return read_table_terms(sheet, expects_comma=delimiter == ";")


def _take_header(rows: dict[int, list[str]], place: str) -> list[str]:
    """Remove the rows above the first term, and return the header among them, if there is one."""
    above = []
    for number, cells in list(rows.items()):
        if any(map(is_label, cells)):
            # A table may also have a column for each label, and one row of coefficients.
            is_wide = sum(map(is_label, cells)) > 1 and not has_number(cells) and len(rows) == 2
            if is_wide:
                above.append((number, rows.pop(number)))
            break
        above.append((number, rows.pop(number)))
    header = above.pop()[1] if above and _is_header(above[-1][1]) else []
    for number, cells in above:
        line = " ".join(cells).strip()
        if not is_title(line, is_above_header=bool(header)):
            raise InputError(
                f"{place}, line {number}: {line!r:.40} has no Pauli label; start it with # if it "
                "is a remark"
            )
    return header


def _is_header(cells: list[str]) -> bool:
    names = [cell for cell in cells if cell]
    # pandas numbers the columns that have no names.
    is_numbered = names == [str(position) for position in range(len(names))]
    has_numbers = any(convert_to_number(name) is not None for name in names)
    return (len(names) > 1 or not cells[0]) and (is_numbered or not has_numbers)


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
    if any(is_label(column.name) for column in columns) and not any(map(_count_labels, columns)):
        return _read_wide_table(columns, place, expects_comma)

    labels = max(columns, key=_count_labels, default=None)
    if labels is None or not _count_labels(labels):
        raise InputError(f"{place}: has no column of Pauli labels, such as XIZ or Z0 X2")
    others = [column for column in columns if column is not labels]
    imaginary = [column for column in others if column.is_named(IMAGINARY_NAME)][:1]
    others = [column for column in others if column not in imaginary]
    real = _choose_coefficients(others, any(sheet.columns), place)

    row_places = [f"{place}, line {number}" for number in sheet.line_numbers]
    row_places = row_places or [f"{place}, row {row + 1}" for row in range(len(sheet.rows))]
    is_spreadsheet = bool(sheet.line_numbers)
    values = _parse_numbers(real, row_places, is_spreadsheet, expects_comma)
    for column in imaginary:
        parts = _parse_numbers(column, row_places, is_spreadsheet, expects_comma)
        values = [value + 1j * part for value, part in zip(values, parts, strict=True)]
    terms = []
    for cell, value, row_place in zip(labels.cells, values, row_places, strict=True):
        if is_spreadsheet and not cell:
            raise InputError(f"{row_place}, {labels.title}: is empty; write I for the constant")
        terms.append(
            WrittenTerm(parse_label(cell, f"{row_place}, {labels.title}"), value, row_place)
        )
    for column in others:
        if column is not real:
            _check_further_column(column, labels, real, place)
    return terms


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
        (value,) = _parse_numbers(column, [place], True, expects_comma)
        terms.append(WrittenTerm(label, value, place))
    return terms


def _is_filled(cell: Any) -> bool:
    return cell is not None and str(cell) != ""


def _count_labels(column: _TermColumn) -> int:
    return sum(map(is_label, column.cells[:SAMPLE_SIZE]))


def _holds_numbers(column: _TermColumn) -> bool:
    return any(convert_to_number(cell) is not None for cell in column.cells[:SAMPLE_SIZE])


def _is_index(column: _TermColumn) -> bool:
    """Tell whether a column only numbers the rows."""
    cells = [str(cell) for cell in column.cells]
    are_distinct_numbers = all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)
    if not column.name:
        return are_distinct_numbers and column.position == 0
    return are_distinct_numbers and column.is_named(_INDEX_NAME) and not column.name.isdecimal()


def _counts_rows(column: _TermColumn, others: list[_TermColumn]) -> bool:
    """Tell whether a column without a header is an index, and no part of the coefficients.

    It must count from 0 or 1. Another must have decimal points, since 0,5,ZZ may stand for 0.5.
    """
    row_count = len(column.cells)
    counts = [list(map(str, range(first, first + row_count))) for first in (0, 1)]
    has_points = any("." in str(cell) for other in others for cell in other.cells)
    return column.position == 0 and row_count > 1 and column.cells in counts and has_points


def _choose_coefficients(columns: list[_TermColumn], has_header: bool, place: str) -> _TermColumn:
    """Return the column that is named as the coefficients, or else the only one that can be."""
    candidates = [column for column in columns if column.is_named(COEFFICIENT_NAME)]
    if not candidates:
        if columns and not has_header and _counts_rows(columns[0], columns[1:]):
            columns = columns[1:]
        possible = [
            column
            for column in columns
            if not column.is_named(_REMARK_NAME)
            and not column.is_named(_NAME_THAT_CHANGES_TERMS)
            and not (has_header and _is_index(column))
        ]
        # A blank column may be that of the coefficients, so it is not passed over.
        candidates = [
            column
            for column in possible
            if _holds_numbers(column) or (column.name and all(map(is_missing, column.cells)))
        ] or possible[:1]
    if not candidates:
        raise InputError(f"{place}: has no column of coefficients; name one `coefficient`")
    if len(candidates) > 1:
        raise InputError(
            f"{place}: {candidates[0].title} and {candidates[1].title} may both hold the "
            "coefficients; keep one, or name just one `coefficient` in a header"
        )
    return candidates[0]


def _parse_numbers(
    column: _TermColumn, row_places: list[str], is_spreadsheet: bool, expects_comma: bool
) -> list[complex]:
    cells = [
        (cell, f"{row_place}, {column.title}")
        for cell, row_place in zip(column.cells, row_places, strict=True)
    ]
    check_decimal_marks(cells, expects_comma=expects_comma)
    for cell, place in cells:
        if is_spreadsheet and re.fullmatch(r"\([\d., ]*\)", str(cell)) and not _is_pair(cell):
            raise InputError(f"{place}: {cell:.40} may be a negative number; write it with a sign")
    return [parse_coefficient(cell, place) for cell, place in cells]


def _is_pair(cell: str) -> bool:
    """Tell whether a cell is a real number as C++ writes a complex one, such as (1.5,0)."""
    return bool(re.fullmatch(r"\([\d.]+, ?0(\.0*)?\)", cell))


def _check_further_column(
    column: _TermColumn, labels: _TermColumn, coefficients: _TermColumn, place: str
) -> None:
    """Refuse a column unless the sum is the same whatever it means."""
    filled = [str(cell) for cell in column.cells if _is_filled(cell)]
    if not filled or column.is_named(_REMARK_NAME):
        return
    # Without a name, digits may be an imaginary part, or what follows a decimal comma.
    has_stray_digits = not column.name and any(map(_NUMBER_PART.match, filled))
    changes_terms = (
        column.is_named(_NAME_THAT_CHANGES_TERMS)
        or column.is_named(IMAGINARY_NAME)
        or CONSTANT_WORDS.search(column.name)
        or _count_labels(column)
        or (has_stray_digits and not _is_index(column))
    )
    if changes_terms:
        raise InputError(
            f"{place}: {column.title} may change the terms; work it into the labels and "
            "coefficients, or name it `remark`"
        )
    if len({str(cell) for cell in column.cells}) == 1:
        return
    # Where no label comes twice, what is different in every row cannot split the table into sums.
    has_distinct_labels = len(set(map(str, labels.cells))) == len(labels.cells)
    is_last = column.position > max(labels.position, coefficients.position)
    is_free_text = simplify_name(column.name) == "name" or (is_last and not column.name)
    is_remark = is_free_text and len(set(filled)) == len(filled) and not _holds_numbers(column)
    if _is_index(column) or (is_remark and has_distinct_labels):
        return
    first, second, *_ = dict.fromkeys(str(cell) for cell in column.cells)
    raise InputError(
        f"{place}: {column.title} tells its rows apart ({first!r:.30}, {second!r:.30}); keep the "
        "rows of one observable, and remove that column or name it `remark`"
    )
