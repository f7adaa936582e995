"""Whether the leftovers that `--between` compares are out of date.

A *leftover* is a file that an earlier config made. A *stamp* holds the digests of a job's files.
A leftover may stand for "the same, but with another value of the key" only if nothing else has
changed since it was made. Its provenance shows changed settings and code, and its stamp shows
changed inputs. See "Two values of a key" in docs/diff.md.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from qfusion.pipeline.comparison.content import Content, Source
from qfusion.pipeline.comparison.differences import OUT_OF_DATE, Difference
from qfusion.pipeline.comparison.outcome import Between
from qfusion.pipeline.comparison.provenance_changes import NOT_SET, Change, list_changes
from qfusion.pipeline.comparison.question_changes import list_edits, read_questions
from qfusion.pipeline.comparison.trees import Tree
from qfusion.store.keys import keys_of, table_of
from qfusion.store.leftovers import LEFTOVERS, locate
from qfusion.store.stamps import STAMPS, digest_file, read_stamp

_OF_A_DEVICE = {"source", "content", "ledger", "models"}
# The settings that the workflow's rules derive from each key, by any part of their dotted names.
# So two files that differ in the key `noise` may also differ in `settings.sizes.*`.
FOLLOWING_SETTINGS = {
    "backend": _OF_A_DEVICE,
    "date": _OF_A_DEVICE,
    "noise": {"noise", "sizes", "options", "twirled", "models"},
    "variant": {"build", "twirl", "twirled", "models"},
    "problem": {"problem", "outcome", "content", "former_content", "models"},
    "qubits": {"models"},
}


class LeftoverSide(NamedTuple):
    """A side of one partition whose file is a leftover."""

    value: str
    """The side's value of the key of `--between`."""
    tree: Tree
    file: Path


class StampReader:
    """Follows the stamps of one results folder back from a leftover."""

    def __init__(self, results: Path) -> None:
        self.results = results
        stamps = filter(None, map(read_stamp, (results / STAMPS).glob("*.json")))
        self.stamps = {name: stamp for stamp in stamps for name in stamp.outputs}
        self.digest = cache(self._digest)
        self.find_changed_input = cache(self._find_changed_input)

    def _digest(self, name: str) -> str | None:
        path = locate(self.results, name)
        return digest_file(path) if path else None

    def _find_changed_input(self, name: str) -> str | None:
        """Return a file that this one was made from, at any remove, and that has since changed."""
        stamp = self.stamps.get(name)
        # A stamp says nothing of a file whose content is not the one that it records.
        if stamp is None or stamp.outputs[name] != self.digest(name):
            return None
        for source, digest in stamp.inputs.items():
            # Of a file that has been pruned, nothing is known.
            if self.digest(source) not in (digest, None):
                return source
            if changed := self.find_changed_input(source):
                return changed
        return None


class LeftoverCheck:
    """Finds the faults of the leftovers that two trees set against each other."""

    def __init__(self, old: Tree, new: Tree, between: Between) -> None:
        self.trees = (old, new)
        self.between = between
        self.open_stamps = cache(StampReader)

    def list_faults(self, table: str, old: Content, new: Content) -> Iterator[Difference]:
        """Report each side of a table that is out of date, once, with the first reason found."""
        old_questions = read_questions(old)
        new_questions = read_questions(new)
        faults: dict[str, str] = {}
        for partition in sorted(old.partitions & new.partitions):
            old_source = old.sources[partition]
            new_source = new.sources[partition]
            leftovers = self._list_leftovers(old_source, new_source)
            if not leftovers:
                continue
            changes: list[Change] = []
            has_questions = partition in old_questions and partition in new_questions
            # Two questions of different names are meant to differ.
            if has_questions and self.between.key != "name":
                changes += list_edits(old_questions[partition], new_questions[partition])
            changes += _list_foreign_changes(table, old_source, new_source)
            for leftover in leftovers:
                if changes:
                    reason = f"it also differs in {changes[0].setting}: {changes[0]}"
                elif changed := self._find_changed_input(leftover.tree, leftover.file):
                    reason = f"{table_of(Path(changed))}, which it was made from, has changed since"
                else:
                    continue
                faults.setdefault(f"{self.between.key}={leftover.value}", reason)
        for side, reason in faults.items():
            detail = f"this side is left from an earlier run, and {reason}. Run with {side} again"
            yield Difference(OUT_OF_DATE, table, side, detail=detail)

    def _list_leftovers(self, old: Source, new: Source) -> list[LeftoverSide]:
        values = (self.between.old, self.between.new)
        return [
            LeftoverSide(value, tree, source.file)
            for value, tree, source in zip(values, self.trees, (old, new), strict=True)
            if source.file is not None and tree.is_leftover(source.file)
        ]

    def _find_changed_input(self, tree: Tree, file: Path) -> str | None:
        name = file.relative_to(tree.root).as_posix().removeprefix(f"{LEFTOVERS}/")
        return self.open_stamps(tree.root).find_changed_input(name)


def _list_foreign_changes(table: str, old: Source, new: Source) -> Iterator[Change]:
    """List the changes of settings and code that do not follow from the keys of two files."""
    if old.file is None or new.file is None:
        return
    old_keys = keys_of(old.file)
    new_keys = keys_of(new.file)
    differing = [key for key in old_keys if old_keys[key] != new_keys.get(key)]
    expected = {name for key in differing for name in FOLLOWING_SETTINGS.get(key, ())}
    is_same_stage = old.provenance.get("stage") == new.provenance.get("stage")
    # Settings sort after `code`, but are the likelier cause.
    changes = sorted(list_changes(table, old, new), key=lambda change: change.setting == "code")
    for change in changes:
        kind, *path = change.setting.split(".")
        if kind == "code" and is_same_stage:
            yield change
        # Hardware and a simulation each have settings that the other lacks.
        is_on_both_sides = NOT_SET not in (change.old, change.new)
        if kind == "settings" and is_on_both_sides and expected.isdisjoint(path):
            yield change
