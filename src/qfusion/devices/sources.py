"""From a device's name to its calibration."""

import json
from difflib import get_close_matches
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from qfusion.devices.calibration import IDEAL, IDEAL_DATE, Calibration
from qfusion.devices.properties import from_properties
from qfusion.errors import InputError


@cache
def snapshots() -> dict[str, Path]:
    """The IBM snapshots that qiskit-ibm-runtime ships, by name.

    They are found without importing that package, which takes seconds: the Snakefile needs each
    snapshot's date and size before any job starts.
    """
    spec = find_spec("qiskit_ibm_runtime")
    if spec is None or spec.origin is None:
        return {}
    files = Path(spec.origin).parent.glob("fake_provider/backends/*/props_*.json")
    return {f"fake_{file.parent.name}": file for file in sorted(files)}


@cache
def load(source: str) -> Calibration:
    if source == IDEAL:
        return Calibration(IDEAL, IDEAL_DATE, {})
    if source in snapshots():
        return from_properties(source, json.loads(snapshots()[source].read_bytes()))
    close = get_close_matches(source.lower(), [IDEAL, *snapshots()], n=1, cutoff=0.5)
    hint = f"did you mean {close[0]!r}?" if close else f"known: {IDEAL}, {', '.join(snapshots())}"
    raise InputError(f"unknown device {source!r}; {hint}")
