"""A noisy program as few channels on pairs of qubits, and the exact probabilities that they give.

A channel is its Pauli transfer matrix. Where a twirl's instances differ, it is a stack of them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from qfusion.arrays import Floats
from qfusion.devices.calibration import Qubits
from qfusion.execution.density import transfer_matrices
from qfusion.execution.program import Program

# Numbers in the states that are evolved together.
MOST_NUMBERS = 2**22
_IDENTITY = np.eye(4)
_SWAPPED = np.arange(16).reshape(4, 4).T.ravel()
# They spread a 4×4 matrix over the 16×16 of a Kronecker product, quicker than broadcasting does.
_AS_HIGH = np.kron(np.eye(16).reshape(16, 4, 4), np.ones((4, 4))).reshape(16, -1)
_AS_LOW = np.kron(np.ones((4, 4)), np.eye(16).reshape(16, 4, 4)).reshape(16, -1)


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
    for qubits, matrix in blocks_of(program):
        state, order = _applied(matrix, qubits, state, order)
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


def _applied(
    matrix: Floats, qubits: Qubits, state: Floats, order: list[int]
) -> tuple[Floats, list[int]]:
    """The new state, and the qubit of each of its axes."""
    moved, first = together(order, qubits)
    state, order = state.transpose(0, *(1 + order.index(qubit) for qubit in moved)), moved
    if order[first] != qubits[-1]:
        matrix = matrix[..., _SWAPPED[:, None], _SWAPPED]
    split = state.reshape(len(state), 4**first, matrix.shape[-1], -1)
    if split.shape[-1] == 1:
        result = split[..., 0] @ matrix.swapaxes(-1, -2)
    else:
        result = matrix[..., None, :, :] @ split
    return result.reshape(-1, *state.shape[1:]), order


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
