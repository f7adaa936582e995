"""The exact probabilities of a noisy program, from applying its blocks to a Pauli vector.

A *program* is a circuit with its noise, and stands for all *instances* of a twirl (`program.py`).
A *block* is a product of its channels on one or two qubits (`merging.py`). A *Pauli vector* holds a
state's expectation of each string of I, X, Y and Z (`transfer.py`). A block acts on it as a 4×4 or
16×16 matrix, or as a *stack* with such a matrix for each instance.

A state here has the shape (instance, 4, …, 4), with an axis for each qubit. A block on a pair is
one product of matrices if the pair's axes are neighbours. Moving an axis takes as long as that
product, so axes are not moved back afterwards: a list `order` says which qubit each one holds.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats
from qfusion.devices.calibration import Qubits
from qfusion.execution.simulation.merging import ChannelBlock, merge_channels
from qfusion.execution.simulation.program import Program
from qfusion.execution.simulation.transfer import PROJECTORS, build_ground_state, swap_qubits

# The instances that are simulated together have at most this many numbers in their states: 32 MiB.
MOST_NUMBERS = 2**22
# They are also at most this many, since each has its own matrix in every stack that is open.
MOST_INSTANCES = 128
# States of this many numbers fit the processor's cache. They stay there for a run of blocks, before
# the next instances go through the same run. A *run* is BLOCKS_IN_RUN consecutive blocks.
NUMBERS_IN_CACHE = 2**16
BLOCKS_IN_RUN = 64


class _BlockStep(NamedTuple):
    """A block, with all that is needed to apply it to the state as the last step left it."""

    transposition: tuple[int, ...] | None
    """How the state's axes are moved first, if at all."""
    first_axis: int
    """Where in the order of the qubits the block's axes then begin."""
    matrix: Floats


def simulate_exactly(program: Program, instances: int) -> Floats:
    """Return the probabilities of what is read, with the shape (instance, outcome)."""
    instances_that_fit = max(MOST_NUMBERS // 4**program.width, 1)
    instances_at_once = min(instances_that_fit, MOST_INSTANCES)
    outcomes = 2 ** len(program.measured)
    rows = []
    for numbers, part in program.split_instances(instances, instances_at_once):
        state, order = _evolve(part)
        rows.append(np.broadcast_to(_read_out(part, state, order), (len(numbers), outcomes)))
    return np.vstack(rows)


def _evolve(program: Program) -> tuple[Floats, list[int]]:
    """Return the final state, and the qubit of each of its axes.

    All instances share one state until the first run of blocks in which they differ.
    """
    state = build_ground_state(program.width)[None]
    order = list(reversed(range(program.width)))
    instances_in_cache = max(NUMBERS_IN_CACHE // state.size, 1)
    blocks = merge_channels(program)
    while run := list(islice(blocks, BLOCKS_IN_RUN)):
        instances = max(len(matrix) if matrix.ndim == 3 else 1 for _, matrix in run)
        if instances > len(state):
            state = state.repeat(instances, axis=0)
        steps, order = _plan_steps(run, order)
        for first in range(0, len(state), instances_in_cache):
            _apply_steps(state, slice(first, first + instances_in_cache), steps)
    return state, order


def _read_out(program: Program, state: Floats, order: list[int]) -> Floats:
    """Turn final states into the probabilities of what is read: (instance, outcome)."""
    instances = len(state)
    measured = program.measured[::-1]  # An outcome's highest bit comes first.
    unmeasured = [qubit for qubit in order if qubit not in measured]
    state = state.transpose(_find_transposition(order, [*measured, *unmeasured]))
    # To trace qubits out is to keep the Pauli strings that are I on all of them.
    state = state.reshape(instances, 4 ** len(measured), -1)[..., 0]
    # One qubit at a time, its four expectations become the probabilities of 0 and 1.
    for bits_done in range(len(measured)):
        state = PROJECTORS @ state.reshape(instances, 2**bits_done, 4, -1)
    return program.misread_probabilities(state.reshape(instances, -1))


def _plan_steps(
    run: Sequence[ChannelBlock], order: list[int]
) -> tuple[list[_BlockStep], list[int]]:
    """Return a step for each block, and the order of the qubits after the last."""
    steps = []
    for qubits, matrix in run:
        new_order, first_axis = _choose_order(tuple(order), qubits)
        # A block's matrix expects the axis of its higher qubit first.
        if new_order[first_axis] != qubits[-1]:
            matrix = swap_qubits(matrix)
        transposition = None if new_order == order else _find_transposition(order, new_order)
        steps.append(_BlockStep(transposition, first_axis, matrix))
        order = new_order
    return steps, order


def _find_transposition(order: list[int], new_order: list[int]) -> tuple[int, ...]:
    """Return the axes for `transpose`. Axis 0, that of the instances, stays in its place."""
    return (0, *(1 + order.index(qubit) for qubit in new_order))


@lru_cache(maxsize=4096)
def _choose_order(order: tuple[int, ...], qubits: Qubits) -> tuple[list[int], int]:
    """Do as `make_neighbours` does, but avoid its two slow cases in a state of 5 qubits or more.

    One is a pair that has a single axis behind it. The other is a move that leaves at most a single
    axis behind the one that it takes. In both, NumPy works on stretches of only four numbers, at
    half the speed or less.
    """
    first = min(map(order.index, qubits))
    last = max(map(order.index, qubits))
    last_but_one = len(order) - 2
    is_slow = len(order) >= 5 and first < last_but_one <= last
    if not is_slow:
        return make_neighbours(list(order), qubits)
    rotated = [order[-1], *order[:-1]]
    if last == first + 1:
        return rotated, first + 1
    others = [qubit for qubit in rotated if qubit not in qubits]
    return [*qubits[::-1], *others], 0


def make_neighbours(order: list[int], qubits: Qubits) -> tuple[list[int], int]:
    """Return an order in which a block's qubits are neighbours, and the place of the first.

    The later qubit moves up behind the earlier one. An order that serves already is kept.
    """
    first = min(map(order.index, qubits))
    last = max(map(order.index, qubits))
    new_order = order.copy()
    if last > first:
        new_order.insert(first + 1, new_order.pop(last))
    return new_order, first


def _apply_steps(states: Floats, chosen: slice, steps: Sequence[_BlockStep]) -> None:
    """Apply the steps to the chosen instances, in place.

    Two arrays take turns as input and output, since fresh memory costs as much as a step.
    """
    state = states[chosen]
    spare = np.empty_like(state)
    for transposition, first_axis, stack in steps:
        if transposition:
            np.copyto(spare, state.transpose(transposition))
            state, spare = spare, state
        matrix = stack[chosen] if stack.ndim == 3 else stack
        # (instance, the qubits before the block, the block's qubits, the qubits behind it)
        shape = (len(state), 4**first_axis, matrix.shape[-1], -1)
        source = state.reshape(shape)
        target = spare.reshape(shape)
        if source.shape[-1] == 1:
            # With no qubit behind the block, one large product replaces many with a single column.
            np.matmul(source[..., 0], matrix.swapaxes(-1, -2), out=target[..., 0])
        else:
            np.matmul(matrix[..., None, :, :], source, out=target)
        state, spare = spare, state
    states[chosen] = state
