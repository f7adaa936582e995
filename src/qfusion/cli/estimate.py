"""Estimate the probability that a circuit leaves its objective qubits in the good outcome.

With --observable, estimate an expectation value instead.

qfusion compiles, plans, twirls, runs and fuses. It simulates the device, or runs on it if that is
named ibm_NAME. For any other device, --export writes the circuits and --counts reads their results.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from qfusion.cli.estimate_exports import advance_export, find_export
from qfusion.cli.estimate_flags import add_settings, parse_flags, read_call
from qfusion.cli.estimate_output import print_result
from qfusion.cli.output import check_figure_name, save_figure
from qfusion.engine.api.dispatch import run_to_record
from qfusion.engine.api.loading import result_of
from qfusion.engine.inputs.calls import Call
from qfusion.engine.progress import showing_progress
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.record import Record
from qfusion.errors import InputError
from qfusion.inference.prior import Prior
from qfusion.inference.result import Estimate, ExpectationValue


def main(arguments: list[str]) -> int:
    args = parse_flags(arguments, description=__doc__)
    _check_flags(args)
    with showing_progress(always=True):
        # A call is the question with its options. A record is a run's request, plans and counts.
        call = read_call(args) if _needs_circuit_read(args) else None
        if args.export or args.counts:
            record = advance_export(args, call)
        else:
            record = _run_or_read_record(args, call)
    if record is None:
        # Circuits were exported, and there is nothing to report until their counts come back.
        return 0
    if args.level is not None:
        record = _change_level(record, args.level)
    result = result_of(record)
    print_result(result, record.prior, args.format)
    if args.plot:
        _plot_result(result, record.prior, args.plot)
    return 0


def _check_flags(args: argparse.Namespace) -> None:
    check_figure_name(args.plot)
    if args.dialect and not args.export:
        raise InputError("--dialect is for --export")
    if args.record and args.export and args.record != args.export:
        raise InputError("an export is its own record, so leave out --record")


def _needs_circuit_read(args: argparse.Namespace) -> bool:
    """Say whether to read CIRCUIT. An export that gets its counts already knows the question."""
    if args.counts and find_export(args):
        return False
    return args.circuit is not None


def _run_or_read_record(args: argparse.Namespace, call: Call | None) -> Record:
    """Run the call, or only read --record if no circuit was given."""
    folder = Folder.at(args.record) if args.record else None
    if folder and not args.circuit:
        return folder.read()
    return run_to_record(add_settings(call, args), folder)


def _change_level(record: Record, level: float) -> Record:
    """Return a copy of the record that is reported at this level. What is stored stays as it is."""
    goal = replace(record.request.goal, level=level)
    return replace(record, request=replace(record.request, goal=goal))


def _plot_result(result: Estimate | ExpectationValue, prior: Prior, path: Path) -> None:
    # Matplotlib is slow to import, and only --plot needs it.
    from qfusion.engine.analysis.figure import draw_hits, draw_terms

    if isinstance(result, Estimate):
        save_figure(draw_hits(result, prior.floor), path)
    else:
        save_figure(draw_terms(result), path)
