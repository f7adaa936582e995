"""Draws the Pauli frames of one set of twirls, and follows them through a circuit's gates.

An instance runs the circuit in a Pauli *frame*: its state is the intended one with X^x·Z^z applied
to each qubit. A virtual Z rotation can set z freely, an sx pulse turns z into a change of x, and
two-qubit gates map frames to frames. The last x flips the bit that is read, which twirls readout.
Wallman and Emerson, "Noise tailoring for scalable quantum computation via randomized compiling".

The frames are balanced, not drawn one by one. A *set* has TWIRLS = 16 instances, and each of x and
z is a *parity* of the four bits of the instance's number, plus a random constant. With independent
parities, a two-qubit gate meets each of its 16 frames exactly once, so its coherent error cancels
to first order within a set.

A parity is stored as an integer of 5 bits. The lower four are its *mask*, which says which bits of
the instance's number it sums, and the fifth is the constant. So `^` adds two parities.
For example, 0b10101 is bit 0 + bit 2 + 1, modulo 2. It is 1 in instance 0, and 0 in instance 1.

A *turn* is a Z rotation at which the frame may change from z to z'. `twirling.py` gives its angle.
"""

import random
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Clifford

from qfusion.devices.calibration import Qubits
from qfusion.planning.schedules import TWIRLS

CLIFFORD_GATES = ("x", "cx", "cz", "ecr")
# These pick out the two parts of a parity.
_MASK = TWIRLS - 1
_CONSTANT = TWIRLS
# The value, 0 or 1, of each parity in each instance of a set. The shape is (parity, instance).
_PARITY_VALUES = np.array(
    [
        [(parity & (instance | _CONSTANT)).bit_count() % 2 for instance in range(TWIRLS)]
        for parity in range(2 * TWIRLS)
    ],
    dtype=np.int8,
)


class FrameSet(NamedTuple):
    """What the frames of one set do to a circuit. Each entry is 0 or 1."""

    negated: NDArray[np.int8]
    """The x at each turn. The shape is (instance, turn)."""
    shifted: NDArray[np.int8]
    """The z ^ z' at each turn, in the same shape."""
    flipped: NDArray[np.int8]
    """The x at each measurement. The shape is (instance, measurement)."""


def draw_frames(gates: Sequence[tuple[str, Qubits]], seed: int) -> FrameSet:
    """Draw one set of frames for a circuit, which is given as the name and qubits of each gate.

    An sx or one of CLIFFORD_GATES has a turn before it on each of its qubits. The turns of a u2 or
    u3 are its own angles, in their order. No other gate changes a frame.
    """
    frames = _Frames(gates, seed)
    turns: list[_Turn] = []
    flipped = []
    for name, qubits in gates:
        if name == "sx":
            turns.append(frames.cross_pulse(qubits[0]))
        elif name in CLIFFORD_GATES:
            turns += frames.cross_clifford(name, qubits)
        elif name == "u2":
            lam_turn = frames.cross_pulse(qubits[0])
            phi_turn = frames.keep_z(qubits[0])
            turns += [phi_turn, lam_turn]
        elif name == "u3":
            lam_turn = frames.cross_pulse(qubits[0])
            theta_turn = frames.cross_pulse(qubits[0])
            phi_turn = frames.keep_z(qubits[0])
            turns += [theta_turn, phi_turn, lam_turn]
        elif name == "measure":
            flipped.append(frames.x[qubits[0]])
    return FrameSet(
        negated=_evaluate_parities([turn.negated for turn in turns]),
        shifted=_evaluate_parities([turn.shifted for turn in turns]),
        flipped=_evaluate_parities(flipped),
    )


def _evaluate_parities(parities: ArrayLike) -> NDArray[np.int8]:
    """Return the value of each parity in each instance. The shape is (instance, parity)."""
    return _PARITY_VALUES[np.array(parities, dtype=int)].T


class _Turn(NamedTuple):
    negated: int
    """The parity x."""
    shifted: int
    """The parity z ^ z'."""


class _Frames:
    """The frame of each qubit, at the place in the circuit that has been reached."""

    def __init__(self, gates: Sequence[tuple[str, Qubits]], seed: int) -> None:
        self.rng = random.Random(seed)
        # The frame of each qubit, as two parities.
        self.x: dict[int, int] = defaultdict(int)
        self.z: dict[int, int] = defaultdict(int)
        # The qubits with which each qubit shares a two-qubit instruction.
        self.partners: dict[int, set[int]] = defaultdict(set)
        for first, second in {qubits for _, qubits in gates if len(qubits) == 2}:
            self.partners[first].add(second)
            self.partners[second].add(first)

    def cross_clifford(self, name: str, qubits: Qubits) -> list[_Turn]:
        """Give each qubit a new z, and then carry the frames through an X or a two-qubit gate."""
        # `span` holds every sum of the masks so far. A mask outside it is independent of them.
        span = {0}
        for qubit in qubits:
            span |= {mask ^ (self.x[qubit] & _MASK) for mask in span}
        turns = []
        for qubit in qubits:
            turns.append(self._draw_new_z(qubit, avoided_masks=span))
            span |= {mask ^ (self.z[qubit] & _MASK) for mask in span}

        # Both lists hold the x of each qubit, and then each z.
        before = [self.x[qubit] for qubit in qubits] + [self.z[qubit] for qubit in qubits]
        after = []
        for sources in _find_frame_map(name):
            parity = 0
            for source in sources:
                parity ^= before[source]
            after.append(parity)
        for place, qubit in enumerate(qubits):
            self.x[qubit] = after[place]
            self.z[qubit] = after[len(qubits) + place]
        return turns

    def cross_pulse(self, qubit: int) -> _Turn:
        """Carry the frame through an sx pulse, which adds z to x. Return the turn before it."""
        # The new x must vary between instances. It also differs from each partner's x, so that
        # their ZZ coupling is balanced too. These are the masks of z that would spoil either.
        x_mask = self.x[qubit] & _MASK
        avoided = {x_mask ^ (self.x[partner] & _MASK) for partner in self.partners[qubit]}
        avoided.add(x_mask)
        turn = self._draw_new_z(qubit, avoided)
        self.x[qubit] ^= self.z[qubit]
        return turn

    def keep_z(self, qubit: int) -> _Turn:
        """Return a turn that leaves the frame as it is."""
        return _Turn(negated=self.x[qubit], shifted=0)

    def _draw_new_z(self, qubit: int, avoided_masks: set[int]) -> _Turn:
        """Give a qubit a random z, and return the turn that sets it.

        The new mask is never 0, and is none of `avoided_masks` unless they leave no choice.
        """
        masks = [mask for mask in range(1, TWIRLS) if mask not in avoided_masks]
        new_z = self.rng.choice(masks or range(1, TWIRLS))
        if self.rng.getrandbits(1):
            new_z |= _CONSTANT
        change_of_z = new_z ^ self.z[qubit]
        self.z[qubit] = new_z
        return _Turn(self.x[qubit], change_of_z)


@cache
def _find_frame_map(gate: str) -> list[list[int]]:
    """Return how a Clifford gate maps a frame, listed as the x of each qubit and then each z.

    Entry i gives the places in that list, before the gate, whose sum is place i after it.
    """
    matrix = Clifford(get_standard_gate_name_mapping()[gate]).symplectic_matrix
    return [np.flatnonzero(column).tolist() for column in matrix.T]
