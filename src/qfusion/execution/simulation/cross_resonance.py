"""A CX or ECR gate as a cross-resonance device plays it.

The gate is two halves of a ZX rotation, with an X pulse on the control between them: the echo.
The echo keeps the control from being entangled with its other neighbours, but not the target.
So a simulation of ZZ coupling must look inside the gate. docs/devices.md#zz-coupling draws it.

The gate r(α, φ) turns by α about the axis X·cos φ + Y·sin φ. rzx has Z on its first qubit, the
control. To transpose or to conjugate a matrix changes the sign of Y, but not that of X or Z.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import pi
from typing import NamedTuple

from qfusion.devices.calibration import Calibration, Qubits
from qfusion.execution.simulation.operations import Operation

# Each half is driven as two equal, instant rotations, at these shares of its length. The coupling
# then acts for 1/6, 4/6 and 1/6 of the time at the start, the middle and the end of the rotation.
# Those are the weights of Simpson's rule, which here errs by about 2e-4 at 100 kHz.
KICK_TIMES = (1 / 6, 5 / 6)
# The first half turns by this angle about ZX, and the second by its opposite.
HALF_ANGLE = pi / 4
# A shorter half, in seconds, counts as none. Rounding must not decide whether a gate of exactly two
# pulses has room.
SHORTEST_HALF = 1e-12


class Pulse(NamedTuple):
    """An operation that is taken to be instant."""

    time: float
    """Seconds from the start of its gate."""
    operation: Operation


@lru_cache(maxsize=1024)
def list_pulses(gate: str, qubits: Qubits, calibration: Calibration) -> tuple[Pulse, ...]:
    """Return pulses whose product is the gate, in the order of their times.

    There are none for other gates than CX and ECR, or for one that is too short to hold an echo.
    """
    if gate == "ecr":
        return _list_ecr_pulses(qubits, 0, calibration.length(gate, qubits), calibration)
    if gate != "cx":
        return ()
    # The device drives a link in one direction only. The other direction is the same gate between
    # Hadamards, and so takes longer.
    length = calibration.length(gate, qubits)
    opposite_length = calibration.length(gate, qubits[::-1])
    if not 0 < opposite_length < length:
        return _list_cx_pulses(qubits, length, calibration)
    driven = _list_cx_pulses(qubits[::-1], opposite_length, calibration)
    if not driven:
        return ()
    hadamards = [Operation("h", (qubit,)) for qubit in qubits]
    opening = [Pulse(driven[0].time, hadamard) for hadamard in hadamards]
    closing = [Pulse((opposite_length + length) / 2, hadamard) for hadamard in hadamards]
    return (*opening, *driven, *closing)


def play_backward(pulses: Sequence[Pulse], length: float) -> tuple[Pulse, ...]:
    """Return the transpose of a gate's pulses. That of a CX is again a CX."""
    backward = []
    for time, operation in reversed(pulses):
        params = operation.params
        # Every pulse but an r gate is its own transpose.
        if operation.name == "r":
            angle, axis = params
            params = (angle, -axis)
        backward.append(Pulse(length - time, operation._replace(params=params)))
    return tuple(backward)


def drive_oppositely(pulses: Sequence[Pulse]) -> tuple[Pulse, ...]:
    """Return the complex conjugate of a gate's pulses. That of a CX is again a CX."""
    return tuple(
        Pulse(time, operation._replace(params=tuple(-angle for angle in operation.params)))
        for time, operation in pulses
    )


def _list_cx_pulses(qubits: Qubits, length: float, calibration: Calibration) -> tuple[Pulse, ...]:
    """Return the pulses of a CX in the driven direction: one on each qubit, and then an ECR."""
    control, target = qubits
    pulse_length = _pulse_length(control, calibration)
    halves = _list_ecr_pulses(qubits, pulse_length, length, calibration)
    if not halves:
        return ()
    # The control's pulse is the X that the echo will undo, after a Z rotation by π/2.
    on_control = Operation("r", (control,), (pi, -pi / 4))
    on_target = Operation("rx", (target,), (pi / 2,))
    return (Pulse(pulse_length / 2, on_control), Pulse(pulse_length / 2, on_target), *halves)


def _list_ecr_pulses(
    qubits: Qubits, start: float, end: float, calibration: Calibration
) -> tuple[Pulse, ...]:
    """Return the pulses of an ECR gate that lasts from `start` to `end`."""
    control = qubits[0]
    half_length = (end - start - _pulse_length(control, calibration)) / 2
    if half_length < SHORTEST_HALF:
        return ()

    def list_kicks(begins: float, angle: float) -> list[Pulse]:
        kick = Operation("rzx", qubits, (angle / len(KICK_TIMES),))
        return [Pulse(begins + share * half_length, kick) for share in KICK_TIMES]

    echo = Pulse((start + end) / 2, Operation("rx", (control,), (pi,)))
    return (*list_kicks(start, HALF_ANGLE), echo, *list_kicks(end - half_length, -HALF_ANGLE))


def _pulse_length(qubit: int, calibration: Calibration) -> float:
    """Return the seconds of a one-qubit pulse: an sx gate, or a u2 on an old device."""
    return calibration.length("sx", (qubit,)) or calibration.length("u2", (qubit,))
