"""Which files of a results folder belong to its latest config, and which of them are current."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import NamedTuple

from qfusion.errors import InputError
from qfusion.store.files import read_json, write_text

MANIFEST, VERSION = "manifest.json", 2
# With the figures, these are the files that a manifest lists.
ARTIFACTS = ("part.parquet", "circuit.qpy")


class Step(NamedTuple):
    """One job's files. All names here are relative to the results folder."""

    inputs: Sequence[str]
    outputs: Sequence[str]


@dataclass(frozen=True)
class Manifest:
    files: frozenset[str] = frozenset()
    finished: bool = True
    outdated: frozenset[str] = frozenset()
    """Made from something that has been, or is being, made anew."""
    earlier: frozenset[str] = frozenset()
    """What runs of other configs wrote."""
    steps: Sequence[Step] = ()

    @property
    def is_settled(self) -> bool:
        return self.finished and not self.outdated

    def begun(
        self, steps: Sequence[Step], due: Iterable[str], replaced: Iterable[str] | None
    ) -> "Manifest":
        """As a run starts. Its `steps` stand for all files of the `replaced` studies, and join
        those of the others; None replaces everything. It will write the files that are `due`."""
        outputs, due = {name for step in steps for name in step.outputs}, set(due)
        kept = set() if replaced is None else self._outside(set(replaced)) - outputs
        steps = [*steps, *(step for step in self.steps if not kept.isdisjoint(step.outputs))]
        outdated = _following(due, steps) | (self.outdated & kept)
        if not self.files.isdisjoint(due):
            # Version 1 did not say what a file was made from.
            outdated |= kept - {name for step in steps for name in step.outputs}
        files = frozenset(name for name in kept | outputs if is_artifact(PurePath(name)))
        outdated &= kept | outputs
        return Manifest(
            files, False, frozenset(outdated), (self.earlier | self.files) - files, steps
        )

    def ended(self, current: Iterable[str]) -> "Manifest":
        return replace(self, finished=True, outdated=self.outdated - set(current))

    def _outside(self, studies: set[str]) -> set[str]:
        names = self.files.union(*(step.outputs for step in self.steps))
        return {name for name in names if name.split("/")[0] not in studies}

    def outdated_in(self, folder: str = ".") -> list[str]:
        names = self.outdated & self.files
        return sorted(name for name in names if PurePath(name).is_relative_to(folder))


def _following(names: set[str], steps: Sequence[Step]) -> set[str]:
    """These, and all that is made from them."""
    readers: dict[str, list[int]] = defaultdict(list)
    for number, step in enumerate(steps):
        for name in step.inputs:
            readers[name].append(number)
    found, waiting, seen = set(names), list(names), set[int]()
    while waiting:
        for number in set(readers[waiting.pop()]) - seen:
            seen.add(number)
            found.update(steps[number].outputs)
            waiting += steps[number].outputs
    return found


def is_artifact(path: PurePath) -> bool:
    is_figure = path.parts[1:2] == ("figures",) and path.suffix in (".png", ".pdf", ".svg")
    return is_figure or (path.name in ARTIFACTS and len(path.parts) > 2)


def root_of(folder: Path) -> Path | None:
    """The results folder with a manifest that `folder` is, or that it lies in."""
    return next(
        (each for each in (folder, *folder.parents[:2]) if (each / MANIFEST).is_file()), None
    )


def write(results: Path, manifest: Manifest) -> None:
    names = sorted({name for step in manifest.steps for side in step for name in side})
    places = {name: place for place, name in enumerate(names)}
    content = {
        "version": VERSION,
        "finished": manifest.finished,
        **{key: sorted(getattr(manifest, key)) for key in ("files", "outdated", "earlier")},
        "names": names,
        # Each job's inputs and outputs, as places in `names`.
        "steps": [[[places[name] for name in side] for side in step] for step in manifest.steps],
    }
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    write_text(results / MANIFEST, "{\n" + ",\n".join(lines) + "\n}\n")


def read(results: Path) -> Manifest | None:
    """None for a folder without one, in which every file counts."""
    if not (path := results / MANIFEST).is_file():
        return None
    content = read_json(path)
    try:
        lists = [content["files"], *(content.get(k, []) for k in ("outdated", "earlier", "names"))]
        if content["version"] in range(1, VERSION + 1) and all(map(_are_names, lists)):
            files, outdated, earlier, names = lists
            steps = [
                Step(*([names[place] for place in side] for side in step))
                for step in content.get("steps", ())
            ]
            finished = bool(content.get("finished"))
            return Manifest(
                frozenset(files), finished, frozenset(outdated), frozenset(earlier), steps
            )
    except (LookupError, TypeError):
        pass
    raise InputError(f"{path}: not a manifest that this release reads. Delete it, and run again")


def _are_names(names: object) -> bool:
    return isinstance(names, list) and all(isinstance(name, str) for name in names)
