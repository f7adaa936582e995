"""Dynamical decoupling: two X pulses in each long wait, which undo a slowly drifting phase.

Qiskit's padding pass would fill every qubit of the device with delays, for a simulator to carry.
"""

import math

from qiskit import QuantumCircuit
from qiskit.circuit import Delay, Gate
from qiskit.circuit.library import U3Gate, XGate

from qfusion.circuits.compile.compilation import VIRTUAL_GATES
from qfusion.circuits.compile.timing import Slot, schedule_late
from qfusion.devices.calibration import Calibration

# A wait is filled if the two pulses take at most this share of it.
MAX_PULSE_SHARE = 0.5
# This keeps a whole number of nanoseconds from being rounded down for a fault in its last bit.
_ROUNDING_SLACK = 1e-6


def add_decoupling(compiled: QuantumCircuit, calibration: Calibration) -> QuantumCircuit:
    """Return a copy with X pulses at a quarter and at three quarters of each long wait.

    No other gate moves. Waits before a qubit's first gate or after its last pulse stay empty,
    since there is no phase to protect in them.
    """
    has_x = any(name == "x" for name, _ in calibration.reported_gates)
    pulse = XGate() if has_x else U3Gate(math.pi, 0, math.pi)
    slots = schedule_late(compiled, calibration)
    last_pulse_start = _find_last_pulses(slots)
    # For each qubit that has had a gate, the time in seconds at which its latest one ended.
    free_since: dict[int, float] = {}
    result = compiled.copy_empty_like()
    for instruction, qubits, start, end in slots:
        if instruction.name not in VIRTUAL_GATES:
            for qubit in qubits:
                wait = start - free_since.get(qubit, start)
                pulse_time = 2 * calibration.length(pulse.name, (qubit,))
                pulse_follows = start <= last_pulse_start.get(qubit, -math.inf)
                if pulse_follows and 0 < pulse_time <= MAX_PULSE_SHARE * wait:
                    _fill_wait(result, qubit, pulse, idle_seconds=wait - pulse_time)
                # A barrier does not count as a qubit's first gate.
                if instruction.name != "barrier" or qubit in free_since:
                    free_since[qubit] = end
        result.append(instruction)
    return result


def _find_last_pulses(slots: list[Slot]) -> dict[int, float]:
    """Return the time at which each qubit's last pulse starts. A delay counts as one."""
    unpulsed = (*VIRTUAL_GATES, "barrier", "measure")
    pulses = [slot for slot in slots if slot.instruction.name not in unpulsed]
    return {qubit: slot.start for slot in pulses for qubit in slot.qubits}


def _fill_wait(circuit: QuantumCircuit, qubit: int, pulse: Gate, idle_seconds: float) -> None:
    """Append the two pulses, with half of the idle time between them and a quarter after."""
    quarter_ns = math.floor(1e9 * idle_seconds / 4 + _ROUNDING_SLACK)
    # Gates run as late as possible, so the first quarter needs no delay of its own.
    for gate in (pulse, Delay(2 * quarter_ns, "ns"), pulse, Delay(quarter_ns, "ns")):
        circuit.append(gate, [qubit])
