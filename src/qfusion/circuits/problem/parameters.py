"""Gives values to the parameters of a circuit.

A parameter may be anything: an angle, a time in seconds, or a number that an angle is the arcsine
of. So its value is never rounded or made up. Only the angles that result from it are rounded,
later on, by `compile/angles.py`.
"""

import cmath
from collections.abc import Iterator, Mapping

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import HamiltonianGate, PauliEvolutionGate

from qfusion.circuits.compile.compilation import GENERIC_ANGLE
from qfusion.circuits.problem.library_gates import find_library_gates, list_evolved_operators
from qfusion.errors import InputError

# Qiskit takes a parameter times 1e-15 for 0, which would drop an energy in joules. We keep clear.
SMALLEST_FACTOR = 1e-12

Values = Mapping[str, float]
"""The value of each parameter, by its name."""


def bind_values(circuit: QuantumCircuit, values: Values | None) -> QuantumCircuit:
    """Return a copy with each parameter at the value of its name.

    An angle that needs a parameter without a value becomes GENERIC_ANGLE. That is no special
    angle, so the copy needs as many pulses as it would at most values, and predicts their noise.
    """
    values = values or {}
    if any(parameter.name not in values for parameter in circuit.parameters):
        circuit = _replace_open_angles(circuit, values)
    numbers = [float(values[parameter.name]) for parameter in circuit.parameters]
    return circuit.assign_parameters(numbers)


def _replace_open_angles(circuit: QuantumCircuit, values: Values) -> QuantumCircuit:
    """Put GENERIC_ANGLE for each angle that lacks a value. All gates must be standard ones."""

    def is_open(angle: object) -> bool:
        parameters = getattr(angle, "parameters", ())
        return any(parameter.name not in values for parameter in parameters)

    result = circuit.copy_empty_like()
    if is_open(result.global_phase):
        result.global_phase = 0
    for gate in circuit.data:
        if gate.is_parameterized():
            angles = [GENERIC_ANGLE if is_open(angle) else angle for angle in gate.params]
            gate = gate.replace(params=angles)
        result._append(gate)
    return result


def can_compile_unbound(circuit: QuantumCircuit) -> bool:
    """Tell whether a circuit can be written in standard gates while it has free parameters."""
    for gate in find_library_gates(circuit):
        if isinstance(gate, HamiltonianGate) and gate.is_parameterized():
            # It is synthesised from its matrix.
            return False
        if isinstance(gate, PauliEvolutionGate) and gate.is_parameterized():
            operators = list_evolved_operators(gate)
            sizes = [abs(size) for operator in operators for size in operator.coeffs]
            if any(0 < size < SMALLEST_FACTOR for size in sizes):
                return False
    return True


def compute_angles(circuit: QuantumCircuit, values: Values) -> list[float]:
    """Return the angles that depend on a parameter, at these values, in the order of the gates.

    Every parameter must have a value. The global phase is left out, since it changes no outcome.

    Raises:
        InputError: If an angle is no finite, real number there, as arcsin(t) is at t = 2.
    """
    angles = []
    for expression in _list_expressions(circuit):
        needed = {parameter: values[parameter.name] for parameter in expression.parameters}
        try:
            angle = complex(expression.bind(needed).numeric())
        except (ArithmeticError, RuntimeError, TypeError, ValueError):
            angle = cmath.nan
        if angle.imag != 0 or not cmath.isfinite(angle):
            where = ", ".join(sorted(f"{key.name} = {value:g}" for key, value in needed.items()))
            raise InputError(f"the angle {expression!s:.80} is no real number at {where:.120}")
        angles.append(angle.real)
    return angles


def is_defined_at(circuit: QuantumCircuit, values: Values) -> bool:
    """Tell whether every angle of the circuit is a finite, real number at these values."""
    try:
        compute_angles(circuit, values)
    except InputError:
        return False
    return True


def _list_expressions(circuit: QuantumCircuit) -> Iterator[ParameterExpression]:
    for gate in circuit.data:
        if gate.is_parameterized():
            yield from (angle for angle in gate.params if isinstance(angle, ParameterExpression))
