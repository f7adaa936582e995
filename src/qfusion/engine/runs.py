"""A run is a record with its circuits. It drafts its own next round, and stores every change.

`driver.py` takes runs through their rounds. An export does the same by hand, with a call of the
command for each round.

The *record* is plain data: the request, and each round's plan and counts. The *experiment* is the
problem on its device. A round's *templates* are its compiled circuits with their random twirls.
A *batch* is what an executor gets: those circuits of a round that have no counts yet. "From shots
to circuits" in docs/adaptive.md says how a round is designed.
"""

import math
import secrets
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from qfusion.circuits.suppression.twirling import Instances
from qfusion.engine.analysis.amplitude_analysis import analyse_amplitude
from qfusion.engine.design.expected_width import forecast_shares
from qfusion.engine.design.experiment import Experiment, ExperimentCache
from qfusion.engine.design.groups import choose_groups
from qfusion.engine.design.joint_round import design_rounds
from qfusion.engine.design.next_round import draft_next_round, draft_single_round
from qfusion.engine.design.pricing import PLANNED_SHARE
from qfusion.engine.design.shares import Draft
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.record import Ending, Record, Round
from qfusion.engine.records.request import HARDWARE, PROBES, Request, tabulate
from qfusion.errors import InputError
from qfusion.execution.cancelling import Cancellation
from qfusion.execution.tasks import Batch, LaterRounds, RoundEvent, Task
from qfusion.inference.prior import Prior
from qfusion.planning.goal import OUT_OF_ROUNDS, Stop
from qfusion.store.ledger import JOB_OVERHEAD, USUAL_REP_DELAY, digest

CERTAIN = Stop("the answer needs no shots.")
# The caps must leave room for this many times the shots that a width is expected to take.
WIDTH_RESERVE = 2


