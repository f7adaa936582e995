"""Short circuits for S_0 = 1 − 2|0…0⟩⟨0…0| on a given connectivity. They hold for any state.

|0…0⟩⟨0…0| is the mean of all products of Z, so S_0 = exp(iπ|0…0⟩⟨0…0|) is one equal Z rotation of
each parity of the qubits. A *parity network* is a CX circuit that brings every parity onto a wire
and then restores the wires. `tools/search_networks.py` finds those in reflections.json.

A *tailored* reflection is made for one pattern of links, on which it needs no swap.
docs/compiling.md says how the compiler chooses among them.
"""

import json
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import synth_mcx_1_clean_kg24

from qfusion.circuits.compile.compilation import qubit_indices

Edge = tuple[int, int]
# Each network is a string such as "12 02", in which each CX is two digits: control and target.
NETWORKS = Path(__file__).with_suffix(".json")


@dataclass(eq=False)
class Reflection:
    """S_0 on the first `width` qubits. A further qubit is an ancilla: |0⟩ before and after.

    Reflections are shared through a cache, so do not change one.
    """

    circuit: QuantumCircuit
    width: int

    @cached_property
    def pairs(self) -> list[Edge]:
        """The qubits of each two-qubit gate, the lower one first."""
        return list_gate_pairs(self.circuit)


def list_gate_pairs(circuit: QuantumCircuit) -> list[Edge]:
    """Return the qubits of each two-qubit gate, the lower one first."""
    pairs = [qubit_indices(circuit, gate) for gate in circuit.data if len(gate.qubits) == 2]
    return [(min(pair), max(pair)) for pair in pairs]


@cache
def list_tailored_reflections(width: int) -> list[Reflection]:
    """List a reflection for each useful connectivity, the shortest first.

    There are none above 6 qubits. From 4 qubits on, some have an ancilla.
    """
    circuits = list(_list_without_ancilla(width))
    if width >= 4:
        for inner in _list_without_ancilla(width - 1):
            circuits += [_widen_by_ancilla(inner, wire) for wire in _list_distinct_wires(inner)]
    reflections = [Reflection(circuit, width) for circuit in circuits]
    return sorted(reflections, key=lambda reflection: len(reflection.pairs))


@cache
def _list_without_ancilla(width: int) -> list[QuantumCircuit]:
    if width == 1:
        return [_build_from_network([], 1)]
    if width == 2:
        # This has one two-qubit gate, where a parity network needs two.
        circuit = QuantumCircuit(2, global_phase=np.pi)
        circuit.z([0, 1])
        circuit.cz(0, 1)
        return [circuit]
    circuits = []
    for text in json.loads(NETWORKS.read_text()):
        network = [(int(control), int(target)) for control, target in text.split()]
        highest_qubit = max(max(gate) for gate in network)
        if highest_qubit == width - 1:
            circuits.append(_build_from_network(network, width))
    return circuits


def _build_from_network(network: list[Edge], width: int) -> QuantumCircuit:
    """Build S_0 from a parity network, by rotating each parity when it first lies on a wire."""
    # S_0 is the product of exp(iπP/2^n) over all products P of Z, and rz(α) = exp(−iαZ/2).
    # The empty product gives the global phase.
    angle = -np.pi / 2 ** (width - 1)
    circuit = QuantumCircuit(width, global_phase=np.pi / 2**width)
    circuit.rz(angle, range(width))
    # A parity is a bit mask of the qubits whose sum it is.
    parity_on_wire = [1 << qubit for qubit in range(width)]
    rotated_parities = set(parity_on_wire)
    for control, target in network:
        circuit.cx(control, target)
        parity_on_wire[target] ^= parity_on_wire[control]
        if parity_on_wire[target] not in rotated_parities:
            rotated_parities.add(parity_on_wire[target])
            circuit.rz(angle, target)
    return circuit


def _widen_by_ancilla(inner: QuantumCircuit, wire: int) -> QuantumCircuit:
    """Build S_0 on one qubit more than the reflection `inner` has, with the help of an ancilla.

    The ancilla takes the OR of qubits 0 and 1, so it is 0 where both are. It stands in for them on
    this `wire` of `inner`, whose other wires are the qubits from 2 on. Then the OR is undone.
    """
    width = inner.num_qubits + 1
    ancilla = width
    or_gate = _build_or_gate()
    inner_qubits = list(range(2, width))
    inner_qubits.insert(wire, ancilla)
    circuit = QuantumCircuit(width + 1).compose(or_gate, [0, 1, ancilla])
    return circuit.compose(inner, inner_qubits).compose(or_gate.inverse(), [0, 1, ancilla])


def _build_or_gate() -> QuantumCircuit:
    """Build a circuit that writes the OR of qubits 0 and 1 onto qubit 2.

    It rests on Margolus's gate, a Toffoli gate in three CX that is right up to phases. It also
    leaves qubits 0 and 1 flipped. Its inverse takes both back.
    """
    circuit = QuantumCircuit(3)
    circuit.x([0, 1])
    circuit.ry(np.pi / 4, 2)
    circuit.cx(1, 2)
    circuit.ry(np.pi / 4, 2)
    circuit.cx(0, 2)
    circuit.ry(-np.pi / 4, 2)
    circuit.cx(1, 2)
    circuit.ry(-np.pi / 4, 2)
    circuit.x(2)
    return circuit


def _list_distinct_wires(circuit: QuantumCircuit) -> list[int]:
    """List the lowest wire of each set that the symmetries of the circuit's links can exchange."""
    wires = range(circuit.num_qubits)
    links = {frozenset(pair) for pair in list_gate_pairs(circuit)}
    symmetries = [
        image
        for image in permutations(wires)
        if all(frozenset((image[first], image[second])) in links for first, second in links)
    ]
    return sorted({min(image[wire] for image in symmetries) for wire in wires})


def build_one_ancilla_reflection(width: int) -> QuantumCircuit:
    """Build an S_0 that is not tailored, for any width above 3. Its gates grow linearly with it."""
    circuit = QuantumCircuit(width + 1)
    circuit.x(range(width))
    circuit.h(width - 1)
    circuit.compose(synth_mcx_1_clean_kg24(width - 1), inplace=True)
    circuit.h(width - 1)
    circuit.x(range(width))
    return circuit
