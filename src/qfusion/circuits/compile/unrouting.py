"""Undoes the layout and the routing of a transpiled circuit, so that it is its original's unitary.

The transpiler starts each *original* qubit on some *wire* of the device, and its swaps may leave
the qubit on another. Say that qubits 0 and 1 start on wires 4 and 3, and end on wires 3 and 4.
Then wire 4 is renamed to 0 and wire 3 to 1, and a final swap brings both qubits back.
"""

from collections.abc import Sequence

from qiskit import QuantumCircuit

from qfusion.circuits.compile.compilation import end_of, qubit_indices, used_qubits
from qfusion.errors import InputError


def undo_layout(transpiled: QuantumCircuit, name: str) -> QuantumCircuit:
    """Return the circuit on its original qubits, followed by any spare wires that routing used.

    Its global phase is kept, and its final measurements are dropped. Messages call it `name`.
    """
    # Both lists have the original qubits first, and then a spare qubit for each other wire.
    starts = transpiled.layout.initial_index_layout(filter_ancillas=False)
    ends = transpiled.layout.final_index_layout(filter_ancillas=False)
    original_count = len(end_of(transpiled))
    used_wires = used_qubits(transpiled)
    kept_qubits = [
        qubit
        for qubit, start in enumerate(starts)
        if qubit < original_count or start in used_wires or ends[qubit] != start
    ]
    # Each wire is renamed after the qubit that starts on it.
    new_numbers = {starts[qubit]: number for number, qubit in enumerate(kept_qubits)}

    result = QuantumCircuit(len(kept_qubits), global_phase=transpiled.global_phase)
    gates = transpiled.remove_final_measurements(inplace=False)
    for gate in gates.data:
        if gate.clbits:
            raise InputError(f"{name}: `{gate.name}` has no inverse, and amplification needs one")
        if gate.name not in ("barrier", "delay"):
            result.append(gate.operation, [new_numbers[w] for w in qubit_indices(gates, gate)])
    _swap_back(result, [new_numbers[ends[qubit]] for qubit in kept_qubits])
    return result


def _swap_back(circuit: QuantumCircuit, final_wires: Sequence[int]) -> None:
    """Append swaps that bring each qubit i from `final_wires[i]` to wire i."""
    qubit_on_wire = [final_wires.index(wire) for wire in range(len(final_wires))]
    for qubit in range(len(qubit_on_wire)):
        wire = qubit_on_wire.index(qubit)
        if wire != qubit:
            circuit.swap(qubit, wire)
            qubit_on_wire[wire] = qubit_on_wire[qubit]
            qubit_on_wire[qubit] = qubit
