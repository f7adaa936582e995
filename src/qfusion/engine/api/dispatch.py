"""Send calls to what runs their circuits: our simulation, the user's Sampler or IBM's hardware.

Calls that are sent together share their jobs. They must agree on the way of running, and on any
Sampler. The functions that begin with `run_` submit jobs, so they can spend the user's money.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from qfusion.engine.api.loading import result_of
from qfusion.engine.design.experiment import ExperimentCache
from qfusion.engine.driver import drive, finish_journal
from qfusion.engine.inputs.calls import Call, build_request
from qfusion.engine.inputs.devices import Target, check_settings, is_on_ibm, make_target
from qfusion.engine.opening import Errand, open_runs
from qfusion.engine.progress import showing_progress
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.journal import Journal
from qfusion.engine.records.record import Record
from qfusion.engine.records.request import SAMPLER
from qfusion.engine.rescuing import rescue
from qfusion.engine.runs import Run
from qfusion.execution.cancelling import Cancellation
from qfusion.execution.tasks import group_by
from qfusion.inference.result import Estimate, ExpectationValue

# Our simulation has no job to fill, so it takes about this many runs at a time, to save memory.
SIMULATED_AT_ONCE = 64


@dataclass(frozen=True)
class Submission:
    """What the calls that are sent together have in common."""

    record: Path | None = None
    """The folder that keeps their runs."""
    has_subfolders: bool = False
    """Whether each run has its own folder in there, as an Estimator's values do."""
    cancellation: Cancellation = field(default_factory=Cancellation)
    further_advice: str = ""
    """Any argument besides `record` that is needed to go on after a failure, as in `rescue`."""


def run_to_result(call: Call, record: str | PathLike[str] | None) -> Estimate | ExpectationValue:
    """Run one call, and log its note as a warning. `record` is as in `estimate`."""
    folder = None if record is None else Folder.at(record)
    with showing_progress():
        return report_result(run_to_record(call, folder))


def report_result(record: Record) -> Estimate | ExpectationValue:
    """Analyse a record, and log the result's note as a warning."""
    result = result_of(record)
    if result.note:
        logging.getLogger("qfusion").warning(result.note)
    return result


def run_to_record(call: Call, folder: Folder | None) -> Record:
    """Run every round that one call still needs, and return the record with their counts."""
    (record,) = run_to_records([call], Submission(record=folder.path if folder else None))
    return record


def run_to_records(
    calls: Sequence[Call],
    submission: Submission,
    experiments: Sequence[ExperimentCache | None] | None = None,
) -> list[Record]:
    """Run every round that the calls still need, and return their records in the same order.

    Calls about the same circuit may have the same entry in `experiments`, and compile it only once.
    """
    if not calls:
        return []
    for call in calls:
        check_settings(call.options)
    errands = [
        Errand(call, _find_folder(call, submission), cache or ExperimentCache())
        for call, cache in zip(calls, experiments or [None] * len(calls), strict=True)
    ]
    with Folder(submission.record).locked() if submission.record else nullcontext():
        if is_on_ibm(calls[0].options):
            # Imported here, so that other runs do not wait for it to load.
            from qfusion.engine.ledger_runs import run_on_hardware

            return run_on_hardware(errands, submission.cancellation)
        return _run_without_ledger(errands, submission)


def resume_or_begin_run(errand: Errand, target: Target) -> Run:
    """Return the run that the errand's folder holds, or else a new one. No circuit is sent yet."""
    call, folder, experiments = errand
    calibration = target.calibration
    request = build_request(
        call, device=calibration.backend, runner=target.runner, settings=target.settings
    )
    question = call.question
    if folder and folder.has_record:
        return Run.resume(request, folder, question.notes, experiments)
    experiment = experiments.get(
        request, question.problem, calibration, target.layers, target.clock
    )
    return Run.begin(request, experiment, folder, question.notes)


def _find_folder(call: Call, submission: Submission) -> Folder | None:
    return (
        Folder(submission.record / _name_subfolder(call, submission)) if submission.record else None
    )


def _name_subfolder(call: Call, submission: Submission) -> str:
    """Return the name of a run's own folder, which says what is asked but not on which device."""
    return build_request(call).name if submission.has_subfolders else ""


def _run_without_ledger(errands: Sequence[Errand], submission: Submission) -> list[Record]:
    # A backend without a fixed size is described anew for each number of qubits.
    by_width = group_by(errands, _count_qubits)
    targets = {width: make_target(same[0].call.options, width) for width, same in by_width.items()}

    def open_run(errand: Errand) -> Run:
        submission.cancellation.check()
        return resume_or_begin_run(errand, targets[_count_qubits(errand)])

    first_target = next(iter(targets.values()))
    if first_target.runner == SAMPLER:
        journal = (
            Journal(submission.record) if submission.record and submission.has_subfolders else None
        )
        if journal:
            finish_journal(journal)
        runs = open_runs(errands, open_run)
        try:
            assert first_target.executor
            drive(runs, first_target.executor, submission.cancellation, journal)
        except BaseException as error:
            # A Sampler's counts may have been paid for, and no ledger holds them.
            names = [_name_subfolder(errand.call, submission) for errand in errands]
            rescue(runs, error, submission.record, names, submission.further_advice)
            raise
        return [run.record for run in runs]

    record_by_call = {}
    for width, same_width in by_width.items():
        simulator = targets[width].executor
        assert simulator
        for portion in _split_into_portions(same_width):
            runs = open_runs(portion, open_run)
            drive(runs, simulator, submission.cancellation)
            for errand, run in zip(portion, runs, strict=True):
                record_by_call[id(errand.call)] = run.record
    return [record_by_call[id(errand.call)] for errand in errands]


def _count_qubits(errand: Errand) -> int:
    return len(errand.call.question.problem.active)


def _split_into_portions(errands: Sequence[Errand]) -> Iterator[list[Errand]]:
    """Yield about SIMULATED_AT_ONCE errands at a time. Those about one state stay together."""
    portion: list[Errand] = []
    for same_state in group_by(errands, lambda errand: errand.call.fingerprint).values():
        portion += same_state
        if len(portion) >= SIMULATED_AT_ONCE:
            yield portion
            portion = []
    if portion:
        yield portion
