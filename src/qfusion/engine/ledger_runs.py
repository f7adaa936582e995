"""Runs on IBM hardware. The ledger keeps their records, and finds each again by its request.

The *ledger* is the folder that keeps paid jobs ("The ledger" in docs/hardware.md). A run's record
is in its folder BACKEND/DATE/records/NAME, where NAME is the request's digest. A run comes from
the first of these that exists:

1. the user's copy of the record, which is written back into the ledger;
2. a record in the ledger that was paid for;
3. a paid call of a release that kept no records, which `records/legacy/ledgers.py` converts;
4. a record of the asked day, or of today, that is unpaid or is begun now.
"""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from qfusion.devices import live
from qfusion.devices.calibration import IDEAL, Calibration
from qfusion.devices.layers import INCOHERENT
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.driver import drive
from qfusion.engine.inputs.calls import build_request
from qfusion.engine.inputs.devices import source_of
from qfusion.engine.inputs.options import Options
from qfusion.engine.opening import Errand, open_runs
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.legacy.ledgers import find_old_call
from qfusion.engine.records.record import Record
from qfusion.engine.records.request import HARDWARE, Request
from qfusion.engine.runs import Run
from qfusion.errors import InputError
from qfusion.execution.cancelling import Cancellation
from qfusion.execution.hardware.executor import LedgerExecutor
from qfusion.readers.calibrations import sources
from qfusion.readers.settings import Hardware, validate_section
from qfusion.store.keys import Keys
from qfusion.store.ledger import list_entries


def run_on_hardware(errands: Sequence[Errand], cancellation: Cancellation) -> list[Record]:
    """Run some calls on hardware, or go on with the runs that the ledger holds for them.

    The calls may differ in their device and in `hardware.date`, but in no other key of `hardware`.
    An errand's folder gets a copy of its record once something is paid for. With that copy, the
    run goes on even where the ledger is lost.
    """
    settings = _read_settings(errands[0].call.options)
    ledger = Path(settings.ledger).expanduser()
    with ExitStack() as locks:
        opener = _Opener(ledger, locks, locks_each_record=len(errands) == 1)
        runs = open_runs(errands, opener.open_run)
        try:
            drive(runs, LedgerExecutor(opener.keys_by_salt, settings), cancellation)
        finally:
            for errand, run in zip(errands, runs, strict=True):
                if errand.folder and opener.is_paid(run):
                    run.save(errand.folder)
    return [run.record for run in runs]


def _read_settings(options: Options) -> Hardware:
    return validate_section(Hardware, options.hardware or {}, "hardware")


@dataclass
class _Opener:
    """Finds or begins the runs of one call, and holds their locks until it is over.

    A process may open only so many files. So a call with many runs locks all records of their
    device at once, and a single run shares that lock with other single ones.
    """

    ledger: Path
    locks: ExitStack
    locks_each_record: bool
    """True for a single run, which locks its own record and shares the lock of its device."""
    keys_by_salt: dict[str, Keys] = field(default_factory=dict)
    """The backend and date of each run that may need shots."""
    converted_salts: set[str] = field(default_factory=set)
    """Those of the runs that were made from an old call, and so were paid for."""
    locked_backends: set[str] = field(default_factory=set)
    calibrations: dict[str, Calibration] = field(default_factory=dict)

    def open_run(self, errand: Errand) -> Run:
        """Return the errand's run, from the first source in this module's list that has it."""
        call, copy, experiments = errand
        question = call.question
        settings = _read_settings(call.options)
        backend = str(source_of(call.options.device))
        request = build_request(call, device=backend, runner=HARDWARE, settings=settings.options)
        copied = Run.resume(request, copy, question.notes) if copy and copy.has_record else None
        if request.is_certain:
            # Nothing is compiled or sent, so neither the account nor the ledger is needed.
            stand_in = replace(sources.load(IDEAL), backend=backend)
            experiment = Experiment.of(request, question.problem, stand_in, INCOHERENT, None)
            return copied or Run.begin(request, experiment, copy, question.notes)
        self._lock_backend(backend)

        # A run stays with the day on which it was first paid for.
        asked_date = _choose_date(settings, copied)
        paid_date = _find_paid_date(request, self.ledger, asked_date)
        old_call = None if paid_date else find_old_call(request, question, settings, asked_date)
        if paid_date:
            date = paid_date
        elif old_call:
            date = old_call.date
        else:
            date = asked_date or live.today()
        folder = Folder(self.ledger / backend / date / "records" / request.name)
        if self.locks_each_record:
            self.locks.enter_context(folder.locked())

        def load_experiment() -> Experiment:
            day = self._load_calibration(f"{backend}@{date}", settings)
            return experiments.get(request, question.problem, day, INCOHERENT, None)

        # A copy or an old call is first written to the ledger, and then resumed like any record.
        if copied:
            _check_same_run(copied, folder)
            copied.save(folder)
        elif old_call and not folder.has_record:
            old_call.convert(request, load_experiment(), settings).save(folder)
        if folder.has_record:
            run = Run.resume(request, folder, question.notes, experiments)
        else:
            run = Run.begin(request, load_experiment(), folder, question.notes)
        self.keys_by_salt[run.record.salt] = {"backend": backend, "date": date}
        if old_call:
            self.converted_salts.add(run.record.salt)
        return run

    def is_paid(self, run: Run) -> bool:
        """Tell whether anything was paid for a run that was opened here."""
        salt = run.record.salt
        if salt not in self.keys_by_salt:
            return False
        date = str(self.keys_by_salt[salt]["date"])
        return salt in self.converted_salts or _is_paid(run.record, self.ledger, date)

    def _lock_backend(self, backend: str) -> None:
        if backend not in self.locked_backends:
            self.locked_backends.add(backend)
            lock = Folder(self.ledger / backend).locked(is_shared=self.locks_each_record)
            self.locks.enter_context(lock)

    def _load_calibration(self, source: str, settings: Hardware) -> Calibration:
        if source not in self.calibrations:
            self.calibrations[source] = sources.load(source, self.ledger, settings.instance)
        return self.calibrations[source]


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
    # A record that has lost files of its jobs once had jobs.
    if record.has_lost_jobs or any(round_.taken for round_ in record.rounds):
        return True
    day_entries = list_entries(ledger, record.request.device, date)
    return any(entry.paid_jobs and entry.serves(record.salt) for entry in day_entries)


def _check_same_run(copied: Run, folder: Folder) -> None:
    """Refuse a user's copy whose rounds differ from those in the ledger's folder."""
    stored = folder.read().rounds if folder.has_record else []
    pairs = zip(copied.record.rounds, stored, strict=False)
    if copied.folder and any(mine.circuits != theirs.circuits for mine, theirs in pairs):
        raise InputError(
            f"{copied.folder.path} and {folder.path} hold different runs of this request. Give "
            "another folder, or another hardware.ledger"
        )
