"""Coherent errors, as extra gates that stand before the gate they belong to.

They use gates that no device has, so that they never draw gate noise themselves.
"""

from collections.abc import Iterable, Iterator
from math import pi

from qiskit.circuit import Gate
from qiskit.circuit.library import CPhaseGate, PhaseGate, RXGate, RZXGate, UGate

from qfusion.circuits.compilation import VIRTUAL_GATES
from qfusion.devices.calibration import Qubits

Placed = tuple[Gate, Qubits]

# The rotation that drives each native gate. It commutes with the gate, or starts it.
_DRIVES = {
    "sx": (RXGate, pi / 2),
    "x": (RXGate, pi),
    "cx": (RZXGate, -pi / 2),
    "ecr": (RZXGate, pi / 2),
    "cz": (CPhaseGate, pi),
}


def over_rotation(gate: Gate, qubits: Qubits, share: float) -> Iterator[Placed]:
    """What makes each pulse of `gate` turn 1 + `share` times as far."""
    if share and gate.name in _DRIVES:
        rotation, angle = _DRIVES[gate.name]
        yield rotation(share * angle), qubits
    elif share and gate.name in ("u2", "u3"):
        # The gate from its pulses, then the perfect gate's inverse, which the gate itself undoes.
        *tilt, phi, lam = gate.params
        pulse = RXGate((1 + share) * pi / 2)
        if tilt:
            parts = [PhaseGate(lam), pulse, PhaseGate(tilt[0] + pi), pulse, PhaseGate(phi + pi)]
        else:
            parts = [PhaseGate(lam - pi / 2), pulse, PhaseGate(phi + pi / 2)]
        for part in [*parts, UGate(*(tilt or [pi / 2]), phi, lam).inverse()]:
            yield part, qubits


class ResidualZZ:
    """The phase exp(−2πi·ζ·t) that |11⟩ of each link gathers, except during the link's own gates.

    Other gates count as instants at their midpoints. Feed it the gates in that order.
    """

    def __init__(self, hertz: float, links: Iterable[Qubits]) -> None:
        self.hertz = hertz
        self.settled = dict.fromkeys(links if hertz else (), 0.0)

    def before(self, name: str, qubits: Qubits, start: float, end: float) -> Iterator[Placed]:
        if name in VIRTUAL_GATES:
            return
        middle = (start + end) / 2
        for link, since in self.settled.items():
            if set(link).isdisjoint(qubits):
                continue
            until, self.settled[link] = (start, end) if set(link) == set(qubits) else (middle,) * 2
            if until > since:
                yield CPhaseGate(-2 * pi * self.hertz * (until - since)), link
