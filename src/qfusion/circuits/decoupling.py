"""Dynamical decoupling: two X pulses in each long wait, which undo a slowly drifting phase.

Qiskit's padding pass fills every qubit of the device with delays, which a simulator must then
carry.
"""

import math

from qiskit import QuantumCircuit
from qiskit.circuit import Delay
from qiskit.circuit.library import U3Gate, XGate

from qfusion.circuits.compilation import VIRTUAL_GATES
from qfusion.circuits.timing import schedule
from qfusion.devices.calibration import Calibration

# A wait is filled if the two pulses take at most this share of it.
FULLEST = 0.5


def decoupled(compiled: QuantumCircuit, calibration: Calibration) -> QuantumCircuit:
    """The pulses stand at a quarter and three quarters of the wait. No other gate moves."""
    has_x = any(name == "x" for name, _ in calibration.reported_gates)
    pulse = XGate() if has_x else U3Gate(math.pi, 0, math.pi)
    result = compiled.copy_empty_like()
    free_since: dict[int, float] = {}
    for instruction, qubits, start, end in schedule(compiled, calibration):
        for qubit in qubits if instruction.name not in VIRTUAL_GATES else ():
            wait, busy = (
                start - free_since.get(qubit, start),
                calibration.length(pulse.name, (qubit,)),
            )
            # A qubit that is about to be read has no phase left to protect.
            if 0 < 2 * busy <= FULLEST * wait and instruction.name not in ("barrier", "measure"):
                quarter = math.floor(1e9 * (wait - 2 * busy) / 4 + 1e-6)
                # Gates run as late as possible, so the first quarter needs no delay of its own.
                for gate in (pulse, Delay(2 * quarter, "ns"), pulse, Delay(quarter, "ns")):
                    result.append(gate, [qubit])
            if instruction.name != "barrier" or qubit in free_since:
                free_since[qubit] = end
        result.append(instruction)
    return result
