"""A small batched density-matrix evaluator with exact gradients, for optimising through noise.

A state is the real vector of its Pauli expectations, and a channel is its Pauli transfer matrix.
An observable is a vector too, so that an expectation is a dot product. Pulling an observable back
through the circuit once serves any number of input states, and one more pass gives the gradient.
"""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.quantum_info import PTM, Operator, Pauli, pauli_basis

from qfusion.arrays import Floats
from qfusion.devices.channels import relaxation_transfer, transfer_matrix
from qfusion.errors import InputError
from qfusion.execution.operations import RELAXATION, as_instruction
from qfusion.execution.program import Program

Order = NDArray[np.intp]

MAX_QUBITS = 7
_IDENTITY = np.eye(4)
# Z rotations whose matrices are made together.
_TURNS = 256

# Each gate as Pauli rotations in order of time: the axis, which of its angles, and a factor.
ROTATIONS = {
    **dict.fromkeys(("rz", "p", "u1"), (("Z", 0, 1),)),
    **dict.fromkeys(("u", "u3"), (("Z", 2, 1), ("Y", 0, 1), ("Z", 1, 1))),
    "rx": (("X", 0, 1),),
    "ry": (("Y", 0, 1),),
    "rzx": (("XZ", 0, 1),),
    "cp": (("IZ", 0, 0.5), ("ZI", 0, 0.5), ("ZZ", 0, -0.5)),
    "xx_plus_yy": (("IZ", 1, 1), ("XX", 0, 0.5), ("YY", 0, 0.5), ("IZ", 1, -1)),
}
PHASE_GATES = frozenset({"rz", "p", "u1", "cp", "cz"})


class Step(NamedTuple):
    order: Order
    """Brings the step's qubits to the front of a vector; `restore` undoes it."""
    restore: Order
    matrix: Floats
    """A fixed channel; or, for a rotation by α, the matrices that 1, cos α and sin α weigh."""
    angle: Floats | None = None
    """α as a factor for each parameter, and then a constant."""


@dataclass(frozen=True)
class Evaluator:
    """`values` has a row for each member of a batch, and a column for each of `parameters`."""

    width: int
    parameters: Sequence[Parameter]
    steps: Sequence[Step]
    effects: Floats
    """An observable for the probability of each outcome, readout errors included."""

    @cached_property
    def ground(self) -> Floats:
        return np.asarray(reduce(np.kron, [np.array([[1.0, 0, 0, 1]])] * self.width))

    @cached_property
    def _angles(self) -> Floats:
        rows = [step.angle for step in self.steps if step.angle is not None]
        return np.reshape(rows, (-1, len(self.parameters) + 1))

    def split_after(self, names: Container[str]) -> tuple["Evaluator", "Evaluator"]:
        """The steps up to the last that depends on one of these parameters, and the rest."""
        chosen = [parameter.name in names for parameter in self.parameters]
        uses = (
            n + 1
            for n, s in enumerate(self.steps)
            if s.angle is not None and s.angle[:-1][chosen].any()
        )
        cut = max(uses, default=0)
        return replace(self, steps=self.steps[:cut]), replace(self, steps=self.steps[cut:])

    def _matrices(self, values: Floats, slopes: bool = False) -> list[Floats]:
        angles = values @ self._angles[:, :-1].T + self._angles[:, -1]
        cos, sin = np.cos(angles.T), np.sin(angles.T)
        weights = iter(
            np.stack([0 * cos, -sin, cos] if slopes else [0 * cos + 1, cos, sin], axis=-1)
        )
        return [
            s.matrix
            if s.angle is None
            else (next(weights) @ s.matrix.reshape(3, -1)).reshape(-1, *s.matrix.shape[1:])
            for s in self.steps
        ]

    @cached_property
    def _moves(self) -> tuple[list[Order | None], list[Order | None]]:
        """From each step's order of the entries to the next one's, and back. The first and the last
        order are the usual one. Steps on the same qubits need no move."""
        usual = np.arange(4**self.width)
        orders = [
            (usual, usual),
            *((step.order, step.restore) for step in self.steps),
            (usual, usual),
        ]
        onward = [None if a[0] is b[0] else a[1][b[0]] for a, b in pairwise(orders)]
        return onward, [None if a[0] is b[0] else b[1][a[0]] for a, b in pairwise(orders)]

    def forward(self, values: Floats, states: Floats | None = None) -> Floats:
        """The final states, from |0…0⟩ unless `states` are given."""
        states, (*moves, last) = self.ground if states is None else states, self._moves[0]
        for move, matrix in zip(moves, self._matrices(values), strict=True):
            states = _apply(matrix, _moved(states, move))
        return _moved(states, last)

    def backward(self, values: Floats, observables: Floats) -> list[Floats]:
        """The observables as they stand at the start; and then after each step, in its order."""
        trail, (first, *moves) = [], self._moves[1]
        for move, matrix in zip(moves[::-1], self._matrices(values)[::-1], strict=True):
            trail.append(_moved(observables, move))
            observables = _apply(matrix.swapaxes(-1, -2), trail[-1])
        return [_moved(observables, first), *trail[::-1]]

    def gradient(self, values: Floats, states: Floats, trail: Sequence[Floats]) -> Floats:
        """Of each member's expectation by its parameters. `trail` is from `backward`."""
        slopes = []
        pairs = zip(self._matrices(values), self._matrices(values, slopes=True), strict=True)
        for step, move, (matrix, slope), after in zip(
            self.steps, self._moves[0], pairs, trail[1:], strict=False
        ):
            states = _moved(states, move)
            if step.angle is not None:
                slopes.append(np.vecdot(after, _apply(slope, states)))
            states = _apply(matrix, states)
        return np.asarray(np.transpose(slopes) @ self._angles[:, :-1])


