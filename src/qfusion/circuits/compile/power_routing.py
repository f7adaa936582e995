"""Routes the blocks of a power onto the links of a tailored S_0. See docs/compiling.md.

A *wire* is a qubit of the reflection's circuit, and two wires are linked if it has a gate on them.
B† undoes the swaps of B, so every S_0 finds the qubits of A on the wires where they started. The
blocks are therefore routed once, and serve every power.
"""

import threading
from collections.abc import Iterable
from functools import lru_cache
from itertools import permutations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import SabreSwap

from qfusion.circuits.compile.power_blocks import Blocks, Draft
from qfusion.circuits.problem.reflections import Edge, Reflection, list_gate_pairs

# For each wire that could hold the objective qubit, this many assignments are proposed.
ASSIGNMENTS_PER_WIRE = 2


def propose_assignments(blocks: Blocks, reflection: Reflection, objective: int) -> list[list[int]]:
    """Return assignments that should need few swaps. Each gives the wire of every qubit of A.

    The `objective` qubit is tried on every wire, since its readout error depends on where it is.
    """
    if reflection.width == 1:
        return [[0]]
    distances = _make_coupling_map(reflection.pairs).distance_matrix
    gate_qubits = [pair for block in blocks for pair in list_gate_pairs(block)]
    first_qubits, second_qubits = np.array(gate_qubits, dtype=int).reshape(-1, 2).T
    assignments = np.array(list(permutations(range(reflection.width))))
    # This has a row for each assignment, and a column for each two-qubit gate.
    gate_distances = distances[assignments[:, first_qubits], assignments[:, second_qubits]]
    ranked = assignments[np.argsort(gate_distances.sum(axis=1), kind="stable")]
    proposals = []
    for wire in range(reflection.width):
        with_objective_on_wire = ranked[ranked[:, objective] == wire]
        proposals += with_objective_on_wire[:ASSIGNMENTS_PER_WIRE].tolist()
    return proposals


def route_blocks(
    blocks: Blocks, reflection: Reflection, wires: list[int], *, seed: int, all_to_all: bool
) -> Draft:
    """Return a draft that needs no more routing, in which qubit i of A starts on `wires[i]`.

    On a device that is `all_to_all`, the blocks are only moved to their wires.
    """
    wire_count = reflection.circuit.num_qubits

    def route(block: QuantumCircuit, before: list[int]) -> tuple[QuantumCircuit, list[int]]:
        """Return the routed block, and the wire of each qubit after it."""
        placed = QuantumCircuit(wire_count).compose(block, before[: block.num_qubits])
        if wire_count == 1 or all_to_all:
            return placed, before
        router = _make_router(frozenset(reflection.pairs), seed, threading.get_ident())
        routed = router.run(placed)
        final_layout = router.property_set["final_layout"]
        after = [final_layout[routed.qubits[wire]] for wire in before]
        return QuantumCircuit(wire_count).compose(routed), after

    # If the reflection has an ancilla, it starts on the last wire.
    start = [*wires, *range(len(wires), wire_count)]
    opening, after_opening = route(blocks.opening, start)
    middle, _ = route(blocks.middle, after_opening)
    # B† must find the qubits where B left them, so P ends by undoing its own swaps.
    for swap in reversed(middle.get_instructions("swap")):
        middle.append(swap)
    closing, end = route(blocks.closing, start)
    routed_blocks = Blocks(
        opening=_expand_swaps(opening),
        middle=_expand_swaps(middle),
        closing=_expand_swaps(closing),
    )
    return Draft(
        blocks=routed_blocks.merge_into_middle(),
        s_0=reflection.circuit,
        start_wires=wires,
        end_wires=end[: len(wires)],
    )


def _expand_swaps(circuit: QuantumCircuit) -> QuantumCircuit:
    """Write each swap as three CX. Qiskit would remove a swap gate, and route each power anew."""
    result = circuit.copy_empty_like()
    for gate in circuit.data:
        if gate.name == "swap":
            first, second = gate.qubits
            result.cx(first, second)
            result.cx(second, first)
            result.cx(first, second)
        else:
            result._append(gate)
    return result


@lru_cache(maxsize=64)
def _make_router(links: frozenset[Edge], seed: int, thread: int) -> PassManager:
    """Make Qiskit's router. It holds the state of a run, so the cache has one for each thread."""
    return PassManager(SabreSwap(_make_coupling_map(links), "decay", seed, trials=8))


def _make_coupling_map(links: Iterable[Edge]) -> CouplingMap:
    coupling = CouplingMap(sorted(set(links)))
    coupling.make_symmetric()
    return coupling
