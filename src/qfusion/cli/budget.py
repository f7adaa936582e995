"""The chance that a circuit suffers an error on a device, from its calibration alone.

total_error and its four parts follow Aseguinolaza et al., and are a bound. estimated_error is the
tighter estimate of 1 − P(the right outcome), for a circuit that has one. It is no bound:
estimated_low and estimated_high hold 95% of results under noise models. A native circuit is
scored where it stands; any other is compiled for the qubits that suit it best. A history gives a
row for each day.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitError, Delay
from qiskit.transpiler import Target

from qfusion.circuits.compile.compilation import (
    compile_circuit,
    find_unsupported,
    start_of,
    used_qubits,
)
from qfusion.circuits.compile.error_prediction import (
    ErrorBudget,
    error_budget,
    predicted_success,
    success_interval,
)
from qfusion.circuits.compile.layouts import Ranker, move_circuit
from qfusion.circuits.compile.timing import replace_delays
from qfusion.circuits.problem.unrolling import drop_leading_resets, unroll_blocks
from qfusion.cli.output import add_format, print_rows, remark
from qfusion.cli.parsing import make_parser, was_given
from qfusion.devices.calibration import Calibration
from qfusion.devices.target import build_target
from qfusion.errors import InputError
from qfusion.readers.calibrations.sources import load_clock, load_history
from qfusion.readers.circuits.circuit_files import load_circuit

# A wider circuit has too many placements to rank unasked, and keeps the one that Qiskit chose.
WIDEST_RANKED = 40
# The ranking is a little rough, so this many more placements than are shown get the full score.
SPARE_PLACEMENTS = 4
# docs/budget.md says how the errors are worked out.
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


class PlacedCircuit(NamedTuple):
    """A circuit in a device's own gates, on some of its qubits."""

    circuit: QuantumCircuit
    layout: list[int]
    """The device's qubit on which each of the user's qubits starts."""


def main(arguments: list[str]) -> int:
    args = _build_parser().parse_args(arguments)
    if args.chains is not None and args.chains < 1:
        raise InputError(f"--chains is {args.chains}; it must be 1 or more")
    if args.dt is not None and not 0 < args.dt < 1:
        raise InputError(f"--dt is {args.dt}; it must lie between 0 and 1 second")
    circuit = drop_leading_resets(unroll_blocks(load_circuit(args.circuit)))
    if circuit.has_control_flow_op():
        raise InputError(f"{args.circuit}: has control flow, so its gates cannot be counted")

    rows = []
    has_ideal_device = False
    for source in args.device:
        clock = load_clock(source)
        dt = args.dt
        if dt is None and clock:
            dt = clock.dt
        timed_circuit = _convert_delays_to_seconds(circuit, dt, args.circuit)
        for calibration in load_history(source):
            rows += _score_best_placements(timed_circuit, calibration, args)
            has_ideal_device |= calibration.is_ideal
    print_rows(COLUMNS, rows, args.format)

    native_devices = dict.fromkeys(row["backend"] for row in rows if row["compiled"] == "no")
    if native_devices and not args.chains:
        remark(
            f"The circuit is native to {', '.join(native_devices)}, so it is scored on its own "
            "qubits. --chains 1 finds better ones."
        )
    if args.chains and has_ideal_device:
        remark("--chains has no effect on the ideal device, whose placements are all alike.")
    if args.dt is not None and not _has_delay_in_dt(circuit):
        remark("--dt has no effect: the circuit has no delay in dt.")
    if was_given(args, "optimization_level") and all(row["compiled"] == "no" for row in rows):
        remark(
            "--optimization-level has no effect on a native circuit, unless --chains moves a gate "
            "against a one-way link."
        )
    return 0


def _build_parser() -> argparse.ArgumentParser:
    parser = make_parser("qfusion budget", __doc__)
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
        help="the unit of delays in dt; default: the source's",
    )
    add_format(parser)
    return parser


def _has_delay_in_dt(circuit: QuantumCircuit) -> bool:
    operations = (instruction.operation for instruction in circuit.data)
    return any(isinstance(operation, Delay) and operation.unit == "dt" for operation in operations)


