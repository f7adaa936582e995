"""Static ZZ coupling, as phases between the pulses of a circuit.

Over a time t, a link with the coupling ζ gives its state |11⟩ the phase exp(−2πi·ζ·t).
docs/devices.md#zz-coupling gives the Hamiltonian and the reasons for the choices below.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from math import pi
from typing import NamedTuple

from qfusion.circuits.compile.compilation import VIRTUAL_GATES
from qfusion.devices.calibration import Calibration, Qubits
from qfusion.devices.layers import Layers
from qfusion.execution.simulation.operations import NOISE_CARRIER, Operation


@dataclass(frozen=True)
class CouplingModel:
    """Choices that no calibration settles. Only the study of the first harmonic varies them."""

    echoed: bool = True
    """Whether a CX or ECR gate is played with its echo. If not, it is an instant."""
    acts_in_own_gate: bool = True
    """Whether a link's coupling acts during that link's own CX and ECR gates."""
    symmetric: bool = False
    """Whether the term is ζ·Z⊗Z/4 in place of ζ·|11⟩⟨11|."""
    backward: bool = False
    """Whether a CX plays its pulses in the opposite order, with the one-qubit ones last."""
    opposite_drive: bool = False
    """Whether every pulse of a CX turns the other way."""

    def is_paused_by(self, gate: str) -> bool:
        """Tell whether a link's coupling stops for a two-qubit gate on that link.

        A CZ is itself a phase on |11⟩, so its calibration takes the coupling in.
        """
        if gate in ("cx", "ecr"):
            return not self.acts_in_own_gate
        return True


def find_couplings(
    qubits: Collection[int], calibration: Calibration, layers: Layers
) -> dict[Qubits, float]:
    """Return the hertz of each coupled pair of these qubits. Other qubits stay in |0⟩."""
    if layers.calibrated_zz:
        couplings = calibration.couplings
    else:
        couplings = dict.fromkeys(calibration.links if layers.zz else (), layers.zz)
    return {
        pair: hertz
        for pair, hertz in couplings.items()
        if hertz and pair[0] in qubits and pair[1] in qubits
    }


class CouplingPause(NamedTuple):
    """The time of a gate, in seconds, for which its own link's coupling stops."""

    link: Qubits
    start: float
    end: float


class CouplingPhases:
    """Gathers each link's phase until a pulse comes that does not commute with it.

    The pulses must be passed to `settle_before` in the order of their times.
    """

    def __init__(self, couplings: Mapping[Qubits, float], model: CouplingModel) -> None:
        self.couplings = couplings
        self.model = model
        # The time up to which each link's phase has been given out. The latest link stands last.
        self.settled = dict.fromkeys(couplings, 0.0)

    def settle_before(
        self, pulse: Operation, time: float, pause: CouplingPause | None = None
    ) -> Iterator[Operation]:
        """Yield the phases that are due before a pulse at this time, in seconds.

        The link of a `pause` gathers its phase only until the pause starts, and again from its end.
        """
        if pulse.name in VIRTUAL_GATES or pulse.name == NOISE_CARRIER:
            return
        # A ZX rotation commutes with every phase of its control.
        turned = pulse.qubits[1:] if pulse.name == "rzx" else pulse.qubits
        due = [link for link in reversed(self.settled) if link[0] in turned or link[1] in turned]
        # These phases commute. The latest link comes first and the pulse's own last, since a
        # simulation merges neighbouring channels on one link: that saves a fifth of its steps.
        pulsed_link = tuple(sorted(pulse.qubits))
        if pulsed_link in due:
            due.remove(pulsed_link)
            due.append(pulsed_link)
        for link in due:
            since = self.settled.pop(link)
            if pause and link == pause.link:
                until = pause.start
                self.settled[link] = pause.end
            else:
                until = time
                self.settled[link] = time
            if until > since:
                yield self._build_phase(link, until - since)

    def _build_phase(self, link: Qubits, seconds: float) -> Operation:
        angle = 2 * pi * self.couplings[link] * seconds
        # rzz(α) is exp(−iα·Z⊗Z/2), and cp(α) gives |11⟩ the phase exp(iα).
        if self.model.symmetric:
            return Operation("rzz", link, (angle / 2,))
        return Operation("cp", link, (-angle,))
