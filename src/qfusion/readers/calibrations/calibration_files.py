"""Tell what kind of calibration a file or folder holds, and hand it to the reader of that kind.

A file gives one `Calibration` for each day that it covers. docs/devices.md lists the kinds.
"""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from qfusion.devices.calibration import Calibration
from qfusion.devices.completion import complete_calibration
from qfusion.errors import InputError
from qfusion.readers.calibrations import histories, wide
from qfusion.readers.calibrations.cells import infer_device_name, make_safe_name
from qfusion.readers.calibrations.description import read_description
from qfusion.readers.calibrations.download import read_download
from qfusion.readers.calibrations.iqm import read_iqm_observations
from qfusion.readers.calibrations.properties import from_properties
from qfusion.readers.dates import find_day_in_name, parse_day_in_name
from qfusion.readers.recording import note_read
from qfusion.readers.sheets import PARQUET_SIGNATURE, Sheet, parse_sheet, read_sheet
from qfusion.readers.text import ZIP_SIGNATURE, decode, parse_json, read_bytes
from qfusion.readers.yaml_text import parse_yaml
from qfusion.store.keys import UNDATED

SUFFIXES = {".csv", ".tsv", ".json", ".yaml", ".yml", ".parquet", ".xlsx", ".gz"}


def read_calibrations(path: Path) -> list[Calibration]:
    """Return one calibration for each day, the oldest first, checked and with its gaps filled."""
    note_read(path)
    # A folder with subfolders such as date=2021-03-15 is one Parquet table.
    if path.is_dir() and not any(path.glob("*=*")):
        return _read_folder(path)
    calibrations = [
        complete_calibration(calibration, str(path)) for calibration in _read_file(path)
    ]
    if not calibrations:
        raise InputError(f"{path}: holds no values")
    if calibrations[-1].date == UNDATED and (cause := _explain_bad_date_in_name(path)):
        logging.getLogger("qfusion").warning("%s is taken as undated: %s", path, cause)
    return calibrations


def _explain_bad_date_in_name(path: Path) -> str | None:
    try:
        parse_day_in_name(path.name)
    except ValueError as error:
        return str(error)
    return None


def _read_folder(folder: Path) -> list[Calibration]:
    """Read a folder as one device's history.

    Of a day's files the last counts, in order of the device's name in each, and then of their own.
    """
    # A name that starts with ~ is that of Excel's lock file.
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in SUFFIXES and not file.name.startswith((".", "~"))
    ]
    if not files:
        raise InputError(f"{folder}: holds no file that ends in {', '.join(sorted(SUFFIXES))}")
    calibrations = []
    for file in files:
        for calibration in read_calibrations(file):
            if calibration.date == UNDATED and len(files) > 1:
                no_date = "has no date; put one such as 2021-03-15 in its name"
                raise InputError(f"{file}: {_explain_bad_date_in_name(file) or no_date}")
            calibrations.append(calibration)
    name = _choose_device_name({calibration.backend for calibration in calibrations}, folder)
    calibrations.sort(key=lambda calibration: calibration.backend)
    return [replace(calibration, backend=name) for calibration in _keep_last_of_day(calibrations)]


def _choose_device_name(names: set[str], folder: Path) -> str:
    """Choose among the files' names for the device: IBM's, or their only one, or the folder's."""
    ibm_names = sorted(name for name in names if name.startswith("ibm"))
    if len(ibm_names) > 1:
        raise InputError(
            f"{folder}: holds several devices ({', '.join(ibm_names):.200}); name one file, or "
            "split it"
        )
    if ibm_names:
        return ibm_names[0]
    if len(names) == 1:
        return next(iter(names))
    return make_safe_name(folder.absolute().name)


def _keep_last_of_day(calibrations: list[Calibration]) -> list[Calibration]:
    """Keep the last calibration of each day in the list, and sort them by day."""
    by_day = {calibration.date: calibration for calibration in calibrations}
    return [by_day[day] for day in sorted(by_day)]


def _read_file(path: Path) -> list[Calibration]:
    if path.is_dir():
        return _read_table(read_sheet(path))
    content = read_bytes(path)
    if content.startswith((PARQUET_SIGNATURE, ZIP_SIGNATURE)):
        return _read_table(read_sheet(path))

    text = decode(content, path)
    first_character = text.lstrip()[0]
    if first_character == "{" and re.search(r'"(paradigm|braketSchemaHeader)"\s*:', text):
        raise InputError(
            f"{path}: this is an Amazon Braket device's properties, which qfusion does not read. "
            "Put its figures into a device description; see docs/devices.md"
        )
    # Only IBM's `properties()` document has a list of lists under "qubits".
    if first_character in "{[" and re.search(r'"qubits"\s*:\s*\[\s*\[', text):
        data = parse_json(text, path)
        documents = data if isinstance(data, list) else [data]
        return _keep_last_of_day([_read_ibm_properties(document, path) for document in documents])
    # IQM names each of its values under "dut_field".
    if first_character == "{" and '"dut_field"' in text:
        return [read_iqm_observations(parse_json(text, path), path)]
    has_yaml_suffix = any(suffix.lower() in (".yaml", ".yml") for suffix in path.suffixes)
    if has_yaml_suffix or re.search(r"(?m)^qubits\s*:", text):
        return [read_description(parse_yaml(text, path), path)]
    return _read_table(parse_sheet(text, path))


def _read_table(sheet: Sheet) -> list[Calibration]:
    """Read a table of any of four layouts.

    A *long* table has a row for each value, and a *download* one for each qubit. The other two have
    a row for each day: a *flattened* one under IBM's names, and a *wide* one under free headers.
    """
    if histories.is_long(sheet):
        return histories.read_long(sheet)
    if histories.is_flattened(sheet):
        return histories.read_flattened(sheet)
    if wide.is_wide(sheet):
        return wide.read_wide(sheet)
    return read_download(sheet)


def _read_ibm_properties(document: Any, path: Path) -> Calibration:
    """Read a `properties()` document. The file's name supplies a missing date or device."""
    try:
        properties = document.get("properties", document)
        properties.setdefault("last_update_date", find_day_in_name(path.name) or UNDATED)
        name = make_safe_name(properties.get("backend_name") or infer_device_name(path))
        return from_properties(name, properties)
    except KeyError as error:
        raise InputError(f"{path}: not IBM's properties document: an entry lacks {error}") from None
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not IBM's properties document: {error}") from None
