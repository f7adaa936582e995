"""Whole scripts at the sizes that users have, each in a fresh process, with its imports."""

import sys
from collections.abc import Iterator
from pathlib import Path

from release import NAME, released
from timing import Row, Run, duration, faster, process

OPTIONS = str(Path(__file__).with_name("options.py").resolve())
SWEEP = """
import numpy as np, qfusion
rng, powers = np.random.default_rng(0), np.arange(5)
ideal = np.sin(rng.uniform(0, np.pi / 2, (75_000, 1)) * (2 * powers + 1)) ** 2
hits = rng.binomial(120, 0.5 + 0.8 * 0.7**powers * (ideal - 0.5))
qfusion.fuse(powers, 120, hits, model="shared")
"""
RACES = {
    "A call option on 7 qubits": ([OPTIONS, "call_option"], 4),
    "`shared` on 75,000 points": (["-c", SWEEP], 3),
}
STARTS = {
    "`import qfusion`": ["-c", "import qfusion"],
    **{
        f"`qfusion {command} --help`": ["-m", "qfusion", command, "--help"]
        for command in ("estimate", "fuse", "budget", "diff")
    },
}


def raced(arguments: list[str], release: Path, turns: int) -> tuple[Run, Run]:
    """The quickest of each. They take turns, since a shared machine's speed drifts."""
    command = [sys.executable, *arguments]
    runs = [(process(command), process(command, imports=release)) for _ in range(turns)]
    ours, peer = map(min, zip(*runs, strict=True))
    return ours, peer


def measure() -> Iterator[Row]:
    with released() as release:
        for task, (arguments, target) in RACES.items():
            ours, peer = raced(arguments, release, 3)
            yield faster(task, ours.seconds, peer.seconds, NAME, target)._replace(ours=ours.cost)
        for task, arguments in STARTS.items():
            ours, peer = raced(arguments, release, 3)
            result = f"{ours.seconds / peer.seconds:.2f} of its time"
            yield Row(task, duration(ours.seconds), f"{duration(peer.seconds)}, {NAME}", result, "")
    for name in ("basket_option", "expected_loss"):
        run = process([sys.executable, OPTIONS, name])
        task = f"qiskit-finance's {name.replace('_', ' ')}"
        yield Row(task, run.cost, "", run.output.splitlines()[-1], "ends, in 4 GB")
