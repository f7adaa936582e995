"""A scratch folder in which an archive's files are gathered, and from which they are packed."""

import gzip
import os
import shutil
import tarfile
from pathlib import Path

from qfusion.errors import InputError
from qfusion.pipeline.deposit.secrets import list_account_tokens, refuse_secret_file

# The one folder that an archive unpacks to. It is fixed, so that the file's name changes no byte.
TOP = "study"
# Every member is dated 2000-01-01, since zip and some file systems cannot hold 1970.
MODIFIED = 946_684_800


class Stage:
    """The files of an archive so far. Each is checked for secrets as it is added."""

    def __init__(self, scratch: Path) -> None:
        self.folder = scratch / TOP
        self.modes: dict[Path, int] = {}
        """The permissions of each file that was added, by its name in the archive."""
        self._tokens = list_account_tokens()

    def add(self, name: Path | str, content: bytes, source: Path | None = None) -> None:
        """Add a file, unless it holds a secret. `source` is the file that it is made from."""
        refuse_secret_file(source or Path(name), content, self._tokens)
        path = self.folder / name
        if Path(name) in self.modes and path.read_bytes() != content:
            raise InputError(
                f"{name}: the archive needs this name for a file of its own; rename it"
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        is_program = source is not None and content.startswith(b"#!") and os.access(source, os.X_OK)
        self.modes[Path(name)] = 0o755 if is_program else 0o644

    def copy(self, name: Path | str, source: Path) -> None:
        """Add a copy of a file. Of a link, that is the file which it points to."""
        self.add(name, source.read_bytes(), source)

    def pack(self, target: Path) -> None:
        """Write the added files as a .tar.gz that tells neither time, owner nor machine."""
        plain = self.folder.with_suffix(".tar")
        with tarfile.open(plain, "w") as tar:
            for name, mode in sorted(self.modes.items()):
                member = tarfile.TarInfo(f"{TOP}/{name.as_posix()}")
                member.size = (self.folder / name).stat().st_size
                member.mode = mode
                member.mtime = MODIFIED
                with (self.folder / name).open("rb") as content:
                    tar.addfile(member, content)
        with (
            plain.open("rb") as source,
            target.open("wb") as file,
            gzip.GzipFile(filename="", fileobj=file, mode="wb", mtime=0) as packed,
        ):
            shutil.copyfileobj(source, packed)
