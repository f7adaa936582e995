"""A small batched density-matrix evaluator with exact gradients, for optimising through noise.

A state is the real vector of its Pauli expectations, and a channel is its Pauli transfer matrix.
An observable is a vector too, so that an expectation is a dot product. Pulling an observable back
through the circuit once serves any number of input states, and one more pass gives the gradient.
"""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.quantum_info import pauli_basis

from qfusion.arrays import Floats
from qfusion.devices.channels import transfer_matrix
from qfusion.errors import InputError
from qfusion.execution.simulation.program import Program
from qfusion.execution.simulation.transfer import ROTATIONS, fixed_transfer, rotated, rotation_terms

Order = NDArray[np.intp]

MAX_QUBITS = 7
# So many rotations make any one-qubit gate, and are applied to a state as one matrix.
RUN_ROTATIONS = 3
_IDENTITY = np.eye(4)


class DensityStep(NamedTuple):
    qubits: tuple[int, ...]
    matrix: Floats
    """A fixed channel; or, for a rotation by α, the matrices that 1, cos α and sin α weigh."""
    angle: Floats | None = None
    """α as a factor for each parameter, and then a constant."""


class _Run(NamedTuple):
    """Steps on the same qubits, multiplied out."""

    qubits: tuple[int, ...]
    terms: Floats
    """The matrices that are weighed by each product of a 1, cos α or sin α of every rotation."""
    angles: list[Floats]


@dataclass(frozen=True)
class Evaluator:
    """`values` has a row for each member of a batch, and a column for each of `parameters`."""

    width: int
    parameters: Sequence[Parameter]
    steps: Sequence[DensityStep]
    effects: Floats
    """An observable for the probability of each outcome, readout errors included."""

    @cached_property
    def ground(self) -> Floats:
        return np.asarray(reduce(np.kron, [np.array([[1.0, 0, 0, 1]])] * self.width))

    @cached_property
    def _runs(self) -> list[_Run]:
        runs: list[_Run] = []
        latest: dict[int, int] = {}
        for qubits, matrix, angle in self.steps:
            terms, angles = matrix.reshape(-1, *matrix.shape[-2:]), [] if angle is None else [angle]
            place = max(latest.get(qubit, -1) for qubit in qubits)
            run = runs[place] if place >= 0 else None
            if run and run.qubits == qubits and len(run.angles + angles) <= RUN_ROTATIONS:
                product = (terms[:, None] @ run.terms).reshape(-1, *terms.shape[1:])
                runs[place] = _Run(qubits, product, run.angles + angles)
                continue
            latest.update(dict.fromkeys(qubits, len(runs)))
            runs.append(_Run(qubits, terms, angles))
        return runs

    @cached_property
    def _angles(self) -> Floats:
        """(rotation, run, parameter), for the runs that have any. Those that lack are 0."""
        turning = [run.angles for run in self._runs if run.angles]
        angles = np.zeros((RUN_ROTATIONS, len(turning), len(self.parameters) + 1))
        for place, own in enumerate(turning):
            angles[: len(own), place] = own
        return angles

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

    def _waves(self, values: Floats) -> Floats:
        """1, cos α and sin α: (rotation, wave, run, member)."""
        angles = self._angles[..., :-1] @ values.T + self._angles[..., -1:]
        return np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=1)

    def _matrices(self, waves: Floats) -> list[Floats]:
        # A run with fewer rotations takes the first products, in which the others give their 1.
        products = np.einsum("anm,bnm,cnm->ncbam", *waves)
        weights = iter(products.reshape(len(products), 3**RUN_ROTATIONS, waves.shape[-1]))
        return [
            np.dot(next(weights)[: len(terms)].T, terms.reshape(len(terms), -1)).reshape(
                -1, *terms.shape[1:]
            )
            if angles
            else terms[0]
            for _, terms, angles in self._runs
        ]

    @cached_property
    def _moves(self) -> tuple[list[Order | None], list[Order | None]]:
        """From each run's order of the entries to the next one's, and back. The first and the last
        order are the usual one. Runs on the same qubits need no move."""
        usual = np.arange(4**self.width)
        own = (_orders(self.width, run.qubits) for run in self._runs)
        orders = [(usual, usual), *own, (usual, usual)]
        onward = [None if a[0] is b[0] else a[1][b[0]] for a, b in pairwise(orders)]
        return onward, [None if a[0] is b[0] else b[1][a[0]] for a, b in pairwise(orders)]

    def forward(self, values: Floats, states: Floats | None = None) -> Floats:
        """The final states, from |0…0⟩ unless `states` are given."""
        states, (*moves, last) = self.ground if states is None else states, self._moves[0]
        for move, matrix in zip(moves, self._matrices(self._waves(values)), strict=True):
            states = _apply(matrix, _moved(states, move))
        return _moved(states, last)

    def backward(self, values: Floats, observables: Floats) -> "Pullback":
        waves, (first, *moves) = self._waves(values), self._moves[1]
        trail, matrices = [], self._matrices(waves)
        for move, matrix in zip(moves[::-1], matrices[::-1], strict=True):
            trail.append(_moved(observables, move))
            observables = _apply(matrix.swapaxes(-1, -2).copy(), trail[-1])
        return Pullback(_moved(observables, first), trail[::-1], waves, matrices)

    def gradient(self, states: Floats, pullback: "Pullback") -> Floats:
        """Of each member's expectation by its parameters."""
        _, trail, waves, matrices = pullback
        # What each of a run's terms would add to the expectation, at a weight of 1.
        worth = np.zeros((waves.shape[2], 3**RUN_ROTATIONS, waves.shape[3]))
        rows = iter(worth)
        for (_, terms, angles), move, matrix, after in zip(
            self._runs, self._moves[0], matrices, trail, strict=False
        ):
            states = _moved(states, move)
            if angles:
                left, right = (x.reshape(len(x), terms.shape[1], -1) for x in (after, states))
                outer = (left @ right.swapaxes(1, 2)).reshape(-1, terms[0].size)
                next(rows)[: len(terms)] = terms.reshape(len(terms), -1) @ outer.T
            states = _apply(matrix, states)
        worth, (a, b, c) = worth.reshape(len(worth), 3, 3, 3, waves.shape[3]), waves
        without_c, without_a = (
            np.einsum("ncbam,cnm->banm", worth, c),
            np.einsum("ncbam,anm->cbnm", worth, a),
        )
        by_wave = np.array(
            [
                (without_c * b[:, None]).sum(axis=0),
                (without_c * a).sum(axis=1),
                (without_a * b).sum(axis=1),
            ]
        )
        slopes = by_wave[:, 2] * waves[:, 1] - by_wave[:, 1] * waves[:, 2]
        return np.tensordot(slopes, self._angles[..., :-1], ((0, 1), (0, 1)))


