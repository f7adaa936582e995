"""Say which circuits to run, what they should cost, and how precise the answer should be.

With CIRCUIT and --device, this is the plan of `qfusion estimate`, for an amplitude or an
observable. Without a circuit it advises on Grover powers alone: for --visibility, for --decay, or
else for a perfect device.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qfusion.cli.output import add_format, print_rows, remark
from qfusion.cli.parsing import attach_signed_values, make_parser, merge_repeated_objectives
from qfusion.errors import InputError
from qfusion.inference.hit_counts import MAX_SHOTS
from qfusion.planning.beliefs import Mix
from qfusion.planning.cost import Unit
from qfusion.planning.powers.fixed import Plan, extend_visibility, plan_schedule
from qfusion.planning.schedules import ladder_up_to

# The table for people leaves out the errors, which the sentence under it gives.
TABLE_COLUMNS = ("m", "shots", "queries", "visibility")
COLUMNS = (*TABLE_COLUMNS, "expected_error", "direct_error")
# The limit on --max-power.
HIGHEST_POWER = 1024


def main(arguments: list[str]) -> int:
    args = _build_parser().parse_args(attach_signed_values(arguments))
    merge_repeated_objectives(args)
    # These remarks must see --objective without its default, but are printed only after the checks.
    idle_flag_remarks = list(_describe_idle_flags(args))
    _check_arguments(args)
    for text in idle_flag_remarks:
        remark(text)
    if args.circuit:
        _print_plan_for_circuit(args)
        return 0

    best_plan = _plan_for_stated_noise(args)
    _print_schedule(best_plan, args.format)
    remark(_describe_error(best_plan), args.format)
    if _is_amplified(best_plan):
        remark(
            "That is for noise that is known, or learned from a sweep. One amplitude with unknown "
            "noise does worse.",
            args.format,
        )
    return 0


def _build_parser() -> argparse.ArgumentParser:
    parser = make_parser("qfusion plan", __doc__)
    add = parser.add_argument
    add("--shots", type=int, help="a budget of shots")
    add("--queries", type=int, help="a budget of queries: 2m+1 for a shot")
    add("--seconds", type=float, help="a budget of QPU time, with the overhead of each job")
    add("--width", type=float, help="the width that the interval should reach")
    add("--rounds", type=int, help="as in `qfusion estimate`; default: 1")
    noise = parser.add_mutually_exclusive_group()
    noise.add_argument(
        "circuit", metavar="CIRCUIT", type=Path, nargs="?", help="A, as OpenQASM 2 or 3, or QPY"
    )
    noise.add_argument(
        "--visibility",
        type=float,
        nargs="+",
        action="extend",
        metavar="V",
        help="measured at m = 0, 1, 2, …",
    )
    noise.add_argument("--decay", type=float, metavar="KAPPA", help="of a visibility exp(−κm)")
    add("--device", metavar="SOURCE", help="a device, as in the config's `backends`")
    add("--objective", type=int, nargs="+", action="extend", metavar="QUBIT", help="default: 0")
    add(
        "--good",
        type=int,
        nargs="+",
        action="extend",
        choices=(0, 1),
        help="their good values; default: all 1",
    )
    add("--oracle", type=Path, metavar="CIRCUIT", help="as in `qfusion estimate`")
    add("--observable", metavar="TERMS", help="Pauli terms or their file, in place of --objective")
    add("--qubit0", choices=("right", "left"), help="as in `qfusion estimate`")
    add("--level", type=float, help="coverage of the interval; default: 0.95")
    add("--floor", type=float, help="hit rate of a mixed state; default: 1/2 for each objective")
    add("--max-power", type=int, default=64, metavar="M", help="default: 64")
    add("--no-twirl", dest="twirl", action="store_false", help="as in `qfusion estimate`")
    add_format(parser)
    return parser


def _check_arguments(args: argparse.Namespace) -> None:
    if all(getattr(args, name) is None for name in ("shots", "queries", "seconds", "width")):
        raise InputError("give --shots, --queries, --seconds or --width")
    for budget in (args.shots, args.queries):
        if budget is not None and not 1 <= budget <= MAX_SHOTS:
            raise InputError(f"the budget is {budget}; it must be from 1 to {MAX_SHOTS}")
    if args.circuit is None:
        _check_suits_powers_alone(args, "a CIRCUIT and --device")
    if not 0 <= args.max_power <= HIGHEST_POWER:
        raise InputError(f"--max-power must be from 0 to {HIGHEST_POWER}")
    if (args.circuit is None) != (args.device is None):
        raise InputError("CIRCUIT and --device go together")
    if args.decay is not None and not 0 <= args.decay < np.inf:
        raise InputError("--decay must be 0 or more")
    if args.visibility:
        if not all(0 <= visibility <= 1 for visibility in args.visibility):
            raise InputError("each --visibility must be from 0 to 1")
        if len(args.visibility) < 2:
            raise InputError("--visibility needs m = 0 and m = 1 at least")
    if args.floor is not None and not 0 < args.floor < 1:
        raise InputError("--floor must lie between 0 and 1")
    objective = args.objective or [0]
    if min(objective) < 0 or len(set(objective)) < len(objective):
        raise InputError("--objective takes distinct qubits from 0 up")
    if args.good and len(args.good) != len(objective):
        raise InputError("--good takes one value for each objective")


def _check_suits_powers_alone(args: argparse.Namespace, needed: str) -> None:
    """Refuse the flags that only a plan of `qfusion estimate` has, and say what is `needed`."""
    for name in ("seconds", "width", "rounds", "level", "observable", "qubit0", "oracle"):
        if getattr(args, name) is not None:
            raise InputError(f"--{name} needs {needed}")
    if args.shots is not None and args.queries is not None:
        raise InputError(f"--shots together with --queries needs {needed}")


def _read_budget(args: argparse.Namespace) -> tuple[int, Unit]:
    return (args.queries, "queries") if args.shots is None else (args.shots, "shots")


def _describe_idle_flags(args: argparse.Namespace) -> Iterator[str]:
    """Yield a remark for each flag that a plan without a circuit has no use for."""
    if args.circuit:
        return
    if args.good:
        yield "--good has no effect without a CIRCUIT."
    if not args.twirl:
        yield "--no-twirl has no effect without a CIRCUIT."
    if args.objective and args.floor is not None:
        yield "--objective has no effect: without a CIRCUIT it only sets a default for --floor."


def _plan_for_stated_noise(args: argparse.Namespace) -> Plan:
    """Plan for --visibility, for --decay, or else for no noise.

    The visibility of power m is the share of its signal that survives the noise. Without any
    signal, the hit rate is the floor. docs/noise.md explains both.
    """
    # These are the powers among which the plan may choose.
    powers = np.array(ladder_up_to(args.max_power))
    if args.visibility:
        visibility = extend_visibility(np.array(args.visibility), powers)
    else:
        kappa = args.decay or 0
        visibility = np.exp(-kappa * powers)
    # In a fully mixed state, each objective qubit is a coin flip.
    floor = args.floor or 0.5 ** len(args.objective or [0])
    return plan_schedule(powers, visibility, *_read_budget(args), floor)


def _print_plan_for_circuit(args: argparse.Namespace) -> None:
    """Print the plan that `qfusion estimate` would run, or that of a sweep's powers."""
    # Only a plan for a circuit waits for Qiskit's import.
    from qfusion.cli.estimate_flags import check_question_flags, read_question
    from qfusion.engine.api.plan import PlannedCircuit, plan_call
    from qfusion.engine.api.preview import describe_powers, plan_sweep
    from qfusion.engine.inputs.calls import prepare_call
    from qfusion.engine.inputs.options import read_options

    check_question_flags(args)
    if args.observable is None and args.oracle is None:
        args.objective = args.objective or [0]
    question = read_question(args)
    problem = question.problem
    if args.floor not in (None, problem.floor):
        remark(f"A circuit's floor follows from its objective, so {problem.floor:g} is used.")
    options = read_options({name: value for name, value in vars(args).items() if value is not None})

    if problem.preparation.num_parameters > 0:
        _check_suits_powers_alone(args, "a CIRCUIT without a parameter")
        best_plan, heading = plan_sweep(problem, options)
        remark(heading, args.format)
        _print_schedule(best_plan, args.format)
        remark(_describe_error(best_plan), args.format)
        return

    run_plan, draft = plan_call(prepare_call(question, options))
    totals = {"width": run_plan.width, "seconds": run_plan.seconds, "jobs": run_plan.jobs}
    if draft is None or question.observable:
        columns = [name for name in PlannedCircuit._fields if name != "seconds"]
        rows = [kind._asdict() | totals for kind in run_plan.kinds]
        print_rows(columns if args.format == "table" else [*columns, *totals], rows, args.format)
    else:
        best_plan, other_circuits, heading = describe_powers(run_plan, draft)
        remark(heading, args.format)
        _print_schedule(best_plan, args.format, totals)
        if other_circuits:
            remark(_describe_other_circuits(other_circuits), args.format)
        remark(_describe_error(best_plan), args.format)
    remark(repr(run_plan), args.format)


