"""`qfusion estimate --export` and `--counts`: the user runs the circuits, and brings the counts.

An *export* is a folder with those circuits, and a *manifest* that lists them with their shots.
It also keeps the run's *record*: its request, plans and counts so far. A run goes in *rounds*, each
chosen from the counts before it, and a *batch* is the circuits of one round.

This module is reached only with --export or --counts. DIR is given by --export, or beside --counts
by --record or in the place of CIRCUIT. The cases are:

    CIRCUIT  DIR  --counts
    yes      yes  no        Begin an export, or repeat it: write the circuits that wait.
    no       yes  no        Write the circuits that wait again, or report a finished run.
    either   yes  yes       Store the counts, then write the next round or report the run.
    yes      no   yes       Design the first round again in memory, and report on its counts.

An export of *format 1* is from an early release. It has a manifest but no record, so its run is
kept in memory, and its counts must be given with every call.
A request *is certain* if every state gives the same answer. It has no round and needs no counts.
"""

import argparse
import shlex
from contextlib import nullcontext
from pathlib import Path

from qfusion.cli.estimate_flags import read_call
from qfusion.cli.estimate_stored import check_device_matches, check_flags_match
from qfusion.cli.output import print_rows, remark
from qfusion.cli.result_options import read_answers
from qfusion.engine.api.dispatch import resume_or_begin_run
from qfusion.engine.design.experiment import ExperimentCache
from qfusion.engine.inputs.calls import Call
from qfusion.engine.inputs.devices import HARDWARE_IS_IDLE, NOISE_IS_IDLE, make_export_target
from qfusion.engine.opening import Errand
from qfusion.engine.records import exports
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.record import Record
from qfusion.engine.runs import Run
from qfusion.errors import InputError
from qfusion.execution.tasks import Batch


def advance_export(args: argparse.Namespace) -> Record | None:
    """Store any counts that were given, then write the circuits that still wait for theirs.

    Return the record once the run is finished, and None while circuits wait.
    """
    # qfusion runs nothing here, so these two flags would be ignored.
    if args.noise or args.hardware:
        raise InputError(NOISE_IS_IDLE if args.noise else HARDWARE_IS_IDLE)
    path = args.export or args.record
    if args.counts and args.circuit and _is_export(args.circuit):
        # What was parsed as CIRCUIT is DIR.
        if path and _find_folder(path).path.resolve() != _find_folder(args.circuit).path.resolve():
            raise InputError(f"{args.circuit} and {path} both name the export; give one of them")
        path = args.circuit
        args = argparse.Namespace(**vars(args) | {"circuit": None})
    if path is None:
        return _read_counts_without_export(args)
    if args.circuit and not args.counts:
        return _export_circuit(args, path)
    return _continue_export(args, path)


def _export_circuit(args: argparse.Namespace, path: Path) -> Record | None:
    """Export CIRCUIT to a new folder, or to one that holds an export of the same request."""
    folder = _find_folder(path)
    call = read_call(args)
    with folder.locked():
        exports.check_is_free(folder)
        run = _start_export(args, call, folder)
        return _write_next_round(args, run, folder, exports.DEFAULT_DIALECT)


def _continue_export(args: argparse.Namespace, path: Path) -> Record | None:
    """Go on with a stored export. CIRCUIT and its options are only compared with its request."""
    folder = _find_folder(path)
    if not path.exists():
        raise InputError(f"{path}: no such export")
    # An export of format 1 may be a lone manifest, which has no folder to lock.
    with nullcontext() if folder.path.is_file() else folder.locked():
        run, dialect = exports.open_export(folder.path)
        check_flags_match(args, run.record, folder.path)
        if args.counts:
            exports.add_counts(run, args.counts, read_answers(args))
        is_format_1 = not run.folder
        if is_format_1 and run.record.open_round is not None:
            # Without a record, the circuits that wait cannot be written again.
            raise InputError(f"{path} waits for its results; give them with --counts")
        return _write_next_round(args, run, folder, dialect)


def _is_export(path: Path) -> bool:
    return path.is_dir() or path.suffix == ".json"