class Pullback(NamedTuple):
    observables: Floats
    """As they stand at the start. The rest serves the gradient."""
    trail: list[Floats]
    """The same after each run, in its order."""
    waves: Floats
    matrices: list[Floats]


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
    steps: list[DensityStep] = []
    # Fixed one-qubit channels wait here, to be merged into the next step on their qubit.
    waiting: dict[int, Any] = {}
    for qubits, matrix, angle in _channels(program, parameters):
        earlier = reduce(_kron, [waiting.pop(qubit, _IDENTITY) for qubit in reversed(qubits)])
        if angle is None and len(qubits) == 1:
            waiting[qubits[0]] = matrix @ earlier
        else:
            steps.append(DensityStep(qubits, matrix @ earlier, angle))
    steps += [DensityStep((qubit,), matrix) for qubit, matrix in waiting.items()]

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
            yield qubits, fixed_transfer(name, params), None
        elif name not in ROTATIONS:
            raise InputError(f"cannot differentiate through the gate {name}")
        else:
            for axis, which, factor in ROTATIONS[name]:
                angle = factor * _linear(params[which], parameters)
                if angle[:-1].any():
                    yield qubits, rotation_terms(axis), angle
                elif angle[-1]:
                    yield qubits, rotated(axis, angle[-1]), None
        if (error := program.errors.get((name, qubits))) is not None:
            yield qubits, transfer_matrix(error), None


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
    """What brings these qubits to the front of a vector, and what undoes that."""
    places = np.arange(4**width).reshape([4] * width)
    order = np.moveaxis(
        places, [width - 1 - q for q in reversed(qubits)], range(len(qubits))
    ).ravel()
    return order, np.argsort(order)
