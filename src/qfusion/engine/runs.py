"""A run is a record with its circuits. It designs its own next round, and stores every change.

`driver.py` takes runs through their rounds. An export does the same by hand, with a call of the
command for each round.

The *record* is plain data: the request, and each round's plan and counts. The *experiment* is the
problem on its device. A round's *templates* are its compiled circuits with their random twirls.
A *batch* is what an executor gets: those circuits of a round that have no counts yet. "From shots
to circuits" in docs/adaptive.md says how a round is designed.
"""

import secrets
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from qfusion.circuits.suppression.twirling import Instances
from qfusion.engine.analysis.amplitude_analysis import analyse_amplitude
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.groups import choose_groups
from qfusion.engine.design.next_round import design_next_round
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.record import Ending, Record, Round
from qfusion.engine.records.request import HARDWARE, PROBES, Request, tabulate
from qfusion.errors import InputError
from qfusion.execution.tasks import Batch, Refused, RoundEvent, Sent, Task
from qfusion.inference.prior import Prior
from qfusion.planning.goal import OUT_OF_ROUNDS, Stop
from qfusion.store.ledger import digest

CERTAIN = Stop("the answer needs no shots.")


class Run:
    """A record that is being filled, with what it takes to compile and run its further rounds."""

    def __init__(
        self, record: Record, folder: Folder | None = None, experiment: Experiment | None = None
    ) -> None:
        """Take up a record. Without a `folder`, it is kept in memory alone."""
        self.record = record
        self.folder = folder
        self._experiment = experiment
        self._templates_by_round: dict[int, Sequence[Instances]] = {}

    @classmethod
    def begin(
        cls,
        request: Request,
        experiment: Experiment,
        folder: Folder | None,
        notes: Sequence[str] = (),
    ) -> "Run":
        """Make a new run, which has no round yet. `notes` are those of its question."""
        groups = []
        if request.is_certain:
            model = "ideal"
            prior = Prior(floor=0.5)
        elif request.observable is None:
            model = experiment.model
            prior = experiment.prior
        else:
            model = experiment.model
            # Each term is a parity, which a fully mixed state gives half of the time.
            prior = Prior(floor=0.5, twirled=experiment.twirl)
            groups = choose_groups(experiment, request)
        salt = _choose_salt(request)
        record = Record(request, salt=salt, model=model, prior=prior, groups=groups, notes=notes)
        return cls(record, folder, experiment)

    @classmethod
    def resume(cls, request: Request, folder: Folder, notes: Sequence[str] = ()) -> "Run":
        """Take up the run in a folder, and refuse it if it is damaged or of another request."""
        record = folder.read_to_resume()
        if differences := request.differences(folder.head()["request"]):
            raise InputError(
                f"{folder.path} holds the record of another request, which differs in "
                f"{' and '.join(differences)}. Give another folder, or read it with qfusion.load"
            )
        # The new request has the user's own post-processing, and the stored one only its table.
        return cls(replace(record, request=request, notes=notes), folder)

    @property
    def experiment(self) -> Experiment:
        """The problem and the device as they were when the run began.

        A resumed run reads them from its folder only once they are needed.
        """
        if self._experiment is None:
            assert self.folder
            self._experiment = self.folder.read_experiment(self.record.request)
        return self._experiment

    # Design.

    def next_batch(self) -> Batch | None:
        """Return the circuits that wait for counts, or None once the run is finished.

        If none wait, this first designs and stores the next round, or ends the run.
        """
        record = self.record
        if record.ending is None and record.open_round is None:
            self._design_or_end()
            self.save()
        number = record.open_round
        return None if number is None else self.build_batch(number)

    def _design_or_end(self) -> None:
        record = self.record
        if record.request.is_certain:
            self.end(CERTAIN)
            return
        if len(record.rounds) >= record.request.goal.rounds:
            self.end(OUT_OF_ROUNDS)
            return
        design = design_next_round(self.experiment, record)
        if isinstance(design, Stop):
            self.end(design)
        else:
            self.add_round(design.round, design.templates)

    def add_round(self, round_: Round, templates: Sequence[Instances]) -> None:
        """Append a planned round, with the compiled circuits that its plan refers to."""
        self._templates_by_round[len(self.record.rounds)] = templates
        self.record.rounds.append(round_)

    def build_batch(self, number: int) -> Batch:
        """Return the circuits of one round that have no counts yet, for an executor."""
        record = self.record
        round_ = record.rounds[number]
        templates = self._get_templates(number)
        tasks = [
            Task(circuit.name, templates[circuit.template], circuit.instance, circuit.shots)
            for circuit in round_.waiting
        ]
        return Batch(
            tasks=tasks,
            number=number,
            salt=record.salt,
            sent=round_.sent,
            later_shots=self._count_later_shots(),
            run_name=digest(record.request.name, record.salt),
        )

    def _count_later_shots(self) -> int:
        """Count the shots of the budget that are left for rounds that are not planned yet."""
        goal = self.record.request.goal
        if goal.shots is None or len(self.record.rounds) >= goal.rounds:
            return 0
        planned = sum(circuit.shots for circuit in self.record.circuits)
        return max(goal.shots - planned, 0)

    def _get_templates(self, number: int) -> Sequence[Instances]:
        """Return a round's compiled circuits. Those of a resumed round come from the folder."""
        if number not in self._templates_by_round:
            assert self.folder
            self._templates_by_round[number] = self.folder.read_templates(number)
        return self._templates_by_round[number]

    def end(self, stop: Stop) -> None:
        """Mark the run as finished.

        A post-processing cannot be stored, so its values across the final interval are. They let
        `load` give the same result.
        """
        goal = self.record.request.goal
        amplitudes = list(PROBES)
        if goal.post_processing and self.record.rounds:
            estimate = analyse_amplitude(self.record)
            # A fault of the user's function is raised later, once the counts are safe.
            with suppress(InputError):
                amplitudes += [
                    estimate.amplitude,
                    *goal.trace_interval(estimate.low, estimate.high),
                ]
        self.record.ending = Ending(stop.reason, tabulate(goal.post_processing, amplitudes))

    # Storage.

    def store(self, number: int, event: RoundEvent) -> None:
        """Add a job or some counts to a round, and write them to the folder."""
        round_ = self.record.rounds[number]
        if isinstance(event, Sent):
            round_.sent.append(event)
        elif isinstance(event, Refused):
            round_.refused.append(event)
        else:
            round_.taken.append(event)
        self.save()

    def save(self, folder: Folder | None = None) -> None:
        """Write what a folder lacks of the record. By default that is the run's own, if any."""
        folder = folder or self.folder
        if folder:
            folder.save(self.record, lambda: self.experiment, self._get_templates)

    def rescue(self, error: BaseException) -> None:
        """Save the jobs and counts of a run that has failed with this error.

        If the run has no folder, or that cannot take them, they go to a new one. A note on the
        error then names it.
        """
        with suppress(InputError):
            self.save()
        try:
            if self._has_unsaved_events():
                place = Path(tempfile.mkdtemp(prefix="qfusion-record-"))
                self.save(Folder(place))
                error.add_note(
                    f"What was run so far is saved. To go on from it, pass record={str(place)!r}."
                )
        except (InputError, OSError) as cause:
            error.add_note(f"What was run so far could not be saved: {cause}")

    def _has_unsaved_events(self) -> bool:
        saved = self.folder.read().rounds if self.folder and self.folder.has_record else []
        return _count_events(saved) < _count_events(self.record.rounds)


def _choose_salt(request: Request) -> str:
    """Return the text that tells a new run from others, and seeds its simulated shots."""
    if request.runner == HARDWARE:
        # Paid jobs are found by ids that follow from the salt, so a request must keep its salt.
        return request.name
    salt = str(secrets.randbits(63) if request.seed is None else request.seed)
    if request.observable is None:
        return salt
    # Values that share a seed, as an Estimator's do, must not share their shot noise.
    return f"{salt} {request.name}"


def _count_events(rounds: Sequence[Round]) -> int:
    return sum(len(round_.sent) + len(round_.taken) + len(round_.refused) for round_ in rounds)
