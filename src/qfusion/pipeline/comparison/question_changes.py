"""Comparing what two sides asked. A file counts by its content, and never by its name.

A question is one item of the config's `questions`. The table of answers repeats that *entry* as
JSON in its column `asked`, and its provenance has the digests of the question's files.
"Questions" in docs/diff.md gives the rules. An entry may read:

    {"name": "risk", "circuit": "risk.qasm", "objective": 2, "sweep": {"t": [0.5]}}

A *partition* is the answers to one question on one device, day and noise. A *reference* is a run's
tables as CSV files. In its format 1, it has only one provenance for all partitions together.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from qfusion.pipeline.comparison.content import Content, Partition, Source
from qfusion.pipeline.comparison.differences import Difference
from qfusion.pipeline.comparison.provenance_changes import NOT_SET, Change
from qfusion.readers.text import is_file_name
from qfusion.studies.questions.config import QuestionSettings
from qfusion.studies.questions.tables import ANSWERS

ASKED = "asked"
SWEEP = "sweep"
# A message gives this much of a file's digest.
SHOWN_DIGITS = 8
# A longer sweep is described by its ends.
MOST_LISTED = 6


@dataclass(frozen=True)
class AskedSweep:
    parameter: str
    values: tuple[float, ...]

    def write(self, other: Any) -> str:
        """Write the sweep so that it can be told from the other side's."""
        if len(self.values) <= MOST_LISTED:
            return f"{self.parameter}: {', '.join(map(str, self.values))}"
        text = f"{self.parameter}: {len(self.values)} values"
        text += f" from {self.values[0]} to {self.values[-1]}"
        if isinstance(other, AskedSweep):
            only_here = set(self.values) - set(other.values)
            if only_here:
                text += f", such as {min(only_here)}"
        return text


@dataclass(frozen=True)
class AskedQuestion:
    """One question, as one side asked it."""

    settings: Mapping[str, Any]
    digests: Mapping[str, set[str]]
    """For each setting that names a file, the digest of its content.

    A reference of format 1 does not say which digest is whose, so there may be several.
    """

    def write(self, setting: str, other: "AskedQuestion") -> str:
        """Write one setting's value, for a reader who sees the other side's beside it."""
        value = self.settings.get(setting)
        if value is None:
            return NOT_SET
        if isinstance(value, AskedSweep):
            return value.write(other.settings.get(setting))
        if isinstance(value, list) and len(value) == 1:
            value = value[0]
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def read_questions(answers: Content) -> dict[Partition, AskedQuestion]:
    """Return the question behind each partition of the table of answers."""
    if ASKED not in answers.rows:
        return {}
    entries = defaultdict(list)
    for *values, text in answers.rows[[*answers.keys, ASKED]].itertuples(index=False):
        entries[tuple(map(str, values))].append(_parse_entry(text))
    questions = {}
    for partition in entries.keys() & answers.sources.keys():
        entry = _join_points(entries[partition])
        digests = _find_digests(entry, answers.sources[partition])
        questions[partition] = AskedQuestion(_normalise(entry), digests)
    return questions


