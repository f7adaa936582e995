"""Multiplies the many small channels of a program into few *blocks*, each on one or two qubits.

Applying a channel to a wide state costs far more than multiplying two channels. So a pair's block
stays *open*, and takes in further channels, until one comes on another pair that must act after it.

A channel *turns* a qubit unless it only shifts phases. Two channels commute if neither turns the
qubit that they share. So the ZZ couplings of a qubit's links, which come before its every pulse, do
not close each other's blocks. For example, CX(0,1), sx(1), CX(0,1), CX(1,2) gives two blocks: the
first three gates on (0, 1), which the last gate closes, and that gate on (1, 2).

A *program* lists a circuit's gates and noise. A channel is a Pauli transfer matrix: 4×4 on a qubit,
and 16×16 on a pair. Where the instances of a twirled circuit differ, it is a *stack* of the shape
(instance, row, column). `transfer.py` defines both. `is_phase` marks a channel that turns no qubit.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from qfusion.arrays import Floats
from qfusion.devices.calibration import Qubits
from qfusion.execution.simulation.program import Program
from qfusion.execution.simulation.transfer import (
    IDENTITY,
    compose,
    generate_channels,
    join_qubits,
    swap_qubits,
)


class ChannelBlock(NamedTuple):
    qubits: Qubits
    """One qubit, or two with the lower first."""
    matrix: Floats
    """The transfer matrix, or a stack with one for each instance."""


def merge_channels(program: Program) -> Iterator[ChannelBlock]:
    """Yield blocks that, applied in this order, do what the program's gates and noise do."""
    blocks = _OpenBlocks()
    for qubits, matrix, is_phase in generate_channels(program):
        if len(qubits) == 1:
            _append_factor(blocks.factors_of_qubit[qubits[0]], matrix)
            if not is_phase:
                blocks.turned_alone.add(qubits[0])
        elif qubits[0] < qubits[1]:
            yield from blocks.add_to_pair(qubits, matrix, is_phase)
        else:
            yield from blocks.add_to_pair(qubits[::-1], swap_qubits(matrix), is_phase)
    for pair, factors in blocks.factors_of_pair.items():
        yield ChannelBlock(pair, compose(factors))
    for qubit, factors in blocks.factors_of_qubit.items():
        yield ChannelBlock((qubit,), compose(factors))


class _OpenBlocks:
    """The channels that have been read, but not yet given out. Each list is in order of time."""

    def __init__(self) -> None:
        self.factors_of_pair: dict[Qubits, list[Floats]] = {}
        # One-qubit channels wait here to join the next block of a pair that turns their qubit.
        self.factors_of_qubit: dict[int, list[Floats]] = defaultdict(list)
        # The pairs that have an open block, for each of their qubits, the oldest first.
        self.pairs_of_qubit: dict[int, list[Qubits]] = defaultdict(list)
        # The qubits that a waiting one-qubit channel turns, and those that an open block turns.
        # A qubit of the second kind is in no other open block.
        self.turned_alone: set[int] = set()
        self.turned_in_pair: set[int] = set()

    def add_to_pair(self, pair: Qubits, matrix: Floats, is_phase: bool) -> list[ChannelBlock]:
        """Add a channel to its pair's block, and return the blocks that must act before it."""
        # The qubits that this channel turns, or that the one-qubit channels waiting before it do.
        turned = [qubit for qubit in pair if not is_phase or qubit in self.turned_alone]
        # Another open block on a shared qubit must act first if either of the two turns that qubit.
        closed = []
        for qubit in pair:
            open_pairs = self.pairs_of_qubit[qubit]
            if qubit in turned or qubit in self.turned_in_pair:
                for other in open_pairs.copy():
                    if other != pair:
                        closed.append(self._close(other))
            if pair not in open_pairs:
                open_pairs.append(pair)

        # On a qubit that is not turned, the waiting channels commute with this one, and wait on.
        factors = self.factors_of_pair.setdefault(pair, [])
        waiting = {
            qubit: compose(self.factors_of_qubit.pop(qubit))
            for qubit in turned
            if qubit in self.factors_of_qubit
        }
        if waiting:
            low = waiting.get(pair[0], IDENTITY)
            high = waiting.get(pair[1], IDENTITY)
            _append_factor(factors, join_qubits(low, high))
        _append_factor(factors, matrix)
        self.turned_alone.difference_update(turned)
        self.turned_in_pair.update(turned)
        return closed

    def _close(self, pair: Qubits) -> ChannelBlock:
        for qubit in pair:
            self.pairs_of_qubit[qubit].remove(pair)
            self.turned_in_pair.discard(qubit)
        return ChannelBlock(pair, compose(self.factors_of_pair.pop(pair)))


def _append_factor(factors: list[Floats], matrix: Floats) -> None:
    """Add a channel after the others.

    Neighbours that all instances share are multiplied at once. That is far cheaper than to multiply
    each of them with a stack later.
    """
    if matrix.ndim == 2 and factors and factors[-1].ndim == 2:
        factors[-1] = matrix.dot(factors[-1])
    else:
        factors.append(matrix)
