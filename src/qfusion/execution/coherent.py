"""Coherent errors, as extra gates that stand before the gate they belong to.

They use gates that no device has, so that they never draw gate noise themselves.
"""

from collections.abc import Iterable, Iterator
from math import pi

from qfusion.circuits.compilation import VIRTUAL_GATES
from qfusion.devices.calibration import Qubits
from qfusion.execution.operations import Operation

# The rotation that drives each native gate. It commutes with the gate, or starts it.
_DRIVES = {
    "sx": ("rx", pi / 2),
    "x": ("rx", pi),
    "cx": ("rzx", -pi / 2),
    "ecr": ("rzx", pi / 2),
    "cz": ("cp", pi),
}


def over_rotation(gate: Operation, share: float) -> Iterator[Operation]:
    """What makes each pulse of `gate` turn 1 + `share` times as far."""
    if share and gate.name in _DRIVES:
        rotation, angle = _DRIVES[gate.name]
        yield Operation(rotation, gate.qubits, (share * angle,))
    elif share and gate.name in ("u2", "u3"):
        # The gate from its pulses, then the perfect gate's inverse, which the gate itself undoes.
        *tilt, phi, lam = gate.params
        pulse = ("rx", (1 + share) * pi / 2)
        if tilt:
            parts = [("p", lam), pulse, ("p", tilt[0] + pi), pulse, ("p", phi + pi)]
        else:
            parts = [("p", lam - pi / 2), pulse, ("p", phi + pi / 2)]
        for name, angle in parts:
            yield Operation(name, gate.qubits, (angle,))
        yield Operation("u", gate.qubits, (-(tilt[0] if tilt else pi / 2), -lam, -phi))


class ResidualZZ:
    """The phase exp(−2πi·ζ·t) that |11⟩ of each link gathers, except during the link's own gates.

    Other gates count as instants at their midpoints. Feed it the gates in that order.
    """

    def __init__(self, hertz: float, links: Iterable[Qubits]) -> None:
        self.hertz = hertz
        self.settled = dict.fromkeys(links if hertz else (), 0.0)

    def before(self, name: str, qubits: Qubits, start: float, end: float) -> Iterator[Operation]:
        if name in VIRTUAL_GATES:
            return
        middle = (start + end) / 2
        # These phases commute. The latest link comes first and the gate's own last, since a
        # simulation merges neighbouring channels on one link: that saves a fifth of its steps.
        due = [link for link in reversed(self.settled) if link[0] in qubits or link[1] in qubits]
        own = (qubits, qubits[::-1])
        for link in sorted(due, key=own.__contains__):
            since = self.settled.pop(link)
            until, self.settled[link] = (start, end) if link in own else (middle, middle)
            if until > since:
                yield Operation("cp", link, (-2 * pi * self.hertz * (until - since),))