def _find_folder(path: Path) -> Folder:
    """Return the folder of an export that is named by that folder, or by its manifest."""
    return Folder.at(path.parent if path.name == exports.MANIFEST else path)


def _read_counts_without_export(args: argparse.Namespace) -> Record:
    """Design the circuits again, since the same arguments give the same ones, and add counts.

    Nothing is stored or written. If more counts are needed, as for a second round, the record is
    returned all the same, with a round that still waits.
    """
    run = _start_export(args, read_call(args), folder=None)
    # This designs the round to which the counts belong. Its circuits need not be written.
    run.next_batch()
    exports.add_counts(run, args.counts, read_answers(args))
    # Asking for another batch ends the run, if these counts have finished it.
    run.next_batch()
    return run.record


def _start_export(args: argparse.Namespace, call: Call, folder: Folder | None) -> Run:
    """Refuse the flags that an export cannot honour, and return its run."""
    if args.decouple and args.dialect not in (None, "qiskit"):
        raise InputError("--decouple needs delays, which only the qiskit dialect has")
    device = call.options.device
    run = resume_or_begin_run(Errand(call, folder, ExperimentCache()), make_export_target(device))
    if folder and folder.has_record:
        # The request names the device, but does not hold its calibration.
        check_device_matches(device, run.record.request, folder)
    return run


def _write_next_round(
    args: argparse.Namespace, run: Run, folder: Folder, usual_dialect: str
) -> Record | None:
    """Write the circuits that wait, or else return the finished record.

    They are written in `usual_dialect`, unless --dialect names another kind of OpenQASM.
    """
    record = run.record
    lacks_counts = record.open_round is not None
    needs_first_round = not record.rounds and not record.request.is_certain
    # This check must come before `next_batch`, which may open a new round. --plot is no mistake
    # if the user has brought all counts so far, and could not know that another round follows.
    if args.plot and (lacks_counts or needs_first_round):
        raise InputError(
            "--plot draws the counts, and this call only writes circuits. Give it with --counts"
        )
    # If no round lacks counts, this designs the next one or ends the run, and saves the record.
    batch = run.next_batch()
    if batch is not None or record.request.is_certain:
        # A certain request gets a manifest too, which lists no circuits.
        exports.write_circuits(run, batch, folder.path, args.dialect or usual_dialect)
    elif args.dialect and args.dialect != exports.read_dialect(folder.path):
        raise InputError(
            f"{folder.path} has all its counts, so no circuits are written in the dialect "
            f"{args.dialect}. Leave out --dialect to see the estimate"
        )
    if batch is None:
        if record.request.is_certain:
            remark(f"The answer needs no shots, so {folder.path} lists no circuits.")
        return record
    _print_next_step(run, batch, folder, args.format)
    if args.plot:
        remark("There is no estimate yet, so give --plot again with the next counts.")
    # A later call reports at the level in the folder's record.json, which `head` reads.
    # `record.request` would not tell: with a CIRCUIT, it has the level of this call.
    if args.level not in (None, folder.head()["request"]["level"]):
        remark("There is no estimate yet, so give --level again with the next counts.")
    return None


def _print_next_step(run: Run, batch: Batch, folder: Folder, output_format: str) -> None:
    """Say what was written and what to do with it: to people in words, to programs as a row."""
    written = f"{len(batch.tasks)} circuits"
    if run.record.request.goal.rounds > 1:
        written += f" of round {batch.number + 1}"
    advice = (
        f"Wrote {written} to {folder.path}. Run each that "
        f"{exports.MANIFEST} lists, with its shots, without optimising it again. Then call"
    )
    command = f"qfusion estimate --export {shlex.quote(str(folder.path))} --counts FILE…"
    if output_format == "table":
        print(f"{advice}\n{command}")
        return
    row = {
        "manifest": str(folder.path / exports.MANIFEST),
        "round": batch.number + 1,
        "circuits": len(batch.tasks),
        "note": f"{advice} {command}",
    }
    print_rows(list(row), [row], output_format)
