"""The running qfusion as a wheel, whether it runs from a checkout or from an installation.

qfusion is on no package index, so a study carries this file. It installs without a build tool.
"""

import base64
import csv
import hashlib
import io
import re
import tomllib
import zipfile
from collections.abc import Iterator
from importlib.metadata import distribution, version
from pathlib import Path

from qfusion.errors import InputError
from qfusion.pipeline.workflow import HOME
from qfusion.store.provenance import PACKAGE

VENDOR = "vendor"
WHEEL_FILE = "Wheel-Version: 1.0\nGenerator: qfusion\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
METADATA_FILES = ("METADATA", "entry_points.txt", "licenses/LICENSE")
# A checkout is a study folder too, so its config/ may also hold files of the user's.
SHIPPED_CONFIG = re.compile(r"README\.md|(config|full|smoke|thesis)\.yaml|examples/.*")
# A user may have written their IBM instance into one of those.
PAYING_INSTANCE = re.compile(rb"(\binstance:[ \t]*)[^,}\n]+")


def name_wheel() -> str:
    """Return the wheel's path within a study folder."""
    return f"{VENDOR}/qfusion-{version('qfusion')}-py3-none-any.whl"


def build_wheel() -> bytes:
    """Return the wheel's content. The same code gives the same bytes."""
    files = dict(sorted(_read_code().items()))
    info = f"qfusion-{version('qfusion')}.dist-info"
    for name in METADATA_FILES:
        text = distribution("qfusion").read_text(name)
        if text is None:
            raise InputError(f"this installation of qfusion lacks its {name}; install it again")
        files[f"{info}/{name}"] = text.encode()
    files[f"{info}/WHEEL"] = WHEEL_FILE.encode()
    files[f"{info}/RECORD"] = _write_record(files, f"{info}/RECORD")

    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as wheel:
        for name, content in files.items():
            # Unlike a plain name, a ZipInfo has a fixed date.
            entry = zipfile.ZipInfo(name)
            # The upper 16 bits hold the Unix mode: a regular file that everyone can read.
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _read_code() -> dict[str, bytes]:
    """Read the package and the workflow, by their names in a wheel."""
    sources = dict(_list_files(PACKAGE, "qfusion"))
    # In a checkout the workflow lies outside the package, and pyproject.toml says where it goes.
    if not HOME.is_relative_to(PACKAGE):
        project = tomllib.loads((HOME / "pyproject.toml").read_text("utf-8"))
        included = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
        for source, name in included.items():
            sources.update(_list_files(HOME / source, name))

    files = {}
    for name, path in sources.items():
        if not path.is_relative_to(HOME / "config"):
            files[name] = path.read_bytes()
        elif SHIPPED_CONFIG.fullmatch(path.relative_to(HOME / "config").as_posix()):
            files[name] = PAYING_INSTANCE.sub(rb"\1null", path.read_bytes())
    return files


def _list_files(source: Path, name: str) -> Iterator[tuple[str, Path]]:
    """List each file at or under `source` after its name in the wheel, where that is `name`."""
    if source.is_file():
        yield name, source
        return
    for child in source.iterdir():
        if not child.name.startswith(".") and child.name != "__pycache__":
            yield from _list_files(child, f"{name}/{child.name}")


def _write_record(files: dict[str, bytes], own_name: str) -> bytes:
    """Write the list of hashes that the wheel format asks for."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=")
        writer.writerow([name, f"sha256={digest.decode()}", len(content)])
    writer.writerow([own_name, "", ""])
    return text.getvalue().encode()
