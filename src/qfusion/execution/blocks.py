"""A noisy program as few channels on pairs of qubits, and the exact probabilities that they give.

A channel is its Pauli transfer matrix. Where a twirl's instances differ, it is a stack of them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import islice
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats
from qfusion.devices.calibration import Qubits
from qfusion.execution.density import transfer_matrices
from qfusion.execution.program import Program

# Numbers in the states that are evolved together.
MOST_NUMBERS = 2**22
# So many of them fit the processor's cache, and stay there for a run of this many channels.
CACHED, RUN = 2**18, 64
_IDENTITY = np.eye(4)
_SWAPPED = np.arange(16).reshape(4, 4).T.ravel()
# They spread a 4×4 matrix over the 16×16 of a Kronecker product, quicker than broadcasting does.
_AS_HIGH = np.kron(np.eye(16).reshape(16, 4, 4), np.ones((4, 4))).reshape(16, -1)
_AS_LOW = np.kron(np.ones((4, 4)), np.eye(16).reshape(16, 4, 4)).reshape(16, -1)


class _Step(NamedTuple):
    axes: tuple[int, ...] | None
    """How the state is transposed before it."""
    first: int
    """The place of its first axis."""
    matrix: Floats


def evolved(program: Program, instances: int) -> Floats:
    """(instance, outcome)."""
    parts = program.in_parts(instances, max(MOST_NUMBERS // 4**program.width, 1))
    size = 2 ** len(program.measured)
    return np.vstack([np.broadcast_to(_evolved(own), (len(n), size)) for n, own in parts])


def _evolved(program: Program) -> Floats:
    """A state is its Pauli expectations, with an axis for the instance and one for each qubit."""
    state, order = np.ones((1,) + (4,) * program.width), list(range(program.width))
    for qubit in order:
        state[(slice(None),) * (qubit + 1) + (slice(1, 3),)] = 0
    blocks, size = blocks_of(program), max(CACHED // state.size, 1)
    while run := list(islice(blocks, RUN)):
        if (count := max(len(matrix) if matrix.ndim == 3 else 1 for _, matrix in run)) > len(state):
            state = state.repeat(count, axis=0)
        steps, order = _steps(run, order)
        for first in range(0, len(state), size):
            _advance(state, slice(first, first + size), steps)
    # Tracing a qubit out keeps its I. Reading it gives (I ± Z)/2.
    read = program.measured[::-1]
    others = [qubit for qubit in order if qubit not in read]
    state = state.transpose(0, *(1 + order.index(qubit) for qubit in (*read, *others)))
    state = state.reshape(len(state), 4 ** len(read), -1)[..., 0]
    for done in range(len(read)):
        state = (
            np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / 2 @ state.reshape(len(state), 2**done, 4, -1)
        )
    return program.misread(state.reshape(len(state), -1))


def _steps(run: Sequence[tuple[Qubits, Floats]], order: list[int]) -> tuple[list[_Step], list[int]]:
    """And the qubit of each axis after them."""
    steps = []
    for qubits, matrix in run:
        moved, first = together(order, qubits)
        if moved[first] != qubits[-1]:
            matrix = matrix[..., _SWAPPED[:, None], _SWAPPED]
        axes = None if moved == order else (0, *(1 + order.index(qubit) for qubit in moved))
        steps.append(_Step(axes, first, matrix))
        order = moved
    return steps, order


def _advance(states: Floats, chosen: slice, steps: Sequence[_Step]) -> None:
    """In place. Two arrays take turns, since fresh memory costs as much as a step."""
    state, spare = states[chosen], np.empty_like(states[chosen])
    for axes, first, stack in steps:
        if axes:
            np.copyto(spare, state.transpose(axes))
            state, spare = spare, state
        matrix, shape = stack[chosen] if stack.ndim == 3 else stack, (len(state), 4**first)
        split, into = (each.reshape(*shape, matrix.shape[-1], -1) for each in (state, spare))
        if split.shape[-1] == 1:
            np.matmul(split[..., 0], matrix.swapaxes(-1, -2), out=into[..., 0])
        else:
            np.matmul(matrix[..., None, :, :], split, out=into)
        state, spare = spare, state
    states[chosen] = state


def together(order: list[int], qubits: Qubits) -> tuple[list[int], int]:
    """An order of a state's axes in which these qubits are neighbours, and the place of the first.
    Moving an axis takes as long as a gate does, so the order is kept if it can be."""
    first, last = min(map(order.index, qubits)), max(map(order.index, qubits))
    moved = order.copy()
    moved.insert(min(first + 1, last), moved.pop(last))
    return moved, first


def blocks_of(program: Program) -> Iterator[tuple[Qubits, Floats]]:
    """The channels, multiplied together for as long as they stay on one pair of qubits."""
    alone: dict[int, list[Floats]] = defaultdict(list)
    pairs: dict[int, Qubits] = {}
    joint: dict[Qubits, list[Floats]] = {}
    for qubits, matrix in transfer_matrices(program):
        if len(qubits) == 1:
            _append(alone[qubits[0]], matrix)
            continue
        if qubits[0] > qubits[1]:
            qubits, matrix = qubits[::-1], matrix[..., _SWAPPED[:, None], _SWAPPED]
        if qubits not in joint:
            for qubit in qubits:
                if (other := pairs.get(qubit, ())) in joint:
                    yield other, _product(joint.pop(other))
                pairs[qubit] = qubits
            joint[qubits] = []
        if not alone.keys().isdisjoint(qubits):
            low, high = (_product(alone.pop(qubit, [_IDENTITY])) for qubit in qubits)
            both = (high.reshape(-1, 16) @ _AS_HIGH) * (low.reshape(-1, 16) @ _AS_LOW)
            _append(joint[qubits], both.reshape((-1, 16, 16) if len(both) > 1 else (16, 16)))
        _append(joint[qubits], matrix)
    yield from ((qubits, _product(own)) for qubits, own in joint.items())
    yield from (((qubit,), _product(own)) for qubit, own in alone.items())


def _append(factors: list[Floats], matrix: Floats) -> None:
    """Matrices that all instances share are multiplied first, which is far cheaper."""
    if matrix.ndim == 2 and factors and factors[-1].ndim == 2:
        factors[-1] = matrix.dot(factors[-1])
    else:
        factors.append(matrix)


def _product(factors: Sequence[Floats]) -> Floats:
    """The first acts first."""
    return np.asarray(reduce(np.matmul, reversed(factors)))
