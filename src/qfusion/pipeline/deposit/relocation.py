"""Where each file that a study reads lies in its archive, and the config's paths to match.

A file in the study folder keeps its path. One that the config names elsewhere moves into outside/,
together with the files that it includes, and the archive's config names the new path.
See "An archive" in docs/sharing.md. For a config that names these two files:

    circuits/a.qasm     stays                   circuits/a.qasm
    /data/b.qasm        becomes                 outside/1/b.qasm

An *include* is a file that an OpenQASM circuit names, relative to the circuit's own folder.
A `Survey` is what a dry run has learnt: `runs` has each scenario's config, `reads` the files that
were read, and `code` the user's own scripts. A *ledger* is the folder of the paid hardware jobs.
"""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from qfusion.errors import InputError
from qfusion.pipeline.deposit.survey import RESULTS, Survey, is_hidden
from qfusion.readers.calibrations.cells import infer_device_name

# What the config names elsewhere goes into a numbered folder in here, which hides its old path.
OUTSIDE = Path("outside")
_SYNTHETIC = re.compile(r"(synthetic\d{0,9}:)*")


class PathInText(NamedTuple):
    """A text of the config, split around the path that it names."""

    before: str
    path: Path
    after: str


def normalise(path: Path) -> Path:
    return Path(os.path.normpath(path))


def is_inside(path: Path) -> bool:
    """Tell whether a path can stay the same in an archive. One in results/ cannot."""
    path = normalise(path)
    return not (path.is_absolute() or path.is_relative_to("..") or path.is_relative_to(RESULTS))


def map_texts(value: Any, change: Callable[[str], str]) -> Any:
    """Return plain data with every text changed. The keys of mappings stay as they are."""
    if isinstance(value, Mapping):
        return {key: map_texts(inner, change) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [map_texts(inner, change) for inner in value]
    return change(value) if isinstance(value, str) else value


def list_texts(value: Any) -> Iterator[str]:
    """List every text in plain data, apart from the keys of mappings."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        yield from list_texts(list(value.values()))
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from list_texts(inner)


def find_path(text: str, known: Collection[Path]) -> PathInText | None:
    """Find a known path in a config's text, and return it between the text before and after it.

    A device's source may have `synthetic:` before its path, and `@DATE` after it.
    """
    prefix = _SYNTHETIC.match(text)
    starts = [0, prefix.end()] if prefix else [0]
    # A file's own name may hold an @, so the longest candidate comes first.
    ends = [len(text), *reversed([sign.start() for sign in re.finditer("@", text)])]
    for start in starts:
        for end in ends:
            path = Path(os.path.expanduser(text[start:end]))
            if start < end and path in known:
                return PathInText(text[:start], path, text[end:])
    return None


@dataclass
class Moves:
    """The places of a study's input files in its archive."""

    named: dict[Path, Path] = field(default_factory=dict)
    """The new path of each file or folder that the config names, if it has to change."""
    files: dict[Path, Path] = field(default_factory=dict)
    """For each input file of the archive, the file that it is a copy of."""

    def rewrite(self, text: str) -> str:
        """Return a config's text with the new path in place of the old one."""
        match = find_path(text, self.named)
        if match is None:
            return text
        return f"{match.before}{self.named[match.path].as_posix()}{match.after}"

    def locate(self, path: Path) -> Path:
        """Return the archive's name for a path of the config."""
        return self.named.get(path, normalise(path))


def plan_moves(survey: Survey) -> Moves:
    """Give every input a place in the archive. One that lies in the study folder keeps its own."""
    ledgers = {config.sites.ledger for config in survey.runs.values()}
    devices = {backend for config in survey.runs.values() for backend, _ in config.sites.known}
    known = survey.reads.paths | ledgers
    matches = (find_path(text, known) for text in list_texts(survey.config))
    named = dict.fromkeys(match.path for match in matches if match)

    # First come the files and folders that the config names, which may move.
    moves = Moves()
    for path in named:
        includes = survey.reads.includes.get(path, set())
        _refuse_absolute_includes(path, includes)
        place = _choose_place(path, includes, devices, number=len(moves.named) + 1)
        if place != path:
            moves.named[path] = place
        for name in includes:
            moves.files[normalise(place.parent / name)] = path.parent / name
        for file in _list_read_files(path, survey.reads.paths):
            moves.files[normalise(place / file.relative_to(path))] = file

    # All else is named by the user's own rules, which cannot be rewritten, so it must stay.
    placed = set(moves.files.values())
    for path in sorted(survey.reads.paths | survey.code):
        is_in_named_folder = any(parent in named for parent in path.parents)
        # The loop above has taken what is needed of a named folder. Code in it must also stay at
        # its old path, unless that loop has placed it.
        is_skipped = is_in_named_folder and path not in survey.code
        if path in placed or is_skipped or not path.is_file():
            continue
        if not is_inside(path):
            raise InputError(
                f"{path}: your own rules use it, but it lies outside the study folder or in "
                "results/, and the config does not name it. Move it into the folder"
            )
        moves.files[normalise(path)] = path
    return moves


def _refuse_absolute_includes(circuit: Path, includes: Collection[str]) -> None:
    for name in sorted(includes):
        if os.path.isabs(name):
            raise InputError(
                f"{circuit}: includes {name} by an absolute path, which an archive cannot keep. "
                "Write that path relative to the circuit"
            )


def _choose_place(
    path: Path, includes: Collection[str], devices: Collection[str], number: int
) -> Path:
    """Choose the archive's path for a file or folder, such that all that it includes fits too.

    The first of these in which all fits is taken:

        circuits/a.qasm         the path as the config has it
        circuits/a.qasm         the relative form of an absolute path into the study folder
        outside/N/a.qasm        with `number` as N
        outside/N/in/a.qasm     in place of that, with one in/ for each .. of an include
    """

    def holds_all(place: Path) -> bool:
        return is_inside(place) and all(is_inside(place.parent / name) for name in includes)

    if holds_all(path):
        return path
    relative = Path(os.path.relpath(path))
    if holds_all(relative):
        return relative

    folder = OUTSIDE / str(number)
    # An include such as ../gates.inc needs room above the circuit.
    levels_up = max((Path(name).parts.count("..") for name in includes), default=0)
    for _ in range(levels_up):
        folder /= "in"
    # A calibration file may take its device's name from its folder. If the move would lose that
    # name, the file gets a folder of that name again.
    name = Path(os.path.abspath(path)).name
    device = infer_device_name(path)
    if path.is_file() and device in devices and device != infer_device_name(folder / name):
        folder /= device
    return folder / name


def _list_read_files(path: Path, reads: Collection[Path]) -> list[Path]:
    """List a file itself, or the files that were read in a folder. No reader needs hidden ones."""
    within = (file for file in reads if file.is_relative_to(path) and file.is_file())
    return [file for file in within if not is_hidden(file.relative_to(path))]
