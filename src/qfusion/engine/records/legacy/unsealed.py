"""Checks a record of format 1 to 3, whose files have no seals, as far as their content allows.

The plans must keep to the request, the counts to the plans, and the ending to the rounds.
That cannot tell the rounds of another circuit that was run with the same options.
Every check must pass for whatever an earlier release wrote, or its paid counts would be refused.
"""

from pathlib import Path

from qfusion.engine.records.record import Record, Round
from qfusion.engine.records.record_files import COUNTS, DEVICE, ENDING, HEAD, name_event, name_plan
from qfusion.engine.records.request import HARDWARE, SIMULATION
from qfusion.engine.records.seals import REMEDY, Contents
from qfusion.errors import InputError
from qfusion.inference.shapes import POWER
from qfusion.planning.goal import Limits
from qfusion.store.files import read_json

# Two causes of an ending, in the words that those formats stored.
ROUNDS_RAN_OUT = "the rounds ran out."
BUDGET_RAN_OUT = "the budget ran out."
# What a run spent may miss its budget by this share, and by this many shots or queries.
SLACK_SHARE = 0.1
SLACK_AMOUNT = 200
# From this many rounds on, shots were chosen singly, which could leave more of the budget.
SINGLE_SHOT_ROUNDS = 16
SINGLE_SHOT_SLACK_SHARE = 0.5


def check_unsealed(folder: Path, contents: Contents, record: Record) -> list[str]:
    """Refuse a file that cannot be of this run. Return the files that the others show to lack."""
    # A file with a seal was written for a head of a later format.
    foreign = [name for name, content in contents.items() if "seal" in content]
    foreign += _list_foreign_rounds(record)
    device_file = folder / DEVICE
    if device_file.exists() and read_json(device_file)["backend"] != record.request.device:
        foreign.append(DEVICE)
    if foreign:
        raise InputError(f"{folder / foreign[0]}: is of another run than {HEAD}. {REMEDY}")
    return _list_lost_files(contents, record)


def _list_lost_files(contents: Contents, record: Record) -> list[str]:
    """Return the name of a file that must have been there, if the others show that.

    A round is *open* while some of its circuits lack counts.

        The record has                                 It has lost
        an open round, and a later plan or an ending   the next counts of that round
        no open round, and an ending that is early     the next plan
    """
    number = record.open_round
    if number is not None:
        # A call that was converted from an older ledger has all its plans before any counts.
        has_later_plan = number + 1 < len(record.rounds) and record.request.runner != HARDWARE
        if has_later_plan or ENDING in contents:
            return [name_event(number, COUNTS, len(record.rounds[number].taken) + 1)]
    elif ENDING in contents and _ends_too_early(record, contents[ENDING]["cause"]):
        return [name_plan(len(record.rounds))]
    return []


def _list_foreign_rounds(record: Record) -> list[str]:
    """List the plans that the request cannot have given, or that their counts do not fit."""
    goal = record.request.goal
    foreign = []
    circuit_count = 0
    for number, round_ in enumerate(record.rounds):
        deepest = max((c.power for c in round_.circuits if c.role == POWER), default=0)
        fits = (
            number < goal.rounds
            # Names count on from those of the earlier rounds.
            and round_.circuits[0].name.startswith(f"c{circuit_count:04}_")
            and (goal.max_power is None or deepest <= goal.max_power)
            and any(circuit.groups for circuit in round_.circuits) == bool(record.groups)
        )
        # A user's Sampler or vendor may give other shots than were planned.
        if record.request.runner in (SIMULATION, HARDWARE):
            fits = fits and _has_planned_shots(round_)
        if not fits:
            foreign.append(f"round-{number + 1}")
        circuit_count += len(round_.circuits)
    if record.request.runner in (SIMULATION, HARDWARE) and goal.shots:
        planned_shots = sum(circuit.shots for circuit in record.circuits)
        if planned_shots - goal.shots > max(SLACK_SHARE * goal.shots, SLACK_AMOUNT):
            foreign.append(name_plan(len(record.rounds) - 1))
    return foreign


def _has_planned_shots(round_: Round) -> bool:
    planned = {circuit.name: circuit.shots for circuit in round_.circuits}
    return all(sum(counts.values()) == planned[name] for name, counts in round_.counts.items())


def _ends_too_early(record: Record, cause: str) -> bool:
    """Tell whether a run that ended for this cause must have had more rounds than the record."""
    goal = record.request.goal
    if not record.rounds:
        return True
    if len(record.rounds) >= goal.rounds:
        return False
    if cause == ROUNDS_RAN_OUT:
        return True
    # With a width, a threshold or limits, a round could be too small to buy any circuit.
    spends_all = not goal.width and goal.threshold is None and record.request.limits == Limits()
    if cause != BUDGET_RAN_OUT or not spends_all:
        return False
    # The budget is said to have run out. That is belied if much of each given budget is left.
    budgets = ((goal.shots, record.cost.shots), (goal.queries, record.cost.queries))
    share = SINGLE_SHOT_SLACK_SHARE if goal.rounds >= SINGLE_SHOT_ROUNDS else SLACK_SHARE
    return all(most - spent > max(share * most, SLACK_AMOUNT) for most, spent in budgets if most)
