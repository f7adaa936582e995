"""Reading and writing the files of a table."""

import json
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


def read_header(path: Path) -> dict[str, Any]:
    """A file's table name, schema version and provenance."""
    try:
        metadata = pq.read_schema(path).metadata or {}
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"{path}: not a readable Parquet file ({error})") from None
    if METADATA_KEY not in metadata:
        raise InputError(f"{path}: not written by qfusion")
    return dict(json.loads(metadata[METADATA_KEY]))


def read_with_keys(path: Path, keys: Keys | None = None) -> pa.Table:
    """One file, with its keys (by default those in its path) as leading columns."""
    part = pq.ParquetFile(path).read()
    for place, (key, value) in enumerate((keys_of(path) if keys is None else keys).items()):
        if key in part.column_names:
            part = part.drop_columns(key)
        part = part.add_column(place, key, pa.repeat(value, len(part)))
    return part


def read_parts(table: Table, paths: Iterable[Path]) -> pd.DataFrame:
    """The given files as one frame, with their keys as leading columns."""
    parts = []
    for path in paths:
        header = read_header(path)
        if (header["table"], header["schema_version"]) != (table.name, table.version):
            raise InputError(
                f"{path}: holds {header['table']} version {header['schema_version']}, but this "
                f"release of qfusion reads {table.name} version {table.version}"
            )
        parts.append(read_with_keys(path))
    if not parts:
        return pd.DataFrame(columns=[*table.keys, *table.columns])
    return pa.concat_tables(parts).to_pandas()
