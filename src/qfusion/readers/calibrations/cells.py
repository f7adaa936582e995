"""Parse the quantities and the names of devices in calibration files."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from qfusion.readers.cell_values import parse_number
from qfusion.readers.dates import remove_date

# The factor that takes each unit to SI. Micro is written with the micro sign or the Greek letter.
UNITS = {
    "": 1.0,
    "s": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "µs": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
    "hz": 1.0,
    "khz": 1e3,
    "mhz": 1e6,
    "ghz": 1e9,
    "%": 0.01,
}
# The config's `DeviceName` allows no more.
MAX_NAME_LENGTH = 64
# ibmqx2, ibmq_16_melbourne or ibm_torino, but not ibm_calibrations.
_IBM_NAME = re.compile(r"ibmqx\d|ibmq?(_\d+)?_(?!calibration)[a-z]+")


def parse_quantity(value: Any, scale: float) -> float:
    """Return a cell in SI units, or raise ValueError. `scale` is its unit's factor in `UNITS`."""
    # A spreadsheet may have turned a rate into a percentage.
    if isinstance(value, str) and value.rstrip().endswith("%"):
        return parse_number(value.rstrip().removesuffix("%")) / 100
    # No gate or readout takes under 10 ns, so in 1,560 or 1.560 ns the mark is one of thousands.
    if scale == UNITS["ns"] and re.fullmatch(r"[1-9][.,]\d{3}", str(value).strip()):
        scale *= 1000
    return parse_number(value) * scale


def make_safe_name(text: str) -> str:
    """Reduce text to a device's name that is fit for a folder: ASCII letters, digits, _ and -."""
    ascii_text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", ascii_text).strip("_-")
    return name[:MAX_NAME_LENGTH] or "device"


def infer_device_name(path: Path) -> str:
    """Name a device after its file.

    An IBM name in the file's name or its folder's comes first. Next is the file's name without its
    date, and if that has no letters, the folder's name.
    """
    folder_name = path.absolute().parent.name
    for text in (path.name, folder_name):
        if ibm_name := _IBM_NAME.search(text.lower()):
            return ibm_name[0]
    undated_stem = remove_date(path.name).split(".")[0]
    has_letters = re.search("[A-Za-z]", undated_stem)
    return make_safe_name(undated_stem if has_letters else folder_name)
