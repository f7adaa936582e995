"""Print the counts in a saved job result. Bit 0 is the rightmost.

Circuits are numbered from 0 in the file's order, and each row of a parameter sweep counts as one.
"""

import argparse
from pathlib import Path

from qfusion.cli.output import add_format, print_rows, showing_progress
from qfusion.readers.counts import read_results

COLUMNS = ("circuit", "register", "outcome", "count")


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="qfusion counts", description=__doc__)
    parser.add_argument("file", metavar="FILE", type=Path)
    parser.add_argument(
        "--joint", action="store_true", help="join the registers, with the first rightmost"
    )
    add_format(parser)
    args = parser.parse_args(arguments)
    rows = []
    with showing_progress():
        runs = read_results(args.file, explain=True)
    for number, run in enumerate(runs):
        parts = {"+".join(reversed(list(run.registers))): run.counts}
        if not args.joint:
            parts = {name: run.register(name) for name in run.registers}
        for name, counts in parts.items():
            rows += [
                dict(zip(COLUMNS, (number, name, *item), strict=True)) for item in counts.items()
            ]
    print_rows(COLUMNS, rows, args.format)
    return 0
