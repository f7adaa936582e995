"""Telling the files that a run wrote from a user's own."""

from contextlib import suppress
from pathlib import Path

from qfusion.errors import InputError
from qfusion.store.keys import PATTERNS, keys_of, table_of
from qfusion.store.manifest import Manifest, is_artifact


def unlisted(results: Path, manifest: Manifest) -> list[str]:
    """What a run wrote, and the latest config does not ask for.

    Where no manifest remembers a file, a table is known by its header, and a circuit by its keys.
    A figure cannot be known, and so is taken for the user's.
    """
    inside = (path.relative_to(results) for path in results.rglob("*.*") if path.is_file())
    names = {path.as_posix() for path in inside if is_artifact(path)} - manifest.files
    return sorted(name for name in names if name in manifest.earlier or _is_ours(results, name))


def _is_ours(results: Path, name: str) -> bool:
    path = Path(name)
    with suppress(InputError, ValueError):
        keys = keys_of(path)
        if len(path.parts) != len(keys) + 3 or not keys.keys() <= PATTERNS.keys():
            return False
        if path.suffix == ".parquet":
            from qfusion.store.parquet import read_header

            return bool(read_header(results / path).get("table") == table_of(path))
        return path.suffix == ".qpy" and bool(keys)
    return False
