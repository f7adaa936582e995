"""What every benchmark shares."""

import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple


class Row(NamedTuple):
    task: str
    ours: str
    peer: str
    result: str
    target: str


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def duration(value: float) -> str:
    unit, scale = ("s", 1) if value >= 1 else ("ms", 1e3) if value >= 1e-3 else ("µs", 1e6)
    return f"{value * scale:.3g} {unit}"


def faster(task: str, ours: float, peer: float, peer_name: str, target: float) -> Row:
    ratio = peer / ours
    shown = f"{float(f'{ratio:.3g}'):,g}× faster" + ("" if ratio >= target else " (missed)")
    return Row(task, duration(ours), f"{duration(peer)}, {peer_name}", shown, f"{target:,g}×")
