"""Seals tie each file of a record to its run, so that a foreign, changed or lost one is noticed.

Beside its content, each sealed file has up to three keys. Those of round-2/plan.json are:

    "follows": {"record.json": "5e1c…", "round-1/counts-2.json": "90ab…"},
    "files": {"round-2/circuits.qpy": "77d0…", "round-2/values.npz": "c2f4…"},
    "seal": "0be3…"

Its `seal` is a digest of its name, its content and `follows`.
`follows` has the seals of the head, which holds the request, and of the latest files before it.
`files` has the digests of its *companions*: circuits, angles or a calibration, which have no seal.
The seal leaves `files` out, since two copies of one run may write a circuit in other bytes.

A file names only earlier ones. So whatever a kill leaves is a whole record, of an unfinished run.
All names are paths within the record's folder.
A missing companion passes the checks here: `record_files.list_missing_files` reports it.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.store.files import read_json
from qfusion.store.ledger import digest

SEAL_KEYS = ("follows", "files", "seal")
REMEDY = "Restore the record from a whole copy, or give another folder to begin anew"

Contents = Mapping[str, dict[str, Any]]
"""The content of each JSON file of a record, by the file's name."""


def add_seal(
    folder: Path,
    name: str,
    content: Mapping[str, Any],
    follows: Sequence[str],
    files: Sequence[str],
) -> dict[str, Any]:
    """Return the content of a new file with its seal. The files that it names must exist."""
    # The seal must be that of the content as it will be read.
    sealed: dict[str, Any] = json.loads(json.dumps(content))
    sealed["follows"] = {earlier: read_json(folder / earlier)["seal"] for earlier in follows}
    if files:
        sealed["files"] = {file: _digest_file(folder / file) for file in files}
    sealed["seal"] = _compute_seal(name, sealed)
    return sealed


def strip_seal(content: Mapping[str, Any]) -> dict[str, Any]:
    """Return a file's own content, without the keys that `add_seal` gave it."""
    return {key: value for key, value in content.items() if key not in SEAL_KEYS}


def check_seals(folder: Path, contents: Contents) -> list[str]:
    """Refuse a file that is foreign or changed.

    Return the names of the missing files that are listed in another file's `follows`.
    """
    for name, content in contents.items():
        if content.get("seal") != _compute_seal(name, content):
            raise InputError(
                f"{folder / name}: was changed, or copied here from another place. {REMEDY}"
            )
    missing = []
    for name, content in contents.items():
        for earlier, seal in content["follows"].items():
            if earlier not in contents:
                missing.append(earlier)
            elif contents[earlier]["seal"] != seal:
                raise InputError(f"{folder / name}: is of another run than {earlier}. {REMEDY}")
        for file, file_digest in content.get("files", {}).items():
            if (folder / file).exists() and _digest_file(folder / file) != file_digest:
                raise InputError(
                    f"{folder / file}: is damaged, or of another run than {name}. {REMEDY}"
                )
    return missing


def _compute_seal(name: str, content: Mapping[str, Any]) -> str:
    return digest(name, strip_seal(content), content.get("follows"))


def _digest_file(path: Path) -> str:
    """Return a file's digest. That of JSON stays the same if a tool lays its text out anew."""
    if path.suffix == ".json":
        return digest(read_json(path))
    return digest(hashlib.sha256(path.read_bytes()).hexdigest())
