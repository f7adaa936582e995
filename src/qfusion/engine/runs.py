"""A run: a record with its circuits, taken through the three steps and stored after each."""

import secrets
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from qfusion.circuits.suppression.twirling import Instances
from qfusion.engine.analysis.amplitude_analysis import analyse_amplitude
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.groups import groups_for
from qfusion.engine.design.next_round import design_next_round
from qfusion.engine.progress import say_cost
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.record import Ending, Record, Round
from qfusion.engine.records.request import HARDWARE, PROBES, Request, tabulated
from qfusion.errors import InputError
from qfusion.execution.tasks import Batch, Executor, Sent, Task
from qfusion.inference.prior import Prior
from qfusion.planning.cost import NO_COST, Cost
from qfusion.planning.goal import OUT_OF_ROUNDS, Stop


@dataclass
class Run:
    record: Record
    folder: Folder | None = None
    """Where it is kept."""
    templates: dict[int, Sequence[Instances]] = field(default_factory=dict)
    """Of the rounds that were designed here. The folder has the others."""

    @classmethod
    def begun(cls, request: Request, experiment: Experiment, folder: Folder | None) -> "Run":
        salt = str(secrets.randbits(63) if request.seed is None else request.seed)
        salt = request.name if request.runner == HARDWARE else salt
        if request.observable is None:
            record = Record(request, salt, experiment.model, experiment.prior)
        else:
            # Values that share a seed, as an Estimator's do, must not share their shot noise.
            salt = salt if request.runner == HARDWARE else f"{salt} {request.name}"
            record = Record(request, salt, experiment.model, Prior(0.5, twirled=experiment.twirl))
            record.groups = groups_for(experiment, request)
        run = cls(record, folder)
        run.experiment = experiment
        return run

    @classmethod
    def resumed(cls, request: Request, folder: Folder) -> "Run":
        record = folder.read()
        if differences := request.differences(folder.head()["request"]):
            raise InputError(
                f"{folder.path} holds the record of another request, which differs in "
                f"{' and '.join(differences)}. Give another folder, or read it with qfusion.load"
            )
        return cls(replace(record, request=request), folder)

    @cached_property
    def experiment(self) -> Experiment:
        """As it was when the run began. It is read only if another round must be compiled."""
        assert self.folder
        return self.folder.experiment(self.record.request)

    def templates_of(self, number: int) -> Sequence[Instances]:
        if number not in self.templates:
            assert self.folder
            self.templates[number] = self.folder.templates(number)
        return self.templates[number]

    def save(self, folder: Folder | None = None) -> None:
        if folder := folder or self.folder:
            folder.save(self.record, lambda: self.experiment, self.templates_of)

    def next_batch(self) -> Batch | None:
        """The circuits that wait for counts, designed if need be. None once the run is finished."""
        record = self.record
        if not record.ending and record.open_round is None:
            is_last = len(record.rounds) >= record.request.goal.rounds
            step = OUT_OF_ROUNDS if is_last else design_next_round(self.experiment, record)
            if isinstance(step, Stop):
                self.end(step)
            else:
                self.templates[len(record.rounds)] = step.templates
                record.rounds.append(step.round)
            self.save()
        return None if (number := record.open_round) is None else self.batch(number)

    def batch(self, number: int) -> Batch:
        record = self.record
        own, goal, templates = record.rounds[number], record.request.goal, self.templates_of(number)
        tasks = [Task(c.name, templates[c.template], c.instance, c.shots) for c in own.waiting]
        later = (goal.shots or 0) - sum(circuit.shots for circuit in record.circuits)
        later = max(later, 0) if len(record.rounds) < goal.rounds else 0
        return Batch(tasks, number, record.salt, own.sent, later)

    def end(self, stop: Stop) -> None:
        goal, amplitudes = self.record.request.goal, list(PROBES)
        if goal.post_processing:
            found = analyse_amplitude(self.record)
            # Its faults are raised once the counts are safe.
            with suppress(InputError):
                amplitudes += [found.amplitude, *goal.traced(found.low, found.high)]
        self.record.ending = Ending(stop.reason, tabulated(goal.post_processing, amplitudes))

    def execute(self, batch: Batch, executor: Executor) -> None:
        own, rounds = self.record.rounds[batch.number], self.record.request.goal.rounds
        waiting = own.waiting
        cost = sum((Cost.of_circuit(c.shots, c.queries) for c in waiting), NO_COST)
        message = (
            f"Running {len(waiting):,} circuits: {cost.shots:,} shots and {cost.queries:,} queries."
        )
        if rounds > 1:
            message += f" Round {batch.number + 1} of at most {rounds}."
        say_cost(message, at_once=getattr(executor, "is_remote", False))
        for event in executor(batch):
            if isinstance(event, Sent):
                own.sent.append(event)
            else:
                own.taken.append(event)
            self.save()

    def carry_out(self, executor: Executor) -> None:
        while batch := self.next_batch():
            self.execute(batch, executor)

    def rescue(self, error: BaseException) -> None:
        """Counts or jobs that its folder cannot take go to a new one, which the error names."""
        with suppress(InputError):
            self.save()
        try:
            stored = self.folder.read().rounds if self.folder and self.folder.has_record else []
            if _events(stored) < _events(self.record.rounds):
                place = Path(tempfile.mkdtemp(prefix="qfusion-record-"))
                self.save(Folder(place))
                error.add_note(
                    f"What was run so far is saved. To go on from it, pass record={str(place)!r}."
                )
        except (InputError, OSError) as cause:
            error.add_note(f"What was run so far could not be saved: {cause}")


def _events(rounds: Sequence[Round]) -> int:
    return sum(len(each.sent) + len(each.taken) for each in rounds)
