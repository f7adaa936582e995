"""Printing a table for people or for programs."""

import argparse
import json
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from qfusion.store.export import to_csv


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _shown(value: Any) -> str:
    if _is_blank(value):
        return ""
    return printable(f"{value:.6g}" if isinstance(value, float) else str(value))


def printable(text: str) -> str:
    """A user's label must not steer the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def print_rows(columns: Sequence[str], rows: Sequence[Mapping[str, Any]], kind: str) -> None:
    if kind == "csv":
        sys.stdout.write(to_csv(columns, rows, digits=12))
    elif kind == "json":
        plain = [{c: None if _is_blank(row[c]) else row[c] for c in columns} for row in rows]
        print("[" + ",\n ".join(map(json.dumps, plain)) + "]")
    else:
        lines = [list(columns), *([_shown(row[c]) for c in columns] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            print("  ".join(map(str.ljust, line, widths)).rstrip())


def remark(text: str, kind: str = "") -> None:
    """Words go to standard error, unless they belong under a `kind="table"`."""
    print(text, file=sys.stdout if kind == "table" else sys.stderr)
