"""Canonical angles, so that a request gives the same circuits on any processor.

Processors differ in the last bit of a sine or a square root, and Qiskit's synthesis branches on
exact zeros and equalities. So numbers are rounded before synthesis, and again after it.
`round_gate` does the first, and `canonicalise_angles` the second. Both round to a *grid* of
multiples of STEP.
"""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import ControlledGate, Gate
from qiskit.circuit.library import (
    DiagonalGate,
    StatePreparation,
    UCRXGate,
    UCRYGate,
    UCRZGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)

from qfusion.arrays import Floats
from qfusion.circuits.compile.compilation import elementary

# The grid has this many steps in π, so every π/2^k lies in the middle of a step. Rounding moves an
# angle by under 4e-10. One angle in a million lies so near an edge that its last bit still counts.
HALF_TURN = 2**32
STEP = math.pi / HALF_TURN
# The package of Qiskit's own gates, and the classes of its standard gates such as `rx` and `cx`.
LIBRARY = "qiskit.circuit.library"
STANDARD_GATES: tuple[Any, ...] = tuple(
    {gate.base_class for gate in get_standard_gate_name_mapping().values()}
)


def count_grid_steps(numbers: ArrayLike) -> Any:
    """Round numbers to whole steps of the grid, and return the counts of steps as floats.

    Complex numbers get a further last axis, for their real and imaginary parts.
    """
    array = np.asarray(numbers)
    if array.dtype.kind == "c":
        array = np.stack([array.real, array.imag], axis=-1)
    # Adding 0.0 turns −0.0 into 0.0, which would otherwise be written and hashed differently.
    return np.rint(array / STEP) + 0.0


def canonicalise_angles(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return a circuit of elementary or native gates with each angle on the grid, in (−π, π].

    The global phase is dropped, since taking a whole turn off such a gate would change it.
    """
    result = circuit.copy_empty_like()
    result.global_phase = 0
    for gate in circuit.data:
        if gate.is_standard_gate() and gate.params:
            gate = gate.replace(params=[_wrap_if_bound(angle) for angle in gate.params])
        result._append(gate)
    return result


def wrap_angles(angles: Floats | float) -> Any:
    """Round an angle or an array of angles to the grid, and bring each into (−π, π]."""
    steps = np.rint(angles / STEP) % (2 * HALF_TURN)
    steps_below_pi = (HALF_TURN - steps) % (2 * HALF_TURN)
    return (HALF_TURN - steps_below_pi) * STEP


def _wrap_if_bound(angle: Any) -> Any:
    return float(wrap_angles(float(angle))) if isinstance(angle, Real) else angle


def is_user_defined(operation: Any) -> bool:
    """Tell whether an operation is no more than its definition, and not one of Qiskit's gates."""
    is_from_library = getattr(operation, "base_class", object).__module__.startswith(LIBRARY)
    return not is_from_library and getattr(operation, "definition", None) is not None


def round_gate(gate: Gate, *, is_first: bool = False) -> Gate:
    """Return the gate with its angles, state or matrix on the grid, and not yet synthesised.

    A gate that may keep its numbers elsewhere than in its parameters is returned as it is.

    `is_first` says that its qubits are still |0⟩. On any other input, what a state preparation does
    hangs on its last bits, and rounding would change the answer.
    """
    if type(gate) is ControlledGate and gate.base_gate is not None:
        base = round_gate(gate.base_gate)
        if base is gate.base_gate:
            return gate
        return base.control(gate.num_ctrl_qubits, ctrl_state=gate.ctrl_state, annotated=False)
    if is_user_defined(gate):
        return _round_definition(gate)
    if isinstance(gate, UnitaryGate):
        return _round_unitary(gate.params[0])
    if isinstance(gate, DiagonalGate):
        entries = _round_complex(gate.params)
        return DiagonalGate(_divide_parts(entries, np.sqrt(entries.real**2 + entries.imag**2)))
    # A state that was given by its label or its number has fewer parameters than amplitudes.
    if gate.name == "state_preparation" and is_first and len(gate.params) == 2**gate.num_qubits:
        amplitudes = _round_complex(gate.params)
        norm = math.sqrt(math.fsum(amplitudes.real**2 + amplitudes.imag**2))
        return StatePreparation(_divide_parts(amplitudes, norm))
    if gate.params and gate.base_class in (UCRXGate, UCRYGate, UCRZGate, *STANDARD_GATES):
        result = gate.copy()
        result.params = [_round_angle(angle) for angle in gate.params]
        # Qiskit then makes the definition anew, from the rounded angles.
        result.definition = None
        return result
    return gate


def _round_definition(gate: Gate) -> Gate:
    definition = gate.definition.copy_empty_like()
    definition.global_phase = _round_angle(definition.global_phase)
    for part in gate.definition.data:
        operation = part.operation
        if isinstance(operation, Gate):
            operation = round_gate(operation)
        definition.append(operation, part.qubits)
    # The gate loses its name, since Qiskit would take a user's gate that is called `x` for X.
    result = Gate("defined", gate.num_qubits, [])
    result.definition = definition
    return result


def _round_angle(value: Any) -> Any:
    return float(count_grid_steps(value) * STEP) if isinstance(value, float) else value


def _round_unitary(matrix: NDArray[np.complex128]) -> UnitaryGate:
    """Return the gate of the rounded matrix, unless rounding makes its circuit long.

    On n ≥ 3 qubits, a nearly degenerate matrix can send Qiskit to a synthesis that is longer than
    the usual 4^n/2 two-qubit gates. A short circuit then matters more than its last bits.
    """
    gate = UnitaryGate(_restore_unitarity(_round_complex(matrix)))
    usual_gates = matrix.size / 2
    if gate.num_qubits >= 3 and elementary(gate.definition).num_nonlocal_gates() > usual_gates:
        return UnitaryGate(matrix)
    return gate


def _round_complex(numbers: ArrayLike) -> NDArray[np.complex128]:
    parts = count_grid_steps(np.asarray(numbers, dtype=complex)) * STEP
    return np.asarray(parts[..., 0] + 1j * parts[..., 1])


def _divide_parts(values: NDArray[np.complex128], lengths: Any) -> list[complex]:
    """Divide by real lengths in real arithmetic, which rounds alike on every processor."""
    return list(values.real / lengths + 1j * (values.imag / lengths))


def _restore_unitarity(matrix: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Take one Newton step, U(3 − U†U)/2, which squares the error that rounding left in U†U."""
    gram = _multiply_matrices(matrix.conj().T, matrix)
    return _multiply_matrices(matrix, 3 * np.eye(matrix.shape[1]) - gram) / 2


def _multiply_matrices(left: NDArray[Any], right: NDArray[Any]) -> NDArray[np.complex128]:
    """Return `left @ right` by real sums in a fixed order. NumPy's order varies by processor."""
    real = np.zeros((len(left), right.shape[1]))
    imaginary = np.zeros_like(real)
    for column, row in zip(left.T, right, strict=True):
        real += np.outer(column.real, row.real) - np.outer(column.imag, row.imag)
        imaginary += np.outer(column.real, row.imag) + np.outer(column.imag, row.real)
    return np.asarray(real + 1j * imaginary)
