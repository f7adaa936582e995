"""One table of one side: its rows, its partitions and their provenance.

A table's *keys* are the columns in its files' paths, such as `backend` and `date`. A *partition* is
the rows with one value of each key. Its *provenance* is the settings, code and versions behind it.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from qfusion.errors import InputError
from qfusion.store.reference import Provenance

Partition = tuple[str, ...]
"""The values of a table's keys."""

# The entry of a schema that holds the table's version.
VERSION = "(version)"


@dataclass(frozen=True)
class Source:
    """Where the rows of one partition come from."""

    provenance: Provenance
    is_exact: bool = True
    """If false, the provenance is that of the whole table, as in a reference of format 1."""
    file: Path | None = None
    """A reference has none."""


@dataclass(frozen=True)
class Content:
    """One table of one side."""

    rows: pd.DataFrame
    keys: tuple[str, ...]
    sources: Mapping[Partition, Source]
    schema: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """Each column's types over the files. A reference's are unknown, and so are empty."""

    @property
    def partitions(self) -> frozenset[Partition]:
        return frozenset(self.sources)

    def list_filled_partitions(self) -> set[Partition]:
        """List the partitions that have rows."""
        return set(map(tuple, self.rows[list(self.keys)].astype(str).to_numpy()))

    def select(self, partitions: Collection[Partition]) -> "Content":
        """Return the part that lies in these partitions."""
        sources = {part: source for part, source in self.sources.items() if part in partitions}
        if len(sources) == len(self.sources):
            return self
        if not sources:
            return replace(self, rows=self.rows[:0], sources={})
        row_keys = pd.MultiIndex.from_frame(self.rows[list(self.keys)].astype(str))
        return replace(self, rows=self.rows[row_keys.isin(list(sources))], sources=sources)

    def fix_key(self, key: str, value: str) -> "Content":
        """Return the part with one value of a key, without that key.

        With the key `backend`, `date` is dropped too, since each backend has its own dates.
        """
        dropped = {key, "date"} if key == "backend" else {key}
        kept_places = [place for place, name in enumerate(self.keys) if name not in dropped]
        chosen = [part for part in self.sources if part[self.keys.index(key)] == value]
        sources = {
            tuple(part[place] for place in kept_places): self.sources[part] for part in chosen
        }
        if len(sources) < len(chosen):
            raise InputError(f"backend={value} has several dates; compare two of them with date=")
        rows = self.rows[self.rows[key].astype(str) == value]
        return replace(
            self,
            rows=rows.drop(columns=list(dropped.intersection(self.keys))),
            keys=tuple(self.keys[place] for place in kept_places),
            sources=sources,
        )

    def list_values(self, key: str) -> set[str]:
        if key not in self.keys:
            return set()
        return {part[self.keys.index(key)] for part in self.sources}

    def copy_to_match(self, other: "Content", key: str) -> "Content":
        """Copy the rows under each of the values that `other` has for a key.

        That happens only if this side has a single value, and `other` lacks it. So the one
        noise of hardware can be held against each of a simulation's noise models.
        """
        ours = self.list_values(key)
        theirs = sorted(other.list_values(key))
        if len(ours) != 1 or not theirs or ours <= set(theirs):
            return self
        place = self.keys.index(key)
        sources = {
            (*part[:place], value, *part[place + 1 :]): source
            for part, source in self.sources.items()
            for value in theirs
        }
        copies = [self.rows.assign(**{key: value}) for value in theirs]
        return replace(self, rows=pd.concat(copies, ignore_index=True), sources=sources)
