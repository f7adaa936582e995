"""Writes out what only abbreviates gates: fixed loops, boxes, annotations and Cliffords.

These are Qiskit's terms. A *box* groups some instructions. An *annotated operation* is another
operation with modifiers, which make it controlled, inverted or raised to a power.
"""

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    ControlModifier,
    ForLoopOp,
    Gate,
    InverseModifier,
    Operation,
)
from qiskit.quantum_info import Clifford


def unroll_blocks(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit with its `for` loops and boxes written out. Other control flow stays."""
    if circuit.count_ops().keys().isdisjoint({"for_loop", "box"}):
        return circuit
    result = circuit.copy_empty_like()
    _append_unrolled(result, circuit, [*circuit.qubits, *circuit.clbits])
    return result


def _append_unrolled(
    result: QuantumCircuit, block: QuantumCircuit, outer_bits: Sequence[object]
) -> None:
    """Append a block, whose qubits and then classical bits stand for `outer_bits` of `result`."""
    outer_bit = dict(zip([*block.qubits, *block.clbits], outer_bits, strict=True))
    for instruction in block.data:
        operation = instruction.operation
        qubits = [outer_bit[qubit] for qubit in instruction.qubits]
        clbits = [outer_bit[clbit] for clbit in instruction.clbits]
        if isinstance(operation, BoxOp):
            _append_unrolled(result, operation.body, qubits + clbits)
        elif isinstance(operation, ForLoopOp):
            values, variable, body = operation.params
            for value in values:
                assignment = {} if variable is None else {variable: value}
                bound_body = body.assign_parameters(assignment, strict=False)
                _append_unrolled(result, bound_body, qubits + clbits)
        else:
            result._append(instruction.replace(qubits=qubits, clbits=clbits))


def drop_leading_resets(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit without the resets of qubits that have had no gate, and so are |0⟩."""
    result = circuit.copy_empty_like()
    touched: set[object] = set()
    for instruction in circuit.data:
        if instruction.name == "reset" and instruction.qubits[0] not in touched:
            continue
        if instruction.name not in ("barrier", "delay"):
            touched.update(instruction.qubits)
        result._append(instruction)
    return result


def as_instruction(operation: Operation) -> Operation:
    """Return a Clifford or an annotated operation as a gate, and any other operation as it is."""
    if isinstance(operation, Clifford):
        return _convert_to_gate(operation.to_circuit())
    if not isinstance(operation, AnnotatedOperation):
        return operation
    gate = as_instruction(operation.base_op)
    if not isinstance(gate, Gate):
        gate = _convert_to_gate(gate.definition)
    for modifier in operation.modifiers:
        if isinstance(modifier, ControlModifier):
            gate = gate.control(
                modifier.num_ctrl_qubits, ctrl_state=modifier.ctrl_state, annotated=False
            )
        elif isinstance(modifier, InverseModifier):
            gate = gate.inverse()
        else:
            gate = gate.power(modifier.power)
    return gate


def _convert_to_gate(circuit: QuantumCircuit) -> Gate:
    """Return a circuit as one gate, without its barriers and delays.

    Qiskit does that only for a circuit of gates, so the blocks within it are converted first.
    """
    gates = QuantumCircuit(circuit.qubits, global_phase=circuit.global_phase)
    for instruction in circuit.data:
        if instruction.name in ("barrier", "delay"):
            continue
        operation = as_instruction(instruction.operation)
        if not isinstance(operation, Gate) and operation.definition is not None:
            operation = _convert_to_gate(operation.definition)
        gates.append(operation, instruction.qubits)
    return gates.to_gate()
