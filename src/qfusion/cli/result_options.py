"""The options that tell a reader of counts what the file itself does not say.

Some formats leave open which end of an outcome is bit 0, or what an array's first axis means.
The user's `Answers` settle that, in every command that reads such files.
"""

import argparse

from qfusion.readers.results.circuit_counts import Answers


def add_answers(parser: argparse.ArgumentParser) -> None:
    """Add the options that `read_answers` reads."""
    group = parser.add_argument_group("where a file of results cannot tell")
    group.add_argument(
        "--bit0", choices=("left", "right"), help="the end of an outcome at which bit 0 stands"
    )
    group.add_argument(
        "--first-axis",
        choices=("sweep", "twirls"),
        help="of an Executor's result: points that stay apart, or twirls that are added up",
    )


def read_answers(args: argparse.Namespace) -> Answers:
    return Answers(args.bit0, args.first_axis)
