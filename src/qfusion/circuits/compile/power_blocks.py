"""Cuts a problem into the blocks from which all its powers are built. See docs/compiling.md.

Q^m A = A · (S_0 · A† S_x A)^m, and A† S_x A = B† P B, where B is often much shorter than A. So the
circuit of power m runs B, P, B† and S_0, m times over, and then A.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from qiskit import QuantumCircuit

from qfusion.circuits.compile import pruning
from qfusion.circuits.compile.compilation import elementary
from qfusion.circuits.problem.amplification import (
    Problem,
    add_fence,
    build_good_reflection,
    copy_with_measurements,
)
from qfusion.circuits.problem.switches import absorb_last_pair, fold_switchable_oracle


class Blocks(NamedTuple):
    """The parts of a power, other than S_0."""

    opening: QuantumCircuit
    """B, which opens each iteration."""
    middle: QuantumCircuit
    """P, the oracle between B and B†."""
    closing: QuantumCircuit
    """A, which follows the last iteration."""

    def merge_into_middle(self) -> "Blocks":
        """Move the last gates of B into a switchable P, where they act on the same two qubits.

        The transpiler would merge them itself, but it cannot do so across the switch's parameter.
        """
        opening, middle = absorb_last_pair(self.opening, self.middle)
        return Blocks(opening, middle, self.closing)


class Draft(NamedTuple):
    """All that is needed to write down any power, before it is transpiled."""

    blocks: Blocks
    s_0: QuantumCircuit
    start_wires: Sequence[int]
    """The wire that holds each qubit of A at the start, and again at every S_0."""
    end_wires: Sequence[int]
    """The wire that holds each qubit of A after the closing A, whose swaps are not undone."""


@dataclass(eq=False)
class PowerWriter:
    """Writes the powers of one problem, on its active qubits. It keeps the blocks that it cuts."""

    problem: Problem
    prune: bool
    """Whether to drop the gates that cannot change the objective qubits' outcome."""
    switchable: bool
    """Whether P gets a parameter that switches it off. Without `prune` it is ignored."""

    @cached_property
    def pruned(self) -> Problem:
        """The problem with the shortest A that we can find, if `prune` is set."""
        if not self.prune:
            return self.problem
        # Any circuit with the same amplitude serves as A, since Q is built from it.
        preparation = pruning.drop_inert_gates(elementary(self.problem.preparation))
        preparation = pruning.keep_light_cone(preparation, self.problem.objective)
        return replace(self.problem, preparation=preparation)

    @cached_property
    def compact(self) -> Problem:
        """The pruned problem without its idle qubits, which need not join S_0."""
        return self.pruned.compact()

    @cached_property
    def blocks(self) -> Blocks:
        """B, P and A of the compact problem, in gates on one or two qubits."""
        preparation = elementary(self.compact.preparation)
        if not self.prune:
            oracle = elementary(build_good_reflection(self.compact))
            return Blocks(opening=preparation, middle=oracle, closing=preparation)
        fold_oracle = fold_switchable_oracle if self.switchable else pruning.fold_oracle
        opening, middle = fold_oracle(replace(self.compact, preparation=preparation))
        return Blocks(opening=opening, middle=elementary(middle), closing=preparation)

    @cached_property
    def _merged_blocks(self) -> Blocks:
        return self.blocks.merge_into_middle()

    def draft_unrouted(self, s_0: QuantumCircuit) -> Draft:
        """Return a draft that leaves all routing to the transpiler. Qubit i stays on wire i."""
        wires = range(self.compact.width)
        return Draft(self._merged_blocks, s_0, start_wires=wires, end_wires=wires)

    def write_power(self, draft: Draft, m: int, *, echo: bool = False) -> QuantumCircuit:
        """Write Q^m A with its measurements. An echo stops before the last S_0."""
        opening, middle, closing = draft.blocks
        iterations = [opening, middle, opening.inverse(), add_fence(draft.s_0)] * m
        if echo:
            sequence = iterations[:-1]
            measured_wires = draft.start_wires
        else:
            sequence = [*iterations, closing]
            measured_wires = draft.end_wires
        circuit = QuantumCircuit(draft.s_0.num_qubits, name=f"m{m}")
        for block in sequence:
            circuit.compose(block, range(block.num_qubits), inplace=True)
        return self.add_measurements(circuit, measured_wires)

    def add_measurements(
        self, circuit: QuantumCircuit, wires: Sequence[int] | None = None
    ) -> QuantumCircuit:
        """Return a copy that reads each active qubit of the user's A into the bit of its number.

        `wires` says where those qubits are. By default they are the circuit's qubits, in order.
        """
        return copy_with_measurements(
            circuit, qubits=wires, bits=self.pruned.active, size=self.problem.width
        )
