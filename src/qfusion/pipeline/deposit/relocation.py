"""Where each file that a study reads lies in its archive, and the config's paths to match."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.pipeline.deposit.survey import RESULTS, Survey, is_hidden
from qfusion.readers.calibrations.cells import device_in

# What the config names elsewhere goes into a numbered folder in here, which hides its old path.
OUTSIDE = Path("outside")
_SYNTHETIC = re.compile(r"(synthetic\d{0,9}:)*")


def normalise(path: Path) -> Path:
    return Path(os.path.normpath(path))


def is_inside(path: Path) -> bool:
    """Tell whether a path can stay the same in an archive. One in results/ cannot."""
    path = normalise(path)
    return not path.is_absolute() and path.parts[:1] not in (("..",), RESULTS.parts)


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
    elif isinstance(value, Mapping | list | tuple):
        for inner in value.values() if isinstance(value, Mapping) else value:
            yield from list_texts(inner)


def find_path(text: str, known: Collection[Path]) -> tuple[str, Path, str] | None:
    """Find a known path in a config's text, and return it between the text before and after it.

    A device's source may have `synthetic:` before its path, and `@DATE` after it.
    """
    prefix = _SYNTHETIC.match(text)
    starts = [0, prefix.end()] if prefix else [0]
    ends = [len(text), *reversed([sign.start() for sign in re.finditer("@", text)])]
    for start in starts:
        for end in ends:
            path = Path(os.path.expanduser(text[start:end]))
            if start < end and path in known:
                return text[:start], path, text[end:]
    return None


@dataclass
class Moves:
    named: dict[Path, Path] = field(default_factory=dict)
    """The new path of each file or folder that the config names, if it has to change."""
    files: dict[Path, Path] = field(default_factory=dict)
    """For each input file of the archive, the file that it is a copy of."""

    def rewrite(self, text: str) -> str:
        """Return a config's text with the new path in place of the old one."""
        found = find_path(text, self.named)
        if found is None:
            return text
        before, path, after = found
        return f"{before}{self.named[path].as_posix()}{after}"

    def locate(self, path: Path) -> Path:
        """Return the archive's name for a path of the config."""
        return self.named.get(path, normalise(path))


def plan_moves(survey: Survey) -> Moves:
    """Give every input a place in the archive. One that lies in the study folder keeps its own."""
    ledgers = {config.sites.ledger for config in survey.runs.values()}
    devices = {backend for config in survey.runs.values() for backend, _ in config.sites.known}
    known = survey.reads.paths | ledgers
    found = (find_path(text, known) for text in list_texts(survey.config))
    named = dict.fromkeys(match[1] for match in found if match)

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

    placed = set(moves.files.values())
    for path in sorted(survey.reads.paths | survey.code):
        is_in_named_folder = any(parent in named for parent in path.parents)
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
    def holds_all(place: Path) -> bool:
        return is_inside(place) and all(is_inside(place.parent / name) for name in includes)

    if holds_all(path):
        return path
    if holds_all(relative := Path(os.path.relpath(path))):
        return relative

    folder = OUTSIDE / str(number)
    # An include such as ../gates.inc needs room above the circuit.
    for _ in range(max((Path(name).parts.count("..") for name in includes), default=0)):
        folder /= "in"
    # A calibration file may take its device's name from its folder.
    name = Path(os.path.abspath(path)).name
    device = device_in(path)
    if path.is_file() and device in devices and device != device_in(folder / name):
        folder /= device
    return folder / name


def _list_read_files(path: Path, reads: Collection[Path]) -> list[Path]:
    """List a file itself, or the files that were read in a folder. No reader needs hidden ones."""
    within = (file for file in reads if file.is_relative_to(path) and file.is_file())
    return [file for file in within if not is_hidden(file.relative_to(path))]
