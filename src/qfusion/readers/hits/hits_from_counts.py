"""Count the hits in files of counts, for `qfusion fuse FILES --powers …`.

A *hit* is a shot with the good outcome. Outcomes are bit strings with bit 0 rightmost. "Counts" in
docs/your-data.md shows the command. A *run* is the counts of one circuit. The *points* of a sweep
are the values of its parameter, and the *floor* is the hit rate of a fully mixed state.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from qfusion.errors import InputError
from qfusion.inference.hit_counts import check_counts
from qfusion.readers.hits.hit_files import HitSeries
from qfusion.readers.results.circuit_counts import CircuitCounts
from qfusion.readers.results.result_files import sort_numbered_files

FileRun = tuple[Path, CircuitCounts]
"""A file, and the counts of one circuit in it."""


def parse_good_bits(
    good: Sequence[str] | None, objective: Sequence[int] | None
) -> tuple[dict[int, str], int | None]:
    """Return the good value of each bit that matters, and the width of an outcome if it is known.

    With `objective`, `good` has a 0 or 1 for each of those bits, and is all ones by default.
    Without it, `good` is one whole outcome such as 1x0, where x is a bit that does not matter.
    """
    if objective is None:
        pattern = good[0] if good and len(good) == 1 else ""
        if not set(pattern) <= set("01x") or not pattern.strip("x"):
            raise InputError("give --objective BIT…, or --good as one outcome such as 101 or 1xx")
        good_bits = {bit: value for bit, value in enumerate(reversed(pattern)) if value != "x"}
        return good_bits, len(pattern)
    values = list(good or ["1"] * len(objective))
    has_one_each = len(values) == len(objective) == len(set(objective))
    if not has_one_each or not set(values) <= {"0", "1"} or min(objective) < 0:
        raise InputError("--objective takes distinct bits from 0 up, and --good a 0 or 1 for each")
    return dict(zip(objective, values, strict=True)), None


def order_files(files: Sequence[Path], powers: Sequence[int]) -> list[Path]:
    """Undo a shell's order, which puts m10 before m2. Rising powers mean rising files.

    Files that are not in alphabetical order, or powers that do not rise, show that the user chose
    the order. It is then kept.
    """
    names = [str(file) for file in files]
    if list(powers) == sorted(powers) and names == sorted(names):
        return sort_numbered_files(files)
    return list(files)


def count_hits_in_runs(
    file_runs: list[FileRun],
    powers: Sequence[int],
    good: Mapping[int, str],
    width: int | None,
    floor: float,
) -> HitSeries:
    """Make one experiment of the runs. `good` and `width` come from `parse_good_bits`.

    Either the files hold one circuit for each Grover power, or each file is one power and holds a
    circuit for each point of a sweep.
    """
    runs_by_power = _group_by_power(file_runs, len(powers))

    # The shape is (powers, points, 2).
    shots_and_hits = np.array(
        [
            [_count_shots_and_hits(file, run, good, width) for file, run in runs]
            for runs in runs_by_power
        ]
    )
    shots = shots_and_hits[:, :, 0].T
    hits = shots_and_hits[:, :, 1].T
    try:
        counts, (point_count,) = check_counts(powers, shots, hits)
    except ValueError as error:
        raise InputError(str(error)) from None
    return HitSeries(
        name=None,
        points=list(range(point_count)) if point_count > 1 else [None],
        floor=floor,
        counts=counts,
        known=np.full(point_count, np.nan),
    )


def _group_by_power(runs: list[FileRun], power_count: int) -> list[list[FileRun]]:
    """Return the runs of each power, with one run for each point."""
    if len(runs) == power_count:
        return [[run] for run in runs]
    runs_by_file = [list(group) for _, group in groupby(runs, key=lambda run: run[0])]
    sweep_lengths = {len(group) for group in runs_by_file}
    if len(runs_by_file) != power_count or len(sweep_lengths) > 1:
        raise InputError(f"the files hold {len(runs)} circuits, for {power_count} powers")
    return runs_by_file


def _count_shots_and_hits(
    file: Path, run: CircuitCounts, good: Mapping[int, str], width: int | None
) -> tuple[int, int]:
    needed_width = width or max(good) + 1
    # A run that does not know its width may have lost leading zeros, which `zfill` restores.
    is_too_narrow = run.knows_width and run.width < needed_width
    is_too_wide = width and run.width > width
    if is_too_narrow or is_too_wide:
        raise InputError(
            f"{file}: outcomes have {run.width} bits, and the good one needs {needed_width}"
        )
    hits = 0
    for outcome, count in run.counts.items():
        bits = outcome.zfill(needed_width)[::-1]
        if all(bits[bit] == value for bit, value in good.items()):
            hits += count
    return sum(run.counts.values()), hits
