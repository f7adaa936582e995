"""Turning the findings of all tables into one `Comparison`.

This waits for all tables, since the statistical tests share one level of false alarms. An *alarm*
is a test that is significant at that level. A *move* is the size of the largest change of one
column in one partition, which is a table's rows with one value of each key, such as `backend`.

A *decision* says whether a question's answer is `above` or `below` its threshold, or `undecided`.
A *verdict* is any other conclusion of a study. A *flip* is a change of either.
"Shot noise" in docs/diff.md says when a flip counts as a difference.

A difference's `keys` are a text of one of three forms. Without scenarios, the first two are equal.

    local       backend=ideal name=risk                 in a table's findings and its pairs
    placed      scenario=weak backend=ideal name=risk   in alarms, and all that a `Comparison` has
    question    name=risk                               in `table.questions` and `flip.question`

`place_in` and `prefix_scenario` make local keys placed, and `_strip_scenario` undoes that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qfusion.devices.calibration import CALIBRATION
from qfusion.pipeline.comparison.decisions import DECISION, Flip
from qfusion.pipeline.comparison.differences import EARLIEST_STAGE, Difference, prefix_scenario
from qfusion.pipeline.comparison.moves import Move, find_moves, rank_move
from qfusion.pipeline.comparison.outcome import Comparison, DiffOptions
from qfusion.pipeline.comparison.statistics import ShotNoiseTest, select_significant
from qfusion.pipeline.comparison.table_changes import TableFindings
from qfusion.pipeline.comparison.values import split_by_partition
from qfusion.studies.questions.tables import ANSWERS


def judge_findings(
    tables: Sequence[TableFindings], options: DiffOptions, comparison: Comparison
) -> None:
    """Fill in the comparison. The tables come in the order of their stages."""
    # One level holds for all scenarios together.
    tests = [
        ShotNoiseTest(p_value, difference.place_in(table.scenario))
        for table in tables
        for p_value, difference in table.tests
    ]
    # Outside the statistical mode the level is None and there are no tests, so the 0 is not used.
    alarms = list(select_significant(tests, options.level or 0))
    comparison.test_count = len(tests)
    tables_with_causes = []
    for table in tables:
        has_differences = _judge_table(table, alarms, options, comparison)
        if has_differences and comparison.earliest is None:
            earliest = Difference(EARLIEST_STAGE, table.name, detail=table.stage)
            comparison.earliest = earliest.place_in(table.scenario)
        if has_differences or _may_explain_others(table):
            tables_with_causes.append(table)
    comparison.moves.sort(key=rank_move)
    if comparison.earliest is not None:
        comparison.provenance = _list_provenance(tables_with_causes)


def _may_explain_others(table: TableFindings) -> bool:
    """Tell whether a table's changed settings, code and versions count without any difference.

    A table whose rows were not compared may have changed unseen. The calibration describes the
    devices that all studies run on, so its changes may explain a difference in any of them.
    """
    return not table.is_compared or table.name == CALIBRATION.name


def _judge_table(
    table: TableFindings, alarms: Sequence[Difference], options: DiffOptions, comparison: Comparison
) -> bool:
    """Add one table to the comparison, and tell whether it has any difference."""

    def place(differences: Sequence[Difference]) -> list[Difference]:
        return [difference.place_in(table.scenario) for difference in differences]

    # `alarms` are those of all tables and scenarios.
    tested = {(table.name, test.difference.place_in(table.scenario).keys) for test in table.tests}
    table_alarms = [alarm for alarm in alarms if (alarm.table, alarm.keys) in tested]
    real_flips = []
    for flip in table.flips:
        if options.level is None or _is_beyond_shot_noise(flip, table, table_alarms, options.level):
            real_flips.append(flip.difference)
        else:
            comparison.doubtful += place([flip.difference])
    decisions = place(real_flips)
    others = place(table.differences) + table_alarms

    comparison.questions += place(table.questions)
    comparison.decisions += decisions
    comparison.others += others
    comparison.moves += _measure_moves(table, decisions, others)
    comparison.renamed.update(table.renamed)
    if table.is_compared:
        comparison.table_count += 1
    if table.unchecked:
        comparison.unchecked[table.name] = table.unchecked
    return bool(table.questions or decisions or others)


def _is_beyond_shot_noise(
    flip: Flip, table: TableFindings, alarms: Sequence[Difference], level: float
) -> bool:
    """Tell whether a flip counts as a difference in the statistical mode.

    A verdict has no test, and so never does. A decision does if its partition has an alarm, if its
    question has changed, or if shot noise would rarely flip it so.
    """
    if flip.difference.column != DECISION:
        return False
    placed_keys = prefix_scenario(table.scenario, flip.difference.keys)
    has_moved = any(alarm.keys == placed_keys for alarm in alarms)
    is_asked_anew = any(question.keys == flip.question for question in table.questions)
    # `chance` bounds how often shot noise gives this flip. It is 1 to or from `undecided`.
    is_rare = flip.chance <= level
    return has_moved or is_asked_anew or is_rare


def _measure_moves(
    table: TableFindings, decisions: Sequence[Difference], others: Sequence[Difference]
) -> Iterator[Move]:
    """Measure the values that differ, and the answers whose question or decision has changed.

    `decisions`, `others` and the resulting moves have placed keys.
    """
    if table.pairs is None or not (table.questions or decisions or others):
        return
    # Each item is a partition's local keys, and a column.
    wanted = {(_strip_scenario(table.scenario, other.keys), other.column) for other in others}
    if table.name == ANSWERS.name:
        flipped = {_strip_scenario(table.scenario, decision.keys) for decision in decisions}
        changed_questions = {question.keys for question in table.questions}
        for keys, _ in split_by_partition(table.pairs.rows, table.pairs.keys):
            # The config allows no space in a question's name, so `name=risk` is one word of `keys`.
            is_asked_anew = not changed_questions.isdisjoint(keys.split())
            if keys in flipped or is_asked_anew:
                # The column `value` holds the answer.
                wanted.add((keys, "value"))
    for move in find_moves(table.pairs, wanted):
        yield replace(move, keys=prefix_scenario(table.scenario, move.keys))


def _strip_scenario(scenario: str, placed_keys: str) -> str:
    """Turn `scenario=weak backend=ideal` into `backend=ideal`."""
    return placed_keys.removeprefix(prefix_scenario(scenario, "")).lstrip()


def _list_provenance(tables: Sequence[TableFindings]) -> list[Difference]:
    """List each change once for each scenario, under the earliest table that has it."""
    changes: dict[tuple[str, str, str], Difference] = {}
    for table in tables:
        for change in table.provenance:
            identity = (table.scenario, change.column, change.detail)
            changes.setdefault(identity, change.place_in(table.scenario))
    return list(changes.values())
