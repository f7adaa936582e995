"""Finds which qubit of a user's circuit each qubit of their oracle stands for.

`qubits.py` defines *original* qubits, *wires* and *places*. An oracle's qubit is the circuit's of
the same register if the two share one, and otherwise the circuit's of the same number. Any other
is a *work qubit*, which starts and ends in |0⟩.
"""

from itertools import accumulate, count
from typing import NamedTuple

from qiskit import QuantumCircuit

from qfusion.circuits.compile.compilation import end_of, qubit_indices, used_qubits
from qfusion.engine.inputs.qubits import (
    DEFAULT_REGISTER,
    is_transpiled,
    list_original_qubits,
    list_original_registers,
)
from qfusion.errors import InputError

ADVICE = "Build the oracle on all of the circuit's qubits, or on its own named registers"


class PlacedOracle(NamedTuple):
    """An oracle without a layout, and the wire of the circuit that each of its qubits acts on."""

    gates: QuantumCircuit
    wires: list[int]
    """Work qubits get wires beyond those of the circuit."""


def place_oracle(oracle: QuantumCircuit, circuit: QuantumCircuit) -> PlacedOracle:
    """Match the oracle's qubits to the circuit's. Either of them may be transpiled."""
    has_all_wires = oracle.num_qubits == circuit.num_qubits
    if is_transpiled(circuit) and oracle.layout is None and has_all_wires:
        raise InputError(
            "the circuit is transpiled, and the oracle may be on its qubits before that or after. "
            "Give the circuit as it was before"
        )
    gates = _undo_layout(oracle) if is_transpiled(oracle) else oracle
    numbers = _match_qubits(oracle, circuit)
    places = end_of(circuit)
    new_wires = count(circuit.num_qubits)
    wires = [
        places[numbers[qubit]] if qubit in numbers else next(new_wires)
        for qubit in range(gates.num_qubits)
    ]
    return PlacedOracle(gates, wires)


def _undo_layout(oracle: QuantumCircuit) -> QuantumCircuit:
    """Return a transpiled oracle on its original qubits, followed by any others that it uses."""
    starts = oracle.layout.initial_index_layout(filter_ancillas=False)
    ends = oracle.layout.final_index_layout(filter_ancillas=False)
    original_count = len(end_of(oracle))
    used = used_qubits(oracle)
    # These are the oracle's wires that are kept, in the order of the qubits that start on them.
    kept = [
        wire
        for qubit, wire in enumerate(starts)
        if qubit < original_count or wire in used or ends[qubit] != wire
    ]
    result = QuantumCircuit(len(kept), global_phase=oracle.global_phase)
    for gate in oracle.data:
        if gate.name not in ("barrier", "delay", "measure"):
            result.append(gate.operation, [kept.index(w) for w in qubit_indices(oracle, gate)])

    # Routing leaves qubits on other wires than they started on, so they are swapped back.
    holders = [kept.index(ends[starts.index(wire)]) for wire in kept]
    for qubit in range(len(kept)):
        holder = holders[qubit]
        if holder != qubit:
            result.swap(qubit, holder)
            holders[holders.index(qubit)] = holder
            holders[qubit] = qubit
    return result


def _match_qubits(oracle: QuantumCircuit, circuit: QuantumCircuit) -> dict[int, int]:
    """Map the numbers of the oracle's original qubits to the circuit's, without work qubits."""
    oracle_qubits = list_original_qubits(oracle)
    circuit_numbers = {qubit: n for n, qubit in enumerate(list_original_qubits(circuit))}
    by_number = {n: n for n in range(min(len(oracle_qubits), len(circuit_numbers)))}
    by_register = {
        number: circuit_numbers[qubit]
        for number, qubit in enumerate(oracle_qubits)
        if qubit in circuit_numbers
    }
    oracle_registers = list_original_registers(oracle)
    circuit_registers = list_original_registers(circuit)
    if by_register.items() <= by_number.items():
        _check_numbers_are_meant(oracle_registers, circuit_registers, len(oracle_qubits))
        if by_register and DEFAULT_REGISTER not in oracle_registers:
            _check_no_unshared_inputs(by_number.keys() - by_register.keys(), oracle, circuit)
        return by_number

    # An oracle from `QuantumCircuit(n)` may share the register `q` by accident.
    if list(oracle_registers) == [DEFAULT_REGISTER]:
        raise InputError(
            f"the oracle may act on the circuit's first {len(oracle_qubits)} qubits, or on its "
            f"register {DEFAULT_REGISTER}. {ADVICE}"
        )
    for name, qubits in oracle_registers.items():
        if name in circuit_registers and len(qubits) != len(circuit_registers[name]):
            raise _explain_other_size(name, oracle_registers, circuit_registers)
    return by_register


def _check_numbers_are_meant(
    oracle_registers: dict[str, list[int]], circuit_registers: dict[str, list[int]], size: int
) -> None:
    """Refuse to match an oracle of this size by numbers, if the registers suggest other qubits."""
    for name, qubits in oracle_registers.items():
        namesake = circuit_registers.get(name, qubits)
        if name != DEFAULT_REGISTER and qubits[:1] != namesake[:1]:
            raise _explain_other_size(name, oracle_registers, circuit_registers)

    in_order = sorted(circuit_registers.values())
    ends_with_a_register = size in accumulate(map(len, in_order))
    fitting = [name for name, qubits in circuit_registers.items() if len(qubits) == size]
    if fitting and not ends_with_a_register:
        raise InputError(
            f"the oracle may act on the circuit's first {size} qubits, or on its register "
            f"{fitting[0]}. {ADVICE}"
        )


def _check_no_unshared_inputs(
    unshared: set[int], oracle: QuantumCircuit, circuit: QuantumCircuit
) -> None:
    """Refuse an oracle that shares some registers, if its others lie on qubits that are in use.

    Those others may be work qubits, or the circuit's qubits under another name.
    """
    oracle_places = end_of(oracle)
    circuit_places = end_of(circuit)
    used_by_oracle = used_qubits(oracle)
    used_by_circuit = used_qubits(circuit)
    for number in sorted(unshared):
        if oracle_places[number] in used_by_oracle and circuit_places[number] in used_by_circuit:
            raise InputError(
                f"the oracle's qubit {number} is in a register that the circuit lacks, so it may "
                f"be a work qubit or the circuit's qubit {number}. {ADVICE}, and put work qubits "
                "after all of the circuit's"
            )


def _explain_other_size(
    name: str, oracle_registers: dict[str, list[int]], circuit_registers: dict[str, list[int]]
) -> InputError:
    return InputError(
        f"the register {name} has {len(oracle_registers[name])} qubits in the oracle, and "
        f"{len(circuit_registers[name])} in the circuit. {ADVICE}"
    )
