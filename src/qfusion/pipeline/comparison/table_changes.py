"""Comparing one table of one side with its namesake: its schema, its partitions and its rows.

A *partition* is the rows with one value of each key, such as `backend`. A table's `index` is the
columns that tell a partition's rows apart. A *flip* is a changed conclusion: a question's
*decision*, such as `above` its threshold, or any other *verdict*. docs/diff.md gives the rules.

Rows are compared by their values, unless `options.level` sets the statistical mode and the table
is `sampled`, which means that it depends on shots. Its *exact* columns still do not. They are those
named in EXACT, unless the table lists them as `varying`. Such a table has three cases:

    case                            tests of shot noise    exact columns, and unmatched rows
    the shots decide its rows       none                   ignored
    else, with `options.between`    run                    ignored
    else                            run                    compared

`options.between` sets two values of a key, such as two devices, against each other.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from qfusion.pipeline.comparison import statistics
from qfusion.pipeline.comparison.content import VERSION, Content, Partition
from qfusion.pipeline.comparison.decisions import DECISION, Flip, find_flips, list_verdict_columns
from qfusion.pipeline.comparison.differences import Difference, write_keys
from qfusion.pipeline.comparison.outcome import DiffOptions
from qfusion.pipeline.comparison.provenance_changes import compare_provenance
from qfusion.pipeline.comparison.question_changes import ASKED
from qfusion.pipeline.comparison.values import (
    ABSOLUTE,
    Pairs,
    find_changed,
    find_unmatched,
    guess_index,
    match_rows,
)
from qfusion.store.schema import EXACT, Table
from qfusion.studies.questions.tables import ANSWERS


@dataclass
class TableFindings:
    """What one table of one scenario shows, before the tests of all tables are judged together."""

    name: str
    scenario: str = ""
    stage: str = "unknown"
    is_compared: bool = False
    """Whether the two sides have a partition in common."""
    differences: list[Difference] = field(default_factory=list)
    questions: list[Difference] = field(default_factory=list)
    """The added, removed and changed questions. `compare.py` fills them in, for ANSWERS alone."""
    flips: list[Flip] = field(default_factory=list)
    """The changed decisions and verdicts."""
    tests: list[statistics.ShotNoiseTest] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    """The columns that depend on the shots, and that no test covers."""
    provenance: list[Difference] = field(default_factory=list)
    renamed: list[str] = field(default_factory=list)
    """KEY=X,Y for each partition that lacks a partner only because that key differs."""
    pairs: Pairs | None = None
    """The matched rows, kept only if `judging.py` may have to measure how far values moved."""


def compare_table(
    name: str,
    table: Table | None,
    old: Content,
    new: Content,
    options: DiffOptions,
    has_reference: bool,
) -> TableFindings:
    """Compare a table's schema, partitions and rows. `table` is None for an unknown one.

    `has_reference` says that a side is a *reference*, which is a run's small tables as CSV files.
    """
    findings = TableFindings(name, stage=name_stage(new, old))
    if old.keys != new.keys:
        detail = f"{', '.join(old.keys)} → {', '.join(new.keys)}"
        findings.differences.append(Difference("schema", name, column="(keys)", detail=detail))
        return findings
    findings.differences += _compare_schemas(name, old, new)
    if not options.between:
        _compare_partitions(findings, old, new, has_reference)
    common = old.partitions & new.partitions
    if not common:
        return findings
    findings.is_compared = True
    findings.provenance += compare_provenance(name, old.keys, old.sources, new.sources)
    pairs = _pair_rows(name, table, old.select(common), new.select(common))
    if options.level and table and table.sampled:
        _test_rows(findings, table, pairs, options)
    else:
        _compare_rows(findings, table, pairs, options)
    # Questions are compared later, and the move of a changed question's answer is always measured.
    may_have_questions = name == ANSWERS.name
    if findings.differences or findings.flips or findings.tests or may_have_questions:
        findings.pairs = pairs
    return findings


def name_stage(*sides: Content) -> str:
    """Name the stage that made a table, by the first side that says so."""
    for content in sides:
        provenances = (source.provenance for source in content.sources.values())
        stages = {stage for provenance in provenances for stage in provenance.get("stage", ())}
        if stages:
            return ", ".join(sorted(stages))
    return "unknown"


def _compare_schemas(name: str, old: Content, new: Content) -> Iterator[Difference]:
    """Report the columns that were added or removed, or whose types have changed.

    A schema reads {"count": {"int64"}, VERSION: {"2"}}, where VERSION is no column but the version
    of the table's format. A reference has empty sets of types and no VERSION, which is no change.
    """
    for column in dict.fromkeys([*old.schema, *new.schema]):
        old_types = old.schema.get(column)
        new_types = new.schema.get(column)
        if old_types and new_types and old_types != new_types:
            detail = f"{', '.join(sorted(old_types))} → {', '.join(sorted(new_types))}"
            yield Difference("schema", name, column=column, detail=detail)
        elif column != VERSION and (old_types is None or new_types is None):
            detail = "column added" if old_types is None else "column removed"
            yield Difference("schema", name, column=column, detail=detail)


def _compare_partitions(
    findings: TableFindings, old: Content, new: Content, has_reference: bool
) -> None:
    """Note the partitions that only one side has."""
    if has_reference:
        # A file without rows leaves no rows in a reference.
        before = old.list_filled_partitions()
        after = new.list_filled_partitions()
    else:
        before = set(old.partitions)
        after = set(new.partitions)
    removed = sorted(before - after)
    added = sorted(after - before)
    findings.renamed += _list_renamings(old.keys, removed, added)
    for kind, partitions in (("partition removed", removed), ("partition added", added)):
        for partition in partitions:
            keys = write_keys(old.keys, partition)
            findings.differences.append(Difference(kind, findings.name, keys))


def _list_renamings(
    keys: Sequence[str], removed: Sequence[Partition], added: Sequence[Partition]
) -> Iterator[str]:
    """Yield KEY=X,Y for each removed partition that was added with another value of one key.

    With the keys (backend, noise), a removed (ideal, gates) and an added (ideal, readout) give
    `noise=gates,readout`. The output suggests the commonest such text as a value of --between.
    """
    for place, key in enumerate(keys):
        # A backend brings its own dates.
        may_differ = {key, "date"} if key == "backend" else {key}
        must_agree = [number for number, name in enumerate(keys) if name not in may_differ]
        # Of several added partitions that agree in the other keys, the last one counts.
        new_values = {tuple(part[number] for number in must_agree): part[place] for part in added}
        for part in removed:
            new_value = new_values.get(tuple(part[number] for number in must_agree))
            if new_value is not None and new_value != part[place]:
                yield f"{key}={part[place]},{new_value}"


def _pair_rows(name: str, table: Table | None, old: Content, new: Content) -> Pairs:
    """Match the two sides' rows, with only the columns that both have."""
    # The column ASKED holds a question as JSON. `question_changes.py` compares it by its meaning.
    skipped = (VERSION, ASKED) if name == ANSWERS.name else (VERSION,)
    columns = [column for column in old.schema if column in new.schema and column not in skipped]
    old_rows = old.rows.reindex(columns=[*old.keys, *columns])
    new_rows = new.rows.reindex(columns=[*old.keys, *columns])
    if table is None:
        index = guess_index(old_rows, new_rows, columns)
    else:
        index = [column for column in table.index if column in columns]
    return match_rows(name, old_rows, new_rows, old.keys, index)