def _moved(vectors: Floats, move: Order | None) -> Floats:
    return vectors if move is None else vectors.take(move, axis=1)


def _apply(matrix: Floats, vectors: Floats) -> Floats:
    """To the qubits at the front."""
    blocks = vectors.reshape(len(vectors), matrix.shape[-1], -1)
    return (matrix @ blocks).reshape(-1, vectors.shape[1])


def _kron(left: Floats, right: Floats) -> Floats:
    """As `np.kron`, which is several times slower on matrices this small."""
    return (left[:, None, :, None] * right[:, None]).reshape(len(left) * len(right), -1)


def as_matrix(state: Floats) -> NDArray[np.complex128]:
    width = len(state).bit_length() // 2
    return np.tensordot(state, pauli_basis(width).to_matrix(array=True), 1) / 2**width


def evaluator_of(program: Program, parameters: Sequence[Parameter] | None = None) -> Evaluator:
    """Each parameter must enter linearly, as the angle of one of ROTATIONS."""
    width = program.width
    if width > MAX_QUBITS:
        raise InputError(f"the compiled circuit uses {width} qubits; training allows {MAX_QUBITS}")
    parameters = list(program.circuit.parameters if parameters is None else parameters)
    steps: list[Step] = []
    # Fixed one-qubit channels wait here, to be merged into the next step on their qubit.
    waiting: dict[int, Any] = {}
    for qubits, matrix, angle in _channels(program, parameters):
        earlier = reduce(_kron, [waiting.pop(qubit, _IDENTITY) for qubit in reversed(qubits)])
        if angle is None and len(qubits) == 1:
            waiting[qubits[0]] = matrix @ earlier
        else:
            steps.append(Step(*_orders(width, qubits), matrix @ earlier, angle))
    steps += [Step(*_orders(width, (qubit,)), matrix) for qubit, matrix in waiting.items()]

    effects = np.zeros((2 ** len(program.measured), 4**width))
    for outcome, row in enumerate(effects):
        factors: list[Any] = [np.array([1.0, 0, 0, 0])] * width
        for bit, (qubit, confusion) in enumerate(
            zip(program.measured, program.confusion, strict=True)
        ):
            if_0, if_1 = confusion[outcome >> bit & 1]
            factors[qubit] = np.array([if_0 + if_1, 0, 0, if_0 - if_1]) / 2
        row[:] = reduce(np.kron, factors[::-1])
    return Evaluator(width, parameters, steps, effects)


