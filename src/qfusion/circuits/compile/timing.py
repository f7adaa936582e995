"""Works out when each instruction of a compiled circuit runs, and converts the units of delays.

Times are in seconds. `dt` is the sample time of a device's electronics, in which IBM counts delays.
"""

from collections.abc import Callable
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Delay
from qiskit.utils import apply_prefix

from qfusion.devices.calibration import Calibration, Qubits
from qfusion.devices.clock import Clock
from qfusion.errors import InputError


class Slot(NamedTuple):
    """An instruction on its device qubits, with its times from the start of the circuit."""

    instruction: CircuitInstruction
    qubits: Qubits
    start: float
    end: float


def schedule_late(circuit: QuantumCircuit, calibration: Calibration) -> list[Slot]:
    """Return a slot for each instruction, in the circuit's order and as late as possible."""
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    # The walk goes backwards from the circuit's end, which is time 0, so its times are negative.
    # `needed_at` holds the time at which each qubit's next instruction starts.
    needed_at = [0.0] * len(index)
    # A long circuit has few kinds of gate, and this loop is much of a simulation's time.
    qubits_and_length: dict[object, tuple[Qubits, float]] = {}
    backwards = []
    for instruction in reversed(list(circuit.data)):
        name = instruction.name
        kind = (name, instruction.qubits)
        cached = qubits_and_length.get(kind)
        # Delays on the same qubit differ in length.
        if cached is None or name == "delay":
            qubits = tuple(index[qubit] for qubit in instruction.qubits)
            cached = (qubits, instruction_seconds(instruction, qubits, calibration))
            qubits_and_length[kind] = cached
        qubits, length = cached
        end = min(map(needed_at.__getitem__, qubits))
        start = end - length
        for qubit in qubits:
            needed_at[qubit] = start
        backwards.append((instruction, qubits, start, end))
    circuit_start = min(needed_at, default=0.0)
    return [
        Slot(instruction, qubits, start - circuit_start, end - circuit_start)
        for instruction, qubits, start, end in reversed(backwards)
    ]


def instruction_seconds(
    instruction: CircuitInstruction, qubits: Qubits, calibration: Calibration
) -> float:
    if instruction.name != "delay":
        return calibration.length(instruction.name, qubits)
    return delay_seconds(instruction.operation)


def delay_seconds(delay: Delay) -> float:
    if delay.unit == "dt":
        raise InputError("a delay must be given in seconds, ms, us or ns, not in dt")
    return float(apply_prefix(delay.duration, delay.unit))


def replace_delays(circuit: QuantumCircuit, change: Callable[[Delay], Delay]) -> QuantumCircuit:
    """Return the circuit with `change` applied to each delay. The original stays as it is."""
    if "delay" not in circuit.count_ops():
        return circuit
    result = circuit.copy()
    for place, instruction in enumerate(circuit.data):
        if instruction.name == "delay":
            result.data[place] = instruction.replace(operation=change(instruction.operation))
    return result


def convert_delays_to_dt(circuit: QuantumCircuit, clock: Clock | None) -> QuantumCircuit:
    """Return the circuit with each delay in whole dt, aligned as the device's clock demands.

    On the way to IBM a delay loses its unit, and its number is read as dt.
    """
    if clock is None:
        return circuit
    return replace_delays(circuit, lambda delay: Delay(clock.samples(delay_seconds(delay))))


def circuit_seconds(circuit: QuantumCircuit, calibration: Calibration) -> float:
    """Return the time that one shot takes, from its first instruction to the end of its last."""
    return max((slot.end for slot in schedule_late(circuit, calibration)), default=0.0)
