"""Advise which Grover powers to run, and how many shots to give each.

Say how noisy the circuits are in one of three ways: CIRCUIT with --device, --visibility, or
--decay. With none of them the plan is for a perfect device.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qfusion.cli.output import add_format, print_rows, remark
from qfusion.cli.parsing import make_parser, merge_repeated_objectives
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
    args = _build_parser().parse_args(arguments)
    unit: Unit = "queries" if args.shots is None else "shots"
    budget = args.queries if args.shots is None else args.shots
    merge_repeated_objectives(args)
    # These remarks must see --objective without its default, but are printed only after the checks.
    idle_flag_remarks = list(_describe_idle_flags(args))
    args.objective = args.objective or [0]
    _check_arguments(args, budget)
    for text in idle_flag_remarks:
        remark(text)

    # The shots of each circuit that only measures the noise. docs/glossary.md defines the terms.
    other_circuits: Mix = {}
    if args.circuit:
        best_plan, other_circuits = _plan_for_circuit(args, budget, unit)
    else:
        best_plan = _plan_for_stated_noise(args, budget, unit)

    _print_schedule(best_plan, args.format)
    if other_circuits:
        remark(_describe_other_circuits(other_circuits), args.format)
    remark(_describe_error(best_plan), args.format)
    if _is_amplified(best_plan) and not args.circuit:
        remark(
            "That is for noise that is known, or learned from a sweep. One amplitude with unknown "
            "noise does worse.",
            args.format,
        )
    return 0


def _build_parser() -> argparse.ArgumentParser:
    parser = make_parser("qfusion plan", __doc__)
    add = parser.add_argument
    budget = parser.add_mutually_exclusive_group(required=True)
    budget.add_argument("--shots", type=int, help="a budget of shots")
    budget.add_argument("--queries", type=int, help="a budget of queries: 2m+1 for a shot")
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
    add("--floor", type=float, help="hit rate of a mixed state; default: 1/2 for each objective")
    add("--max-power", type=int, default=64, metavar="M", help="default: 64")
    add("--no-twirl", dest="twirl", action="store_false", help="as in `qfusion estimate`")
    add_format(parser)
    return parser


def _check_arguments(args: argparse.Namespace, budget: int) -> None:
    if not 1 <= budget <= MAX_SHOTS:
        raise InputError(f"the budget is {budget}; it must be from 1 to {MAX_SHOTS}")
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
    if min(args.objective) < 0 or len(set(args.objective)) < len(args.objective):
        raise InputError("--objective takes distinct qubits from 0 up")
    if args.good and len(args.good) != len(args.objective):
        raise InputError("--good takes one value for each objective")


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


def _plan_for_stated_noise(args: argparse.Namespace, budget: int, unit: Unit) -> Plan:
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
    floor = args.floor or 0.5 ** len(args.objective)
    return plan_schedule(powers, visibility, budget, unit, floor)


def _plan_for_circuit(args: argparse.Namespace, budget: int, unit: Unit) -> tuple[Plan, Mix]:
    """Return the plan that `qfusion estimate` would run, and the shots of its other circuits.

    Those are references and echoes, which measure the noise. Only a single amplitude on a noisy
    device has them. A noiseless device, or a circuit with a parameter to sweep, gets powers alone.
    """
    # Only a plan for a circuit waits for Qiskit's import.
    from qfusion.engine.api.preview import preview_round
    from qfusion.engine.design.experiment import Experiment
    from qfusion.engine.design.powers_alone import PowersAlone
    from qfusion.engine.inputs.problems import pose_amplitude
    from qfusion.planning.goal import Goal
    from qfusion.readers.calibrations.sources import load

    device = load(args.device)
    problem = pose_amplitude(args.circuit, args.objective, args.good).problem
    if args.floor not in (None, problem.floor):
        remark(f"A circuit's floor follows from its objective, so {problem.floor:g} is used.")
    experiment = Experiment(problem, device, twirl=args.twirl)
    powers = PowersAlone(experiment)

    # A sweep learns its noise from its points, and needs no references.
    is_sweep = problem.preparation.num_parameters > 0
    needs_references = not (experiment.is_noiseless or is_sweep)
    method = "error sum" if needs_references else powers.prediction.method
    remark(
        f"Tuned circuits on {device.backend}, {device.date}; visibility by {method}.", args.format
    )
    if needs_references:
        return preview_round(experiment, Goal(args.shots, args.queries, max_power=args.max_power))
    return powers.plan(budget, unit, args.max_power), {}


def _is_amplified(best_plan: Plan) -> bool:
    """Tell whether a plan is more than plain sampling, which is m = 0 alone."""
    return best_plan.schedule.powers != (0,)


def _print_schedule(best_plan: Plan, output_format: str) -> None:
    powers, shots_by_power = best_plan.schedule
    rows = [
        {
            "m": m,
            "shots": shots,
            "queries": shots * (2 * m + 1),
            "visibility": visibility,
            "expected_error": best_plan.error,
            "direct_error": best_plan.direct_error,
        }
        for m, shots, visibility in zip(powers, shots_by_power, best_plan.visibility, strict=True)
    ]
    columns = TABLE_COLUMNS if output_format == "table" else COLUMNS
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
