"""Which steps of a results folder are out of date, judged by their stamps.

A step is current if its stamp (`stamps.py`) matches its recipe and its files, and the steps that
make its inputs are current. All names are relative to the results folder.

A *step* is one job, and its *recipe* is the digest of its settings and code. A job that succeeds
writes a *stamp*, with its recipe and the digests of its inputs and outputs.
"Reruns" in docs/architecture.md has the whole scheme.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from qfusion.store.stamps import Stamp, digest_file, locate_stamp, read_stamp


@dataclass(frozen=True)
class Step:
    """One job, as a config asks for it."""

    # The inputs are not hashed. A report has thousands, and the outputs alone tell steps apart.
    inputs: tuple[str, ...] = field(hash=False)
    outputs: tuple[str, ...]
    recipe: str = ""
    """The digest of its settings and code. Steps of earlier releases have none."""
    is_asked: bool = False
    """Whether the latest run was to bring it up to date."""


def list_outputs(steps: Iterable[Step]) -> set[str]:
    return {name for step in steps for name in step.outputs}


def find_outdated_by_content(results: Path, steps: Sequence[Step]) -> set[str]:
    """Return the outputs that are missing, damaged, or not made from what `steps` ask for."""
    stamps = _read_stamps(results, steps)
    return _find_outdated(stamps, cache(lambda name: digest_file(results / name)))


def find_outdated_by_stamps(results: Path, steps: Sequence[Step]) -> set[str]:
    """Return the outdated outputs, trusting that each file still holds what its job wrote.

    That spares a reader of one table from reading all the others.
    """
    stamps = _read_stamps(results, steps)
    stamped_digests = {
        name: stamp.outputs.get(name)
        for step, stamp in stamps.items()
        if stamp is not None
        for name in step.outputs
    }

    @cache
    def look_up(name: str) -> str | None:
        if name not in stamped_digests:
            return digest_file(results / name)
        return stamped_digests[name] if (results / name).exists() else None

    return _find_outdated(stamps, look_up)


def _read_stamps(results: Path, steps: Sequence[Step]) -> dict[Step, Stamp | None]:
    return {step: read_stamp(locate_stamp(results, step.outputs)) for step in steps}


def _find_outdated(
    stamps: Mapping[Step, Stamp | None], digest: Callable[[str], str | None]
) -> set[str]:
    """Return the outputs of the steps whose stamps do not hold, and of all steps after those."""

    def is_current(step: Step, stamp: Stamp | None) -> bool:
        # A changed recipe settles it without reading any file.
        if stamp is None or stamp.recipe != step.recipe:
            return False
        inputs = {name: digest(name) for name in step.inputs}
        outputs = {name: digest(name) for name in step.outputs}
        return stamp.matches(Stamp(step.recipe, inputs, outputs))

    stale = [step for step, stamp in stamps.items() if not is_current(step, stamp)]
    return list_outputs(add_downstream(stale, list(stamps)))


def add_downstream(chosen: Iterable[Step], steps: Sequence[Step]) -> set[Step]:
    """Return the chosen steps, and all of `steps` that are made from them."""
    readers = defaultdict(list)
    for step in steps:
        for name in step.inputs:
            readers[name].append(step)

    def list_readers(step: Step) -> list[Step]:
        return [reader for name in step.outputs for reader in readers[name]]

    return _reach(chosen, list_readers)


def add_upstream(chosen: Iterable[Step], steps: Sequence[Step]) -> set[Step]:
    """Return the chosen steps, and all of `steps` that they are made from."""
    makers = {name: step for step in steps for name in step.outputs}
    return _reach(chosen, lambda step: (makers[name] for name in step.inputs if name in makers))


def _reach(start: Iterable[Step], neighbours: Callable[[Step], Iterable[Step]]) -> set[Step]:
    """Return the `start` steps, their neighbours, the neighbours of those, and so on."""
    reached = set(start)
    waiting = list(reached)
    while waiting:
        for step in neighbours(waiting.pop()):
            if step not in reached:
                reached.add(step)
                waiting.append(step)
    return reached
