"""Stamps: what each job was made from, written by the job itself when it has succeeded.

A stamp rests on contents alone, so it holds in a copy, a clone and an archive.
All names are relative to the results folder. "Reruns" in docs/architecture.md has the whole scheme.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from qfusion.store.files import write_text

STAMPS = "stamps"
DIGEST_LENGTH = 24

# The digest of each file's content by its name, or None for a file that is missing.
Digests = Mapping[str, str | None]


@dataclass(frozen=True)
class Stamp:
    """What one job was made from, and what it wrote."""

    recipe: str
    """The digest of the job's settings and code."""
    inputs: Digests
    outputs: Digests

    def matches(self, present: "Stamp") -> bool:
        """Tell whether this stamp still holds, given the recipe and the files as they are now.

        No output may be missing. The order of the inputs counts, since rows and panels follow it.
        """
        is_complete = None not in present.outputs.values()
        return is_complete and self == present and list(self.inputs) == list(present.inputs)


def digest_recipe(settings: str, code: str) -> str:
    """Digest a job's settings, as the JSON text that it is given, and the hash of its code."""
    return hashlib.sha256(f"{code} {settings}".encode()).hexdigest()[:DIGEST_LENGTH]


def digest_file(path: Path) -> str | None:
    """Digest a file's content. Return None if it cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:DIGEST_LENGTH]
    return None


def digest_files(folder: Path, names: Iterable[str]) -> Digests:
    return {name: digest_file(folder / name) for name in names}


def locate_stamp(results: Path, outputs: Sequence[str]) -> Path:
    """Return the path of the stamp of the job that has these outputs.

    Stamps have a folder of their own, since some readers of Parquet folders refuse other files.
    """
    # No two jobs share an output, so the first one by name identifies the job.
    name = hashlib.sha256(min(outputs).encode()).hexdigest()[:DIGEST_LENGTH]
    return results / STAMPS / f"{name}.json"


def write_stamp(results: Path, stamp: Stamp) -> None:
    write_text(locate_stamp(results, list(stamp.outputs)), json.dumps(asdict(stamp), indent=1))


def read_stamp(path: Path) -> Stamp | None:
    """Return None for a stamp that is missing or damaged. Its job then simply runs again."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        content = json.loads(path.read_bytes())
        return Stamp(content["recipe"], dict(content["inputs"]), dict(content["outputs"]))
    return None
