"""The driver, which takes any number of runs through their rounds. One estimate is one run.

In each round it designs the circuits of every run that is not finished, hands all of them to the
executor in one call, and stores what comes back in the run that it belongs to. So the runs share
their jobs. A run's answer depends on its own record alone.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qfusion.engine.progress import say_cost
from qfusion.engine.records.journal import Journal, JournalLine
from qfusion.engine.runs import Run, open_next_rounds
from qfusion.errors import InputError
from qfusion.execution.billing import estimate_job_seconds
from qfusion.execution.cancelling import Cancellation
from qfusion.execution.sampler_jobs import list_rows
from qfusion.execution.tasks import Batch, Executor, RoundEvent

# At IBM this is about five minutes of QPU time, or half of a month's free allowance.
MOST_UNASKED_SHOTS = 1_000_000


class OpenRound(NamedTuple):
    """A run, with the circuits of its round that wait for their counts."""

    run: Run
    batch: Batch


def drive(
    runs: Sequence[Run],
    executor: Executor,
    cancellation: Cancellation | None = None,
    journal: Journal | None = None,
) -> None:
    """Run rounds until every run is finished. The executor may spend the user's money.

    A run that is listed twice is run once. The `journal` is that of the runs' folders.
    """
    cancellation = cancellation or Cancellation()
    runs = list(dict.fromkeys(runs))
    while True:
        open_next_rounds(runs, executor.find_pause, cancellation)
        open_rounds = [OpenRound(run, batch) for run in runs if (batch := run.build_open_batch())]
        if not open_rounds:
            return
        cancellation.check()
        execute_rounds(open_rounds, executor, cancellation, journal)


def execute_rounds(
    open_rounds: Sequence[OpenRound],
    executor: Executor,
    cancellation: Cancellation | None = None,
    journal: Journal | None = None,
) -> None:
    """Send the circuits of all these rounds, and store each job and its counts as they come."""

    def store(events: Mapping[int, RoundEvent]) -> None:
        # All runs get the job in memory first, from where it is rescued if a write fails.
        lines = []
        for position, event in events.items():
            run, batch = open_rounds[position]
            run.record.rounds[batch.number].add(event)
            if run.folder:
                lines.append(JournalLine(run.folder, batch.number, event))
        needs_journal = journal and len(lines) > 1
        if journal and needs_journal:
            journal.write(lines)
        for position in events:
            open_rounds[position].run.save()
        if journal and needs_journal:
            journal.clear()

    if executor.is_remote:
        _check_spending_is_bounded(open_rounds)
    say_cost(_describe_cost(open_rounds), at_once=executor.is_remote)
    executor.run([batch for _, batch in open_rounds], store, cancellation or Cancellation())


def finish_journal(journal: Journal) -> None:
    """Give each record what a killed call had not yet stored in it."""
    for folder, round_number, event in journal.read():
        # The user may have deleted a value's record since, to have it measured anew.
        if folder.has_record:
            run = Run(folder.read_to_resume(), folder)
            if not run.record.rounds[round_number].has(event):
                run.store(round_number, event)
    journal.clear()


def _check_spending_is_bounded(open_rounds: Sequence[OpenRound]) -> None:
    """Refuse a costly round of runs that have only a width, which may be out of reach."""
    shots = 0
    for run, batch in open_rounds:
        # Jobs that an earlier attempt has sent are paid for, and only need to be fetched.
        is_sent = bool(batch.sent) and not batch.sent[-1].is_withdrawn
        if not run.record.request.goal.has_budget and not is_sent:
            shots += sum(task.shots for task in batch.tasks)
    if shots > MOST_UNASKED_SHOTS:
        raise InputError(
            f"the width would take a round of {shots:,} shots on a remote Sampler, and that round "
            f"was not sent. To allow over {MOST_UNASKED_SHOTS:,}, give a budget in shots, queries "
            "or seconds, which begins a new run"
        )


def _describe_cost(open_rounds: Sequence[OpenRound]) -> str:
    """Say what a round costs. A circuit that several runs share counts once."""
    tasks = [row.task for row in list_rows([batch for _, batch in open_rounds])]
    message = f"Running {len(tasks):,} circuits: {sum(task.shots for task in tasks):,} shots"
    if seconds := estimate_job_seconds(tasks):
        message += f", or about {seconds:,.1f} s of QPU time"
    message += "."
    most_rounds = max(run.record.request.goal.rounds for run, _ in open_rounds)
    if most_rounds > 1:
        latest = max(batch.number for _, batch in open_rounds)
        message += f" Round {latest + 1} of at most {most_rounds}."
    return message
