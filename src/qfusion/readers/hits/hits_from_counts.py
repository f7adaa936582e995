"""Hits, from files of counts with their powers and the good outcome."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from qfusion.errors import InputError
from qfusion.inference.hit_counts import checked
from qfusion.readers.hits.hit_files import HitSeries
from qfusion.readers.results.circuit_counts import Answers, CircuitCounts
from qfusion.readers.results.result_files import in_natural_order, read_all


def good_bits(
    good: Sequence[str] | None, objective: Sequence[int] | None
) -> tuple[dict[int, str], int | None]:
    """The value of each bit that matters, and the width of an outcome if a pattern gave it."""
    if objective is None:
        if not good or good[1:] or not set(good[0]) <= set("01x") or not good[0].strip("x"):
            raise InputError("give --objective BIT…, or --good as one outcome such as 101 or 1xx")
        return {bit: value for bit, value in enumerate(good[0][::-1]) if value != "x"}, len(good[0])
    values = list(good or ["1"] * len(objective))
    if len(values) != len(set(objective)) or not set(values) <= {"0", "1"} or min(objective) < 0:
        raise InputError("--objective takes distinct bits from 0 up, and --good a 0 or 1 for each")
    return dict(zip(objective, values, strict=False)), None


def hits_from_counts(
    files: Sequence[Path],
    powers: Sequence[int],
    good: Mapping[int, str],
    width: int | None,
    floor: float,
    answers: Answers,
) -> HitSeries:
    """One circuit for each power. Or one file for each power, with a circuit for each point."""
    # A shell puts m10 before m2, and whoever lists rising powers means rising files.
    if list(powers) == sorted(powers) and list(map(str, files)) == sorted(map(str, files)):
        files = in_natural_order(files)
    results = read_all(files, answers, explain=True)
    by_file = [list(own) for _, own in groupby(results, lambda result: result[0])]
    columns = [[each] for own in by_file for each in own]
    if len(columns) != len(powers):
        if len(by_file) != len(powers) or len(set(map(len, by_file))) > 1:
            raise InputError(f"the files hold {len(columns)} circuits, for {len(powers)} powers")
        columns = by_file
    table = np.array(
        [[_shots_and_hits(*each, good, width) for each in column] for column in columns]
    )
    try:
        counts, (points,) = checked(powers, *table.T)
    except ValueError as error:
        raise InputError(str(error)) from None
    return HitSeries(
        None, list(range(points)) if points > 1 else [None], floor, counts, np.full(points, np.nan)
    )


def _shots_and_hits(
    file: Path, run: CircuitCounts, good: Mapping[int, str], width: int | None
) -> tuple[int, int]:
    needed = width or max(good) + 1
    if (run.width < needed and run.knows_width) or run.width > (width or run.width):
        raise InputError(f"{file}: outcomes have {run.width} bits, and the good one needs {needed}")
    padded = {outcome.zfill(needed): count for outcome, count in run.counts.items()}
    hits = sum(n for bits, n in padded.items() if all(bits[-1 - b] == v for b, v in good.items()))
    return sum(padded.values()), hits
