"""Compare two result trees, or a tree with a reference, by their contents and keys.

The exit status is 0 if nothing differs, 1 if something does, and 2 for bad input. A tree whose
last run did not finish, or that is out of date, gives 1.
"""

import argparse
import re
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from qfusion.cli.output import print_rows, printable, remark
from qfusion.errors import InputError
from qfusion.pipeline.catalogue import catalogue
from qfusion.pipeline.comparison.compare import Comparison
from qfusion.pipeline.comparison.trees import Tree
from qfusion.pipeline.comparison.values import Difference
from qfusion.store import markdown

# For people, in each table. CSV and JSON hold everything.
MOST_SHOWN = 6


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="qfusion diff", description=__doc__)
    add = parser.add_argument
    add("a", metavar="A", type=Path)
    add("b", metavar="B", type=Path)
    add("--statistical", action="store_true", help="let shot noise pass")
    add("--level", type=float, default=0.01, help="its chance of any false alarm; default: 0.01")
    add(
        "--between", metavar="KEY=X,Y", help="compare KEY=X in A with KEY=Y in B, such as two dates"
    )
    add(
        "--tolerance",
        metavar="COLUMN=T",
        action="append",
        default=[],
        help="an absolute allowance; * is every column",
    )
    add("--everything", action="store_true", help="also the partitions that earlier configs left")
    add("--format", choices=("table", "markdown", "csv", "json"), default="table")
    args = parser.parse_args(arguments)
    if not 0 < args.level < 1:
        raise InputError(f"--level is {args.level}; it must lie between 0 and 1")
    between = args.between and re.fullmatch(r"(\w+)=([^,]+),([^,]+)", args.between)
    if args.between and not between:
        raise InputError(
            f"--between is {args.between}; expected such as date=2021-05-15,2021-05-16"
        )
    known, everything = catalogue(), bool(args.everything or between)
    comparison = Comparison(
        Tree(args.a, known, everything),
        Tree(args.b, known, everything),
        args.level if args.statistical else None,
        (between[1], between[2], between[3]) if between else None,
        dict(map(_tolerance, args.tolerance)),
    )
    faults, found = list(dict.fromkeys([*comparison.a.faults(), *comparison.b.faults()])), []
    # An unfinished tree may have nothing to compare.
    with suppress(*[InputError] * bool(faults)):
        found = comparison.differences()
    if faults and args.format in ("table", "markdown"):
        _describe_faults(faults, args.format == "markdown")
    scope = f"{len(comparison.compared)} tables compared"
    if args.statistical:
        scope += f", with {len(comparison.tests)} tests at a joint level of {args.level:g}"
    if args.format in ("csv", "json"):
        print_rows(Difference._fields, [each._asdict() for each in faults + found], args.format)
    elif found:
        _describe(found, scope, args.format == "markdown")
    elif not faults:
        print(f"No differences: {scope}.")
    place = "table" if args.format in ("table", "markdown") else ""
    for pair, count in comparison.renamed.most_common(1):
        remark(
            f"\n{count} partitions have another {pair.partition('=')[0]} on the other side, so "
            f"their values were not compared. To compare them, add: --between {printable(pair)}",
            place,
        )
    if comparison.unchecked:
        lines = (
            f"  {name}: {', '.join(columns)}" for name, columns in comparison.unchecked.items()
        )
        text = "\n".join(
            ["Not checked, since they depend on the shots and have no error of their own:", *lines]
        )
        remark(text, place)
    return int(bool(faults or found))


def _tolerance(text: str) -> tuple[str, float]:
    column, _, value = text.partition("=")
    try:
        if float(value) >= 0:
            return column, float(value)
    except ValueError:
        pass
    raise InputError(f"--tolerance is {text}; expected such as mse=0.001")


def _describe_faults(faults: list[Difference], as_markdown: bool) -> None:
    print("These results cannot be trusted until a run of the target `all` has finished.\n")
    for kind, table, _, _, detail in faults:
        line = f"{kind.capitalize()}: " + f"{table}, since " * bool(table) + detail
        print("-", markdown.cell(line) if as_markdown else printable(line))
    print()


def _describe(found: list[Difference], scope: str, as_markdown: bool) -> None:
    earliest, *rest = found
    real = [each for each in rest if each.kind != "provenance"]
    summary = (
        f"{len(real)} differences; {scope}. The earliest is in {earliest.table}, from the "
        f"stage {earliest.detail}."
    )
    print(markdown.cell(summary) if as_markdown else printable(summary))
    for title, group in groupby(
        rest, lambda each: "Provenance" if each.kind == "provenance" else each.table
    ):
        rows = [
            (d.table if d.kind == "provenance" else d.kind, d.keys, d.column, d.detail)
            for d in group
        ]
        limit = MOST_SHOWN * (3 if title == "Provenance" else 1)
        if len(rows) > limit:
            rows[limit:] = [(f"and {len(rows) - limit} more", "", "", "")]
        if as_markdown:
            table = markdown.table(["What", "Keys", "Column", "Detail"], rows)
            print(f"\n### {markdown.cell(title)}\n\n{table}", end="")
        else:
            print(
                f"\n{printable(title)}",
                *(printable("  " + "  ".join(filter(None, row))) for row in rows),
                sep="\n",
            )