def _is_amplified(best_plan: Plan) -> bool:
    """Tell whether a plan is more than plain sampling, which is m = 0 alone."""
    return best_plan.schedule.powers != (0,)


def _print_schedule(
    best_plan: Plan, output_format: str, totals: dict[str, Any] | None = None
) -> None:
    """Print a row for each power. For programs, each row also has the errors and any `totals`."""
    totals = totals or {}
    powers, shots_by_power = best_plan.schedule
    rows = [
        {
            "m": m,
            "shots": shots,
            "queries": shots * (2 * m + 1),
            "visibility": visibility,
            "expected_error": best_plan.error,
            "direct_error": best_plan.direct_error,
            **totals,
        }
        for m, shots, visibility in zip(powers, shots_by_power, best_plan.visibility, strict=True)
    ]
    columns = TABLE_COLUMNS if output_format == "table" else (*COLUMNS, *totals)
    print_rows(columns, rows, output_format)


def _describe_other_circuits(shots_by_shape: Mix) -> str:
    shares = ", ".join(f"{shots} on {shape}" for shape, shots in shots_by_shape.items())
    return f"The other {sum(shots_by_shape.values())} shots go to references and echoes: {shares}."


def _describe_error(best_plan: Plan) -> str:
    if _is_amplified(best_plan):
        return (
            f"Expected error in the amplitude (root mean square): {best_plan.error:.2g}, against "
            f"{best_plan.direct_error:.2g} for m = 0 alone."
        )
    return (
        "m = 0 alone is best: deeper circuits gain too little here. Expected error in the "
        f"amplitude (root mean square): {best_plan.error:.2g}, if you correct for its visibility."
    )
