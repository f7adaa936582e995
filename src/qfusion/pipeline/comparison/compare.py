"""Everything in which two trees differ, the earliest stage first."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from qfusion.devices.calibration import CALIBRATION
from qfusion.errors import InputError
from qfusion.pipeline.comparison import statistics
from qfusion.pipeline.comparison.trees import Content, Tree
from qfusion.pipeline.comparison.values import (
    ABSOLUTE,
    Difference,
    changed,
    guessed_labels,
    matched,
    unmatched,
    written,
)
from qfusion.store.reference import Provenance
from qfusion.store.schema import EXACT, Table


@dataclass
class Comparison:
    a: Tree
    b: Tree
    level: float | None = None
    """The false-alarm level of the statistical mode; None compares values."""
    between: tuple[str, str, str] | None = None
    """A key, its value in A, and its value in B."""
    tolerances: Mapping[str, float] = field(default_factory=dict)
    compared: list[str] = field(default_factory=list)
    unchecked: dict[str, list[str]] = field(default_factory=dict)
    """In the statistical mode, the columns of each table that no test covers."""
    tests: list[statistics.Test] = field(default_factory=list)
    traces: dict[str, tuple[Provenance, Provenance]] = field(default_factory=dict)
    """Of the files that were compared, on each side."""
    renamed: Counter[str] = field(default_factory=Counter)
    """For each KEY=X,Y, the partitions that lack a partner only because that key differs."""

    def differences(self) -> list[Difference]:
        """If there are any, the earliest stage comes first and the provenance last."""
        a, b, known = self.a, self.b, self.a.known
        names = set(a.names) | set(b.names)
        # A reference holds only some tables, and the rest are no difference.
        if a.is_reference != b.is_reference:
            names = set((a if a.is_reference else b).names)
        order = {name: place for place, name in enumerate([*known, *sorted(names - set(known))])}
        found: list[Difference] = []
        for name in sorted(names, key=order.__getitem__):
            if name in a.names and name in b.names:
                found += self._table(name, a.read(name), b.read(name))
            elif not self.between:
                found.append(
                    Difference(
                        f"table {'removed' if name in a.names else 'added'}", name, "", "", ""
                    )
                )
        if not (found or self.compared):
            raise InputError("the two sides have nothing in common to compare")
        found += statistics.significant(self.tests, self.level or 0)
        if not found:
            return []
        found.sort(key=lambda difference: order[difference.table])
        first = found[0].table
        stage = ", ".join((a.trace(first) | b.trace(first)).get("stage", ["unknown"]))
        tables = dict.fromkeys([CALIBRATION.name, *(difference.table for difference in found)])
        if CALIBRATION.name not in names and not any(d.kind.startswith("part") for d in found):
            # A reference keeps only the provenance of the calibrations behind its tables.
            self.traces[CALIBRATION.name] = a.trace(CALIBRATION.name), b.trace(CALIBRATION.name)
        return [
            Difference("earliest stage", first, "", "", stage),
            *found,
            *self._provenance(list(tables)),
        ]

    def _provenance(self, tables: list[str]) -> Iterator[Difference]:
        said = set()
        for name in tables:
            before, after = self.traces.get(name, ({}, {}))
            for key in sorted(before.keys() | after.keys()) if before and after else ():
                old, new = set(before.get(key, ())), set(after.get(key, ()))
                detail = " → ".join(
                    f"{', '.join(sorted(values)) or 'nothing':.120}"
                    for values in (old - new, new - old)
                )
                if old != new and (key, detail) not in said:
                    said.add((key, detail))
                    yield Difference("provenance", name, "", key, detail)

    def _table(self, name: str, a: Content, b: Content) -> Iterator[Difference]:
        table = self.a.known.get(name)
        if self.between:
            key, first, second = self.between
            # Two devices or days differ in all that is exact; the question is whether it shows.
            if (
                key not in a.keys
                or key not in b.keys
                or (self.level and not (table and table.sampled))
            ):
                return
            a, b = a.at(key, first), b.at(key, second)
            if key == "backend":
                # Hardware and the ideal device have noise labels that no noise model shares.
                a = a.facing(b, "noise")
                b = b.facing(a, "noise")
        if a.keys != b.keys:
            yield Difference(
                "schema", name, "", "(keys)", f"{', '.join(a.keys)} → {', '.join(b.keys)}"
            )
            return
        yield from _schema(name, a, b)
        common = a.partitions & b.partitions
        if not self.between:
            yield from self._partitions(name, a, b)
        if not common:
            return
        self.compared.append(name)
        self.traces[name] = (
            self._trace(name, self.a, a, common),
            self._trace(name, self.b, b, common),
        )
        yield from self._rows(name, table, a, b, common)

    def _trace(
        self, name: str, tree: Tree, content: Content, common: frozenset[tuple[str, ...]]
    ) -> Provenance:
        if not tree.is_reference:
            return content.provenance(common)
        return tree.trace(name) if common == content.partitions and not self.between else {}

    def _partitions(self, name: str, a: Content, b: Content) -> Iterator[Difference]:
        # A file without rows leaves no trace in a reference.
        if self.a.is_reference or self.b.is_reference:
            old, new = (
                set(map(tuple, c.rows[list(c.keys)].astype(str).to_numpy())) for c in (a, b)
            )
        else:
            old, new = set(a.partitions), set(b.partitions)
        self.renamed.update(_renamings(a.keys, old - new, new - old))
        for kind, parts in (("partition removed", old - new), ("partition added", new - old)):
            yield from (
                Difference(kind, name, written(a.keys, part), "", "") for part in sorted(parts)
            )

    def _rows(
        self,
        name: str,
        table: Table | None,
        a: Content,
        b: Content,
        common: frozenset[tuple[str, ...]],
    ) -> Iterator[Difference]:
        keys = list(a.keys)
        columns = [column for column in a.schema if column in b.schema and column != "(version)"]
        left, right = a.within(common), b.within(common)
        index = (
            [c for c in table.index if c in columns]
            if table
            else guessed_labels(left, right, columns)
        )
        pairs = matched(
            left.reindex(columns=keys + columns),
            right.reindex(columns=keys + columns),
            keys + index,
        )
        if self.level and table and table.sampled:
            tests, tested = statistics.tests_of(name, pairs, keys, index)
            if set(index) & set(table.varying):
                # Which circuits were run depends on the shots, so rows are not like for like.
                tests, tested = [], []
            self.tests += tests
            exact = [
                c for c in columns if c in EXACT and c not in table.varying and not self.between
            ]
            if rest := [c for c in columns if c not in (*index, *tested, *exact)]:
                self.unchecked[name] = rest
            if "count" in tested:
                # An outcome that came up on one side alone is no missing row.
                index, kept = ["circuit", "point"], [*keys, "circuit", "point", *exact]
                pairs = matched(
                    left[kept].drop_duplicates(), right[kept].drop_duplicates(), keys + index
                )
            if self.between or set(index) & set(table.varying):
                return
            columns = exact
        own = dict(table.tolerances if table else {}) | dict(self.tolerances)
        allowed = {c: own.get(c, own.get("*", ABSOLUTE)) for c in columns if c not in index}
        yield from unmatched(name, pairs, keys, index)
        yield from changed(name, pairs, keys, index, allowed)


def _renamings(
    keys: tuple[str, ...], removed: set[tuple[str, ...]], added: set[tuple[str, ...]]
) -> Iterator[str]:
    for place, key in enumerate(keys):
        # A backend brings its own dates.
        free = {key, "date"} if key == "backend" else {key}
        rest = [number for number, name in enumerate(keys) if name not in free]
        partners = {tuple(part[n] for n in rest): part[place] for part in sorted(added)}
        for part in sorted(removed):
            if (other := partners.get(tuple(part[n] for n in rest), part[place])) != part[place]:
                yield f"{key}={part[place]},{other}"


def _schema(name: str, a: Content, b: Content) -> Iterator[Difference]:
    for column in dict.fromkeys([*a.schema, *b.schema]):
        old, new = a.schema.get(column), b.schema.get(column)
        if (old is None or new is None) and column != "(version)":
            yield Difference(
                "schema", name, "", column, "column added" if old is None else "column removed"
            )
        elif old and new and old != new:
            yield Difference(
                "schema", name, "", column, f"{', '.join(sorted(old))} → {', '.join(sorted(new))}"
            )
