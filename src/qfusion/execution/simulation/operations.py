"""The steps of a noisy program, as plain tuples: Qiskit's gate objects are slow to make."""

from typing import Any, NamedTuple

from qiskit.circuit import Instruction, ParameterExpression
from qiskit.circuit.library import get_standard_gate_name_mapping

from qfusion.devices.calibration import Qubits
from qfusion.devices.channels import relaxation

# The name of the one operation that is no gate: a qubit's decay during a wait.
RELAXATION = "relaxation"
# A two-qubit gate that is played as pulses ends with this rotation, by the angle 0. It does nothing
# but draw the gate's noise. No device has it, so no other operation draws that noise.
NOISE_CARRIER = "rxx"
_STANDARD_GATES = get_standard_gate_name_mapping()


class Operation(NamedTuple):
    """One gate or one wait, on given qubits."""

    name: str
    """The name of a standard gate of Qiskit, or RELAXATION."""
    qubits: Qubits
    params: tuple[Any, ...] = ()
    """A gate's angles, or a relaxation's T1, T2 and wait in seconds.

    An angle is a number, an expression in Qiskit's parameters, or an array with a value for each
    instance of a twirled circuit.
    """


def is_symbolic(angle: Any) -> bool:
    return isinstance(angle, ParameterExpression)


def as_instruction(name: str, params: tuple[Any, ...]) -> Instruction:
    """Return Qiskit's object for an operation. A relaxation becomes its Kraus operators."""
    if name == RELAXATION:
        return Instruction("kraus", num_qubits=1, num_clbits=0, params=relaxation(*params))
    return _STANDARD_GATES[name].base_class(*params)
