"""Atomic writes: a reader sees the whole file or none of it."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qfusion.errors import InputError

# `create` flushes this many folders above a new file, since they may be new too. In the ledger,
# those are BACKEND/DATE/jobs/TAG.
_FLUSHED_FOLDERS = 4


@contextmanager
def write_atomically(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to; it becomes `path` when the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Parquet readers skip names that start with a dot, so what a kill leaves here is never read.
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        yield scratch
        with scratch.open("rb+") as handle:
            os.fsync(handle.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, content: str) -> None:
    write_bytes(path, content.encode())


def update_text(path: Path, content: str) -> None:
    """Write a file, unless it holds this text already."""
    if not (path.is_file() and path.read_bytes() == content.encode()):
        write_text(path, content)


def write_bytes(path: Path, content: bytes) -> None:
    with write_atomically(path) as scratch:
        scratch.write_bytes(content)


def create(path: Path, content: bytes) -> None:
    """Write a file that must never change. If it exists already, it is left as it is.

    The file is whole, and has reached the disk, when this returns.
    """
    if path.exists():
        return
    scratch = path.with_name(f".{path.name}.{os.getpid()}.new")
    write_bytes(scratch, content)
    try:
        # Unlike a rename, a link fails if another process has made the file meanwhile.
        os.link(scratch, path)
    except FileExistsError:
        pass
    except OSError:
        # Some file systems have no links.
        if not path.exists():
            scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
    for folder in path.absolute().parents[:_FLUSHED_FOLDERS]:
        _flush_folder(folder)


def _flush_folder(folder: Path) -> None:
    """Force a folder's list of names onto the disk, where the file system allows that."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def format_json_by_line(content: Mapping[str, Any]) -> str:
    """Return a JSON object with one line for each of its entries, so that it diffs well."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_json(path: Path) -> Any:
    """Read a JSON file that qfusion wrote. Raise `InputError` if it is missing or damaged."""
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error!s:.100})") from None
