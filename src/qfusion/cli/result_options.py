"""The flags that answer what a file of results cannot tell."""

import argparse

from qfusion.readers.results.circuit_counts import Answers


def add_answers(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where a file of results cannot tell").add_argument
    add("--bit0", choices=("left", "right"), help="the end of an outcome at which bit 0 stands")
    add(
        "--first-axis",
        choices=("sweep", "twirls"),
        help="of an Executor's result: points that stay apart, or twirls that are added up",
    )


def answers_of(args: argparse.Namespace) -> Answers:
    return Answers(args.bit0, args.first_axis)
