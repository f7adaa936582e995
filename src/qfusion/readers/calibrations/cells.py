"""Units and names, as calibration files write them."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from qfusion.readers.dates import without_date
from qfusion.readers.sheets import number

UNITS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
UNITS |= {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "%": 0.01}


def quantity(value: Any, scale: float) -> float:
    """A cell in SI units. A spreadsheet may have turned a rate into a percentage."""
    if isinstance(value, str) and value.rstrip().endswith("%"):
        return number(value.rstrip()[:-1]) / 100
    # No gate or readout takes under 10 ns, so in 1,560 or 1.560 ns the mark is one of thousands.
    if scale == UNITS["ns"] and re.fullmatch(r"[1-9][.,]\d{3}", str(value).strip()):
        scale *= 1000
    return number(value) * scale


def safe_name(text: str) -> str:
    """Fit for a folder's name."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_-]+", "_", plain).strip("_-")[:64] or "device"


def device_in(path: Path) -> str:
    """IBM's name in the file's name or its folder's, or else the file's name without its date."""
    for text in (path.name, path.absolute().parent.name):
        if found := re.search(r"ibmqx\d|ibmq?(_\d+)?_(?!calibration)[a-z]+", text.lower()):
            return found[0]
    undated = without_date(path.name).split(".")[0]
    return safe_name(undated if re.search("[A-Za-z]", undated) else path.absolute().parent.name)