def _convert_delays_to_seconds(
    circuit: QuantumCircuit, dt: float | None, path: Path
) -> QuantumCircuit:
    """Convert the delays that count ticks of a device's clock. A tick lasts `dt` seconds."""

    def convert(delay: Delay) -> Delay:
        if delay.unit != "dt":
            return delay
        if dt is None:
            raise InputError(f"{path}: has delays in dt, which the source does not give; use --dt")
        return Delay(delay.duration * dt, "s")

    try:
        return replace_delays(circuit, convert)
    except CircuitError:
        raise InputError(
            f"{path}: QPY has lost the unit of a delay; save it as OpenQASM 3"
        ) from None


def _score_best_placements(
    circuit: QuantumCircuit, device: Calibration, args: argparse.Namespace
) -> list[dict[str, Any]]:
    """Return a row for each of the best `--chains` placements, or else for one placement.

    A circuit is *native* if the device can run it as it stands, on the qubits that it names.
    A native circuit starts there, and any other where Qiskit compiles it. It is then moved to the
    qubits that rank best:

        on the ideal device    never, since all placements are alike
        with --chains          always
        without --chains       only if it was compiled, and has at most WIDEST_RANKED qubits
    """
    target = build_target(device)
    qubits = sorted(used_qubits(circuit))
    is_native = find_unsupported(circuit, target) is None
    _check_fits(circuit, len(qubits), device, is_native, args.circuit)

    if is_native:
        first_placement = PlacedCircuit(move_circuit(circuit, qubits, qubits), qubits)
    else:
        compact = move_circuit(circuit, qubits, range(len(qubits)))
        compiled = compile_circuit(
            compact, target, layout=None, optimization_level=args.optimization_level, seed=0
        )
        first_placement = PlacedCircuit(compiled, start_of(compiled) or qubits)

    shown_count = args.chains or 1
    # Qiskit's lower levels would leave a compiled circuit on qubits 0, 1, 2, however bad they are.
    needs_better_qubits = not is_native and len(qubits) <= WIDEST_RANKED
    placements = [first_placement]
    if (args.chains or needs_better_qubits) and not device.is_ideal:
        placements = _move_to_best_qubits(
            first_placement,
            device,
            target,
            count=shown_count + SPARE_PLACEMENTS,
            optimization_level=args.optimization_level,
        )
    rows = [_score_placement(placement, device, is_native) for placement in placements]
    rows.sort(key=lambda row: row["estimated_error"])
    return rows[:shown_count]


def _check_fits(
    circuit: QuantumCircuit, width: int, device: Calibration, is_native: bool, path: Path
) -> None:
    """Raise InputError unless the device can hold a circuit that uses `width` qubits."""
    if width == 0:
        raise InputError(f"{path}: has no gates")
    lacks_links = not device.is_ideal and not device.links
    if width <= device.num_qubits and lacks_links and circuit.num_nonlocal_gates():
        raise InputError(
            f"{path}: has two-qubit gates, and the calibration of {device.backend} lists no links"
        )
    if width > device.room and not is_native:
        raise InputError(
            f"{path}: uses {width} qubits; {device.backend} has {device.room} "
            "that are connected and work"
        )


def _move_to_best_qubits(
    placement: PlacedCircuit,
    device: Calibration,
    target: Target,
    count: int,
    optimization_level: int,
) -> list[PlacedCircuit]:
    """Move a routed circuit, as a whole, to each of the `count` sets of qubits that rank best."""
    # Each row of the ranking gives a new qubit for each of the old ones.
    old_qubits, ranking = Ranker(device).rank_placements(placement.circuit)
    placements = []
    for new_qubits in ranking[:count].tolist():
        circuit = move_circuit(placement.circuit, old_qubits, new_qubits)
        # A gate may now run against the direction of a one-way link.
        if find_unsupported(circuit, target):
            circuit = compile_circuit(
                circuit,
                target,
                layout=range(circuit.num_qubits),
                optimization_level=optimization_level,
                seed=0,
            )
        layout = [new_qubits[old_qubits.index(qubit)] for qubit in placement.layout]
        placements.append(PlacedCircuit(circuit, layout))
    return placements


def _score_placement(
    placement: PlacedCircuit, device: Calibration, is_native: bool
) -> dict[str, Any]:
    budget = error_budget(placement.circuit, device)
    success = predicted_success(placement.circuit, device)
    least_success, most_success = success_interval(success)
    return {
        "backend": device.backend,
        "date": device.date,
        **budget._asdict(),
        "estimated_error": 1 - success,
        "estimated_low": 1 - most_success,
        "estimated_high": 1 - least_success,
        "compiled": "no" if is_native else "yes",
        "layout": "-".join(map(str, placement.layout)),
    }
