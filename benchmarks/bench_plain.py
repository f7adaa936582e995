"""Plain `snakemake` against `qfusion run`, on the smoke config."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from timing import Row, duration, seconds

ROOT = Path(__file__).parents[1]


def timed(*command: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", *command, "--configfile", str(ROOT / "config/smoke.yaml")]
        return seconds(lambda: subprocess.run(words, cwd=folder, capture_output=True, check=True))


def measure() -> Iterator[Row]:
    plain = timed("snakemake", "--snakefile", str(ROOT / "Snakefile"))
    ours = timed("qfusion", "run")
    result = f"{plain / ours:.2f}× the time" + " (missed)" * (plain > 1.5 * ours)
    yield Row(
        "Plain `snakemake`", duration(plain), f"{duration(ours)}, `qfusion run`", result, "1.5×"
    )
