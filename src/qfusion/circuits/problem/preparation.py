"""Checks that a user's circuit can be amplified, and makes the state preparation A from it.

Amplification runs A's inverse too, so A must consist of gates alone. The *objective* is the list of
qubits that are read. Throughout, `name` is what error messages call the circuit.
"""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction, Qubit
from qiskit.exceptions import QiskitError

from qfusion.circuits.compile.angles import canonicalise_angles, round_gate
from qfusion.circuits.compile.compilation import elementary
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.sizes import check_expanded_size
from qfusion.circuits.problem.unrolling import as_instruction, unroll_blocks
from qfusion.errors import InputError

# The limits on A: the qubits that it uses, and its gates once all definitions are expanded.
MAX_QUBITS = 20
MAX_PREPARATION_GATES = 100_000


def make_checked_problem(
    circuit: QuantumCircuit, objective: Sequence[int], good: Sequence[int], name: str
) -> Problem:
    """Return the problem of reading the `good` values on the objective, or raise `InputError`."""
    if not objective or len(set(objective)) != len(objective):
        raise InputError(f"the objective is {list(objective)}; give one or more distinct qubits")
    if wrong := [qubit for qubit in objective if not 0 <= qubit < circuit.num_qubits]:
        raise InputError(
            f"{name}: has qubits 0 to {circuit.num_qubits - 1}, so qubit {wrong[0]} cannot be an "
            "objective"
        )
    if len(good) != len(objective) or not set(good) <= {0, 1}:
        raise InputError(f"good is {list(good)}; give a 0 or 1 for each objective qubit")
    preparation = make_checked_preparation(circuit, objective, name)
    if preparation.num_parameters > 1:
        names = ", ".join(parameter.name for parameter in preparation.parameters)
        raise InputError(f"{name}: has the parameters {names:.200}; at most one can be swept")
    return Problem(preparation, tuple(objective), tuple(good))


def make_checked_preparation(
    circuit: QuantumCircuit, objective: Sequence[int], name: str
) -> QuantumCircuit:
    """Return A in elementary gates with canonical angles, or raise `InputError`.

    An objective qubit counts towards MAX_QUBITS even if it has no gate.
    """
    gates = extract_gates(circuit, name)
    qubit_count = len(Problem(gates, tuple(objective)).active)
    if qubit_count > MAX_QUBITS:
        raise InputError(f"{name}: uses {qubit_count} qubits; the limit is {MAX_QUBITS}")
    try:
        preparation = canonicalise_angles(elementary(_round_gates(gates)))
        # This is called only to see whether it fails.
        preparation.inverse()
    except QiskitError as error:
        raise InputError(
            f"{name}: not made of gates that can be inverted: {error.message:.200}"
        ) from None
    return preparation


def _round_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Round the numbers in each gate, so that its synthesis is the same on any processor."""
    result = circuit.copy_empty_like()
    touched: set[Qubit] = set()
    for gate in circuit.data:
        is_first = touched.isdisjoint(gate.qubits)
        result.append(round_gate(gate.operation, is_first=is_first), gate.qubits)
        touched.update(gate.qubits)
    return result


def extract_gates(circuit: QuantumCircuit, name: str) -> QuantumCircuit:
    """Return the circuit's gates, with loops and the user's own definitions written out.

    Barriers, delays, resets of fresh qubits and final measurements are dropped. Anything else that
    is no gate raises `InputError`.
    """
    check_expanded_size(circuit, MAX_PREPARATION_GATES, name)
    collector = _GateCollector(circuit.num_qubits, name)
    collector.add_block(circuit, range(circuit.num_qubits))
    return collector.gates


class _GateCollector:
    """Gathers the gates of a circuit and of the blocks within it into one flat circuit."""

    def __init__(self, width: int, name: str) -> None:
        self.name = name
        self.gates = QuantumCircuit(width, name="A")
        self.touched_qubits: set[int] = set()
        self.measured_qubits: set[int] = set()

    def add_block(self, block: QuantumCircuit, qubits: Sequence[int]) -> None:
        """Add all operations of a block, whose qubit i is `qubits[i]` of the whole circuit."""
        for part in unroll_blocks(block).data:
            outer_qubits = [qubits[block.find_bit(qubit).index] for qubit in part.qubits]
            self._add_operation(part.operation, outer_qubits)

    def _add_operation(self, operation: Instruction, qubits: list[int]) -> None:
        is_fresh = self.touched_qubits.isdisjoint(qubits)
        if operation.name in ("barrier", "delay") or (operation.name == "reset" and is_fresh):
            return
        if operation.name == "measure":
            self.measured_qubits.update(qubits)
            return
        try:
            operation = as_instruction(operation)
        except (QiskitError, AttributeError):
            raise self._explain_no_inverse(operation.name, qubits) from None
        # Qiskit would take a user's gate that is called `x` for X, so such gates are opened.
        # They are plain `Gate` objects, while each of Qiskit's own has a subclass.
        is_library_gate = isinstance(operation, Gate) and type(operation) is not Gate
        definition = None if is_library_gate else getattr(operation, "definition", None)
        if definition is None:
            self._add_gate(operation, qubits)
        else:
            self.add_block(definition, qubits)

    def _add_gate(self, gate: Instruction, qubits: list[int]) -> None:
        if not isinstance(gate, Gate):
            raise self._explain_no_inverse(gate.name, qubits)
        if measured_before := self.measured_qubits.intersection(qubits):
            raise self._explain_no_inverse("measure", sorted(measured_before))
        if not all(np.isfinite(angle) for angle in gate.params if isinstance(angle, float)):
            raise InputError(f"{self.name}: `{gate.name}` has an angle that is not a finite number")
        self.touched_qubits.update(qubits)
        self.gates.append(gate, qubits)

    def _explain_no_inverse(self, operation_name: str, qubits: list[int]) -> InputError:
        return InputError(
            f"{self.name}: `{operation_name}` on qubits {qubits} has no inverse, and "
            "amplification needs one for the whole state preparation"
        )
