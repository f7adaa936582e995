"""Read a user's file as bytes, text or JSON, however it was saved, and hash its content.

Every fault becomes an `InputError` that names the file.
"""

import gzip
import hashlib
import io
import json
import logging
import os
import re
import zlib
from functools import partial
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.readers.recording import note_read

MAX_FILE_BYTES = 200 * 2**20
HASH_DIGITS = 16

# The first bytes of each kind of file. An .xlsx workbook is a zip archive.
GZIP_SIGNATURE = b"\x1f\x8b"
ZIP_SIGNATURE = b"PK\x03\x04"
XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"

# What a user's file may be saved in. Without this list, a lone µ or é could be any code page's.
ENCODINGS = (
    "ascii",
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "utf-32-le",
    "utf-32-be",
    "cp1252",
)
# Some old editors end a file with this control character.
DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Return the file's content, unpacked if it is gzipped. `limit` is in bytes."""
    note_read(path)
    try:
        with path.open("rb") as handle:
            content = handle.read(limit + 1)
        if content.startswith(GZIP_SIGNATURE) and len(content) <= limit:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: {cause}") from None
    if len(content) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MB")
    return content


def decode(content: bytes, path: Path) -> str:
    """Return the content as text whose lines end in `\\n`. `path` is only named in messages."""
    # The Snakefile imports this module for every job, and most jobs read no user's file.
    from chardet import detect

    if content.startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
        raise InputError(f"{path}: a workbook or an archive; save it as CSV or .xlsx, or unpack it")
    sample = content.rstrip(DOS_END_OF_FILE.encode())
    encoding = detect(sample, include_encodings=ENCODINGS, max_bytes=MAX_FILE_BYTES)["encoding"]
    if encoding is None or "\0" in (text := content.decode(encoding, errors="replace")):
        raise InputError(f"{path}: not a text file")
    if encoding == "Windows-1252":
        logging.getLogger("qfusion").warning("%s: not UTF-8; read as Windows-1252", path)

    text = text.lstrip("\ufeff").rstrip(DOS_END_OF_FILE)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), path)


def parse_json(text: str, path: Path, first_line: int = 1, repeatable: str = "") -> Any:
    """Parse JSON into plain data. `first_line` is the line of the file on which `text` starts.

    A key that comes twice in one object is refused, since one value would be lost. The pattern
    `repeatable` names the keys that may do so.
    """
    build_object = partial(_build_object, path=path, repeatable=repeatable)
    try:
        return json.loads(text, object_pairs_hook=build_object)
    except json.JSONDecodeError as error:
        line = error.lineno + first_line - 1
        raise InputError(f"{path}, line {line}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: holds a number with too many digits") from None


def _build_object(pairs: list[tuple[str, Any]], path: Path, repeatable: str) -> dict[str, Any]:
    """Make the dictionary of one JSON object, and check the keys that it repeats.

    Without a pattern `repeatable`, no key may come twice. With one, a key may if it matches, and
    its last value counts. So may any key that starts with a letter and keeps its value.
    """
    last_values = dict(pairs)
    if len(last_values) == len(pairs):
        return last_values
    first_values: dict[str, Any] = {}
    for key, value in pairs:
        if key not in first_values:
            first_values[key] = value
            continue
        is_restated = key[:1].isalpha() and value == last_values[key] == first_values[key]
        is_harmless = repeatable and (is_restated or re.fullmatch(repeatable, key))
        if not is_harmless:
            raise InputError(f"{path}: the key {key!r:.60} comes twice in one object")
    return last_values


def is_file_name(text: str) -> bool:
    """Tell whether the text given for an observable names a file, and is not the observable itself.

    A Pauli label such as ZZ is never a file's name, even beside a file of that name.
    """
    if re.fullmatch(r"[IXYZ]+", text) or "\n" in text:
        return False
    has_suffix = bool(re.search(r"\.[a-z]{2,7}$", text))
    return has_suffix or os.path.exists(os.path.expanduser(text))


def content_hash(path: str) -> str:
    """Hash a file, or the names and contents of all files in a folder.

    A Snakemake rule has the hash among its settings, so that it runs again when the file changes.
    """
    expanded_path = Path(path).expanduser()
    if not expanded_path.is_dir():
        return hash_bytes(read_bytes(expanded_path))
    note_read(expanded_path)
    files = sorted(file for file in expanded_path.rglob("*") if file.is_file())
    listing = [
        (file.relative_to(expanded_path).as_posix(), content_hash(str(file))) for file in files
    ]
    return hash_bytes(json.dumps(listing).encode())


def hash_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:HASH_DIGITS]
