"""Split CSV text into a header and rows, as people and spreadsheets write it.

The delimiter may be a comma, a semicolon, a tab, a bar or spaces. A title, comments and blank lines
may stand above the header.
"""

import csv
import io
import re
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from qfusion.errors import InputError

# Of two that are equally common in the header, the earlier counts.
DELIMITERS = ",;\t|"
# How many lines are searched for the header, from the first that may be a title.
MAX_TITLE_LINES = 10

# A line without content, a comment, or Excel's `sep=;` line.
_PREAMBLE = re.compile(r'[\s,;]*$|\s*#|"?sep=."?[\s,;]*$')
# A column's name such as (0,1) or cx(0, 1), whose writer forgot the quotes.
_UNQUOTED_PAIR = re.compile(r"(?<![^,])(\w*\(\d+, ?\d+\)\w*)(?![^,])")
# The strict parser takes no spaces between a closing quote and the delimiter.
_QUOTE_AND_SPACES = re.compile(r'(?m)" +(?=[,;|]|$)')


class CsvTable(NamedTuple):
    columns: list[str]
    rows: list[Sequence[Any]]
    line_numbers: list[int]
    """The line on which each row ends, counted from 1."""
    title: str
    """All that stands above the header, on one line."""


def split_csv(lines: list[str], path: Path) -> CsvTable:
    """Parse a file's lines. Blank rows, comments and repeats of the header are left out.

    A spreadsheet may pad each line with empty cells. So the table's *width* ends at the last column
    that the header or the first row fills. Later cells under the header's padding are dropped.

        m,hits,,        m,counts,       The first row counts because it may hold more names,
        0,31,,          ,shots,hits     under a merged cell at the header's end.
        (width 2)       (width 3)

    A row is refused if it is shorter than the width, or has text beyond the header's padding.
    """
    header_index = _find_header(lines, path)
    reader = _make_reader(lines[header_index], lines[header_index + 1 :])
    rows: list[Sequence[Any]] = []
    line_numbers = []
    try:
        columns = [" ".join(name.split()) for name in next(reader)]
        body = ([cell.strip() for cell in cells] for cells in reader)
        named_width = _count_up_to_last_filled(columns)
        first_row = next((cells for cells in body if _is_data(cells, columns, named_width)), [])
        width = max(named_width, _count_up_to_last_filled(first_row[: len(columns)]))
        # `body` is lazy, so `reader.line_num` is always the line of the row at hand.
        for cells in chain([first_row], body):
            if not _is_data(cells, columns, width):
                continue
            line_number = header_index + reader.line_num
            if len(cells) < width or any(cells[len(columns) :]):
                raise InputError(
                    f"{path}, row {len(rows) + 1} (line {line_number}): "
                    f"{len(cells)} cells under {width} column names"
                )
            rows.append(cells[:width])
            line_numbers.append(line_number)
    except csv.Error as error:
        raise InputError(f"{path}, line {header_index + reader.line_num}: {error}") from None
    return CsvTable(columns[:width], rows, line_numbers, title=" ".join(lines[:header_index]))


def split_rows(lines: list[str], delimiter: str, path: Path) -> dict[int, list[str]]:
    """Return the cells of each row that holds anything, by the number of its last line.

    Unlike `split_csv`, this looks for no header: titles and names are rows like any other.
    """
    reader = _read_cells(lines, delimiter)
    rows = {}
    try:
        for cells in reader:
            rows[reader.line_num] = [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    return {line_number: cells for line_number, cells in rows.items() if any(cells)}


def _find_header(lines: list[str], path: Path) -> int:
    """Return the index of the header, which is the first line with two or more filled cells.

    Lines with a single cell above it are titles. If no line near the top has two cells, the table
    has one column or is split by spaces, and its first line after the preamble is the header.
    """
    start = next((index for index, line in enumerate(lines) if not _PREAMBLE.match(line)), None)
    if start is None:
        raise InputError(f"{path}: the file has no rows of data")
    for index, line in enumerate(lines[start : start + MAX_TITLE_LINES], start):
        if not _PREAMBLE.match(line) and _count_filled_cells(line) > 1:
            return index
    return start


def _count_filled_cells(line: str) -> int:
    """Count a line's cells that hold anything, before the delimiter is known."""
    masked_line = re.sub(r'"([^"]*)"', lambda quoted: "x" if quoted[1] else "", line)
    cells = re.split(f"[{DELIMITERS}]", masked_line)
    return len([cell for cell in cells if cell.strip()])


def _make_reader(header: str, body: list[str]) -> Any:
    """Return a `csv.reader` for the delimiter that is most common in the header.

    If the header has none of `DELIMITERS`, any run of white space parts two cells.
    """
    header_without_quotes = re.sub(r'"[^"]*"', "", header)
    delimiter = max(DELIMITERS, key=header_without_quotes.count)
    if delimiter == ",":
        header = _UNQUOTED_PAIR.sub(r'"\1"', header)
    lines = [header, *body]
    if delimiter not in header:
        delimiter = " "
        lines = [" ".join(line.split()) for line in lines]
    return _read_cells(lines, delimiter)


def _read_cells(lines: list[str], delimiter: str) -> Any:
    text = _QUOTE_AND_SPACES.sub('"', "\n".join(lines))
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)


def _count_up_to_last_filled(cells: list[str]) -> int:
    return max((position for position, cell in enumerate(cells, 1) if cell), default=0)


def _is_data(cells: list[str], columns: list[str], width: int) -> bool:
    if not any(cells):
        return False
    is_comment = cells[0].startswith("#") and len(cells) < width
    # Files that were joined end to end repeat their header, and its byte-order mark.
    is_header = [cell.lstrip("\ufeff") for cell in cells] == columns
    return not is_comment and not is_header
