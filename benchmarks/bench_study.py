"""The thesis's whole study, figures included, against a plain script."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml
from timing import Row, faster, seconds, workflow

from qfusion.workflow import HOME


def measure() -> Iterator[Row]:
    ours = workflow(yaml.safe_load((HOME / "config/thesis.yaml").read_text()), "amplitude").seconds
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, str(Path(__file__).with_name("plain_study.py").resolve())]
        peer = seconds(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))
    yield faster("The thesis's study from an empty folder", ours, peer, "`plain_study.py`", 3)
