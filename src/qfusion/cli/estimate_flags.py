"""The flags of `qfusion estimate`, and the engine's call that they describe."""

import argparse
from pathlib import Path
from typing import Any

from qfusion.circuits.compile.writing import DIALECTS
from qfusion.cli.output import add_format
from qfusion.cli.parsing import attach_signed_values, make_parser, merge_repeated_objectives
from qfusion.cli.result_options import add_answers
from qfusion.engine.inputs.calls import Call, prepare_call
from qfusion.engine.inputs.options import DEFAULT_LEVEL, DEFAULT_SHOTS, read_options
from qfusion.engine.inputs.problems import pose_amplitude, pose_sum
from qfusion.engine.inputs.question import Question
from qfusion.errors import InputError
from qfusion.readers.yaml_text import parse_yaml


def parse_flags(arguments: list[str], description: str | None) -> argparse.Namespace:
    """Parse the command's arguments. `--help` begins with the description."""
    parser = make_parser("qfusion estimate", description)
    _add_flags(parser)
    args = parser.parse_args(attach_signed_values(arguments))
    merge_repeated_objectives(args)
    return args


def read_call(args: argparse.Namespace) -> Call:
    """Read the circuit, and make the call that the flags describe."""
    if args.circuit is None:
        raise InputError("give a CIRCUIT, or --record DIR, or --export DIR with --counts FILE")
    flags = {name: value for name, value in vars(args).items() if value is not None}
    flags["noise"] = parse_pairs("noise", args.noise)
    flags["hardware"] = parse_pairs("hardware", args.hardware)
    options = read_options(flags)
    return prepare_call(read_question(args), options)


def _add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags. Those of a request have no default, so that a given one can be told."""
    add = parser.add_argument
    add("circuit", metavar="CIRCUIT", type=Path, nargs="?", help="A, as OpenQASM 2 or 3, or QPY")
    add(
        "--objective",
        type=int,
        nargs="+",
        action="extend",
        metavar="QUBIT",
        help="where the outcome is read",
    )
    add(
        "--good",
        type=int,
        nargs="+",
        action="extend",
        choices=(0, 1),
        help="their good values; default: all 1",
    )
    add(
        "--oracle",
        type=Path,
        metavar="CIRCUIT",
        help="a phase oracle that negates the good states, in place of --objective",
    )
    add(
        "--observable",
        metavar="TERMS",
        help='estimate the expectation value of Pauli terms, such as "0.5*ZZ - XI", '
        "or of their file",
    )
    add(
        "--qubit0",
        choices=("right", "left"),
        help="which letter of the observable's labels is qubit 0; default: right",
    )
    add("--threshold", type=float, metavar="T", help="stop once the interval lies on one side of T")
    add("--device", metavar="SOURCE", help="such as fake_torino; default: ideal")
    add("--shots", type=int, help=f"the most shots in all; default: {DEFAULT_SHOTS}")
    add("--queries", type=int, help="the most queries: 2m+1 for a shot")
    add("--seconds", type=float, help="the most QPU time, with the overhead of each job")
    add("--width", type=float, help="stop once the interval is this narrow")
    add("--max-power", type=int, metavar="M", help="default: 64")
    add(
        "--rounds",
        type=int,
        help="each follows from the counts so far; default: 1, and 8 with --threshold",
    )
    add("--level", type=float, help=f"coverage of the interval; default: {DEFAULT_LEVEL}")
    add("--max-circuits", type=int, metavar="N", help="the most in a round, twirls included")
    add(
        "--circuit-shots",
        type=int,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the fewest and the most shots of one circuit",
    )
    add(
        "--record",
        type=Path,
        metavar="DIR",
        help="keep the run here, and go on from it; without a CIRCUIT, print its estimate",
    )
    add("--seed", type=int, help="of the twirls and of simulated shots")
    add(
        "--no-twirl",
        dest="twirl",
        action="store_false",
        default=None,
        help="leave out Pauli twirling",
    )
    add(
        "--decouple",
        action="store_true",
        default=None,
        help="fill long waits with dynamical decoupling",
    )
    for name, example in (("noise", "zz_khz=10"), ("hardware", "submit=true max_shots=8000")):
        add(
            f"--{name}",
            nargs="+",
            action="extend",
            default=[],
            metavar="KEY=VALUE",
            help=f"keys of the config's {name}, such as {example}",
        )
    add("--export", type=Path, metavar="DIR", help="write the circuits here, and run nothing")
    add("--dialect", choices=DIALECTS, help="of the exported OpenQASM; default: qiskit")
    add(
        "--counts",
        type=Path,
        nargs="+",
        action="extend",
        metavar="FILE",
        help="the results of the circuits in --export DIR, as files or folders",
    )
    add(
        "--plot",
        type=Path,
        metavar="FILE",
        help="also draw each circuit against the fitted model, as PNG, PDF or SVG",
    )
    add_answers(parser)
    add_format(parser)


def check_question_flags(args: argparse.Namespace) -> None:
    """Refuse flags that ask for both an amplitude and an expectation value."""
    if args.qubit0 and args.observable is None:
        raise InputError("--qubit0 is for the labels of --observable")
    if args.observable is not None and (args.objective or args.good or args.oracle):
        raise InputError("--observable takes the place of --objective, --good and --oracle")


def check_flags_go_together(args: argparse.Namespace) -> None:
    """Refuse a flag that would mean nothing beside the others."""
    check_question_flags(args)
    if args.dialect and not args.export:
        raise InputError("--dialect is for --export")
    if args.record and args.export and args.record != args.export:
        raise InputError("an export is its own record, so leave out --record")
    for flag, value in (("--bit0", args.bit0), ("--first-axis", args.first_axis)):
        if value and not args.counts:
            raise InputError(f"{flag} says how to read the files of --counts, so give it with them")


def read_question(args: argparse.Namespace) -> Question:
    """Read the circuit, with what the flags ask about it."""
    if args.observable is None:
        return pose_amplitude(args.circuit, args.objective, args.good, args.oracle)
    return pose_sum(args.circuit, args.observable, qubit0=args.qubit0 or "right")


def parse_pairs(flag: str, pairs: list[str]) -> dict[str, Any]:
    """Parse the KEY=VALUE pairs of a flag. Each value is YAML, as in the config."""
    values = {}
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--{flag} takes KEY=VALUE, not {pair!r}")
        key, value = pair.split("=", 1)
        if key in values:
            raise InputError(f"--{flag} has the key {key} twice; give it once")
        values[key] = parse_yaml(value, f"--{flag} {key}")
    return values
