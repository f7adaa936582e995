"""Pauli twirling by frame changes alone: it adds no pulse, and all instances share one circuit.

*Twirling* runs a circuit as several equivalent random versions, its *instances*, over which
coherent errors average out. They are one *template*, whose parameters each instance sets.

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

Each gate is preceded by a Z rotation of each of its qubits. It holds the angle α by which the
circuit itself turns the qubit there, and it changes the frame from z to z'. Its angle is

    (−1)^x · α + π · (z ^ z'),

since X reverses a Z rotation. Only these angles differ between instances.
"""

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ParameterVector, Qubit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Clifford

from qfusion.arrays import Floats, Integers
from qfusion.circuits.compile.compilation import has_old_gates
from qfusion.errors import InputError
from qfusion.planning.schedules import TWIRLS

# These pick out the two parts of a parity.
_MASK = TWIRLS - 1
_CONSTANT = TWIRLS
# The value, 0 or 1, of each parity in each instance of a set. The shape is (parity, instance).
_PARITY_VALUES = np.array(
    [
        [(parity & (instance | _CONSTANT)).bit_count() % 2 for instance in range(TWIRLS)]
        for parity in range(2 * TWIRLS)
    ]
)
_GATES = get_standard_gate_name_mapping()


class _OpenGate(NamedTuple):
    """A one-qubit gate of the template, whose angles are left open as parameters."""

    name: str
    qubit: Qubit
    angle_count: int


_TemplateStep: TypeAlias = CircuitInstruction | _OpenGate


class _Turn(NamedTuple):
    """One parameter of the template. Its value is (−1)^negated · angle + π · shifted + offset."""

    angle: float
    negated: int
    """The parity x."""
    shifted: int
    """The parity z ^ z'."""
    offset: float
    """What turns the angle of a Z rotation into a parameter of u2 or u3. For rz it is 0."""


class _TwirlSet(NamedTuple):
    """The steps of the template, and TWIRLS rows of `Instances.angles` and `Instances.flips`."""

    steps: list[_TemplateStep]
    angles: Floats
    flips: Integers


@dataclass(frozen=True, eq=False)
class Instances:
    """Circuits with one structure. They have the same outcomes, once `flips` are undone."""

    template: QuantumCircuit
    angles: Floats
    """The template's parameter values. The shape is (instance, parameter)."""
    flips: Integers
    """1 where an instance reads a classical bit inverted. The shape is (instance, bit)."""

    def __len__(self) -> int:
        return len(self.angles)

    @property
    def masks(self) -> list[int]:
        """Each instance's flips, as a number whose lowest bit is classical bit 0."""
        return [sum(1 << bit for bit in np.flatnonzero(row).tolist()) for row in self.flips]

    def circuit(self, instance: int) -> QuantumCircuit:
        return self.template.assign_parameters(self.angles[instance])


def make_single_instance(circuit: QuantumCircuit) -> Instances:
    """Wrap a circuit without parameters as one instance that is not twirled."""
    flips = np.zeros((1, circuit.num_clbits), dtype=np.int64)
    return Instances(template=circuit, angles=np.zeros((1, 0)), flips=flips)


def twirl_circuit(circuit: QuantumCircuit, seed: int, sets: int = 1) -> Instances:
    """Twirl a compiled circuit without parameters into `sets` balanced sets of instances.

    The frames depend on the seed and on the circuit's gates, but not on its angles.
    """
    twirl_sets = [_twirl_one_set(circuit, seed + number) for number in range(sets)]
    return Instances(
        # All sets have the same steps.
        template=_build_template(circuit, twirl_sets[0]),
        angles=np.vstack([twirl_set.angles for twirl_set in twirl_sets]),
        flips=np.vstack([twirl_set.flips for twirl_set in twirl_sets]),
    )


def _build_template(circuit: QuantumCircuit, twirl_set: _TwirlSet) -> QuantumCircuit:
    template = circuit.copy_empty_like()
    parameters = iter(ParameterVector("a", twirl_set.angles.shape[1]))
    # Qiskit's private `_append` and `_standard_gate` are used for speed on long circuits.
    for step in twirl_set.steps:
        if isinstance(step, _OpenGate):
            angles = [next(parameters) for _ in range(step.angle_count)]
            gate = _GATES[step.name]._standard_gate
            template._append(CircuitInstruction.from_standard(gate, [step.qubit], angles))
        else:
            template._append(step)
    return template


def _twirl_one_set(circuit: QuantumCircuit, seed: int) -> _TwirlSet:
    frames = _Frames(circuit, seed)
    z_rotation = "u1" if has_old_gates(circuit) else "rz"
    open_rotation = {qubit: _OpenGate(z_rotation, qubit, 1) for qubit in circuit.qubits}
    flips = np.zeros((TWIRLS, circuit.num_clbits), dtype=np.int64)
    steps: list[_TemplateStep] = []
    for instruction in circuit.data:
        name = instruction.name
        qubits = instruction.qubits
        if name in ("rz", "u1"):
            frames.pending_angle[qubits[0]] += float(instruction.params[0])
        elif name in ("u2", "u3"):
            pass_gate = frames.pass_u2 if name == "u2" else frames.pass_u3
            pass_gate(qubits[0], *map(float, instruction.params))
            steps.append(_OpenGate(name, qubits[0], len(instruction.params)))
        elif name in ("barrier", "delay", "id"):
            steps.append(instruction)
        elif name == "measure":
            bit = circuit.find_bit(instruction.clbits[0]).index
            flips[:, bit] = _PARITY_VALUES[frames.x[qubits[0]]]
            steps.append(instruction)
        elif name == "sx":
            frames.pass_sx(qubits[0])
            steps += [open_rotation[qubits[0]], instruction]
        elif name in ("x", "cx", "cz", "ecr"):
            frames.pass_clifford(name, qubits)
            steps += [open_rotation[qubit] for qubit in qubits]
            steps.append(instruction)
        else:
            raise InputError(f"{circuit.name}: cannot twirl the gate {name}")
    return _TwirlSet(steps, frames.compute_angles(), flips)


