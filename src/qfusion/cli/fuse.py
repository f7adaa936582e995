"""Estimate amplitudes from a CSV, JSON or Parquet file with the columns m, shots and hits.

Optional columns: experiment; point (the points of an experiment are one sweep); floor;
known_amplitude (marks a point as a reference, which fixes the noise of its sweep).
"""

import argparse
from collections import Counter
from pathlib import Path
from typing import Any

from qfusion.cli.output import add_format, print_rows, remark
from qfusion.errors import InputError
from qfusion.estimation.choice import fuse_suitably
from qfusion.estimation.fusion import MODELS, fuse
from qfusion.studies.amplitude.hits import Experiment, read_hits

COLUMNS = ("experiment", "point", "amplitude", "low", "high", "model", "fit")
WARNINGS = {
    "poor": "the counts reject the model. The noise-aware models then allow for a rougher device, "
    "but the interval may still miss",
    "unchecked": "there are too few powers, or too little signal, to test the model",
}


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="qfusion fuse", description=__doc__)
    parser.add_argument("file", metavar="FILE", type=Path)
    parser.add_argument("--model", choices=("auto", *MODELS), default="auto")
    parser.add_argument("--level", type=float, default=0.95, help="coverage of the intervals")
    parser.add_argument(
        "--floor", type=float, default=0.5, help="hit rate of a mixed state, if the file has none"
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
    add_format(parser)
    args = parser.parse_args(arguments)
    rows = [row for each in read_hits(args.file, args.floor) for row in _fused(each, args)]
    print_rows(COLUMNS, rows, args.format)
    for fit, count in Counter(row["fit"] for row in rows if row["fit"] in WARNINGS).items():
        remark(f"{count} of {len(rows)} {fit}: {WARNINGS[fit]}.")
    return 0


def _fused(experiment: Experiment, args: argparse.Namespace) -> list[dict[str, Any]]:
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
        raise InputError(f"{args.file}{where}: {error}") from None
    found = (x.tolist() for x in (result.amplitude, result.low, result.high, result.fit))
    return [
        dict(zip(COLUMNS, (experiment.name, point, a, low, high, model, fit), strict=True))
        for point, a, low, high, fit in zip(experiment.points, *found, strict=True)
    ]
