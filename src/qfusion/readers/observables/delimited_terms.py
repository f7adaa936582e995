"""Split a table in text into its header and rows, and hand them to `term_tables`.

My model            titles, which are optional
term,weight         a header, which is optional too
ZZ,0.5              the rows, from the first line that has a label in a cell
"""

import re
from itertools import islice
from pathlib import Path

from qfusion.errors import InputError
from qfusion.readers.cell_values import has_number
from qfusion.readers.csv_text import split_rows
from qfusion.readers.observables.coefficients import convert_to_number
from qfusion.readers.observables.line_cleaning import Lines
from qfusion.readers.observables.pauli_labels import is_label
from qfusion.readers.observables.term_tables import SAMPLE_SIZE, read_table_terms
from qfusion.readers.observables.title_lines import is_title, may_hold_coefficient
from qfusion.readers.observables.written_terms import WrittenTerm
from qfusion.readers.sheets import Sheet

# The comma comes last, since beside another delimiter it is a decimal one.
DELIMITERS = ";\t|,"
# Short rows are filled up to the longest. This keeps one huge row from exhausting the memory.
MAX_CELLS_PER_CHARACTER = 100

_Rows = dict[int, list[str]]
"""The cells of each line, by its number."""

# A cell that shows its line to be a sum, such as `2 Z0` in `2 Z0, X1`. Neither `2` nor `Z0` does.
_PART_OF_SUM = re.compile(
    r"""
    [+*@]$                      # an operator alone
    | [-+*@(\s]*+               # or, after any signs and brackets,
      [\d.][\d.eEij+\-)]*+      #   a number
      [\s*(\[]*+[IXYZ]          #   and the start of its label
    """,
    re.VERBOSE,
)
# A cell of the line that Markdown draws under a header, such as `--:`, or an empty cell.
_RULE = re.compile(r"(:?--+:?)?")


def find_delimiter(lines: Lines) -> str | None:
    """Return the delimiter that makes a label a cell of its own, or None if this is no table."""
    for line in islice(lines.values(), SAMPLE_SIZE):
        # A comma in brackets, as in (0.5,0), parts no cells.
        masked_line = re.sub(r"\([^()]*+\)", lambda match: match[0].replace(",", " "), line)
        for delimiter in DELIMITERS:
            if delimiter not in masked_line:
                continue
            cells = [cell.strip(" \"'") for cell in masked_line.split(delimiter, SAMPLE_SIZE)]
            if any(map(is_label, cells)) and not any(map(_PART_OF_SUM.match, cells)):
                return delimiter
    return None


def read_delimited_text(text: str, delimiter: str, place: str) -> list[WrittenTerm]:
    """Return the terms of a table with this delimiter."""
    rows = {
        number: [cell.strip("'") for cell in cells]
        for number, cells in split_rows(text.split("\n"), delimiter, Path(place)).items()
        if not all(map(_RULE.fullmatch, cells))
    }
    above = {number: rows.pop(number) for number in _find_lines_above_terms(rows)}
    header = above.pop(max(above)) if above and _is_header(above[max(above)]) else []
    _check_titles(above, bool(header), place)
    if header:
        _check_rows_fit_header(rows, header, place)

    width = max(map(len, [header, *rows.values()]))
    if width * len(rows) > MAX_CELLS_PER_CHARACTER * len(text):
        raise InputError(f"{place}: one row has {width:,} cells, far more than the others")
    names, *filled = [cells + [""] * (width - len(cells)) for cells in [header, *rows.values()]]
    sheet = Sheet(Path(place), names, list(filled), line_numbers=list(rows))
    return read_table_terms(sheet, expects_comma=delimiter == ";")


def _find_lines_above_terms(rows: _Rows) -> list[int]:
    """Return the numbers of the lines that hold the titles and the header."""
    above: list[int] = []
    for number, cells in rows.items():
        if label_count := sum(map(is_label, cells)):
            # A wide table has labels in its header, and just one row under it.
            has_one_row_below = len(rows) - len(above) == 2
            if label_count > 1 and not has_number(cells) and has_one_row_below:
                above.append(number)
            break
        above.append(number)
    return above


def _is_header(cells: list[str]) -> bool:
    """Tell whether a row names the columns, as `term,weight` does, and `E_nuc,0.7 Ha` does not."""
    names = [cell for cell in cells if cell]
    # Text in the first cell alone is a title. pandas leaves that cell empty above its index.
    if len(names) == 1 and cells[0]:
        return False
    # pandas numbers the columns that have no names.
    if names == [str(position) for position in range(len(names))]:
        return True
    return not any(
        convert_to_number(name) is not None or may_hold_coefficient(name)
        for name in names
        if not is_label(name)
    )


def _check_titles(rows: _Rows, has_header: bool, place: str) -> None:
    for number, cells in rows.items():
        line = " ".join(cells).strip()
        if not is_title(line, is_above_header=has_header):
            raise InputError(
                f"{place}, line {number}: {line!r:.40} may be a term, but has no Pauli label; give "
                "it one, such as I for a constant, or start it with # if it is a remark"
            )


def _check_rows_fit_header(rows: _Rows, header: list[str], place: str) -> None:
    for number, cells in rows.items():
        if cells == header:
            raise InputError(
                f"{place}, line {number}: starts a second table; keep one, or join them"
            )
        if any(cells[len(header) :]):
            raise InputError(
                f"{place}, line {number}: {len(cells)} cells under {len(header)} column names"
            )