class _Frames:
    """Follows the frames of one set through a circuit, and collects the template's parameters.

    Call a `pass_…` method for each gate, in the circuit's order. In their formulas, Z(α) is a Z
    rotation by α, and the rightmost factor acts first. A last Z rotation leaves z as it is.
    """

    def __init__(self, circuit: QuantumCircuit, seed: int) -> None:
        self.rng = random.Random(seed)
        # The frame of each qubit, as two parities.
        self.x: dict[Qubit, int] = defaultdict(int)
        self.z: dict[Qubit, int] = defaultdict(int)
        # α: the circuit's own Z rotation of each qubit since its last gate.
        self.pending_angle: dict[Qubit, float] = defaultdict(float)
        # The parameters so far, in the order of the template.
        self.turns: list[_Turn] = []
        # The qubits with which each qubit shares a two-qubit instruction.
        self.partners: dict[Qubit, set[Qubit]] = defaultdict(set)
        for first, second in {gate.qubits for gate in circuit.data if len(gate.qubits) == 2}:
            self.partners[first].add(second)
            self.partners[second].add(first)

    def compute_angles(self) -> Floats:
        """Return the value of each turn in each instance. The shape is (instance, parameter)."""
        angle, negated, shifted, offset = np.reshape(self.turns, (-1, len(_Turn._fields))).T
        sign = 1 - 2 * _PARITY_VALUES[negated.astype(int)].T
        shift = _PARITY_VALUES[shifted.astype(int)].T
        return np.asarray((sign * angle + np.pi * shift + offset) % (2 * np.pi))

    def pass_clifford(self, name: str, qubits: Sequence[Qubit]) -> None:
        """Give each qubit a new z, and then carry the frames through an X or a two-qubit gate."""
        # `span` holds every sum of the masks so far. A mask outside it is independent of them.
        span = {0}
        for qubit in qubits:
            span |= {mask ^ (self.x[qubit] & _MASK) for mask in span}
        for qubit in qubits:
            self.turns.append(self._draw_new_z(qubit, avoided_masks=span))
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

    def pass_sx(self, qubit: Qubit) -> None:
        self.turns.append(self._cross_pulse(qubit))

    def pass_u2(self, qubit: Qubit, phi: float, lam: float) -> None:
        """Carry the frame through u2(φ, λ) = Z(φ + π/2)·sx·Z(λ − π/2)."""
        self.pending_angle[qubit] += lam - math.pi / 2
        lam_turn = self._cross_pulse(qubit, offset=math.pi / 2)
        phi_turn = _Turn(phi + math.pi / 2, negated=self.x[qubit], shifted=0, offset=-math.pi / 2)
        self.turns += [phi_turn, lam_turn]

    def pass_u3(self, qubit: Qubit, theta: float, phi: float, lam: float) -> None:
        """Carry the frame through u3(θ, φ, λ) = Z(φ + π)·sx·Z(θ + π)·sx·Z(λ)."""
        self.pending_angle[qubit] += lam
        lam_turn = self._cross_pulse(qubit)
        self.pending_angle[qubit] = theta + math.pi
        theta_turn = self._cross_pulse(qubit, offset=-math.pi)
        phi_turn = _Turn(phi + math.pi, negated=self.x[qubit], shifted=0, offset=-math.pi)
        self.turns += [theta_turn, phi_turn, lam_turn]

    def _cross_pulse(self, qubit: Qubit, offset: float = 0) -> _Turn:
        """Carry the frame through an sx pulse, which adds z to x. Return the rotation before it."""
        # The new x must vary between instances. It also differs from each partner's x, so that
        # their ZZ coupling is balanced too. These are the masks of z that would spoil either.
        x_mask = self.x[qubit] & _MASK
        avoided = {x_mask ^ (self.x[partner] & _MASK) for partner in self.partners[qubit]}
        avoided.add(x_mask)
        turn = self._draw_new_z(qubit, avoided, offset)
        self.x[qubit] ^= self.z[qubit]
        return turn

    def _draw_new_z(self, qubit: Qubit, avoided_masks: set[int], offset: float = 0) -> _Turn:
        """Give a qubit a random z, and return the rotation that sets it and applies α.

        The new mask is never 0, and is none of `avoided_masks` unless they leave no choice.
        """
        masks = [mask for mask in range(1, TWIRLS) if mask not in avoided_masks]
        new_z = self.rng.choice(masks or range(1, TWIRLS))
        if self.rng.getrandbits(1):
            new_z |= _CONSTANT
        change_of_z = new_z ^ self.z[qubit]
        self.z[qubit] = new_z
        return _Turn(self.pending_angle.pop(qubit, 0), self.x[qubit], change_of_z, offset)


@cache
def _find_frame_map(gate: str) -> list[list[int]]:
    """Return how a Clifford gate maps a frame, listed as the x of each qubit and then each z.

    Entry i gives the places in that list, before the gate, whose sum is place i after it.
    """
    matrix = Clifford(_GATES[gate]).symplectic_matrix
    return [np.flatnonzero(column).tolist() for column in matrix.T]
