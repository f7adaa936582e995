"""Advise which Grover powers to run, and how many shots to give each.

Say how noisy the circuits are in one of three ways: CIRCUIT with --device, --visibility, or
--decay. With none of them the plan is for a perfect device.
"""

import argparse
from pathlib import Path

import numpy as np

from qfusion.cli.output import add_format, print_rows, remark
from qfusion.errors import InputError
from qfusion.inference.hit_counts import MAX_SHOTS
from qfusion.planning.beliefs import Mix
from qfusion.planning.cost import Unit
from qfusion.planning.powers.fixed import Plan, extended, plan
from qfusion.planning.schedules import ladder_up_to

COLUMNS = ("m", "shots", "queries", "visibility", "expected_error", "direct_error")
DEEPEST = 1024


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="qfusion plan", description=__doc__)
    add = parser.add_argument
    budget = parser.add_mutually_exclusive_group(required=True)
    budget.add_argument("--shots", type=int, help="a budget of shots")
    budget.add_argument("--queries", type=int, help="a budget of queries: 2m+1 for a shot")
    noise = parser.add_mutually_exclusive_group()
    noise.add_argument(
        "circuit", metavar="CIRCUIT", type=Path, nargs="?", help="A, as OpenQASM 2 or 3, or QPY"
    )
    noise.add_argument(
        "--visibility", type=float, nargs="+", metavar="V", help="measured at m = 0, 1, 2, …"
    )
    noise.add_argument("--decay", type=float, metavar="KAPPA", help="of a visibility exp(−κm)")
    add("--device", metavar="SOURCE", help="a device, as in the config's `backends`")
    add("--objective", type=int, nargs="+", default=[0], metavar="QUBIT", help="default: 0")
    add("--good", type=int, nargs="+", choices=(0, 1), help="their good values; default: all 1")
    add("--floor", type=float, help="hit rate of a mixed state; default: 1/2 for each objective")
    add("--max-power", type=int, default=64, metavar="M", help="default: 64")
    add("--no-twirl", dest="twirl", action="store_false", help="as in `qfusion estimate`")
    add_format(parser)
    return parser


def _check(args: argparse.Namespace, budget: int) -> None:
    objective, measured = args.objective, args.visibility or [1]
    rules = {
        f"the budget is {budget}; it must be from 1 to {MAX_SHOTS}": 1 <= budget <= MAX_SHOTS,
        f"--max-power must be from 0 to {DEEPEST}": 0 <= args.max_power <= DEEPEST,
        "CIRCUIT and --device go together": (args.circuit is None) == (args.device is None),
        "--decay must be 0 or more": args.decay is None or 0 <= args.decay < np.inf,
        "each --visibility must be from 0 to 1": all(0 <= v <= 1 for v in measured),
        "--visibility needs m = 0 and m = 1 at least": len(args.visibility or [1, 1]) > 1,
        "--floor must lie between 0 and 1": args.floor is None or 0 < args.floor < 1,
        "--objective takes distinct qubits from 0 up": (
            min(objective) >= 0 and len(set(objective)) == len(objective)
        ),
        "--good takes one value for each objective": len(args.good or objective) == len(objective),
    }
    for cause, holds in rules.items():
        if not holds:
            raise InputError(cause)


def main(arguments: list[str]) -> int:
    args = _parser().parse_args(arguments)
    unit: Unit = "queries" if args.shots is None else "shots"
    budget = getattr(args, unit)
    _check(args, budget)
    others: Mix = {}
    if args.circuit:
        found, others = _for_circuit(args, budget, unit)
    else:
        powers = np.array(ladder_up_to(args.max_power))
        visibility = np.exp(-(args.decay or 0) * powers)
        if args.visibility:
            visibility = extended(np.array(args.visibility), powers)
        floor = args.floor or 0.5 ** len(args.objective)
        found = plan(powers, visibility, budget, unit, floor)
    rows = [
        dict(zip(COLUMNS, (m, n, n * (2 * m + 1), v, found.error, found.direct_error), strict=True))
        for m, n, v in zip(*found.schedule, found.visibility, strict=True)
    ]
    print_rows(COLUMNS[: 4 if args.format == "table" else None], rows, args.format)
    if others:
        listed = ", ".join(f"{shots} on {shape}" for shape, shots in others.items())
        remark(
            f"The other {sum(others.values())} shots go to references and echoes: {listed}.",
            args.format,
        )
    remark(_advice(found), args.format)
    if found.schedule.powers != (0,) and not args.circuit:
        remark(
            "That is for noise that is known, or learned from a sweep. One amplitude with unknown "
            "noise does worse.",
            args.format,
        )
    return 0


def _for_circuit(args: argparse.Namespace, budget: int, unit: Unit) -> tuple[Plan, Mix]:
    """The very plan that `qfusion estimate` would run: its powers, and its other circuits."""
    from qfusion.engine.api.preview import preview_round
    from qfusion.engine.design.experiment import Experiment
    from qfusion.engine.design.powers_alone import PowersAlone
    from qfusion.engine.inputs.problems import as_question
    from qfusion.planning.goal import Goal
    from qfusion.readers.calibrations.sources import load

    device, problem = (
        load(args.device),
        as_question(args.circuit, args.objective, args.good).problem,
    )
    if args.floor not in (None, problem.floor):
        remark(f"A circuit's floor follows from its objective, so {problem.floor:g} is used.")
    experiment = Experiment(problem, device, twirl=args.twirl)
    powers = PowersAlone(experiment)
    # A sweep learns its noise from its points, and needs no references.
    is_plain = experiment.is_noiseless or problem.preparation.num_parameters
    how = powers.prediction.method if is_plain else "error sum"
    remark(f"Tuned circuits on {device.backend}, {device.date}; visibility by {how}.", args.format)
    if is_plain:
        return powers.plan(budget, unit, args.max_power), {}
    return preview_round(experiment, Goal(args.shots, args.queries, max_power=args.max_power))


def _advice(found: Plan) -> str:
    if found.schedule.powers == (0,):
        return (
            "m = 0 alone is best: deeper circuits gain too little here. Expected error in the "
            f"amplitude (root mean square): {found.error:.2g}, if you correct for its visibility."
        )
    return (
        f"Expected error in the amplitude (root mean square): {found.error:.2g}, against "
        f"{found.direct_error:.2g} for m = 0 alone."
    )
