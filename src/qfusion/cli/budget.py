"""The chance that a circuit suffers an error on a device, from its calibration alone.

total_error and its four parts follow Aseguinolaza et al., and are a bound. estimated_error is the
tighter estimate of 1 − P(the right outcome), for a circuit that has one. It is no bound:
estimated_low and estimated_high hold 95% of results under noise models. A native circuit is
scored where it stands; any other is compiled for the qubits that suit it best. A history gives a
row for each day.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitError, Delay

from qfusion.circuits.compile.compilation import compile_circuit, start_of, unsupported, used_qubits
from qfusion.circuits.compile.error_prediction import (
    ErrorBudget,
    error_budget,
    predicted_success,
    success_interval,
)
from qfusion.circuits.compile.layouts import Ranker, moved
from qfusion.circuits.compile.timing import replacing_delays
from qfusion.circuits.problem.unrolling import unrolled, without_leading_resets
from qfusion.cli.output import add_format, print_rows, remark
from qfusion.devices.calibration import Calibration
from qfusion.devices.target import build_target
from qfusion.errors import InputError
from qfusion.readers.calibrations.sources import clock_of, history
from qfusion.readers.circuits.circuit_files import load_circuit

# A wider circuit has too many placements to rank unasked, and keeps the one that Qiskit chose.
WIDEST_RANKED = 40
COLUMNS = (
    "backend",
    "date",
    *ErrorBudget._fields,
    "estimated_error",
    "compiled",
    "layout",
    "estimated_low",
    "estimated_high",
)


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="qfusion budget", description=__doc__)
    add = parser.add_argument
    add("circuit", metavar="CIRCUIT", type=Path, help="OpenQASM 2 or 3, or QPY")
    add(
        "--device",
        metavar="SOURCE",
        action="append",
        required=True,
        help="repeat it to compare devices",
    )
    add("--chains", type=int, metavar="N", help="rank all placements, and show the best N")
    add("--optimization-level", type=int, choices=range(4), default=1, help="default: 1")
    add(
        "--dt",
        type=float,
        metavar="SECONDS",
        help="the unit of delays in dt, if the source has none",
    )
    add_format(parser)
    args = parser.parse_args(arguments)
    if args.chains is not None and args.chains < 1:
        raise InputError(f"--chains is {args.chains}; it must be 1 or more")
    if args.dt is not None and not 0 < args.dt < 1:
        raise InputError(f"--dt is {args.dt}; it must lie between 0 and 1 second")
    circuit = without_leading_resets(unrolled(load_circuit(args.circuit)))
    if circuit.has_control_flow_op():
        raise InputError(f"{args.circuit}: has control flow, so its gates cannot be counted")
    rows = []
    for source in args.device:
        clock = clock_of(source)
        timed = _in_seconds(circuit, args.dt or (clock and clock.dt), args.circuit)
        rows += [row for day in history(source) for row in _scored(timed, day, args)]
    print_rows(COLUMNS, rows, args.format)
    native = dict.fromkeys(row["backend"] for row in rows if row["compiled"] == "no")
    if native and not args.chains:
        remark(
            f"The circuit is native to {', '.join(native)}, so it is scored on its own qubits. "
            "--chains 1 finds better ones."
        )
    return 0


def _in_seconds(circuit: QuantumCircuit, dt: float | None, path: Path) -> QuantumCircuit:
    def timed(delay: Delay) -> Delay:
        if delay.unit == "dt" and dt is None:
            raise InputError(f"{path}: has delays in dt, which the source does not give; use --dt")
        return Delay(delay.duration * dt, "s") if delay.unit == "dt" else delay

    try:
        return replacing_delays(circuit, timed)
    except CircuitError:
        raise InputError(
            f"{path}: QPY has lost the unit of a delay; save it as OpenQASM 3"
        ) from None


def _scored(
    circuit: QuantumCircuit, device: Calibration, args: argparse.Namespace
) -> Iterator[dict[str, Any]]:
    target, options = (
        build_target(device),
        {"optimization_level": args.optimization_level, "seed": 0},
    )
    used = sorted(used_qubits(circuit))
    native = unsupported(circuit, target) is None
    if not used:
        raise InputError(f"{args.circuit}: has no gates")
    fits = len(used) <= device.num_qubits
    if fits and not device.is_ideal and not device.links and circuit.num_nonlocal_gates():
        raise InputError(
            f"{args.circuit}: has two-qubit gates, and the calibration of {device.backend} lists "
            "no links"
        )
    if len(used) > device.room and not native:
        raise InputError(
            f"{args.circuit}: uses {len(used)} qubits; {device.backend} has {device.room} "
            "that are connected and work"
        )
    if native:
        placed = [(moved(circuit, used, used), used)]
    else:
        compiled = compile_circuit(
            moved(circuit, used, range(len(used))), target, layout=None, **options
        )
        placed = [(compiled, start_of(compiled) or used)]
    # Qiskit's lower levels would leave a compiled circuit on qubits 0, 1, 2, however bad they are.
    chains = args.chains or int(not native and len(used) <= WIDEST_RANKED)
    if chains and not device.is_ideal:
        (routed, start), placed = placed[0], []
        wires, rows = Ranker(device).ranked(routed)
        # The ranking is a little rough, so a few more than are shown get the full score.
        for row in rows[: chains + 4].tolist():
            there = moved(routed, wires, row)
            if unsupported(there, target):
                there = compile_circuit(there, target, layout=range(there.num_qubits), **options)
            placed.append((there, [row[wires.index(qubit)] for qubit in start]))
    found = [
        {
            "backend": device.backend,
            "date": device.date,
            **error_budget(each, device)._asdict(),
            "estimated_error": 1 - (success := predicted_success(each, device)),
            "estimated_low": 1 - success_interval(success)[1],
            "estimated_high": 1 - success_interval(success)[0],
            "compiled": "no" if native else "yes",
            "layout": "-".join(map(str, layout)),
        }
        for each, layout in placed
    ]
    yield from sorted(found, key=lambda row: row["estimated_error"])[: chains or 1]
