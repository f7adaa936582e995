"""`qfusion estimate --export` and `--counts`: the user runs the circuits, and brings the counts.

An *export* is a folder with those circuits, and a *manifest* that lists them with their shots.
It also keeps the run's *record*: its request, plans and counts so far. A run goes in *rounds*, each
chosen from the counts before it, and a *batch* is the circuits of one round.
"""

import argparse
import shlex
from contextlib import nullcontext
from pathlib import Path

from qfusion.cli.estimate_flags import read_call
from qfusion.cli.estimate_stored import check_device_matches, check_flags_match
from qfusion.cli.output import print_rows, remark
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


def advance_export(args: argparse.Namespace) -> Record | None:
    """Store any counts that were given, then write the circuits that still wait for theirs.

    Return the record once the run is finished, and None while circuits wait.
    """
    check_settings(args.noise, args.hardware, simulated=False, on_ibm=False)
    path = args.export or args.record
    if args.counts and args.circuit and _is_export(args.circuit):
        # Beside --counts, the export may stand in the place of the circuit.
        if path and _find_folder(path).path.resolve() != _find_folder(args.circuit).path.resolve():
            raise InputError(f"{args.circuit} and {path} both name the export; give one of them")
        path = args.circuit
        args = argparse.Namespace(**vars(args) | {"circuit": None})
    if path is None:
        return _read_counts_without_export(args)

    folder = _find_folder(path)
    if args.circuit and not args.counts:
        call = read_call(args)
        with folder.locked():
            exports.check_is_free(folder)
            run = _start_export(args, call, folder)
            return _write_next_round(args, run, folder, exports.DEFAULT_DIALECT)
    if not path.exists():
        raise InputError(f"{path}: no such export")
    # An export of the first format may be a lone manifest, which has no folder to lock.
    with nullcontext() if folder.path.is_file() else folder.locked():
        run, dialect = exports.open_export(folder.path)
        check_flags_match(args, run.record, folder.path)
        if args.counts:
            exports.add_counts(run, args.counts, read_answers(args))
        if not run.folder and run.record.open_round is not None:
            raise InputError(f"{path} waits for its results; give them with --counts")
        return _write_next_round(args, run, folder, dialect)


def _is_export(path: Path) -> bool:
    return path.is_dir() or path.suffix == ".json"


def _find_folder(path: Path) -> Folder:
    """Return the folder of an export that is named by that folder, or by its manifest."""
    return Folder.at(path.parent if path.name == exports.MANIFEST else path)


def _read_counts_without_export(args: argparse.Namespace) -> Record:
    """Design the circuits again, since the same arguments give the same ones, and add counts."""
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
    run = resume_or_begin_run(call, make_export_target(device), folder, ExperimentCache())
    if folder and folder.has_record:
        # The request names the device, but does not hold its calibration.
        check_device_matches(device, run.record.request, folder)
    return run


def _write_next_round(
    args: argparse.Namespace, run: Run, folder: Folder, usual_dialect: str
) -> Record | None:
    """Write the circuits that wait, or else return the finished record."""
    record = run.record
    waits = record.open_round is not None or not (record.rounds or record.request.is_certain)
    if args.plot and waits:
        raise InputError(
            "--plot draws the counts, and this call only writes circuits. Give it with --counts"
        )
    batch = run.next_batch()
    if batch is not None or record.request.is_certain:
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
