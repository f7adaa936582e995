"""The thesis's whole study, figures included, against a plain script."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from timing import Row, faster, seconds

from qfusion.workflow import HOME


def _timed(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *arguments]
        return seconds(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))


def measure() -> Iterator[Row]:
    ours = _timed(
        "-m", "qfusion", "run", "amplitude", "--configfile", str(HOME / "config/thesis.yaml")
    )
    peer = _timed(str(Path(__file__).with_name("plain_study.py").resolve()))
    yield faster("The thesis's study from an empty folder", ours, peer, "`plain_study.py`", 3)
