"""`qfusion estimate --export` and `--counts`: the user runs the circuits, and brings the counts.

An *export* is a folder with those circuits, and a *manifest* that lists them with their shots.
It also keeps the run's *record*: its request, plans and counts so far. A run goes in *rounds*, each
chosen from the counts before it, and a *batch* is the circuits of one round.
A *call* is the question with its options, and is None if no circuit was read.
"""

import argparse
import shlex
from contextlib import nullcontext
from pathlib import Path

from qfusion.cli.estimate_flags import require_call
from qfusion.cli.result_options import read_answers
from qfusion.engine.api.dispatch import check_settings, resume_or_begin_run
from qfusion.engine.design.experiment import ExperimentCache
from qfusion.engine.inputs.calls import Call
from qfusion.engine.inputs.devices import make_export_target
from qfusion.engine.records import exports
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.record import Record
from qfusion.engine.runs import Run
from qfusion.errors import InputError
from qfusion.execution.tasks import Batch


def find_export(args: argparse.Namespace) -> Path | None:
    """Return the export that the arguments name, as its folder or its manifest.

    Beside --counts, it may stand in the place of the circuit.
    """
    if args.export or args.record:
        return args.export or args.record
    if args.circuit and (args.circuit.is_dir() or args.circuit.suffix == ".json"):
        return args.circuit
    return None


def advance_export(args: argparse.Namespace, call: Call | None) -> Record | None:
    """Store any counts that were given, then write the circuits that still wait for theirs.

    Return the record once the run is finished, and None while circuits wait.
    """
    path = find_export(args)
    if path is None:
        return _read_counts_without_export(args, call)
    folder = Folder.at(path.parent if path.name == exports.MANIFEST else path)
    is_new = args.circuit is not None and not args.counts
    if not is_new and not path.exists():
        raise InputError(f"{path}: no such export")
    # An export of the first format may be a lone manifest, which has no folder to lock.
    is_lone_manifest = folder.path.is_file() and not is_new
    with nullcontext() if is_lone_manifest else folder.locked():
        if is_new:
            exports.check_is_free(folder)
            run = _start_export(args, call, folder)
            dialect = exports.DEFAULT_DIALECT
        else:
            run, dialect = exports.open_export(folder.path)
        if args.counts:
            exports.add_counts(run, args.counts, read_answers(args))
        if not run.folder and run.record.open_round is not None:
            raise InputError(f"{path} waits for its results; give them with --counts")
        batch = run.next_batch()
        if batch is None:
            return run.record
        exports.write_circuits(run, batch, folder.path, args.dialect or dialect)
    _print_next_step(run, batch, folder)
    return None


def _read_counts_without_export(args: argparse.Namespace, call: Call | None) -> Record:
    """Design the circuits again, since the same arguments give the same ones, and add counts."""
    run = _start_export(args, call, folder=None)
    # This designs the round to which the counts belong. Its circuits need not be written.
    run.next_batch()
    exports.add_counts(run, args.counts, read_answers(args))
    # Asking for another batch ends the run, if these counts have finished it.
    run.next_batch()
    return run.record


def _start_export(args: argparse.Namespace, call: Call | None, folder: Folder | None) -> Run:
    """Refuse the flags that an export cannot honour, and return its run."""
    check_settings(args.noise, args.hardware, simulated=False, on_ibm=False)
    if args.decouple and args.dialect not in (None, "qiskit"):
        raise InputError("--decouple needs delays, which only the qiskit dialect has")
    call = require_call(call)
    return resume_or_begin_run(call, make_export_target(args.device), folder, ExperimentCache())


def _print_next_step(run: Run, batch: Batch, folder: Folder) -> None:
    written = f"{len(batch.tasks)} circuits"
    if run.record.request.goal.rounds > 1:
        written += f" of round {batch.number + 1}"
    print(
        f"Wrote {written} to {folder.path}. Run each that "
        f"{exports.MANIFEST} lists, with its shots, without optimising it again. Then call\n"
        f"qfusion estimate --export {shlex.quote(str(folder.path))} --counts FILE…"
    )
