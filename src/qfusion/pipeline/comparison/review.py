"""What people are told about a comparison, and in which order, whatever the format.

`review_text.py` and `review_page.py` lay these sentences and listings out. "The output" in
docs/diff.md gives the order.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qfusion.pipeline.comparison.differences import Difference
from qfusion.pipeline.comparison.moves import Move
from qfusion.pipeline.comparison.outcome import Comparison, DiffOptions

DISTRUST = "This comparison cannot be trusted."
DOUBTFUL = "Changed, but shot noise may explain it"

Row = tuple[str, ...]


@dataclass(frozen=True)
class Listing:
    """A titled list of findings."""

    title: str
    header: Row
    rows: Sequence[Row]


@dataclass(frozen=True)
class Remark:
    """Something to know about what was not compared."""

    sentence: str
    items: Sequence[str] = ()


def _write_count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def write_summary(comparison: Comparison, options: DiffOptions) -> str:
    """Say how much differs and where it starts. With faults alone there is nothing to say."""
    scope = f"{_write_count(comparison.table_count, 'table')} compared"
    if options.level:
        tests = _write_count(comparison.test_count, "test")
        scope += f", with {tests} at a joint level of {options.level:g}"
    if not comparison.differences:
        return "" if comparison.faults else f"No differences: {scope}."
    summary = f"{_write_count(len(comparison.differences), 'difference')}; {scope}."
    if earliest := comparison.earliest:
        summary += (
            f" The earliest is in {_write_place(earliest)}, from the stage {earliest.detail}."
        )
    return summary


def _write_place(difference: Difference) -> str:
    if difference.table and difference.keys:
        return f"{difference.table} at {difference.keys}"
    return difference.table or difference.keys


def write_fault(fault: Difference) -> str:
    place = _write_place(fault)
    if place:
        return f"{fault.kind.capitalize()}: {place}, since {fault.detail}."
    return f"{fault.kind.capitalize()}: {fault.detail}."


def list_headlines(comparison: Comparison) -> list[Listing]:
    """List what a reviewer must see first."""
    scenarios = [(scenario.kind, scenario.keys) for scenario in comparison.scenarios]
    questions = [_write_row(question) for question in comparison.questions]
    listings = [
        Listing("Scenarios", ("What", "Scenario"), scenarios),
        Listing("Questions", ("What", "Question", "Setting", "Change"), questions),
        _list_by_table_name("Decisions and verdicts", comparison.decisions),
        _list_by_table_name(DOUBTFUL, comparison.doubtful),
    ]
    return [listing for listing in listings if listing.rows]


def _write_row(difference: Difference) -> Row:
    """Write a difference for a listing that need not name its table."""
    return (difference.kind, difference.keys, difference.column, difference.detail)


def _list_by_table_name(title: str, differences: Iterable[Difference]) -> Listing:
    rows = [(change.table, change.keys, change.column, change.detail) for change in differences]
    return Listing(title, ("Table", "Keys", "Column", "Change"), rows)


def write_move_place(move: Move) -> str:
    return f"{move.keys} {move.label}".strip()


def list_moves(moves: Iterable[Move]) -> Listing:
    rows = [
        (
            move.table,
            write_move_place(move),
            move.column,
            f"{move.old} → {move.new}",
            move.write_size(),
        )
        for move in moves
    ]
    return Listing("Largest moves", ("Table", "Keys", "Column", "Change", "Size"), rows)


def list_provenance(comparison: Comparison) -> Listing:
    """List the changes in the provenance, those of settings before those of code and versions."""
    changes = sorted(
        comparison.provenance, key=lambda change: not change.column.startswith("settings.")
    )
    return _list_by_table_name("Provenance", changes)


def list_tables(comparison: Comparison) -> list[Listing]:
    """List the other differences by table, the earliest stage first.

    Within a table, changes of structure come first, and then the largest moves.
    """
    ranks = {(move.table, move.keys, move.column): n for n, move in enumerate(comparison.moves)}

    def rank(difference: Difference) -> int:
        if difference.kind == "schema" or not difference.column:
            return -1
        return ranks.get((difference.table, difference.keys, difference.column), len(ranks))

    tables = defaultdict(list)
    for difference in comparison.others:
        tables[difference.table].append(difference)
    return [
        Listing(
            table,
            ("What", "Keys", "Column", "Detail"),
            [_write_row(difference) for difference in sorted(differences, key=rank)],
        )
        for table, differences in tables.items()
    ]


def list_remarks(comparison: Comparison) -> Iterator[Remark]:
    """Say what was not compared, and how it could be."""
    if comparison.unrecorded:
        yield Remark(
            "The reference lacks these tables, so they were not compared. To record them, run: "
            "qfusion run --force reference",
            comparison.unrecorded,
        )
    if comparison.too_large:
        yield Remark(
            "Not in the reference, and so not compared:", _group_by_study(comparison.too_large)
        )
    if comparison.unchecked:
        yield Remark(
            "Not checked, since they depend on the shots and have no error of their own:",
            [f"{table}: {', '.join(columns)}" for table, columns in comparison.unchecked.items()],
        )
    for pair, count in comparison.renamed.most_common(1):
        key = pair.partition("=")[0]
        yield Remark(
            f"{count} partitions have another {key} on the other side, so their values were not "
            f"compared. To compare them, add: --between {pair}"
        )


def _group_by_study(tables: Iterable[str]) -> list[str]:
    """Write the tables of each study on one line."""
    studies = defaultdict(list)
    for table in sorted(set(tables)):
        studies[table.partition("/")[0]].append(table)
    return [", ".join(names) for names in studies.values()]
