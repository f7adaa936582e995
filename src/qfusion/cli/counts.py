"""Print the counts in a saved job result. Bit 0 is the rightmost.

Circuits are numbered from 0 in the file's order, and each row of a parameter sweep counts as one.
"""

import argparse
from pathlib import Path

from qfusion.cli.output import add_format, print_rows
from qfusion.cli.result_options import add_answers, answers_of
from qfusion.engine.progress import showing_progress
from qfusion.readers.results.result_files import read_all

COLUMNS = ("circuit", "register", "outcome", "count")


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="qfusion counts", description=__doc__)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+", help="or a folder of them")
    parser.add_argument(
        "--joint", action="store_true", help="join the registers, with the first rightmost"
    )
    add_answers(parser)
    add_format(parser)
    args = parser.parse_args(arguments)
    rows = []
    with showing_progress(always=True):
        runs = [run for _, run in read_all(args.files, answers_of(args), explain=True)]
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
