"""Estimate amplitudes from a CSV, Excel, JSON or Parquet file with the columns m, shots and hits.

Optional columns: experiment; point (the points of an experiment are one sweep); floor;
known_amplitude (marks a point as a reference, which fixes the noise of its sweep).
With --powers, the files hold counts instead, as `qfusion counts` reads them.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qfusion.cli.output import add_format, print_rows, remark
from qfusion.cli.parsing import make_parser, merge_repeated_objectives
from qfusion.cli.result_options import add_answers, read_runs
from qfusion.engine.progress import showing_progress
from qfusion.errors import InputError
from qfusion.inference.choice import fuse_suitably
from qfusion.inference.fusion import MODELS, fuse
from qfusion.readers.hits.hit_files import HitSeries, read_hits
from qfusion.readers.hits.hits_from_counts import count_hits_in_runs, order_files, parse_good_bits

COLUMNS = ("experiment", "point", "amplitude", "low", "high", "model", "fit")
# What is said under the table, by the value of the column `fit`.
FIT_WARNINGS = {
    "poor": "the counts reject the model. The noise-aware models then allow for a rougher device, "
    "but the interval may still miss",
    "unchecked": "there are too few powers, or too little signal, to test the model",
}
# The floor is the hit rate of a fully mixed state. Each objective bit is then a coin flip.
FLOOR_OF_ONE_BIT = 0.5


def main(arguments: list[str]) -> int:
    args = _build_parser().parse_args(arguments)
    merge_repeated_objectives(args)
    if args.floor is not None and not 0 < args.floor < 1:
        raise InputError(f"--floor is {args.floor}; it must lie between 0 and 1")
    rows = []
    with showing_progress(always=True):
        experiments = [_read_count_files(args)] if args.powers else _read_hit_file(args)
        for experiment in experiments:
            rows += _fuse_experiment(experiment, args)
    print_rows(COLUMNS, rows, args.format)
    for text in _describe_idle_flags(args, experiments, rows):
        remark(text)
    for fit, count in Counter(row["fit"] for row in rows).items():
        if fit in FIT_WARNINGS:
            remark(f"{count} of {len(rows)} {fit}: {FIT_WARNINGS[fit]}.")
    return 0


def _build_parser() -> argparse.ArgumentParser:
    parser = make_parser("qfusion fuse", __doc__)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+")
    parser.add_argument("--model", choices=("auto", *MODELS), default="auto")
    parser.add_argument("--level", type=float, default=0.95, help="coverage of the intervals")
    parser.add_argument(
        "--floor",
        type=float,
        help="hit rate of a mixed state, if the file has none; default: 1/2 for each objective",
    )
    parser.add_argument(
        "--readout",
        type=float,
        nargs=2,
        metavar=("UP", "DOWN"),
        help="known chances that a miss reads as a hit, and a hit as a miss",
    )
    parser.add_argument(
        "--twirled",
        action="store_true",
        help="the circuits were Pauli-twirled, so intervals need less room for coherent errors",
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="OURS=YOURS",
        help="your name for one of the columns, such as m=depth",
    )
    parser.add_argument(
        "--pool",
        action="append",
        default=[],
        metavar="COLUMN",
        help="add up rows even if they differ in this column",
    )
    parser.add_argument(
        "--keep-totals",
        action="store_true",
        help="read rows as data even if they look like totals or means of others",
    )
    counts = parser.add_argument_group("for files of counts")
    counts.add_argument(
        "--powers",
        type=int,
        nargs="+",
        action="extend",
        metavar="M",
        help="of each circuit, in their order",
    )
    counts.add_argument(
        "--objective",
        type=int,
        nargs="+",
        action="extend",
        metavar="BIT",
        help="the bits that are read",
    )
    counts.add_argument(
        "--good",
        nargs="+",
        action="extend",
        help="their good values; or alone, an outcome such as 101 or 1xx",
    )
    add_answers(parser)
    add_format(parser)
    return parser


def _describe_idle_flags(
    args: argparse.Namespace, experiments: list[HitSeries], rows: list[dict[str, Any]]
) -> Iterator[str]:
    """Yield a remark for each flag that has had no effect on the rows."""
    if args.powers:
        flags = {"--column": args.column, "--pool": args.pool, "--keep-totals": args.keep_totals}
        purpose = "a table of hits, and --powers reads files of counts"
    else:
        flags = {"--bit0": args.bit0, "--first-axis": args.first_axis}
        purpose = "files of counts, which need --powers"
    for flag, value in flags.items():
        if value:
            yield f"{flag} has no effect: it is for {purpose}."
    if args.twirled and all(row["model"] == "ideal" for row in rows):
        yield "--twirled has no effect: the model ideal allows for no noise."
    if args.floor is not None:
        count = sum(experiment.floor != args.floor for experiment in experiments)
        if count:
            yield (
                f"--floor has no effect on {count} of {len(experiments)} experiments: the file "
                "gives their floor."
            )


def _read_count_files(args: argparse.Namespace) -> HitSeries:
    """Read files of counts as one experiment. A hit is an outcome whose objective bits are good."""
    good_values, width = parse_good_bits(args.good, args.objective)
    floor = FLOOR_OF_ONE_BIT ** len(good_values) if args.floor is None else args.floor
    runs = read_runs(order_files(args.files, args.powers), args)
    return count_hits_in_runs(runs, args.powers, good_values, width, floor)


def _read_hit_file(args: argparse.Namespace) -> list[HitSeries]:
    """Read the experiments in one table of powers, shots and hits."""
    if len(args.files) > 1 or args.good or args.objective:
        raise InputError("files of counts need --powers; of hits, give one file")
    column_names = defaultdict(list)
    for pair in args.column:
        our_name, equals_sign, users_name = pair.partition("=")
        if not equals_sign:
            raise InputError(f"--column takes OURS=YOURS, such as m=depth, and not {pair!r}")
        column_names[our_name].append(users_name)
    floor = FLOOR_OF_ONE_BIT if args.floor is None else args.floor
    return read_hits(args.files[0], floor, column_names, args.pool, keep_totals=args.keep_totals)


def _fuse_experiment(experiment: HitSeries, args: argparse.Namespace) -> list[dict[str, Any]]:
    """Estimate the amplitude at each point of an experiment, and return a row for each."""
    counts = experiment.counts
    options = {
        "floor": experiment.floor,
        "level": args.level,
        "readout": args.readout,
        # The command makes one remark on an idle --twirled, and `fuse` one for each experiment.
        "twirled": args.twirled and args.model != "ideal",
        "known": experiment.known,
    }
    try:
        if args.model == "auto":
            model, result = fuse_suitably(counts, **options)
        else:
            model = args.model
            result = fuse(counts.powers, counts.shots, counts.hits, model=model, **options)
    except ValueError as error:
        place = str(args.files[0])
        if experiment.name is not None:
            place += f", experiment {experiment.name}"
        raise InputError(f"{place}: {error}") from None

    # `tolist` gives Python's own numbers, which JSON can write.
    estimates = zip(
        experiment.points,
        result.amplitude.tolist(),
        result.low.tolist(),
        result.high.tolist(),
        result.fit.tolist(),
        strict=True,
    )
    return [
        {
            "experiment": experiment.name,
            "point": point,
            "amplitude": amplitude,
            "low": low,
            "high": high,
            "model": model,
            "fit": fit,
        }
        for point, amplitude, low, high, fit in estimates
    ]
