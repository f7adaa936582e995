"""The manifest: which files of a results folder its latest config asks for, and how they are made.

A run writes it before its first job. Nothing is written when the run ends: a reader compares the
manifest with the jobs' stamps, and so learns what is current. Formats 1 and 2 instead stored that,
as `finished` and `outdated`. All names are relative to the results folder.
"Reruns" in docs/architecture.md has the whole scheme.

A *step* is one job. Its *recipe* is the digest of its settings and code. Its *stamp* is a file in
which it records that recipe and the digests of its inputs and outputs, once it has succeeded.
With a and b for two files' names, the manifest of a step that makes b from a would be:

    {"version": 3, "files": [b], "earlier": [], "scenarios": [], "names": [a, b],
     "steps": [[[0], [1], RECIPE, true]]}
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any

from qfusion.errors import InputError
from qfusion.store.files import format_json_by_line, read_json, update_text
from qfusion.store.steps import Step, find_outdated_by_stamps, list_outputs

MANIFEST = "manifest.json"
VERSION = 3
# Each scenario has a results folder of its own in here, with its own manifest.
SCENARIOS = "scenarios"
# With the figures, these are the files that count as results.
ARTIFACTS = ("part.parquet", "circuit.qpy")


@dataclass(frozen=True)
class Manifest:
    """What the manifest says. `read` works out `finished` and `outdated` from the stamps."""

    files: frozenset[str] = frozenset()
    """The tables, circuits and figures that the config asks for."""
    steps: Sequence[Step] = ()
    earlier: frozenset[str] = frozenset()
    """The leftovers: what a run wrote, and what is no longer asked for or no longer current."""
    scenarios: tuple[str, ...] = ()
    """The config's scenarios: variants of it, each with a results folder of its own."""
    finished: bool = True
    """Whether all that the latest run was to make is current."""
    outdated: frozenset[str] = frozenset()
    """The outputs that are not current."""
    version: int = VERSION

    def outdated_in(self, folder: str = ".") -> list[str]:
        """List the tables, circuits and figures under a folder that are not current."""
        names = self.outdated & self.files
        return sorted(name for name in names if PurePath(name).is_relative_to(folder))


def is_artifact(name: str) -> bool:
    """Tell whether a name is that of a table's file, a circuit or a figure."""
    # The name is STUDY/figures/…/FILE or STUDY/TABLE/…/FILE.
    parts = name.split("/")
    is_figure = len(parts) > 1 and parts[1] == "figures" and name.endswith((".png", ".pdf", ".svg"))
    is_table_or_circuit = len(parts) > 2 and parts[-1] in ARTIFACTS
    return is_figure or is_table_or_circuit


def root_of(folder: Path) -> Path | None:
    """Return the results folder that is `folder`, or that has it as a study or a table."""
    for candidate in (folder, *folder.parents[:2]):
        if (candidate / MANIFEST).is_file():
            return candidate
    return None


def write(
    results: Path, steps: Iterable[Step], earlier: Iterable[str], scenarios: Sequence[str]
) -> None:
    """Write the manifest, unless it says this already."""
    steps = sorted(steps, key=lambda step: step.outputs)
    names = sorted({name for step in steps for name in (*step.inputs, *step.outputs)})
    places = {name: place for place, name in enumerate(names)}
    content = {
        "version": VERSION,
        "files": sorted(filter(is_artifact, list_outputs(steps))),
        "earlier": sorted(earlier),
        "scenarios": list(scenarios),
        "names": names,
        # The inputs and outputs of a step are given as places in `names`.
        "steps": [
            [
                [places[name] for name in step.inputs],
                [places[name] for name in step.outputs],
                step.recipe,
                step.is_asked,
            ]
            for step in steps
        ],
    }
    update_text(results / MANIFEST, format_json_by_line(content))


def read(results: Path) -> Manifest | None:
    """Read the manifest, and work out what is current.

    Return None for a folder without one, in which every file counts.
    """
    manifest = read_as_written(results)
    if manifest is None or manifest.version < VERSION:
        return manifest
    outdated = find_outdated_by_stamps(results, manifest.steps)
    asked = list_outputs(step for step in manifest.steps if step.is_asked)
    return replace(manifest, finished=outdated.isdisjoint(asked), outdated=frozenset(outdated))


def read_as_written(results: Path) -> Manifest | None:
    """Read the manifest without looking at any stamp."""
    path = results / MANIFEST
    if not path.is_file():
        return None
    try:
        return _parse(read_json(path))
    except (AttributeError, LookupError, TypeError):
        raise InputError(
            f"{path}: not a manifest that this release reads. Delete it, and run again"
        ) from None


def _parse(content: dict[str, Any]) -> Manifest:
    """Check and convert the JSON. `read_as_written` turns any error into one message."""

    def list_names(key: str) -> list[str]:
        names = content.get(key, [])
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise TypeError(key)
        return names

    if content["version"] not in range(1, VERSION + 1) or "files" not in content:
        raise LookupError("version")
    names = list_names("names")
    steps = [_parse_step(row, names) for row in content.get("steps", ())]
    manifest = Manifest(
        files=frozenset(list_names("files")),
        steps=steps,
        earlier=frozenset(list_names("earlier")),
        scenarios=tuple(list_names("scenarios")),
        finished=bool(content.get("finished")),
        outdated=frozenset(list_names("outdated")),
        version=content["version"],
    )
    # A run moves these files, and `qfusion prune` deletes them. None may lie outside the folder.
    owned = {*manifest.files, *manifest.earlier, *manifest.scenarios, *list_outputs(steps)}
    if any(name.startswith("/") or ".." in name.split("/") for name in owned):
        raise LookupError("name")
    return manifest


def _parse_step(row: Sequence[Any], names: Sequence[str]) -> Step:
    # In older formats a row ends after the outputs, and `Step` has defaults for the rest.
    input_places, output_places, *recipe_and_is_asked = row
    inputs = tuple(names[place] for place in input_places)
    outputs = tuple(names[place] for place in output_places)
    return Step(inputs, outputs, *recipe_and_is_asked)
