"""The driver, which takes any number of runs through their rounds. One estimate is one run.

In each round it designs the circuits of every run that is not finished, hands all of them to the
executor in one call, and stores what comes back in the run that it belongs to. A run's circuits
and answer depend on its own record alone, never on the runs beside it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qfusion.engine.progress import say_cost
from qfusion.engine.runs import Run
from qfusion.errors import InputError
from qfusion.execution.tasks import Batch, Executor
from qfusion.planning.cost import NO_COST, Cost

# At IBM this is about five minutes of QPU time, or half of a month's free allowance.
MOST_UNASKED_SHOTS = 1_000_000


class OpenRound(NamedTuple):
    """A run, with the circuits of its round that wait for their counts."""

    run: Run
    batch: Batch


def drive(runs: Sequence[Run], executor: Executor) -> None:
    """Run rounds until every run is finished. The executor may spend the user's money."""
    while open_rounds := design_rounds(runs):
        execute_rounds(open_rounds, executor)


def design_rounds(runs: Sequence[Run]) -> list[OpenRound]:
    """Return the next round of each run that is not finished. Nothing is sent yet."""
    open_rounds = []
    for run in runs:
        batch = run.next_batch()
        if batch is not None:
            open_rounds.append(OpenRound(run, batch))
    return open_rounds


def execute_rounds(open_rounds: Sequence[OpenRound], executor: Executor) -> None:
    """Send the circuits of all these rounds, and store each job and its counts as they come."""
    if executor.is_remote:
        for open_round in open_rounds:
            _check_spending_is_bounded(open_round)
    say_cost(_describe_cost(open_rounds), at_once=executor.is_remote)
    for position, event in executor([batch for _, batch in open_rounds]):
        run, batch = open_rounds[position]
        run.store(batch.number, event)


def _check_spending_is_bounded(open_round: OpenRound) -> None:
    """Refuse a costly round of a run that has only a width, which may be out of reach."""
    goal = open_round.run.record.request.goal
    shots = sum(task.shots for task in open_round.batch.tasks)
    # Jobs that an earlier attempt has sent are paid for, and only need to be fetched.
    if not goal.has_budget and shots > MOST_UNASKED_SHOTS and not open_round.batch.sent:
        raise InputError(
            f"the width would take a round of {shots:,} shots on a remote Sampler, and that round "
            f"was not sent. To allow over {MOST_UNASKED_SHOTS:,}, give a budget in shots or queries"
        )


def _describe_cost(open_rounds: Sequence[OpenRound]) -> str:
    circuits = [
        circuit for run, batch in open_rounds for circuit in run.record.rounds[batch.number].waiting
    ]
    cost = sum((Cost.of_circuit(circuit.shots, circuit.queries) for circuit in circuits), NO_COST)
    message = (
        f"Running {len(circuits):,} circuits: {cost.shots:,} shots and {cost.queries:,} queries."
    )
    most_rounds = max(run.record.request.goal.rounds for run, _ in open_rounds)
    if most_rounds > 1:
        latest = max(batch.number for _, batch in open_rounds)
        message += f" Round {latest + 1} of at most {most_rounds}."
    return message