def _channels(
    program: Program, parameters: list[Parameter]
) -> Iterator[tuple[tuple[int, ...], Floats, Floats | None]]:
    for name, qubits, params in program.operations:
        if not any(isinstance(angle, ParameterExpression) for angle in params):
            yield qubits, _fixed_transfer(name, params), None
        elif name not in ROTATIONS:
            raise InputError(f"cannot differentiate through the gate {name}")
        else:
            for axis, which, factor in ROTATIONS[name]:
                angle = factor * _linear(params[which], parameters)
                if angle[:-1].any():
                    yield qubits, _rotation(axis), angle
                elif angle[-1]:
                    yield qubits, _rotated(axis, angle[-1]), None
        if (error := program.errors.get((name, qubits))) is not None:
            yield qubits, transfer_matrix(error), None


def transfer_matrices(program: Program) -> Iterator[tuple[tuple[int, ...], Floats, bool]]:
    """Of each channel in turn, and whether it only shifts phases. An angle that is an array gives
    a stack of matrices."""
    errors = {kind: transfer_matrix(error) for kind, error in program.errors.items()}
    turns = [
        params[0]
        for name, _, params in program.operations
        if name == "rz" and isinstance(params[0], np.ndarray)
    ]
    # All at once, since a twirl has one before every gate.
    stacks = (
        stack
        for first in range(0, len(turns), _TURNS)
        for stack in _z_turns(np.array(turns[first : first + _TURNS]))
    )
    for name, qubits, params in program.operations:
        if np.ndarray not in map(type, params):
            yield qubits, _fixed_transfer(name, params), name in PHASE_GATES
        elif name == "rz":
            yield qubits, next(stacks), True
        else:
            if name == "u2":
                params = (np.pi / 2, *params)
            for axis, which, factor in ROTATIONS["u" if name == "u2" else name]:
                angles = factor * np.reshape(params[which], (-1, 1, 1))
                yield qubits, _rotated(axis, angles), name in PHASE_GATES
        if (name, qubits) in errors:
            yield qubits, errors[name, qubits], False


def _z_turns(angles: Floats) -> Floats:
    weights = np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=-1)
    return (weights.reshape(-1, 3) @ _rotation("Z").reshape(3, 16)).reshape(*angles.shape, 4, 4)


@lru_cache(maxsize=4096)
def _fixed_transfer(name: str, params: tuple[float, ...]) -> Floats:
    if name in ROTATIONS:
        turns = [_rotated(axis, factor * params[which]) for axis, which, factor in ROTATIONS[name]]
        return np.asarray(reduce(np.matmul, reversed(turns)))
    if name == RELAXATION:
        return relaxation_transfer(*params)
    return _transfer(Operator(as_instruction(name, params)))


def _rotated(axis: str, angle: Floats | float) -> Floats:
    constant, even, odd = _rotation(axis)
    return np.asarray(constant + np.cos(angle) * even + np.sin(angle) * odd)


def _transfer(channel: Any) -> Floats:
    return np.ascontiguousarray(PTM(channel).data.real)


@cache
def _rotation(axis: str) -> Floats:
    pauli = Pauli(axis).to_matrix()
    none, quarter, half = (
        _transfer(Operator(np.cos(angle / 2) * np.eye(len(pauli)) - 1j * np.sin(angle / 2) * pauli))
        for angle in (0, np.pi / 2, np.pi)
    )
    return np.stack([(none + half) / 2, (none - half) / 2, quarter - (none + half) / 2]).round(12)


def _linear(angle: Any, parameters: list[Parameter]) -> Floats:
    factors = np.zeros(len(parameters) + 1)
    if isinstance(angle, ParameterExpression):
        for parameter in angle.parameters:
            slope = angle.gradient(parameter)
            if isinstance(slope, ParameterExpression) and slope.parameters:
                raise InputError(f"the angle {angle} is not linear in {parameter}")
            factors[parameters.index(parameter)] = complex(slope).real
        angle = angle.bind(dict.fromkeys(angle.parameters, 0))
    factors[-1] = float(angle)
    return factors


@cache
def _orders(width: int, qubits: tuple[int, ...]) -> tuple[Order, Order]:
    places = np.arange(4**width).reshape([4] * width)
    order = np.moveaxis(
        places, [width - 1 - q for q in reversed(qubits)], range(len(qubits))
    ).ravel()
    return order, np.argsort(order)
