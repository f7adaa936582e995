"""Refuses a circuit that would have too many gates once its definitions are expanded.

A few nested definitions can stand for billions of gates, so they are counted without being
expanded. Throughout, `name` is what the error message calls the circuit or its file.
"""

import math
import re
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlFlowOp, ForLoopOp
from qiskit.circuit.library import HamiltonianGate

from qfusion.errors import InputError

# The most qubits or bits that the readers of circuits accept in one register.
MAX_REGISTER = 10_000
# On n qubits, each of these operations counts as base^n gates. It is not synthesised to count
# them, since that would take as long as its many gates would.
_GROWTH_BASES = {"unitary": 4, "state_preparation": 2, "initialize": 2}
# An OpenQASM definition, `gate NAME(angles) qubits { BODY }`. The groups are NAME and BODY.
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{([^{}]*)\}")
# A statement's modifiers, such as `inv @ ctrl(2) @`, and then as a group its first word, if any.
_STATEMENT = re.compile(r"(?:\w+\s*(?:\([^@;]*\))?\s*@\s*)*(\w*)")


def check_expanded_size(circuit: QuantumCircuit, limit: int, name: object) -> None:
    """Raise `InputError` if the circuit expands to more than `limit` gates."""
    # A definition is counted only once for each name and number of qubits.
    known_sizes: dict[tuple[str, int], int] = {}

    def count_circuit(block: QuantumCircuit) -> int:
        total = 0
        for gate in block.data:
            total += 1 if gate.is_standard_gate() else count_operation(gate.operation)
            _check_limit(total, limit, name)
        return total

    def count_operation(operation: Any) -> int:
        if isinstance(operation, ControlFlowOp):
            # The first parameter of a `for` loop is the values that it runs over.
            repeats = len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
            return repeats * max(sum(map(count_circuit, operation.blocks)), 1)
        if isinstance(operation, AnnotatedOperation):
            powers = (abs(getattr(modifier, "power", 1)) for modifier in operation.modifiers)
            return math.ceil(math.prod(powers)) * count_operation(operation.base_op)
        if isinstance(operation, HamiltonianGate) and operation.is_parameterized():
            raise InputError(f"{name}: a HamiltonianGate has no gates until its time has a value")
        if operation.name in _GROWTH_BASES:
            return _GROWTH_BASES[operation.name] ** operation.num_qubits
        key = (operation.name, operation.num_qubits)
        if key not in known_sizes:
            definition = getattr(operation, "definition", None)
            known_sizes[key] = 1 if definition is None else max(count_circuit(definition), 1)
        return known_sizes[key]

    try:
        count_circuit(circuit)
    except RecursionError:
        raise InputError(f"{name}: its gate definitions are nested too deeply") from None


def check_program_size(code: str, limit: int, name: object) -> None:
    """Raise `InputError` if OpenQASM text without comments expands to more than `limit` gates.

    This comes before parsing, since the parser may itself expand what is defined.
    """
    gate_sizes: dict[str, int] = {}
    for gate, body in _DEFINITION.findall(code):
        size = max(_count_statements(body, gate_sizes), 1)
        # Any size above the limit is as bad as another, and the cap keeps the numbers small.
        gate_sizes[gate] = min(size, 2 * limit)
    if gate_sizes:
        total = _count_statements(_DEFINITION.sub(";", code), gate_sizes)
    else:
        total = code.count(";")
    _check_limit(total, limit, name)


def _count_statements(code: str, gate_sizes: dict[str, int]) -> int:
    """Count the statements in some OpenQASM. A call of a defined gate counts as its size."""
    total = 0
    for statement in code.split(";"):
        match = _STATEMENT.match(statement.strip())
        if match and match[1]:
            total += gate_sizes.get(match[1], 1)
    return total


def _check_limit(size: int, limit: int, name: object) -> None:
    if size > limit:
        raise InputError(
            f"{name}: with its definitions expanded, it is above the limit of {limit:,} gates"
        )
