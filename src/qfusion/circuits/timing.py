"""When each instruction of a compiled circuit runs."""

from collections import defaultdict
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.utils import apply_prefix

from qfusion.devices.calibration import Calibration, Qubits
from qfusion.errors import InputError


class Slot(NamedTuple):
    instruction: CircuitInstruction
    qubits: Qubits
    start: float
    end: float


def schedule(circuit: QuantumCircuit, calibration: Calibration) -> list[Slot]:
    """Each instruction, in order, as late as possible. Times are seconds from the start."""
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    needed_at: dict[int, float] = defaultdict(float)
    slots = []
    for instruction in reversed(circuit.data):
        qubits = tuple(index[qubit] for qubit in instruction.qubits)
        end = min(needed_at[qubit] for qubit in qubits)
        start = end - _length(instruction, qubits, calibration)
        needed_at.update(dict.fromkeys(qubits, start))
        slots.append((instruction, qubits, start, end))
    zero = min(needed_at.values(), default=0.0)
    return [Slot(i, qubits, start - zero, end - zero) for i, qubits, start, end in reversed(slots)]


def _length(instruction: CircuitInstruction, qubits: Qubits, calibration: Calibration) -> float:
    if instruction.name != "delay":
        return calibration.length(instruction.name, qubits)
    if instruction.operation.unit == "dt":
        raise InputError("a delay must be given in seconds, ms, us or ns, not in dt")
    return float(apply_prefix(instruction.params[0], instruction.operation.unit))


def duration(circuit: QuantumCircuit, calibration: Calibration) -> float:
    return max((slot.end for slot in schedule(circuit, calibration)), default=0.0)
