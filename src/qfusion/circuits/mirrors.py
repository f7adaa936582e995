"""Mirror circuits: the same pulses as a compiled circuit, and an answer that is known.

Proctor et al., "Measuring the capabilities of quantum computers".
"""

import math

from qiskit import ClassicalRegister, QuantumCircuit

from qfusion.circuits.compilation import used_qubits


def mirrored(compiled: QuantumCircuit) -> QuantumCircuit:
    """The circuit and then its inverse, in native gates. Without noise every bit reads 0."""
    qubits = sorted(used_qubits(compiled))
    result = QuantumCircuit(compiled.num_qubits, name=f"mirror_{compiled.name}")
    gates = [
        (gate.operation, [compiled.find_bit(qubit).index for qubit in gate.qubits])
        for gate in compiled.data
        if gate.name != "measure"
    ]
    for gate, wires in gates:
        result.append(gate, wires, copy=False)
    for gate, wires in reversed(gates):
        if gate.name == "sx":
            result.rz(math.pi, wires)
            result.sx(wires)
            result.rz(math.pi, wires)
        else:
            result.append(gate.inverse(), wires, copy=False)
    result.add_register(ClassicalRegister(len(qubits), "c"))
    result.barrier(qubits)
    result.measure(qubits, range(len(qubits)))
    return result
