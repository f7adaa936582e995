"""Estimate amplitudes from a CSV, Excel, JSON or Parquet file with the columns m, shots and hits.

Optional columns: experiment; point (the points of an experiment are one sweep); floor;
known_amplitude (marks a point as a reference, which fixes the noise of its sweep).
With --powers, the files hold counts instead, as `qfusion counts` reads them.
"""

import argparse
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path
from typing import Any

from qfusion.cli.output import add_format, print_rows, remark
from qfusion.cli.result_options import add_answers, answers_of
from qfusion.engine.progress import showing_progress
from qfusion.errors import InputError
from qfusion.inference.choice import fuse_suitably
from qfusion.inference.fusion import MODELS, fuse
from qfusion.readers.hits.hit_files import HitSeries, read_hits
from qfusion.readers.hits.hits_from_counts import good_bits, hits_from_counts

COLUMNS = ("experiment", "point", "amplitude", "low", "high", "model", "fit")
WARNINGS = {
    "poor": "the counts reject the model. The noise-aware models then allow for a rougher device, "
    "but the interval may still miss",
    "unchecked": "there are too few powers, or too little signal, to test the model",
}


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="qfusion fuse", description=__doc__)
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
    add = partial(parser.add_argument, action="append", default=[])
    add("--column", metavar="OURS=YOURS", help="your name for one of the columns, such as m=depth")
    add("--pool", metavar="COLUMN", help="add up rows even if they differ in this column")
    counts = parser.add_argument_group("for files of counts").add_argument
    counts("--powers", type=int, nargs="+", metavar="M", help="of each circuit, in their order")
    counts("--objective", type=int, nargs="+", metavar="BIT", help="the bits that are read")
    counts("--good", nargs="+", help="their good values; or alone, an outcome such as 101 or 1xx")
    add_answers(parser)
    add_format(parser)
    args = parser.parse_args(arguments)
    with showing_progress(always=True):
        rows = [row for each in _experiments(args) for row in _fused(each, args)]
    print_rows(COLUMNS, rows, args.format)
    for fit, count in Counter(row["fit"] for row in rows if row["fit"] in WARNINGS).items():
        remark(f"{count} of {len(rows)} {fit}: {WARNINGS[fit]}.")
    return 0


def _experiments(args: argparse.Namespace) -> list[HitSeries]:
    if args.powers:
        good, width = good_bits(args.good, args.objective)
        floor = 0.5 ** len(good) if args.floor is None else args.floor
        return [hits_from_counts(args.files, args.powers, good, width, floor, answers_of(args))]
    if args.files[1:] or args.good or args.objective:
        raise InputError("files of counts need --powers; of hits, give one file")
    mapped = defaultdict(list)
    for pair in args.column:
        if "=" not in pair:
            raise InputError(f"--column takes OURS=YOURS, such as m=depth, and not {pair!r}")
        mapped[pair.partition("=")[0]].append(pair.partition("=")[2])
    return read_hits(args.files[0], 0.5 if args.floor is None else args.floor, mapped, args.pool)


def _fused(experiment: HitSeries, args: argparse.Namespace) -> list[dict[str, Any]]:
    counts, model = experiment.counts, args.model
    options = {"floor": experiment.floor, "level": args.level, "readout": args.readout}
    options |= {"twirled": args.twirled, "known": experiment.known}
    try:
        if model == "auto":
            model, result = fuse_suitably(counts, **options)
        else:
            result = fuse(counts.powers, counts.shots, counts.hits, model=model, **options)
    except ValueError as error:
        where = "" if experiment.name is None else f", experiment {experiment.name}"
        raise InputError(f"{args.files[0]}{where}: {error}") from None
    found = (x.tolist() for x in (result.amplitude, result.low, result.high, result.fit))
    return [
        dict(zip(COLUMNS, (experiment.name, point, a, low, high, model, fit), strict=True))
        for point, a, low, high, fit in zip(experiment.points, *found, strict=True)
    ]
