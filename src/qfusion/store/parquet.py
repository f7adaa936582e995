"""Reading and writing the files of a table."""

import json
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from qfusion.errors import InputError
from qfusion.store.files import atomic
from qfusion.store.keys import Keys, keys_of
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
    with atomic(path) as scratch:
        pq.write_table(content, scratch, compression="zstd")


def unreadable(path: Path, error: Exception) -> InputError:
    depth = len(keys_of(path)) + 3
    target = shlex.quote(Path("results", *path.parts[-depth:]).as_posix())
    return InputError(
        f"{path}: not a readable Parquet file ({error!s:.120}). To rebuild it, repeat your run "
        f"with one more argument:\nqfusion run --forcerun {target}"
    )


def read_header(path: Path) -> dict[str, Any]:
    """A file's table name, schema version and provenance."""
    try:
        metadata = pq.read_schema(path).metadata or {}
    except (OSError, pa.ArrowInvalid) as error:
        raise unreadable(path, error) from None
    if METADATA_KEY not in metadata:
        raise InputError(f"{path}: not written by qfusion")
    return dict(json.loads(metadata[METADATA_KEY]))


def read_with_keys(path: Path, keys: Keys | None = None) -> pa.Table:
    """One file, with its keys (by default those in its path) as leading columns."""
    try:
        part = pq.ParquetFile(path).read()
    except (OSError, pa.ArrowException) as error:
        raise unreadable(path, error) from None
    for place, (key, value) in enumerate((keys_of(path) if keys is None else keys).items()):
        if key in part.column_names:
            part = part.drop_columns(key)
        part = part.add_column(place, key, pa.repeat(value, len(part)))
    return part


def migrated(table: Table, part: pa.Table, version: int, path: Path) -> pa.Table:
    """A file of any earlier version, with the columns of the present one."""
    if not (isinstance(version, int) and 1 <= version <= table.version):
        raise InputError(
            f"{path}: holds {table.name} version {version}, but this release of qfusion reads up "
            f"to version {table.version}"
        )
    for name in (name for names in table.added[version - 1 :] for name in names):
        kind = pa.type_for_alias(table.columns[name].type)
        part = part.append_column(name, pa.nulls(len(part), kind))
    keys = [name for name in part.column_names if name not in table.columns]
    return part.select([*keys, *(name for name in table.columns if name in part.column_names)])


def read_parts(table: Table, paths: Iterable[Path]) -> pd.DataFrame:
    """The given files as one frame, with their keys as leading columns."""
    parts = []
    for path in paths:
        header = read_header(path)
        if header["table"] != table.name:
            raise InputError(f"{path}: holds {header['table']}, where {table.name} belongs")
        parts.append(migrated(table, read_with_keys(path), header["schema_version"], path))
    if not parts:
        return pd.DataFrame(columns=[*table.keys, *table.columns])
    return pa.concat_tables(parts).to_pandas()
