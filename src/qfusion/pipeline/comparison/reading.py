"""Reading one table, from a tree's Parquet files or from a reference's CSV file.

A *sheet* is such a CSV file. A reference's *entries* are the items of its `provenance.json`.
They are named by a table or by one of its partitions, and give each setting's values as texts:

    "STUDY/TABLE": {"code": ["3481b6a6…"], "settings.shots": ["1024", "2048"]}
    "STUDY/TABLE/backend=ideal": {"settings.shots": ["1024"]}

A *partition* is a table's rows with one value of each key, and has only the settings that not all
share. Format 1 has no entries for partitions, and no FORMAT_ENTRY. See docs/diff.md, "References".
"""

import io
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

import pandas as pd
import pyarrow as pa

from qfusion.errors import InputError
from qfusion.pipeline.comparison.content import VERSION, Content, Partition, Source
from qfusion.readers.text import parse_json, read_text
from qfusion.store.keys import Keys, keys_of
from qfusion.store.parquet import METADATA_KEY, migrate_part, read_with_keys
from qfusion.store.reference import (
    FORMAT_ENTRY,
    PROVENANCE_FILE,
    Provenance,
    extract_provenance,
    restore_partitions,
)
from qfusion.store.schema import Table


def parse_keys(name: PurePath) -> Keys:
    """Return the keys in a file's name."""
    try:
        return keys_of(name)
    except ValueError:
        raise InputError(f"{name}: qubits and m must be whole numbers") from None


def read_files(files: Mapping[PurePath, Path], table: Table | None) -> Content:
    """Read a table's files, which are given by their names within the tree.

    `table` is None for one that qfusion does not know.
    """
    keys = tuple(dict.fromkeys(key for name in files for key in parse_keys(name)))
    frames = []
    sources = {}
    types = defaultdict(set)
    for name, path in files.items():
        file_keys = parse_keys(name)
        part, header = _read_file(path, file_keys, table)
        # The keys come first, and pandas may have stored its index. Neither is part of the schema.
        for column in list(part.schema)[len(file_keys) :]:
            if not column.name.startswith("__index"):
                types[column.name].add(_name_type(column.type))
        if "schema_version" in header:
            types[VERSION].add(str(header["schema_version"]))
        frames.append(part.to_pandas(ignore_metadata=True))
        partition = tuple(str(file_keys.get(key, "")) for key in keys)
        sources[partition] = Source(extract_provenance(header), file=path)
    filled_frames = [frame for frame in frames if len(frame)]
    # If all files are empty, the first still gives the columns.
    rows = pd.concat(filled_frames or frames[:1], ignore_index=True)
    schema = {column: frozenset(names) for column, names in types.items()}
    return Content(rows, keys, sources, schema)


def _read_file(path: Path, keys: Keys, table: Table | None) -> tuple[pa.Table, dict[str, Any]]:
    """Return a file's rows and its header, both in the table's present version."""
    part = read_with_keys(path, keys)
    metadata = part.schema.metadata or {}
    header = parse_json(metadata.get(METADATA_KEY, b"{}").decode(), path)
    if table is not None and header.get("schema_version") in range(1, table.version):
        part = migrate_part(table, part, header["schema_version"], path)
        header["schema_version"] = table.version
    return part, header


def _name_type(kind: pa.DataType) -> str:
    """Name a column's type, regardless of how Arrow happens to store it."""
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return str(kind).removeprefix("large_")


def read_sheet(path: Path, table: Table | None) -> pd.DataFrame:
    """Read one CSV file of a reference. Columns that later versions added read as empty."""
    columns = table.columns if table else {}
    text_columns = [name for name, column in columns.items() if column.type == "string"]
    try:
        rows = pd.read_csv(
            io.StringIO(read_text(path)),
            dtype=dict.fromkeys([*text_columns, "backend", "name"], str),
            keep_default_na=False,
            na_values=[""],
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(f"{path}: {error}") from None
    added = [name for names in table.added for name in names] if table else []
    for name in added:
        if name not in rows:
            rows[name] = pd.Series(dtype=str if name in text_columns else float)
    for name in set(text_columns).intersection(rows):
        # Remove the quote that was written before a cell that a spreadsheet would run as a formula.
        rows[name] = rows[name].str.replace(r"^'(?=[=+\-@\t\r])", "", regex=True)
    return rows


def read_entries(reference: Path) -> dict[str, Provenance]:
    """Read a reference's `provenance.json`, if it has one."""
    path = reference / PROVENANCE_FILE
    entries = parse_json(read_text(path), path) if path.exists() else {}
    if not isinstance(entries, dict) or not all(map(_is_provenance, entries.values())):
        raise InputError(f"{path}: not a reference's provenance")
    return entries


def _is_provenance(entry: Any) -> bool:
    return isinstance(entry, dict) and all(
        isinstance(values, list) and all(isinstance(value, str) for value in values)
        for values in entry.values()
    )


def describe_sheet(
    name: str, rows: pd.DataFrame, table: Table | None, entries: Mapping[str, Provenance]
) -> Content:
    """Join a reference's rows of one table with their provenance."""
    keys = tuple(key for key in table.keys if key in rows) if table else ()
    recorded = list_recorded_sources(name, keys, entries)
    # A whole table's provenance is exact only if there is one partition, and the format is recent.
    is_exact = FORMAT_ENTRY in entries and not keys
    whole = Source(entries.get(name, {}), is_exact)
    partitions = set(map(tuple, rows[list(keys)].astype(str).to_numpy()))
    sources = {partition: recorded.get(partition, whole) for partition in partitions}
    schema = {column: frozenset[str]() for column in rows if column not in keys}
    return Content(rows, keys, sources, schema)


def list_recorded_sources(
    name: str, keys: tuple[str, ...], entries: Mapping[str, Provenance]
) -> dict[Partition, Source]:
    """Return the partitions of a table whose own provenance a reference has kept."""
    sources = {}
    for folders, provenance in restore_partitions(entries, name).items():
        values = parse_keys(PurePath(folders, "part.parquet"))
        sources[tuple(str(values.get(key, "")) for key in keys)] = Source(provenance)
    return sources
