"""What changed in the settings, code and versions behind a table, partition by partition.

A provenance maps each setting to a list of values. That of one partition is *exact*. A reference of
format 1 has only one for a whole table, which lists the values of all its partitions together.
A *partition* is a table's rows with one value of each key. See "References" in docs/diff.md.

    exact:      {"code": ["3481b6a6…"], "settings.shots": ["1024"]}
    not exact:  {"code": ["3481b6a6…"], "settings.shots": ["1024", "2048"]}
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from qfusion.pipeline.comparison.content import Partition, Source
from qfusion.pipeline.comparison.differences import PROVENANCE, Difference, write_keys

NOT_SET = "not set"
# A longer list of the values that a setting may have had is only counted.
MOST_CANDIDATES = 4
LONGEST_VALUE = 120


class Change(NamedTuple):
    setting: str
    old: str
    new: str

    def __str__(self) -> str:
        return f"{self.old:.{LONGEST_VALUE}} → {self.new:.{LONGEST_VALUE}}"


def list_changes(table: str, old: Source, new: Source) -> Iterator[Change]:
    """List what is known to differ between the provenances of two partitions."""
    if not (old.provenance and new.provenance):
        return
    for setting in sorted(old.provenance.keys() | new.provenance.keys()):
        if _is_part_of_a_question(table, setting):
            continue
        old_values = old.provenance.get(setting, [])
        new_values = new.provenance.get(setting, [])
        # The provenance of a whole table only says which values a partition may have had.
        if old.is_exact == new.is_exact:
            is_same = set(old_values) == set(new_values)
        elif old.is_exact:
            is_same = set(old_values) <= set(new_values)
        else:
            is_same = set(new_values) <= set(old_values)
        if not is_same:
            yield Change(setting, _write_candidates(old_values), _write_candidates(new_values))


def _is_part_of_a_question(table: str, setting: str) -> bool:
    """Tell whether `question_changes.py` compares this setting, by its meaning."""
    is_asked = setting.startswith(("settings.asked.", "settings.content", "settings.questions"))
    return table.startswith("questions/") and is_asked


def _write_candidates(values: Sequence[str]) -> str:
    if len(values) > MOST_CANDIDATES:
        return f"one of {len(values)} values"
    return " or ".join(values) or NOT_SET


def compare_provenance(
    table: str,
    keys: Sequence[str],
    old: Mapping[Partition, Source],
    new: Mapping[Partition, Source],
) -> Iterator[Difference]:
    """Report each change once. If only some partitions have it, name the keys that they share."""
    common = sorted(old.keys() & new.keys())
    places = defaultdict(list)
    for partition in common:
        is_vague = not (old[partition].is_exact or new[partition].is_exact)
        if is_vague and old.keys() != new.keys():
            # The values of the other partitions would read as changes.
            continue
        for change in list_changes(table, old[partition], new[partition]):
            places[change].append(partition)
    for change, partitions in sorted(places.items()):
        shared = _write_shared_keys(keys, partitions) if len(partitions) < len(common) else ""
        yield Difference(PROVENANCE, table, shared, change.setting, str(change))


def _write_shared_keys(keys: Sequence[str], partitions: Sequence[Partition]) -> str:
    """Write the keys in which all these partitions have the same value."""
    shared_values = []
    for place in range(len(keys)):
        values = {partition[place] for partition in partitions}
        shared_values.append(values.pop() if len(values) == 1 else "")
    return write_keys(keys, shared_values)