def _join_points(entries: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Restore a question from its rows, each of which lists only its own value of a sweep."""
    entry = dict(entries[0])
    # An entry without a sweep, or with a damaged one, stays as it is.
    with suppress(LookupError, TypeError, ValueError):
        (parameter,) = entry[SWEEP]
        values = {float(value) for row in entries for value in row[SWEEP][parameter]}
        entry[SWEEP] = AskedSweep(parameter, tuple(sorted(values)))
    return entry


def _parse_entry(text: Any) -> dict[str, Any]:
    with suppress(TypeError, ValueError):
        entry = json.loads(text)
        if isinstance(entry, dict):
            return entry
    # A cell that an edit has damaged is compared as text.
    return {ASKED: str(text)}


def _normalise(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Write a question's settings so that equal meanings are equal, with their defaults."""
    fields = QuestionSettings.model_fields.items()
    defaults = {name: field.default for name, field in fields if not field.is_required()}
    scalars = {name: value for name, value in defaults.items() if isinstance(value, int | float)}
    settings = scalars | dict(entry)
    for name in ("objective", "good"):
        if isinstance(settings.get(name), int):
            settings[name] = [settings[name]]
    # Good values that are all 1 are the default.
    good = settings.get("good")
    if isinstance(good, list) and all(value == 1 for value in good):
        del settings["good"]
    # A list of terms and weights equals a mapping of them, unless a term repeats.
    terms = settings.get("observable")
    with suppress(TypeError, ValueError):
        if isinstance(terms, list) and len(dict(terms)) == len(terms):
            settings["observable"] = dict(terms)
    return settings


def _find_digests(entry: Mapping[str, Any], source: Source) -> dict[str, set[str]]:
    """Return the digests that each of a question's files may have, by the setting that names it.

    A provenance lists them as `QuestionSettings.settings` does: circuit, oracle, observable.
    That of a whole table has several such lists, and each of the right length is a candidate.
    """
    candidates = []
    for text in source.provenance.get("settings.content", ()):
        with suppress(TypeError, ValueError):
            candidates.append([str(digest) for digest in json.loads(text)])
    files = [name for name in ("circuit", "oracle") if name in entry]
    observable = entry.get("observable")
    # As a text, an observable is either a sum of terms or the name of a file.
    if isinstance(observable, str):
        if len(candidates) == 1:
            is_file = len(candidates[0]) > len(files)
        else:
            is_file = is_file_name(observable)
        if is_file:
            files.append("observable")
    fitting = [digests for digests in candidates if len(digests) == len(files)]
    if not fitting:
        return {}
    return {name: {digests[place] for digests in fitting} for place, name in enumerate(files)}


def list_edits(old: AskedQuestion, new: AskedQuestion) -> Iterator[Change]:
    """List the settings in which two questions differ."""
    for setting in sorted(old.settings.keys() | new.settings.keys()):
        if setting in old.digests and setting in new.digests:
            if old.digests[setting].isdisjoint(new.digests[setting]):
                yield Change(setting, _write_file(old, setting), _write_file(new, setting))
        elif old.settings.get(setting) != new.settings.get(setting):
            yield Change(setting, old.write(setting, new), new.write(setting, old))


def _write_file(asked: AskedQuestion, setting: str) -> str:
    digest, *others = asked.digests[setting]
    content = "earlier content" if others else f"content {digest[:SHOWN_DIGITS]}"
    return f"{asked.settings[setting]} ({content})"


def compare_questions(old: Content | None, new: Content | None) -> Iterator[Difference]:
    """Report each added, removed or changed question once, however many devices answered it.

    A side without the table of answers is None.
    """
    old_questions = _group_by_name(old)
    new_questions = _group_by_name(new)
    for name in sorted(old_questions.keys() | new_questions.keys()):
        keys = f"name={name}"
        if name not in new_questions:
            yield Difference("question removed", ANSWERS.name, keys)
        elif name not in old_questions:
            yield Difference("question added", ANSWERS.name, keys)
        else:
            for edit in _list_all_edits(old_questions[name], new_questions[name]):
                yield Difference("question changed", ANSWERS.name, keys, edit.setting, str(edit))


def _group_by_name(answers: Content | None) -> dict[str, dict[Partition, AskedQuestion]]:
    groups: dict[str, dict[Partition, AskedQuestion]] = {}
    if answers is not None and "name" in answers.keys:
        for partition, asked in read_questions(answers).items():
            groups.setdefault(partition[answers.keys.index("name")], {})[partition] = asked
    return groups


def _list_all_edits(
    old: Mapping[Partition, AskedQuestion], new: Mapping[Partition, AskedQuestion]
) -> list[Change]:
    pairs = [(old[partition], new[partition]) for partition in sorted(old.keys() & new.keys())]
    if not pairs:
        # The devices or the noise have changed as well.
        pairs = [(old[min(old)], new[min(new)])]
    edits = [edit for before, after in pairs for edit in list_edits(before, after)]
    return list(dict.fromkeys(edits))
