"""Turning the findings of all tables into one outcome."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qfusion.devices.calibration import CALIBRATION
from qfusion.pipeline.comparison.decisions import DECISION, Flip
from qfusion.pipeline.comparison.differences import EARLIEST_STAGE, Difference, prefix_scenario
from qfusion.pipeline.comparison.moves import Move, find_moves, rank_move
from qfusion.pipeline.comparison.outcome import Comparison, DiffOptions
from qfusion.pipeline.comparison.statistics import significant
from qfusion.pipeline.comparison.table_changes import TableFindings
from qfusion.pipeline.comparison.values import by_partition
from qfusion.studies.questions.tables import ANSWERS


def judge_findings(
    tables: Sequence[TableFindings], options: DiffOptions, outcome: Comparison
) -> None:
    """Fill in the outcome. The tables come in the order of their stages."""
    # One level holds for all scenarios together.
    tests = [
        (p_value, difference.place_in(table.scenario))
        for table in tables
        for p_value, difference in table.tests
    ]
    alarms = list(significant(tests, options.level or 0))
    outcome.test_count = len(tests)
    explaining = []
    for table in tables:
        has_differences = _judge_table(table, alarms, options, outcome)
        if has_differences and outcome.earliest is None:
            earliest = Difference(EARLIEST_STAGE, table.name, detail=table.stage)
            outcome.earliest = earliest.place_in(table.scenario)
        if has_differences or table.name == CALIBRATION.name or not table.is_compared:
            explaining.append(table)
    outcome.moves.sort(key=rank_move)
    if outcome.earliest is not None:
        outcome.provenance = _list_provenance(explaining)


def _judge_table(
    table: TableFindings, alarms: Sequence[Difference], options: DiffOptions, outcome: Comparison
) -> bool:
    """Add one table to the outcome, and tell whether it has any difference."""

    def place(differences: Sequence[Difference]) -> list[Difference]:
        return [difference.place_in(table.scenario) for difference in differences]

    tested = {(table.name, each.place_in(table.scenario).keys) for _, each in table.tests}
    own_alarms = [alarm for alarm in alarms if (alarm.table, alarm.keys) in tested]
    real_flips = []
    for flip in table.flips:
        if options.level is None or _is_beyond_shot_noise(flip, table, own_alarms, options.level):
            real_flips.append(flip.difference)
        else:
            outcome.doubtful += place([flip.difference])
    decisions = place(real_flips)
    others = place(table.differences) + own_alarms

    outcome.questions += place(table.questions)
    outcome.decisions += decisions
    outcome.others += others
    outcome.moves += _measure_moves(table, decisions, others)
    outcome.renamed.update(table.renamed)
    if table.is_compared:
        outcome.table_count += 1
    if table.unchecked:
        outcome.unchecked[table.name] = table.unchecked
    return bool(table.questions or decisions or others)


def _is_beyond_shot_noise(
    flip: Flip, table: TableFindings, alarms: Sequence[Difference], level: float
) -> bool:
    if flip.difference.column != DECISION:
        return False
    keys = prefix_scenario(table.scenario, flip.difference.keys)
    has_moved = any(alarm.keys == keys for alarm in alarms)
    is_asked_anew = any(question.keys == flip.question for question in table.questions)
    return has_moved or is_asked_anew or flip.chance <= level


def _measure_moves(
    table: TableFindings, decisions: Sequence[Difference], others: Sequence[Difference]
) -> Iterator[Move]:
    """Measure the values that differ, and the answers whose question or decision has changed."""
    if table.pairs is None or not (table.questions or decisions or others):
        return
    changed_questions = {question.keys for question in table.questions}
    prefix = prefix_scenario(table.scenario, "")
    wanted = {(each.keys.removeprefix(prefix).lstrip(), each.column) for each in others}
    if table.name == ANSWERS.name:
        decided = {decision.keys.removeprefix(prefix).lstrip() for decision in decisions}
        for keys, _ in by_partition(table.pairs.rows, table.pairs.keys):
            if keys in decided or not changed_questions.isdisjoint(keys.split()):
                wanted.add((keys, "value"))
    for move in find_moves(table.pairs, wanted):
        yield replace(move, keys=prefix_scenario(table.scenario, move.keys))


def _list_provenance(tables: Sequence[TableFindings]) -> list[Difference]:
    """List each change once for each scenario, under the earliest table that has it."""
    changes: dict[tuple[str, str, str], Difference] = {}
    for table in tables:
        for change in table.provenance:
            identity = (table.scenario, change.column, change.detail)
            changes.setdefault(identity, change.place_in(table.scenario))
    return list(changes.values())