class Run:
    """A record that is being filled, with what it takes to compile and run its further rounds."""

    def __init__(
        self, record: Record, folder: Folder | None = None, experiment: Experiment | None = None
    ) -> None:
        """Take up a record. Without a `folder`, it is kept in memory alone."""
        self.record = record
        self.folder = folder
        self._experiment = experiment
        self._experiments = ExperimentCache()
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
    def resume(
        cls,
        request: Request,
        folder: Folder,
        notes: Sequence[str] = (),
        experiments: ExperimentCache | None = None,
    ) -> "Run":
        """Take up the run in a folder, and refuse it if it is damaged or of another request.

        Runs of the same circuit that are given the same `experiments` compile it only once.
        """
        record = folder.read_to_resume()
        if differences := request.differences(folder.head()["request"]):
            raise InputError(
                f"{folder.path} holds the record of another request, which differs in "
                f"{' and '.join(differences)}. Give another folder, or read it with qfusion.load"
            )
        # The new request is kept, since a stored one has only a table of its post-processing.
        run = cls(replace(record, request=request, notes=notes), folder)
        run._experiments = experiments or run._experiments
        return run

    @property
    def is_new(self) -> bool:
        """Whether nothing of it has been planned or stored yet."""
        is_stored = self.folder is not None and self.folder.has_record
        return not (is_stored or self.record.rounds or self.record.ending)

    @property
    def experiment(self) -> Experiment:
        """The problem and the device as they were when the run began.

        A resumed run reads them from its folder only once they are needed.
        """
        if self._experiment is None:
            assert self.folder
            request = self.record.request
            stored = self.folder.read_experiment(request)
            self._experiment = self._experiments.get(
                request, stored.problem, stored.calibration, stored.layers, stored.clock
            )
        return self._experiment

    # Design.

    def next_batch(self) -> Batch | None:
        """Return the circuits that wait for counts, or None once the run is finished.

        If none wait, this first designs and stores the next round, or ends the run.
        """
        open_next_rounds([self], lambda backend: USUAL_REP_DELAY, Cancellation())
        return self.build_open_batch()

    def draft_or_end(self, find_pause: Callable[[], float]) -> Draft | None:
        """Return a draft of the next round, or else end the run and store that."""
        record = self.record
        step: Draft | Stop
        if record.request.is_certain:
            step = CERTAIN
        elif len(record.rounds) >= record.request.goal.rounds:
            step = OUT_OF_ROUNDS
        else:
            step = draft_next_round(self.experiment, record, find_pause)
        if isinstance(step, Draft):
            return step
        self.end(step)
        self.save()
        return None

    def add_round(self, round_: Round, templates: Sequence[Instances]) -> None:
        """Append a planned round, with the compiled circuits that its plan refers to."""
        self._templates_by_round[len(self.record.rounds)] = templates
        self.record.rounds.append(round_)

    def build_open_batch(self) -> Batch | None:
        """Return the circuits that wait for counts, or None if none do."""
        number = self.record.open_round
        return None if number is None else self.build_batch(number)

    def build_batch(self, number: int) -> Batch:
        """Return the circuits of one round that have no counts yet, for an executor."""
        record = self.record
        round_ = record.rounds[number]
        templates = self._get_templates(number)
        names_with_counts = round_.sources.keys()
        tasks = []
        first_names: dict[tuple[int, int, str], str] = {}
        rows_so_far: Counter[str] = Counter()
        for circuit in round_.circuits:
            pub_key = (circuit.template, circuit.shots, circuit.shared)
            task = Task(
                name=circuit.name,
                instances=templates[circuit.template],
                instance=circuit.instance,
                shots=circuit.shots,
                pub=first_names.setdefault(pub_key, circuit.name),
                seconds=circuit.seconds,
                shared=circuit.shared,
                shared_row=rows_so_far[circuit.shared],
            )
            rows_so_far[circuit.shared] += 1
            if circuit.name not in names_with_counts:
                tasks.append(task)
        return Batch(
            tasks=tasks,
            number=number,
            salt=record.salt,
            sent=round_.sent,
            forecast_later=self._forecast_later_rounds,
            most_circuits=record.request.limits.max_circuits,
            run_name=digest(record.request.name, record.salt),
        )

    def _forecast_later_rounds(self) -> LaterRounds:
        """Return what the rounds that are not planned yet may take.

        A budget in shots or seconds gives a bound. For any other goal it is a forecast, which is
        made only before the first round is paid for.
        """
        record = self.record
        goal = record.request.goal
        rounds = goal.rounds - len(record.rounds)
        if rounds <= 0:
            return LaterRounds()
        planned_shots = sum(circuit.shots for circuit in record.circuits)
        shot_times = [circuit.seconds or USUAL_REP_DELAY for circuit in record.circuits]
        seconds = math.inf
        if goal.seconds is not None:
            for_shots = PLANNED_SHARE * (goal.seconds - goal.rounds * JOB_OVERHEAD)
            seconds = max(for_shots - record.planned_seconds, 0)
        shots = min((goal.shots or math.inf) - planned_shots, seconds / min(shot_times))
        if shots == math.inf:
            if record.finished_rounds:
                return LaterRounds(rounds)
            draft = draft_single_round(self.experiment, record, USUAL_REP_DELAY)
            expected = sum(packed.shots for packed in forecast_shares(draft, goal.rounds))
            shots = WIDTH_RESERVE * expected if goal.width else expected
        shots = max(math.ceil(shots), 0)
        # Later rounds go deeper, so their shots are taken to be as long as the longest so far.
        return LaterRounds(rounds, shots, min(seconds, shots * max(shot_times)))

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
        # PROBES are the fixed amplitudes at which every post-processing is tabulated.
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
        self.record.rounds[number].add(event)
        self.save()

    def save(self, folder: Folder | None = None) -> None:
        """Write what a folder lacks of the record. By default that is the run's own, if any."""
        folder = folder or self.folder
        if folder:
            folder.save(self.record, lambda: self.experiment, self._get_templates)


def open_next_rounds(
    runs: Sequence[Run], find_pause: Callable[[str], float], cancellation: Cancellation
) -> None:
    """Give each run that has all its counts a next round, or else end it. Nothing is sent.

    The rounds are designed together, so that one job can hold them and any that are still open.
    `find_pause` gives the time between two shots on a backend.
    """
    drafts: dict[Run, Draft] = {}
    sizes_in_use: set[int] = set()
    for run in runs:
        cancellation.check()
        record = run.record
        if record.open_round is not None:
            sizes_in_use.update(circuit.shots for circuit in record.rounds[-1].waiting)
        elif record.ending is None:
            draft = run.draft_or_end(partial(find_pause, record.request.device))
            if draft:
                drafts[run] = draft
    for run, design in zip(drafts, design_rounds(list(drafts.values()), sizes_in_use), strict=True):
        run.add_round(design.round, design.templates)
    for run in drafts:
        run.save()


def _choose_salt(request: Request) -> str:
    """Return the text that tells a new run from others, and seeds its simulated shots."""
    if request.runner == HARDWARE:
        # Paid jobs are found by ids that follow from the salt, so a request must keep its salt.
        # A request's name is a digest of all that it asks.
        return request.name
    salt = str(secrets.randbits(63) if request.seed is None else request.seed)
    if request.observable is None:
        return salt
    # Values that share a seed, as an Estimator's do, must not share their shot noise.
    return f"{salt} {request.name}"
