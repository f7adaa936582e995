"""A reference: a run's small tables as CSV files that can be committed, with their provenance."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from qfusion.store.claims import claims_table
from qfusion.store.export import to_csv
from qfusion.store.files import write_text
from qfusion.store.keys import table_of
from qfusion.store.parquet import read_header, read_with_keys

CLAIMS_FILE, PROVENANCE_FILE = "claims.csv", "provenance.json"
DIGITS = 8

Provenance = dict[str, list[str]]
"""The values that each setting, version and code hash takes over a table's files."""


def _flattened(value: Any, name: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flattened(inner, f"{name}.{key}".lstrip("."))
    else:
        yield name, value if isinstance(value, str) else json.dumps(value)


def provenance_of(headers: Iterable[Mapping[str, Any]]) -> Provenance:
    return merged(
        {name: [value] for name, value in _flattened(header.get("provenance", {}))}
        for header in headers
    )


def merged(provenances: Iterable[Provenance]) -> Provenance:
    found = defaultdict(set)
    for each in provenances:
        for name, values in each.items():
            found[name].update(values)
    return {name: sorted(values) for name, values in sorted(found.items())}


def by_table(paths: Iterable[Path]) -> dict[str, list[Path]]:
    tables = defaultdict(list)
    for path in paths:
        tables[table_of(path)].append(path)
    return dict(tables)


def write_reference(folder: Path, paths: Iterable[Path], traced: Iterable[Path]) -> None:
    """Of the files in `traced`, only the provenance is kept. All studies' claims share a file."""
    tables, claims = by_table(paths), []
    for name, files in tables.items():
        frame = pd.concat(read_with_keys(path).to_pandas() for path in files)
        if name.endswith("/claims"):
            claims.append(frame)
        else:
            write_text(
                folder / f"{name}.csv", to_csv(list(frame), frame.to_dict("records"), DIGITS)
            )
    frame = pd.concat(claims or [pd.DataFrame(columns=list(claims_table("").columns))])
    write_text(folder / CLAIMS_FILE, to_csv(list(frame), frame.to_dict("records"), DIGITS))
    provenance = {
        name: provenance_of(map(read_header, files))
        for name, files in (by_table(traced) | tables).items()
    }
    lines = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in provenance.items())
    write_text(folder / PROVENANCE_FILE, "{\n" + ",\n".join(lines) + "\n}\n")
