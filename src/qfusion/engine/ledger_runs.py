"""Runs on IBM hardware. The ledger keeps their records, and finds each again by its request.

The *ledger* is the folder that keeps paid jobs ("The ledger" in docs/hardware.md). A run's record
is in its folder BACKEND/DATE/records/NAME, where NAME is the request's digest. A run comes from
the first of these that exists:

1. the user's copy of the record, which is written back into the ledger;
2. a record in the ledger that was paid for;
3. a paid call of a release that kept no records, which `records/legacy/ledgers.py` converts;
4. a record of the asked day, or of today, that is unpaid or is begun now.
"""

from contextlib import ExitStack
from pathlib import Path

from qfusion.devices import live
from qfusion.devices.layers import INCOHERENT
from qfusion.engine.design.experiment import Experiment, ExperimentCache
from qfusion.engine.driver import drive
from qfusion.engine.inputs.question import Question
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.legacy.ledgers import find_old_call
from qfusion.engine.records.record import Record
from qfusion.engine.records.request import Request
from qfusion.engine.runs import Run
from qfusion.errors import InputError
from qfusion.execution.hardware.executor import LedgerExecutor, purpose_of
from qfusion.readers.calibrations import sources
from qfusion.readers.settings import Hardware
from qfusion.store.ledger import list_entries


def run_on_hardware(
    request: Request,
    question: Question,
    settings: Hardware,
    copy: Folder | None,
    experiments: ExperimentCache,
) -> Record:
    """Run a request on hardware, or go on with the run that the ledger holds for it.

    `copy` is the user's own folder, which gets a copy of the record once something is paid for.
    With that copy, the run goes on even where the ledger is lost.
    """
    ledger = Path(settings.ledger).expanduser()
    backend = request.device
    with ExitStack() as stack:
        if copy:
            stack.enter_context(copy.locked())
        copied = Run.resume(request, copy, question.notes) if copy and copy.has_record else None

        # A run stays with the day on which it was first paid for.
        asked_date = _choose_date(settings, copied)
        paid_date = _find_paid_date(request, ledger, asked_date)
        old_call = None if paid_date else find_old_call(request, question, settings, asked_date)
        if paid_date:
            date = paid_date
        elif old_call:
            date = old_call.date
        else:
            date = asked_date or live.today()
        folder = Folder(ledger / backend / date / "records" / request.name)

        def load_experiment() -> Experiment:
            day = sources.load(f"{backend}@{date}", ledger, settings.instance)
            return experiments.get(request, question.problem, day, INCOHERENT, None)

        executor = LedgerExecutor({"backend": backend, "date": date}, settings)
        stack.enter_context(folder.locked())
        # A copy or an old call is first written to the ledger, and then resumed like any record.
        if copied:
            _check_same_run(copied, folder)
            copied.save(folder)
        elif old_call and not folder.has_record:
            old_call.convert(request, load_experiment(), settings).save(folder)
        if folder.has_record:
            run = Run.resume(request, folder, question.notes)
        else:
            run = Run.begin(request, load_experiment(), folder, question.notes)
        try:
            drive([run], executor)
        finally:
            if copy and (old_call or _is_paid(run.record, ledger, date)):
                run.save(copy)
        return run.record


def _choose_date(settings: Hardware, copied: Run | None) -> str:
    """Return the day that the settings or the user's copy ask for, or "" if neither does."""
    asked = str(settings.date or "")
    if copied is None or copied.folder is None:
        return asked
    stored = copied.experiment.calibration.date
    if asked not in ("", stored):
        raise InputError(
            f"hardware.date is {asked}, and {copied.folder.path} holds a run of {stored}. Leave "
            "the date out, or give another folder"
        )
    return stored


def _find_paid_date(request: Request, ledger: Path, asked: str) -> str:
    """Return the latest day on which this request was paid for, or "" if there is none.

    If `asked` is given, only that day counts. A call that was refused has a record too, and must
    not tie a later call to its day.
    """
    begun = ledger.glob(f"{request.device}/{asked or '*'}/records/{request.name}")
    for path in sorted(begun, reverse=True):
        date = path.parts[-3]
        if (folder := Folder(path)).has_record and _is_paid(folder.read(), ledger, date):
            return date
    return ""


def _is_paid(record: Record, ledger: Path, date: str) -> bool:
    """Tell whether the run has counts, or a job in the ledger that was paid for."""
    day_entries = list_entries(ledger, record.request.device, date)
    if record.has_lost_jobs or any(round_.taken for round_ in record.rounds):
        return True
    # Each entry of the ledger names the run that sent it by a *purpose*, made from the run's salt.
    purpose = purpose_of(record.salt)
    return any(entry.paid_jobs and entry.intent.get("purpose") == purpose for entry in day_entries)


def _check_same_run(copied: Run, folder: Folder) -> None:
    """Refuse a user's copy whose rounds differ from those in the ledger's folder."""
    stored = folder.read().rounds if folder.has_record else []
    pairs = zip(copied.record.rounds, stored, strict=False)
    if copied.folder and any(mine.circuits != theirs.circuits for mine, theirs in pairs):
        raise InputError(
            f"{copied.folder.path} and {folder.path} hold different runs of this request. Give "
            "another folder, or another hardware.ledger"
        )
