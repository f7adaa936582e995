"""A reference: a run's small tables as CSV files that can be committed, with their provenance.

`qfusion diff` compares later runs with it. See "References" in docs/diff.md.

`provenance.json` has an entry for each table, with the values that each setting takes over its
files. A *partition* is one of those files, named by its `key=value` folders. Since format 2, each
partition has an entry too, with the settings that are not the same in all files of its table.
Format 1 has only the entries of tables. Every value is a text:

    "(format)": {"version": ["2"]},
    "STUDY/TABLE": {"code": ["3481b6a6…"], "settings.shots": ["1024", "2048"]},
    "STUDY/TABLE/backend=ideal": {"settings.shots": ["1024"]},
    "STUDY/TABLE/backend=fake_lima": {"settings.shots": ["2048"]}
"""

import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from qfusion.store.claims import claims_table
from qfusion.store.export import to_csv
from qfusion.store.files import format_json_by_line, write_text
from qfusion.store.keys import keys_of, table_of
from qfusion.store.parquet import read_header, read_with_keys
from qfusion.store.stamps import STAMPS, digest_files

REFERENCE = "reference"
CLAIMS_FILE = "claims.csv"
PROVENANCE_FILE = "provenance.json"
# The entry of `provenance.json` that gives its format. Format 1 has none.
FORMAT_ENTRY = "(format)"
FORMAT = 2
# This file holds the digest of a reference that a run in CI wrote. It lies among the stamps, so
# that it is never committed with the reference.
CI_MARKER = f"{STAMPS}/reference-written-in-ci.txt"
# The significant digits that a float keeps in the CSV files.
DIGITS = 8

Provenance = dict[str, list[str]]
"""The values that each setting, version and code hash takes over some files."""


def _flatten(value: Any, name: str = "") -> Iterator[tuple[str, str]]:
    """Yield each leaf of nested dictionaries as text, with its dotted name."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flatten(inner, f"{name}.{key}".lstrip("."))
    else:
        yield name, value if isinstance(value, str) else json.dumps(value)


def extract_provenance(header: Mapping[str, Any]) -> Provenance:
    """Return the provenance in one file's header, under dotted names."""
    return {name: [value] for name, value in _flatten(header.get("provenance", {}))}


def merge_provenances(provenances: Iterable[Provenance]) -> Provenance:
    merged = defaultdict(set)
    for provenance in provenances:
        for name, values in provenance.items():
            merged[name].update(values)
    return {name: sorted(values) for name, values in sorted(merged.items())}


def group_by_table(paths: Iterable[Path]) -> dict[str, list[Path]]:
    tables = defaultdict(list)
    for path in paths:
        tables[table_of(path)].append(path)
    return dict(tables)


def write_reference(folder: Path, paths: Iterable[Path], traced: Iterable[Path]) -> None:
    """Record the rows and provenance of `paths`, and only the provenance of `traced`.

    All studies' claims share a file.
    """
    tables = group_by_table(paths)
    claims = []
    for name, files in tables.items():
        rows = pd.concat(read_with_keys(path).to_pandas() for path in files)
        if name.endswith("/claims"):
            claims.append(rows)
        else:
            _write_sheet(folder / f"{name}.csv", rows)
    if not claims:
        claims.append(pd.DataFrame(columns=list(claims_table("").columns)))
    _write_sheet(folder / CLAIMS_FILE, pd.concat(claims))

    entries = {FORMAT_ENTRY: {"version": [str(FORMAT)]}}
    for name, files in (group_by_table(traced) | tables).items():
        entries |= _list_entries(name, files)
    write_text(folder / PROVENANCE_FILE, format_json_by_line(entries))


def _write_sheet(path: Path, rows: pd.DataFrame) -> None:
    write_text(path, to_csv(list(rows), rows.to_dict("records"), DIGITS))


def _list_entries(table: str, files: Sequence[Path]) -> dict[str, Provenance]:
    """Return the entries of `provenance.json` for a table and for its partitions."""
    provenances = {path: extract_provenance(read_header(path)) for path in files}
    whole = merge_provenances(provenances.values())
    shared = {
        name
        for name, values in whole.items()
        if all(provenance.get(name) == values for provenance in provenances.values())
    }
    entries = {table: whole}
    for path, provenance in provenances.items():
        folders = [f"{key}={value}" for key, value in keys_of(path).items()]
        if folders:
            unshared = {name: values for name, values in provenance.items() if name not in shared}
            entries["/".join([table, *folders])] = unshared
    return entries


def restore_partitions(entries: Mapping[str, Provenance], table: str) -> dict[str, Provenance]:
    """Return the whole provenance of each partition of a table, by its `key=value` folders.

    The result is empty for a table without keys, and for a reference of format 1.
    """
    prefix = f"{table}/"
    partitions = {
        name.removeprefix(prefix): entry
        for name, entry in entries.items()
        if name.startswith(prefix)
    }
    unshared = {name for entry in partitions.values() for name in entry}
    whole = entries.get(table, {})
    shared = {name: values for name, values in whole.items() if name not in unshared}
    return {folders: shared | entry for folders, entry in partitions.items()}


def is_ci() -> bool:
    """Tell whether this process runs in continuous integration."""
    return os.environ.get("CI", "").lower() not in ("", "0", "false", "no")


def mark_origin(reference: Path) -> None:
    """Note beside a reference that has just been written whether a run in CI wrote it."""
    marker = reference.parent / CI_MARKER
    if is_ci():
        write_text(marker, _digest_reference(reference))
    else:
        marker.unlink(missing_ok=True)


def was_written_in_ci(reference: Path) -> bool:
    """Tell whether a reference is still the one that a run in CI wrote in this very folder."""
    with suppress(OSError):
        marker = (reference.parent / CI_MARKER).read_bytes()
        return marker == _digest_reference(reference).encode()
    return False


def _digest_reference(reference: Path) -> str:
    files = [*reference.rglob("*.csv"), *reference.rglob(PROVENANCE_FILE)]
    names = sorted(path.relative_to(reference).as_posix() for path in files)
    return hashlib.sha256(json.dumps(digest_files(reference, names)).encode()).hexdigest()