def _choose_tolerances(
    table: Table | None, columns: Sequence[str], options: DiffOptions
) -> dict[str, float]:
    """Return each column's tolerance. A column whose tolerance is infinite is not compared.

    The user's tolerance for a column holds as it is. Otherwise the table's own holds, which may be
    its `*`, unless the user's `*` is larger. Without any of these it is ABSOLUTE.
    """
    built_in = table.tolerances if table else {}

    def choose(column: str) -> float:
        if column in options.tolerances:
            return options.tolerances[column]
        offered = (built_in.get(column, built_in.get("*")), options.tolerances.get("*"))
        return max((tolerance for tolerance in offered if tolerance is not None), default=ABSOLUTE)

    return {column: choose(column) for column in columns}


def _compare_rows(
    findings: TableFindings, table: Table | None, pairs: Pairs, options: DiffOptions
) -> None:
    """Compare every column by its values. An infinite tolerance silences even its flips."""
    tolerances = _choose_tolerances(table, pairs.columns, options)
    for column in list_verdict_columns(pairs.table):
        if column in tolerances:
            # A verdict is reported as a flip, and not again as a changed value.
            tolerance = tolerances.pop(column)
            if tolerance != float("inf"):
                findings.flips += find_flips(pairs, column)
    findings.differences += find_unmatched(pairs)
    findings.differences += find_changed(pairs, tolerances)


def _test_rows(findings: TableFindings, table: Table, pairs: Pairs, options: DiffOptions) -> None:
    """Compare a sampled table in the statistical mode, by the three cases at the top of this file.

    Flips are noted in every case. Tolerances apply only to exact columns here, so none silences a
    flip. `judging.py` decides which flips shot noise may explain.
    """
    for column in list_verdict_columns(pairs.table):
        if column in pairs.columns:
            findings.flips += find_flips(pairs, column)

    # Which circuits were run may depend on the shots. The rows are then not like for like.
    shots_decide_rows = not set(pairs.index).isdisjoint(table.varying)
    tested: list[str] = []
    if not shots_decide_rows:
        findings.tests, tested = statistics.run_tests(pairs)

    exact = [column for column in pairs.columns if column in EXACT and column not in table.varying]
    if options.between:
        # Exact columns may well differ between two devices or days, so they are left unchecked.
        exact = []
    # A flipped decision can count as a difference. A verdict cannot, and so is unchecked.
    checked = {*tested, *exact, DECISION}
    findings.unchecked = [column for column in pairs.columns if column not in checked]

    if not (shots_decide_rows or options.between):
        is_table_of_counts = "count" in tested
        exact_pairs = _merge_outcomes(pairs, exact) if is_table_of_counts else pairs
        findings.differences += find_unmatched(exact_pairs)
        findings.differences += find_changed(exact_pairs, _choose_tolerances(table, exact, options))


def _merge_outcomes(pairs: Pairs, exact: Sequence[str]) -> Pairs:
    """Match counts by circuit, since an outcome that only one side drew is no missing row.

    A table of counts has the index (circuit, point, outcome), where `point` numbers the values of
    a sweep. Its column `count` is the shots that gave the outcome. Of the values, `exact` is kept.
    """
    index = ["circuit", "point"]
    # In `pairs.rows`, the old side's columns end in " a" and the new side's in " b".
    # A row is `left_only` if only the old side has it, and `right_only` if only the new has.
    sides = []
    for side, other_only in (("a", "right_only"), ("b", "left_only")):
        rows = pairs.rows[pairs.rows["side"] != other_only]
        rows = rows.rename(columns={f"{column} {side}": column for column in exact})
        sides.append(rows[[*pairs.keys, *index, *exact]].drop_duplicates())
    return match_rows(pairs.table, sides[0], sides[1], pairs.keys, index)
