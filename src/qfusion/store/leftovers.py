"""Leftovers: files that a run wrote, and that are no longer asked for or no longer current.

They are moved to `results/leftovers/`, under their own names. So a table's folder holds only
current rows, and nothing is lost. All names are relative to the results folder.
"Reruns" in docs/architecture.md has the whole scheme.
"""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from qfusion.errors import InputError
from qfusion.store.keys import PARTS_BESIDE_KEYS, PATTERNS, keys_of, table_of
from qfusion.store.manifest import VERSION, Manifest, is_artifact

LEFTOVERS = "leftovers"


def set_aside(results: Path, names: Iterable[str]) -> None:
    """Move these files among the leftovers."""
    for name in names:
        _move(name, source=results, target=results / LEFTOVERS)


def take_back(results: Path, names: Iterable[str]) -> None:
    """Move these leftovers back to their places."""
    for name in names:
        _move(name, source=results / LEFTOVERS, target=results)


def _move(name: str, *, source: Path, target: Path) -> None:
    try:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        # A study's folder may be a link to another disk.
        shutil.move(source / name, target / name)
    except OSError as error:
        raise InputError(f"cannot move {source / name} to {target}: {error.strerror}") from None


def remove_empty_folders(root: Path, names: Iterable[str]) -> None:
    """Remove the folders under `root` that these files have left empty."""
    for name in names:
        # The first folder that is not empty raises an error, which ends the climb.
        with suppress(OSError):
            for folder in Path(name).parents[:-1]:
                (root / folder).rmdir()


def locate(results: Path, name: str) -> Path | None:
    """Return where a file is, in its place or else among the leftovers."""
    places = (results / name, results / LEFTOVERS / name)
    return next((path for path in places if path.is_file()), None)


def list_leftovers(results: Path, manifest: Manifest) -> list[Path]:
    """List the leftovers that exist. Under an older format of manifest, they were not moved."""
    # The manifest's `files` are those that the config asks for, and `earlier` are the leftovers.
    if manifest.version < VERSION:
        return [results / name for name in list_unlisted(results, manifest)]
    paths = (results / LEFTOVERS / name for name in sorted(manifest.earlier))
    return [path for path in paths if path.is_file()]


def list_unlisted(results: Path, manifest: Manifest) -> list[str]:
    """List the files that a run wrote and that are still in place, but are no longer asked for.

    Where no manifest remembers a file, a table is known by its header, and a circuit by its keys.
    A figure cannot be known, and so is taken for the user's.
    """
    all_names = (path.relative_to(results).as_posix() for path in results.rglob("*.*"))
    names = set(filter(is_artifact, all_names)) - manifest.files
    return sorted(name for name in names if name in manifest.earlier or _is_ours(results, name))


def _is_ours(results: Path, name: str) -> bool:
    """Tell whether a table's file or a circuit looks like one that qfusion wrote in this place."""
    path = Path(name)
    with suppress(InputError, ValueError):
        keys = keys_of(path)
        if len(path.parts) != len(keys) + PARTS_BESIDE_KEYS or not keys.keys() <= PATTERNS.keys():
            return False
        if path.suffix == ".parquet":
            # The Snakefile reaches this module, and must not wait for pandas and PyArrow.
            from qfusion.store.parquet import read_header

            return bool(read_header(results / path).get("table") == table_of(path))
        return path.suffix == ".qpy" and bool(keys)
    return False
