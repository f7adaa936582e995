"""Pauli twirling by frame changes alone: it adds no pulse, and all instances share one circuit.

*Twirling* runs a circuit as several equivalent random versions, its *instances*, over which
coherent errors average out. They are one *template*, whose parameters each instance sets.

An instance runs the circuit in a random Pauli *frame* X^x·Z^z on each qubit (`pauli_frames.py`).
Each gate is preceded by a *turn*, which is a Z rotation, of each of its qubits. It holds the angle
α by which the circuit itself turns the qubit there, and it changes the frame from z to z'. Its
angle is

    (−1)^x · α + π · (z ^ z'),

since X reverses a Z rotation. Only these angles differ between instances. And only α depends on
the circuit's own angles, so one *plan* serves all circuits that have the same gates.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ParameterVector
from qiskit.circuit.library import get_standard_gate_name_mapping

from qfusion.arrays import Floats, Integers
from qfusion.circuits.compile.compilation import has_old_gates, list_measurements
from qfusion.circuits.compile.outlines import split_off_angles
from qfusion.circuits.suppression.pauli_frames import CLIFFORD_GATES, draw_frames
from qfusion.devices.calibration import Qubits
from qfusion.errors import InputError

_GATES = get_standard_gate_name_mapping()
_Z_ROTATIONS = ("rz", "u1")
# These gates stay as they are, and get a turn before them on each of their qubits.
_TURNED_GATES = ("sx", *CLIFFORD_GATES)
# These gates hold their turns themselves, as this many angles.
_OLD_GATES = {"u2": 2, "u3": 3}
_UNTOUCHED = ("barrier", "delay", "id", "measure")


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


class _Alphas(NamedTuple):
    """How the α of each turn follows from the circuit's own angles.

    Each α is a sum of *addends*, and each addend is one of the circuit's angles plus a constant.
    The first three arrays have an entry for each addend, in the order of time.
    """

    turns: Integers
    sources: Integers
    """The addend's place among the circuit's angles."""
    constants: Floats
    offsets: Floats
    """For each turn, what makes its angle a parameter of u2 or u3. For rz it is 0."""

    def evaluate(self, angles: Floats) -> Floats:
        addends = angles[self.sources] + self.constants
        alphas = np.bincount(self.turns, weights=addends, minlength=len(self.offsets))
        return np.asarray(alphas, dtype=float)


@dataclass(frozen=True, eq=False)
class TwirlPlan:
    """The twirls of all circuits that have one outline (`compile/outlines.py`)."""

    template: QuantumCircuit
    """It has a parameter for each turn."""
    alphas: _Alphas
    cases: NDArray[np.int8]
    """The number 2·x + (z ^ z') at each turn. The shape is (instance, turn)."""
    flips: Integers

    def make_instances(self, circuit_angles: Floats) -> Instances:
        """Return the twirls of the circuit with these angles, as `split_off_angles` lists them."""
        alphas = self.alphas.evaluate(circuit_angles)
        # A turn has only four possible angles, so each instance picks its own from those.
        by_case = np.array([alphas, alphas + np.pi, -alphas, -alphas + np.pi])
        by_case = (by_case + self.alphas.offsets) % (2 * np.pi)
        angles = np.take_along_axis(by_case, self.cases, axis=0)
        return Instances(self.template, angles, self.flips)


def twirl_circuit(circuit: QuantumCircuit, seed: int, sets: int = 1) -> Instances:
    """Twirl a compiled circuit without parameters into `sets` balanced sets of instances."""
    _, angles = split_off_angles(circuit)
    return plan_twirls(circuit, seed, sets).make_instances(angles)


def plan_twirls(circuit: QuantumCircuit, seed: int, sets: int) -> TwirlPlan:
    """Draw the frames of a compiled circuit. They depend on the seed and the gates alone."""
    outline, _ = split_off_angles(circuit)
    kinds, order = outline.gates
    for name, _ in kinds:
        if name not in (*_Z_ROTATIONS, *_TURNED_GATES, *_OLD_GATES, *_UNTOUCHED):
            raise InputError(f"{circuit.name}: cannot twirl the gate {name}")
    gates = [kinds[number] for number in order]
    alphas = _trace_alphas(gates)
    frame_sets = [draw_frames(gates, seed + number) for number in range(sets)]

    flipped = np.vstack([frames.flipped for frames in frame_sets])
    bits = [circuit.find_bit(gate.clbits[0]).index for gate in list_measurements(circuit)]
    flips = np.zeros((len(flipped), circuit.num_clbits), dtype=np.int64)
    flips[:, bits] = flipped
    return TwirlPlan(
        template=_build_template(circuit, turn_count=len(alphas.offsets)),
        alphas=alphas,
        cases=np.vstack([2 * frames.negated + frames.shifted for frames in frame_sets]),
        flips=flips,
    )


def _build_template(circuit: QuantumCircuit, turn_count: int) -> QuantumCircuit:
    """Return the circuit with a parameter for each turn, in place of its own angles."""
    template = circuit.copy_empty_like()
    parameters = iter(ParameterVector("a", turn_count))
    # Qiskit's private `_append` and `_standard_gate` are used for speed on long circuits.
    z_rotation = _GATES["u1" if has_old_gates(circuit) else "rz"]._standard_gate
    for gate in circuit.data:
        name = gate.name
        if name in _TURNED_GATES:
            for qubit in gate.qubits:
                turn = CircuitInstruction.from_standard(z_rotation, [qubit], [next(parameters)])
                template._append(turn)
        elif name in _OLD_GATES:
            angles = [next(parameters) for _ in range(_OLD_GATES[name])]
            standard_gate = _GATES[name]._standard_gate
            gate = CircuitInstruction.from_standard(standard_gate, gate.qubits, angles)
        if name not in _Z_ROTATIONS:
            template._append(gate)
    return template


_Addend = tuple[int, float]
"""The place of one of the circuit's angles, and a constant that is added to that angle."""


def _trace_alphas(gates: Sequence[tuple[str, Qubits]]) -> _Alphas:
    """Find which of the circuit's angles each turn takes in."""
    rows = []
    offsets = []
    for turn, (addends, offset) in enumerate(_list_turns(gates)):
        for source, constant in addends:
            rows.append((turn, source, constant))
        offsets.append(offset)
    turns, sources, constants = np.reshape(rows, (-1, 3)).T
    return _Alphas(turns.astype(np.int64), sources.astype(np.int64), constants, np.array(offsets))


def _list_turns(gates: Sequence[tuple[str, Qubits]]) -> Iterator[tuple[list[_Addend], float]]:
    """Yield the addends and the offset of each turn, in the order of the template's parameters.

    With Z(α) for a Z rotation, and with the rightmost factor acting first, the old gates are

        u2(φ, λ)    = Z(φ + π/2)·sx·Z(λ − π/2)
        u3(θ, φ, λ) = Z(φ + π)·sx·Z(θ + π)·sx·Z(λ)
    """
    places = count()
    # The circuit's own Z rotations of each qubit since its last gate.
    pending: dict[int, list[_Addend]] = defaultdict(list)
    for name, qubits in gates:
        if name in _Z_ROTATIONS:
            pending[qubits[0]].append((next(places), 0))
        elif name in _TURNED_GATES:
            for qubit in qubits:
                yield pending.pop(qubit, []), 0
        elif name == "u2":
            phi = (next(places), math.pi / 2)
            lam = (next(places), -math.pi / 2)
            yield [phi], -math.pi / 2
            yield [*pending.pop(qubits[0], []), lam], math.pi / 2
        elif name == "u3":
            theta = (next(places), math.pi)
            phi = (next(places), math.pi)
            lam = (next(places), 0)
            yield [theta], -math.pi
            yield [phi], -math.pi
            yield [*pending.pop(qubits[0], []), lam], 0
