"""Compare two result trees, or a tree with a reference, by their contents and keys.

The exit status is 0 if nothing differs, 1 if something does, and 2 for bad input. A tree whose
last run did not finish, or that is out of date, gives 1. With CI set, so does a reference that the
same run wrote.
"""

import argparse
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qfusion.cli.output import make_printable, print_rows, remark
from qfusion.cli.parsing import make_parser, was_given
from qfusion.errors import InputError
from qfusion.pipeline.catalogue import load_catalogue
from qfusion.pipeline.comparison.compare import compare_trees
from qfusion.pipeline.comparison.differences import COLUMNS
from qfusion.pipeline.comparison.outcome import Between, Comparison, DiffOptions
from qfusion.pipeline.comparison.review_page import render_review
from qfusion.pipeline.comparison.review_text import write_asides, write_lines
from qfusion.pipeline.comparison.trees import Tree


def main(arguments: list[str]) -> int:
    args = _build_parser().parse_args(arguments)
    if not 0 < args.level < 1:
        raise InputError(f"--level is {args.level}; it must lie between 0 and 1")
    options = DiffOptions(
        level=args.level if args.statistical else None,
        between=_parse_between(args.between) if args.between is not None else None,
        tolerances=_parse_tolerances(args.tolerance),
    )
    catalogue = load_catalogue()
    # One side of --between is often a leftover of an earlier config.
    everything = bool(args.everything or options.between)
    old = Tree(args.a, catalogue, everything)
    new = Tree(args.b, catalogue, everything)
    comparison = compare_trees(old, new, options)
    _print_comparison(comparison, options, args)
    for text in _describe_idle_flags(args, options, old):
        remark(make_printable(text))
    return 0 if comparison.has_passed else 1


def _build_parser() -> argparse.ArgumentParser:
    parser = make_parser("qfusion diff", __doc__)
    add = parser.add_argument
    add("a", metavar="A", type=Path, help="the old side")
    add("b", metavar="B", type=Path, help="the new side")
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
    add(
        "--format",
        choices=("table", "markdown", "html", "csv", "json"),
        default="table",
        help="html prints one page that opens offline",
    )
    return parser


def _parse_between(text: str) -> Between:
    match = re.fullmatch(r"(\w+)=([^,]+),([^,]+)", text)
    if match is None:
        raise InputError(f"--between is {text}; expected such as date=2021-05-15,2021-05-16")
    key, old, new = match.groups()
    if key == "scenario":
        raise InputError(
            f"--between is {text}, but scenarios are folders. Compare two of them with: "
            f"qfusion diff results/scenarios/{old} results/scenarios/{new}"
        )
    return Between(key=key, old=old, new=new)


def _parse_tolerances(texts: list[str]) -> dict[str, float]:
    tolerances: dict[str, float] = {}
    for column, value in map(_parse_tolerance, texts):
        if tolerances.setdefault(column, value) != value:
            raise InputError(
                f"--tolerance {column} is given twice, as {tolerances[column]:g} and as "
                f"{value:g}; give it once"
            )
    return tolerances


def _parse_tolerance(text: str) -> tuple[str, float]:
    column, _, value = text.partition("=")
    with suppress(ValueError):
        if float(value) >= 0:
            return column, float(value)
    raise InputError(f"--tolerance is {text}; expected such as mse=0.001")


def _describe_idle_flags(
    args: argparse.Namespace, options: DiffOptions, old: Tree
) -> Iterator[str]:
    """Yield a remark for each flag that has had no effect on the comparison, or on a part of it."""
    if was_given(args, "level") and not args.statistical:
        yield "--level has no effect without --statistical, so values were compared."
    if options.tolerances and args.statistical:
        yield "With --statistical, --tolerance has no effect on columns that depend on the shots."
    # Only columns that both sides have are compared, so one side is enough to look at.
    named_columns = options.tolerances.keys() - {"*"}
    for column in sorted(named_columns):
        if column not in _list_columns(old):
            yield f"--tolerance has no effect on {column!r}: no table of {args.a} has that column."


def _list_columns(tree: Tree) -> Iterator[str]:
    """Yield the columns of each table of a tree and of its scenarios."""
    # The comparison has already reported a tree that cannot be read.
    with suppress(InputError):
        for name in tree.names:
            yield from tree.read(name).schema
        for scenario in tree.scenarios.values():
            yield from _list_columns(scenario)


def _print_comparison(
    comparison: Comparison, options: DiffOptions, args: argparse.Namespace
) -> None:
    if args.format == "html":
        page = render_review(comparison, options, str(args.a), str(args.b))
        # Character references keep the page right, whatever the encoding of the output.
        print(page.encode("ascii", "xmlcharrefreplace").decode(), end="")
    elif args.format in ("csv", "json"):
        print_rows(COLUMNS, [row._asdict() for row in comparison.list_rows()], args.format)
        for line in write_asides(comparison):
            remark(make_printable(line))
    else:
        for line in write_lines(comparison, options, as_markdown=args.format == "markdown"):
            print(make_printable(line))
