"""Over-rotation: every pulse turns 1 + `share` times as far as it should.

The error is written as extra gates that stand before the perfect gate. They are gates that no
device has, so that they never draw gate noise themselves.
"""

from math import pi
from typing import NamedTuple

from qfusion.execution.simulation.operations import Operation


class _Rotation(NamedTuple):
    gate: str
    angle: float


# The rotation that drives each native gate. It commutes with the gate, or starts it, so its excess
# can stand before the gate.
_DRIVES = {
    "sx": _Rotation("rx", pi / 2),
    "x": _Rotation("rx", pi),
    "cx": _Rotation("rzx", -pi / 2),
    "ecr": _Rotation("rzx", pi / 2),
    "cz": _Rotation("cp", pi),
}


def list_over_rotations(gate: Operation, share: float) -> list[Operation]:
    """List the operations that, followed by the perfect gate, make the over-rotated gate."""
    if share == 0:
        return []
    if gate.name in _DRIVES:
        drive = _DRIVES[gate.name]
        return [Operation(drive.gate, gate.qubits, (share * drive.angle,))]
    if gate.name in ("u2", "u3"):
        return _over_rotate_u_gate(gate, share)
    return []


def _over_rotate_u_gate(gate: Operation, share: float) -> list[Operation]:
    """Play a u2 or u3 gate with pulses that turn too far, and then undo the perfect gate.

    In the order of time, with p a phase gate and X90 a pulse:

        u2(φ, λ)    = p(λ − π/2), X90, p(φ + π/2)
        u3(θ, φ, λ) = p(λ), X90, p(θ + π), X90, p(φ + π)
    """

    def shift_phase(angle: float) -> Operation:
        return Operation("p", gate.qubits, (angle,))

    pulse = Operation("rx", gate.qubits, ((1 + share) * pi / 2,))
    if gate.name == "u2":
        theta = pi / 2
        phi, lam = gate.params
        played = [shift_phase(lam - pi / 2), pulse, shift_phase(phi + pi / 2)]
    else:
        theta, phi, lam = gate.params
        played = [shift_phase(lam), pulse, shift_phase(theta + pi), pulse, shift_phase(phi + pi)]
    inverse = Operation("u", gate.qubits, (-theta, -lam, -phi))
    return [*played, inverse]
