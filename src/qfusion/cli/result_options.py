"""The options that tell a reader of counts what the file itself does not say.

Some formats leave open which end of an outcome is bit 0, or what an array's first axis means.
The user's `Answers` settle that, in every command that reads such files.
"""

import argparse
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qfusion.cli.output import remark
from qfusion.errors import InputError
from qfusion.readers.results.circuit_counts import Answers, CircuitCounts
from qfusion.readers.results.result_files import read_all

_OPPOSITES = {"left": "right", "right": "left", "sweep": "twirls", "twirls": "sweep"}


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


def read_runs(files: Sequence[Path], args: argparse.Namespace) -> list[tuple[Path, CircuitCounts]]:
    """Return each circuit's counts with its file, and remark on an answer that changed nothing."""
    answers = read_answers(args)
    runs = read_all(files, answers, explain=True)
    if answers.bit0:
        opposite = replace(answers, bit0=_OPPOSITES[answers.bit0])
        if _gives_same_runs(files, opposite, runs):
            remark("--bit0 has no effect: the format fixes the order, or both orders read alike.")
    if answers.first_axis:
        opposite = replace(answers, first_axis=_OPPOSITES[answers.first_axis])
        if _gives_same_runs(files, opposite, runs):
            remark("--first-axis has no effect: no result of an Executor leaves that axis open.")
    return runs


def _gives_same_runs(
    files: Sequence[Path], answers: Answers, runs: list[tuple[Path, CircuitCounts]]
) -> bool:
    """Read the files once more, in silence, and tell whether these answers give the same runs."""
    # A pipe can be read only once.
    if not all(file.is_file() or file.is_dir() for file in files):
        return False
    log = logging.getLogger("qfusion")
    was_disabled = log.disabled
    log.disabled = True
    try:
        return read_all(files, answers) == runs
    except InputError:
        return False
    finally:
        log.disabled = was_disabled
