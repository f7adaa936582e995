"""Advise which Grover powers to run, and how many shots to give each.

Say how noisy the circuits are in one of three ways: CIRCUIT with --device, --visibility, or
--decay. With none of them the plan is for a perfect device.
"""

import argparse
from itertools import takewhile
from pathlib import Path

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.cli.output import add_format, print_rows, remark
from qfusion.errors import InputError
from qfusion.estimation.counts import MAX_SHOTS
from qfusion.estimation.planning import Plan, Unit, plan
from qfusion.estimation.response import decay_of
from qfusion.estimation.schedules import named_powers

COLUMNS = ("m", "shots", "queries", "visibility", "expected_error", "direct_error")
DEEPEST = 1024
# Deeper circuits are not compiled: their visibility is extrapolated from these.
COMPILED_POWERS = (0, 1, 2)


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
    powers = np.array(list(takewhile(args.max_power.__ge__, named_powers("ladder"))))
    if args.circuit:
        visibility = _extended(_predicted(args), powers)
    elif args.visibility:
        visibility = _extended(np.array(args.visibility), powers)
    else:
        visibility = np.exp(-(args.decay or 0) * powers)
    found = plan(powers, visibility, budget, unit, args.floor or 0.5 ** len(args.objective))
    rows = [
        dict(zip(COLUMNS, (m, n, n * (2 * m + 1), v, found.error, found.direct_error), strict=True))
        for m, n, v in zip(*found.schedule, found.visibility, strict=True)
    ]
    print_rows(COLUMNS[: 4 if args.format == "table" else None], rows, args.format)
    remark(_advice(found), args.format)
    return 0


def _extended(known: Floats, powers: Integers) -> Floats:
    """Visibilities at m = 0, 1, …, carried on at the rate at which they fell."""
    last = len(known) - 1
    first = min(last - 1, 1)
    _, rate = decay_of(range(first, last + 1), known[first:])
    return np.asarray(known[powers.clip(0, last)] * np.exp(-rate * (powers - last).clip(0)))


def _predicted(args: argparse.Namespace) -> Floats:
    from qfusion.circuits.preparation import load_problem
    from qfusion.devices.layers import INCOHERENT
    from qfusion.devices.sources import load
    from qfusion.studies.amplitude.config import TUNED
    from qfusion.studies.amplitude.prediction import tailor_for, visibilities

    device = load(args.device)
    problem = load_problem(args.circuit, args.objective, args.good or [1] * len(args.objective))
    if problem.width > device.room:
        raise InputError(
            f"{args.circuit}: has {problem.width} qubits; {device.backend} has {device.room} "
            "that are connected and work"
        )
    values = np.linspace(0, 2 * np.pi, 24 if problem.preparation.parameters else 1, endpoint=False)
    compiled = tailor_for(problem, device, values, seed=0, **TUNED.model_dump()).compile(
        COMPILED_POWERS
    )
    visibility, how = visibilities(problem, compiled, device, INCOHERENT, values)
    remark(f"Tuned circuits on {device.backend}, {device.date}; visibility by {how}.", args.format)
    return visibility


def _advice(found: Plan) -> str:
    if found.schedule.powers == (0,):
        return (
            "m = 0 alone is best: deeper circuits gain too little here. Expected error in the "
            f"amplitude (root mean square): {found.error:.2g}, if you correct for its visibility."
        )
    return (
        f"Expected error in the amplitude (root mean square): {found.error:.2g}, against "
        f"{found.direct_error:.2g} for m = 0 alone.\nThat is for noise that is known, or learned "
        "from a sweep. A lone experiment with unknown noise does worse."
    )
