"""Write a study folder: a config with the papers' settings, and what running and sharing it need.

That is a Snakefile and a profile, the lock file, qfusion's wheel, a .gitignore and a CI job.
Nothing is overwritten, so a folder that has a config gets only those of these that it lacks.
"""

import os
from pathlib import Path

from qfusion.cli.parsing import make_parser
from qfusion.errors import InputError
from qfusion.pipeline.deposit.lock import LOCK, write_lock
from qfusion.pipeline.deposit.texts import fill_template
from qfusion.pipeline.deposit.wheel import VENDOR, build_wheel, name_wheel
from qfusion.pipeline.workflow import HOME
from qfusion.store.files import write_bytes

CONFIG = "config/config.yaml"


def main(arguments: list[str]) -> int:
    parser = make_parser("qfusion init", __doc__)
    parser.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=Path())
    folder = parser.parse_args(arguments).folder
    try:
        is_new = not (folder / CONFIG).exists()
        files = _read_configs() if is_new else {}
        # A checkout has all of these in a form of its own.
        if not (folder / "src/qfusion").is_dir():
            files |= _make_files(folder)
        missing = [name for name in files if not os.path.lexists(folder / name)]
        for name in missing:
            write_bytes(folder / name, files[name])
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    if not missing:
        raise InputError(f"{folder / CONFIG} exists already; nothing was written")

    print("Wrote " + ", ".join(name for name in missing if _is_worth_naming(name)) + ".")
    if is_new:
        kept = [name for name in files if name not in missing and _is_worth_naming(name)]
        if kept:
            print(f"Kept your own {', '.join(kept)}.")
        print(f"Edit {folder / CONFIG}, then call `qfusion run` in {folder}")
    return 0


def _is_worth_naming(name: str) -> bool:
    """Tell whether messages name a file. The many examples under config/ would crowd them."""
    return name == CONFIG or not name.startswith("config/")


def _read_configs() -> dict[str, bytes]:
    """Read all of qfusion's own folder config/, by the files' names in a study folder."""
    paths = sorted((HOME / "config").rglob("*.*"))
    return {path.relative_to(HOME).as_posix(): path.read_bytes() for path in paths}


def _make_files(folder: Path) -> dict[str, bytes]:
    """Make the files beside the config, except those that the folder has under another name."""
    # For each file to write, its template in pipeline/deposit/templates/.
    templates = {".gitignore": "gitignore.txt", ".github/workflows/study.yml": "study.yml"}
    if not (folder / "workflow/Snakefile").exists():
        templates["Snakefile"] = "Snakefile.txt"
    # The profile has as few settings as will do, since it beats all of the user's others.
    if not (folder / "profiles/default").exists():
        templates["profiles/default/config.yaml"] = "profile.yaml"
    files = {name: fill_template(template).encode() for name, template in templates.items()}
    files[LOCK] = write_lock(folder).encode()
    # The CI job installs whichever wheel is there, so there must be only one.
    if not any(folder.glob(f"{VENDOR}/qfusion-*.whl")):
        files[name_wheel()] = build_wheel()
    return files
