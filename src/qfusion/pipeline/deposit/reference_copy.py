"""The reference as an archive holds it: with the archive's paths, and without the IBM instance.

A reference repeats the config's settings, in its provenance and in the table of answers. Where the
archive moves a file that they name, they must follow, or a rerun would differ from the reference.

A *reference* is a run's small tables as CSV files (docs/diff.md). Its `provenance.json` reads
{TABLE: {SETTING: [TEXT, …]}}. Each text is a value, written as JSON unless it was a text already.
An *instance* is the part of an IBM account to which a job is charged.
"""

import csv
import io
import json
from collections.abc import Callable
from pathlib import Path

from qfusion.errors import InputError
from qfusion.pipeline.deposit.relocation import map_texts
from qfusion.store.files import read_json
from qfusion.store.reference import PROVENANCE_FILE

# It gives a text of the config with its path, if any, changed to the archive's.
Rewrite = Callable[[str], str]
# The column in which a table repeats its entry of the config, as JSON.
ASKED = "asked"


def read_reference_file(path: Path, rewrite: Rewrite) -> bytes:
    """Read a file of the reference, with `rewrite` applied to the settings in it."""
    if path.name == PROVENANCE_FILE:
        return _rewrite_provenance(path, rewrite).encode()
    content = path.read_bytes()
    header = content.partition(b"\n")[0]
    if path.suffix == ".csv" and ASKED.encode() in header.split(b","):
        return _rewrite_table(content.decode(), rewrite).encode()
    return content


def _rewrite_provenance(path: Path, rewrite: Rewrite) -> str:
    tables = map_texts(read_json(path), lambda text: _rewrite_setting(text, rewrite))
    if not isinstance(tables, dict):
        raise InputError(f"{path}: not a reference's provenance")
    for provenance in tables.values():
        for key in provenance:
            if key.endswith("hardware.instance"):
                provenance[key] = ["null"]
    # Like the original, the file has one line for each table.
    lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in tables.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _rewrite_table(text: str, rewrite: Rewrite) -> str:
    header, *rows = csv.reader(io.StringIO(text, newline=""))
    column = header.index(ASKED)
    for row in filter(None, rows):
        row[column] = _rewrite_setting(row[column], rewrite)
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([header, *rows])
    return output.getvalue()


def _rewrite_setting(text: str, rewrite: Rewrite) -> str:
    """Rewrite a setting, which is a plain text or else JSON with texts in it."""
    try:
        value = json.loads(text)
    except ValueError:
        return rewrite(text)
    rewritten = map_texts(value, lambda inner: _rewrite_setting(inner, rewrite))
    return text if rewritten == value else json.dumps(rewritten, ensure_ascii=False)
