"""The entry point of `qfusion`, which hands the arguments to one subcommand.

The exit status is 0 for success, 1 for a difference or a failed run, and 2 for bad input.
"""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from qfusion.errors import InputError

# Each command is a module of this package, imported only when it is called.
COMMANDS = {
    "estimate": "estimate the amplitude of your circuit, on a device",
    "init": "write a study folder: a config to edit, a lock file and a CI job",
    "run": "run the workflow in this folder; arguments go to Snakemake",
    "fuse": "estimate amplitudes from a file of hits",
    "plan": "advise powers and shots for a budget",
    "calibration": "print or draw a device's calibration",
    "budget": "estimate a circuit's chance of an error on a device",
    "counts": "print the counts in a saved job result",
    "prune": "list or delete the results of earlier configs",
    "diff": "compare two result trees",
    "archive": "pack this study, so that others can rerun it",
}


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    # Only the first word is parsed here. The subcommand has a parser of its own for the rest.
    command = _build_parser().parse_args(arguments[:1]).command
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Our texts hold Greek letters, which not every terminal's encoding has.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        module = import_module(f"qfusion.cli.{command}")
        return int(module.main(arguments[1:]))
    except InputError as error:
        print(f"qfusion: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python must not flush to it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qfusion",
        description="Amplitude estimation, and other small quantum algorithms, under device noise.",
        epilog="`qfusion COMMAND --help` gives a command's arguments.",
    )
    parser.add_argument("--version", action="version", version=f"qfusion {version('qfusion')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser
