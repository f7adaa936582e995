"""Print the counts in a saved job result. Bit 0 is the rightmost.

Circuits are numbered from 0 in the file's order, and each row of a parameter sweep counts as one.
"""

import argparse
from pathlib import Path

from qfusion.cli.output import add_format, print_rows
from qfusion.cli.parsing import make_parser
from qfusion.cli.result_options import add_answers, read_runs
from qfusion.engine.progress import showing_progress

COLUMNS = ("circuit", "register", "outcome", "count")


def main(arguments: list[str]) -> int:
    args = _build_parser().parse_args(arguments)
    with showing_progress(always=True):
        circuits = [circuit for _, circuit in read_runs(args.files, args)]

    rows = []
    for number, circuit in enumerate(circuits):
        if args.joint:
            # The name lists the registers in the order of their bits, so the first comes last.
            joint_name = "+".join(reversed(list(circuit.registers)))
            counts_by_register = {joint_name: circuit.counts}
        else:
            counts_by_register = {name: circuit.register(name) for name in circuit.registers}
        for register, counts in counts_by_register.items():
            rows += [
                {"circuit": number, "register": register, "outcome": outcome, "count": count}
                for outcome, count in counts.items()
            ]
    print_rows(COLUMNS, rows, args.format)
    return 0


def _build_parser() -> argparse.ArgumentParser:
    parser = make_parser("qfusion counts", __doc__)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+", help="or a folder of them")
    parser.add_argument(
        "--joint", action="store_true", help="join the registers, with the first rightmost"
    )
    add_answers(parser)
    add_format(parser)
    return parser
