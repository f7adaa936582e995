"""Turn an Excel workbook into CSV text, so that one parser reads both kinds of table."""

import csv
import io
import logging
import warnings
import zipfile
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.readers.text import MAX_FILE_BYTES

MAX_CELLS = 20_000_000

Row = tuple[Any, ...]
"""The values of a worksheet's row. An empty cell is None."""


def convert_workbook_to_csv(content: bytes, path: Path) -> str:
    """Return the first worksheet that holds anything, and warn if others do too.

    A formula gives the value that was saved with it.
    """
    worksheets = _read_filled_worksheets(content, path)
    if not worksheets:
        raise InputError(f"{path}: the workbook is empty")
    first_title, *other_titles = worksheets
    if other_titles:
        logging.getLogger("qfusion").warning(
            "%s: read the sheet %r, and not %s", path, first_title, other_titles
        )
    return _format_csv(worksheets[first_title])


def _read_filled_worksheets(content: bytes, path: Path) -> dict[str, list[Row]]:
    """Return the rows of each worksheet that is not empty, by its title."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"{path}: unpacks to more than {MAX_FILE_BYTES // 2**20} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            worksheets = {sheet.title: _read_rows(sheet, path) for sheet in book.worksheets}
    except InputError:
        raise
    # openpyxl raises errors of many kinds on what is no workbook.
    except Exception as error:
        raise InputError(
            f"{path}: an archive, but not a readable .xlsx workbook ({error!s:.100})"
        ) from None
    return {title: rows for title, rows in worksheets.items() if any(map(_has_values, rows))}


def _read_rows(worksheet: Any, path: Path) -> list[Row]:
    # The size that a worksheet states may be wrong, and openpyxl would trust it.
    worksheet.reset_dimensions()
    rows = []
    cell_count = 0
    for row in worksheet.iter_rows(values_only=True):
        rows.append(tuple(row))
        # The row itself counts as a cell, so that empty rows reach the limit too.
        cell_count += len(row) + 1
        if cell_count > MAX_CELLS:
            raise InputError(f"{path}: a sheet has more than {MAX_CELLS:,} cells")
    return rows


def _has_values(row: Row) -> bool:
    return any(cell is not None for cell in row)


def _format_csv(rows: list[Row]) -> str:
    """Pad the rows to one width. An empty row stays as a blank line, to keep the numbering."""
    width = max(map(len, rows))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in rows:
        padding = [None] * (width - len(row))
        writer.writerow([*row, *padding] if _has_values(row) else [])
    return text.getvalue()
