"""Reads and writes the Parquet files of a table.

A table has one file, or *part*, for each combination of its keys. The keys are in the path alone
(`keys.py`), and become columns when a part is read. A part's *header* is a JSON object in its
Parquet metadata, with the table's name, the version of its schema, and the provenance.
"""

import json
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from qfusion.errors import InputError
from qfusion.store.files import write_atomically
from qfusion.store.keys import PARTS_BESIDE_KEYS, Keys, keys_of
from qfusion.store.schema import Table

METADATA_KEY = b"qfusion"


def write_part(
    table: Table, path: Path, frame: pd.DataFrame, provenance: Mapping[str, Any]
) -> None:
    """Write one file with exactly the table's columns and types."""
    header = {
        "table": table.name,
        "meaning": table.meaning,
        "schema_version": table.version,
        "provenance": provenance,
    }
    schema = pa.schema(
        [(name, pa.type_for_alias(column.type)) for name, column in table.columns.items()],
        metadata={METADATA_KEY: json.dumps(header, sort_keys=True)},
    )
    if frame.empty:
        content = schema.empty_table()
    else:
        arrays = [pa.array(frame[field.name], field.type, from_pandas=True) for field in schema]
        content = pa.Table.from_arrays(arrays, schema=schema)
    with write_atomically(path) as scratch:
        pq.write_table(content, scratch, compression="zstd")


def _explain_unreadable(path: Path, error: Exception) -> InputError:
    """Return an error that gives the command with which to rebuild a damaged file."""
    depth = len(keys_of(path)) + PARTS_BESIDE_KEYS
    target = shlex.quote(Path("results", *path.parts[-depth:]).as_posix())
    return InputError(
        f"{path}: not a readable Parquet file ({error!s:.120}). To rebuild it, repeat your run "
        f"with one more argument:\nqfusion run --forcerun {target}"
    )


def read_header(path: Path) -> dict[str, Any]:
    """Read a file's table name, schema version and provenance, without reading its rows."""
    try:
        metadata = pq.read_schema(path).metadata or {}
    except (OSError, pa.ArrowInvalid) as error:
        raise _explain_unreadable(path, error) from None
    if METADATA_KEY not in metadata:
        raise InputError(f"{path}: not written by qfusion")
    return dict(json.loads(metadata[METADATA_KEY]))


def read_with_keys(path: Path, keys: Keys | None = None) -> pa.Table:
    """Read one file, and put its keys in front as columns. By default the path gives the keys."""
    try:
        part = pq.ParquetFile(path).read()
    except (OSError, pa.ArrowException) as error:
        raise _explain_unreadable(path, error) from None
    if keys is None:
        keys = keys_of(path)
    for place, (key, value) in enumerate(keys.items()):
        if key in part.column_names:
            part = part.drop_columns(key)
        part = part.add_column(place, key, pa.repeat(value, len(part)))
    return part


def migrate_part(table: Table, part: pa.Table, version: int, path: Path) -> pa.Table:
    """Give a part of any earlier version the present columns. Those added since then are empty."""
    if not (isinstance(version, int) and 1 <= version <= table.version):
        raise InputError(
            f"{path}: holds {table.name} version {version}, but this release of qfusion reads up "
            f"to version {table.version}"
        )
    # `table.added[0]` is what version 2 added, so this slice starts at the next version.
    for added_names in table.added[version - 1 :]:
        for name in added_names:
            column_type = pa.type_for_alias(table.columns[name].type)
            part = part.append_column(name, pa.nulls(len(part), column_type))
    keys = [name for name in part.column_names if name not in table.columns]
    columns = [name for name in table.columns if name in part.column_names]
    return part.select([*keys, *columns])


def read_parts(table: Table, paths: Iterable[Path]) -> pd.DataFrame:
    """Read some files of a table into one frame, with their keys as leading columns."""
    parts = []
    for path in paths:
        header = read_header(path)
        if header["table"] != table.name:
            raise InputError(f"{path}: holds {header['table']}, where {table.name} belongs")
        parts.append(migrate_part(table, read_with_keys(path), header["schema_version"], path))
    if not parts:
        return pd.DataFrame(columns=[*table.keys, *table.columns])
    return pa.concat_tables(parts).to_pandas()
