"""Estimate the probability that a circuit leaves its objective qubits in the good outcome.

With --observable, estimate an expectation value instead.

qfusion compiles, plans, twirls, runs and fuses. It simulates the device, or runs on it if that is
named ibm_NAME. For any other device, --export writes the circuits and --counts reads their results.
"""

import argparse
from dataclasses import replace

from qfusion.cli.estimate_exports import advance_export
from qfusion.cli.estimate_flags import check_flags_go_together, parse_flags, read_call
from qfusion.cli.estimate_output import print_result
from qfusion.cli.estimate_stored import check_flags_match
from qfusion.cli.output import check_figure_name, save_figure
from qfusion.engine.api.dispatch import run_to_record
from qfusion.engine.api.loading import result_of
from qfusion.engine.inputs.options import make_goal
from qfusion.engine.progress import showing_progress
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.record import Record


def main(arguments: list[str]) -> int:
    args = parse_flags(arguments, description=__doc__)
    _check_flags(args)
    with showing_progress(always=True):
        # A record is a run's request, plans and counts.
        is_export = args.export or args.counts
        record = advance_export(args) if is_export else _run_or_read_record(args)
    if record is None:
        # Circuits were exported, and there is nothing to report until their counts come back.
        return 0
    if args.level is not None:
        record = _change_level(record, args.level)
    result = result_of(record)
    print_result(result, record.prior, args.format)
    if args.plot:
        save_figure(result.plot(), args.plot)
    return 0


def _check_flags(args: argparse.Namespace) -> None:
    """Make the checks that need no file, before anything is run or stored."""
    check_figure_name(args.plot)
    check_flags_go_together(args)
    if args.level is not None:
        make_goal(level=args.level)


def _run_or_read_record(args: argparse.Namespace) -> Record:
    """Run what the flags ask, or only read --record if no circuit was given."""
    folder = Folder.at(args.record) if args.record else None
    if folder and not args.circuit:
        record = folder.read()
        check_flags_match(args, record, folder.path)
        return record
    return run_to_record(read_call(args), folder)


def _change_level(record: Record, level: float) -> Record:
    """Return a copy of the record that is reported at this level. What is stored stays as it is."""
    goal = replace(record.request.goal, level=level)
    return replace(record, request=replace(record.request, goal=goal))
