"""Telling what kind of calibration a file or folder holds."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from qfusion.devices.calibration import Calibration
from qfusion.devices.completion import completed
from qfusion.errors import InputError
from qfusion.readers.calibrations import histories, wide
from qfusion.readers.calibrations.cells import device_in, safe_name
from qfusion.readers.calibrations.description import from_description
from qfusion.readers.calibrations.download import from_download
from qfusion.readers.calibrations.iqm import from_observations
from qfusion.readers.calibrations.properties import from_properties
from qfusion.readers.dates import clear_date_in, date_in
from qfusion.readers.recording import note_read
from qfusion.readers.sheets import Sheet, parse_sheet, read_sheet
from qfusion.readers.text import decode, parse_json, read_bytes
from qfusion.readers.yaml_text import parse_yaml
from qfusion.store.keys import UNDATED

SUFFIXES = {".csv", ".tsv", ".json", ".yaml", ".yml", ".parquet", ".xlsx", ".gz"}


def read_path(path: Path) -> list[Calibration]:
    """Checked and completed, one for each day, the oldest first."""
    note_read(path)
    if path.is_dir() and not any(path.glob("*=*")):
        return _from_folder(path)
    days = [completed(day, str(path)) for day in _from_file(path)]
    if not days:
        raise InputError(f"{path}: holds no values")
    if days[-1].date == UNDATED and (cause := _unclear(path)):
        logging.getLogger("qfusion").warning("%s is taken as undated: %s", path, cause)
    return days


def _unclear(path: Path) -> str:
    """What is wrong with the date in its name, if anything."""
    try:
        clear_date_in(path.name)
    except ValueError as error:
        return str(error)
    return ""


def _from_folder(folder: Path) -> list[Calibration]:
    """Of several files for one day, the last by name counts."""
    files = [
        p
        for p in sorted(folder.iterdir())
        if p.suffix.lower() in SUFFIXES and p.name[0] not in ".~"
    ]
    if not files:
        raise InputError(f"{folder}: holds no file that ends in {', '.join(sorted(SUFFIXES))}")
    days = {}
    for file in files:
        for day in read_path(file):
            if day.date == UNDATED and len(files) > 1:
                cause = _unclear(file) or "has no date; put one such as 2021-03-15 in its name"
                raise InputError(f"{file}: {cause}")
            days[day.date, day.backend] = day
    names = sorted({backend for _, backend in days if backend.startswith("ibm")})
    if len(names) > 1:
        raise InputError(
            f"{folder}: holds several devices ({', '.join(names):.200}); name one file, or split it"
        )
    found = {backend for _, backend in days}
    name = (
        names[0] if names else found.pop() if len(found) == 1 else safe_name(folder.absolute().name)
    )
    return list({date: replace(days[date, b], backend=name) for date, b in sorted(days)}.values())


def _from_file(path: Path) -> list[Calibration]:
    content = b"PAR1" if path.is_dir() else read_bytes(path)
    if content.startswith((b"PAR1", b"PK\x03\x04")):
        return _from_sheet(read_sheet(path))
    text = decode(content, path)
    if text.lstrip()[0] == "{" and re.search(r'"(paradigm|braketSchemaHeader)"\s*:', text):
        raise InputError(
            f"{path}: this is an Amazon Braket device's properties, which qfusion does not read. "
            "Put its figures into a device description; see docs/devices.md"
        )
    if text.lstrip()[0] in "{[" and re.search(r'"qubits"\s*:\s*\[\s*\[', text):
        data = parse_json(text, path)
        days = [_from_document(each, path) for each in (data if isinstance(data, list) else [data])]
        return list({day.date: day for day in sorted(days, key=lambda day: day.date)}.values())
    if text.lstrip()[0] == "{" and '"dut_field"' in text:
        return [from_observations(parse_json(text, path), path)]
    if {".yaml", ".yml"} & set(map(str.lower, path.suffixes)) or re.search(
        r"(?m)^qubits\s*:", text
    ):
        return [from_description(parse_yaml(text, path), path)]
    return _from_sheet(parse_sheet(text, path))


def _from_sheet(sheet: Sheet) -> list[Calibration]:
    if histories.is_long(sheet):
        return histories.from_long(sheet)
    if histories.is_flattened(sheet):
        return histories.from_flattened(sheet)
    return wide.from_wide(sheet) if wide.is_wide(sheet) else from_download(sheet)


def _from_document(data: Any, path: Path) -> Calibration:
    try:
        data = data.get("properties", data)
        data.setdefault("last_update_date", date_in(path.name) or UNDATED)
        return from_properties(safe_name(data.get("backend_name") or device_in(path)), data)
    except KeyError as error:
        raise InputError(f"{path}: not IBM's properties document: an entry lacks {error}") from None
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not IBM's properties document: {error}") from None
