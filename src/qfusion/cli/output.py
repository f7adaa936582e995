"""The commands' output: rows for people or for programs, remarks on them, and figures."""

import argparse
import json
import math
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.store.export import to_csv

CSV_DIGITS = 12
TABLE_DIGITS = 6
FIGURE_DPI = 150


def add_format(parser: argparse.ArgumentParser) -> None:
    """Add the option `--format`, whose value is the `kind` of `print_rows` and `remark`."""
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")


def print_rows(columns: Sequence[str], rows: Sequence[Mapping[str, Any]], kind: str) -> None:
    """Print these columns of the rows, as `csv`, as `json`, or else as an aligned table."""
    if kind == "csv":
        sys.stdout.write(to_csv(columns, rows, digits=CSV_DIGITS))
    elif kind == "json":
        _print_json(columns, rows)
    else:
        _print_table(columns, rows)


def _print_json(columns: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> None:
    """Print a list with one object on each line. NaN becomes null, since JSON has no NaN."""
    lines = [
        json.dumps({column: None if _is_blank(row[column]) else row[column] for column in columns})
        for row in rows
    ]
    print("[" + ",\n ".join(lines) + "]")


def _print_table(columns: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> None:
    lines = [list(columns)]
    lines += [[_format_cell(row[column]) for column in columns] for row in rows]
    widths = [max(len(line[place]) for line in lines) for place in range(len(columns))]
    for line in lines:
        cells = [cell.ljust(width) for cell, width in zip(line, widths, strict=True)]
        print("  ".join(cells).rstrip())


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _format_cell(value: Any) -> str:
    if _is_blank(value):
        return ""
    if isinstance(value, float):
        return f"{value:.{TABLE_DIGITS}g}"
    return make_printable(str(value))


def make_printable(text: str) -> str:
    """Replace control characters by spaces, so that a user's label cannot steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def remark(text: str, kind: str = "") -> None:
    """Print a sentence to standard error, so that it stays out of CSV and JSON.

    Pass the output's format as `kind` if the sentence belongs under the rows. With `table` it then
    goes to standard output, as the rows do.
    """
    print(text, file=sys.stdout if kind == "table" else sys.stderr)


def check_figure_name(path: Path | None) -> None:
    """Refuse a format that we cannot draw. Call this before the work, so that none is lost."""
    if path and path.suffix not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: a figure's name must end in .png, .pdf or .svg")


def save_figure(figure: Any, path: Path) -> None:
    """Write a Matplotlib figure. Only a command that draws one waits for this import."""
    from qfusion.store.plotting import save

    try:
        save(figure, [path], dpi=FIGURE_DPI)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
