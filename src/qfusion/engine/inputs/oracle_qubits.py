"""Finds which qubit of a user's circuit each qubit of their oracle stands for.

A whole oracle is matched in one of two ways. *By register*, each of its qubits is the circuit's
qubit of the same register, as Qiskit compares them: by name, size and index. *By number*, its qubit
i is the circuit's qubit i. Any qubit that is left over is a *work qubit*, which starts and ends in
|0⟩. For a circuit with the registers flag[1] and data[2], in this order:

    The oracle's registers    Are matched
    flag[1], data[2]          by number; both ways agree
    data[2], work[1]          by register: it acts on qubits 1 and 2, and has one work qubit
    q[3]                      by number, since no register is shared
    q[2]                      not at all: it may mean qubits 0 and 1, or `data`
    data[1]                   not at all: `data` has another size, and begins at another number
    flag[3]                   by number: `flag` has another size, but begins at qubit 0 in both
    flag[1], other[2]         not at all: `other` may be work qubits, or `data` under another name

The last is matched by number after all, unless both circuits act on qubit 1, or both on qubit 2.
Transpiled circuits are matched by their *original* qubits. `qubits.py` defines those, and *wires*.
"""

from itertools import accumulate, count
from typing import NamedTuple

from qiskit import QuantumCircuit

from qfusion.circuits.compile.compilation import end_of, used_qubits
from qfusion.circuits.compile.unrouting import undo_layout
from qfusion.engine.inputs.qubits import (
    DEFAULT_REGISTER,
    is_transpiled,
    list_original_qubits,
    list_original_registers,
)
from qfusion.errors import InputError

ADVICE = "Build the oracle on all of the circuit's qubits, or on its own named registers"

Matching = dict[int, int]
"""The number of the circuit's qubit for each of the oracle's, apart from its work qubits."""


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
    gates = undo_layout(oracle, "the oracle") if is_transpiled(oracle) else oracle
    matching = _match_qubits(oracle, circuit)
    # The oracle runs after the circuit, so it finds each qubit on the wire where that has ended.
    final_wires = end_of(circuit)
    new_wires = count(circuit.num_qubits)
    wires = [
        final_wires[matching[qubit]] if qubit in matching else next(new_wires)
        for qubit in range(gates.num_qubits)
    ]
    return PlacedOracle(gates, wires)


def _match_qubits(oracle: QuantumCircuit, circuit: QuantumCircuit) -> Matching:
    """Choose the way of matching, as in the module's table, or refuse."""
    oracle_qubits = list_original_qubits(oracle)
    circuit_qubits = list_original_qubits(circuit)
    by_number = {number: number for number in range(min(len(oracle_qubits), len(circuit_qubits)))}
    by_register = {
        number: circuit_qubits.index(qubit)
        for number, qubit in enumerate(oracle_qubits)
        if qubit in circuit_qubits
    }
    _refuse_resized_register(oracle, circuit)

    if not by_register:
        _refuse_lost_register(oracle, circuit)
        _refuse_if_a_register_fits(len(oracle_qubits), circuit)
        return by_number

    shared_qubits_agree = all(
        in_oracle == in_circuit for in_oracle, in_circuit in by_register.items()
    )
    if shared_qubits_agree:
        _refuse_unshared_inputs(by_number.keys() - by_register.keys(), oracle, circuit)
        return by_number

    # An oracle from `QuantumCircuit(n)` may share the register `q` by accident.
    if list(list_original_registers(oracle)) == [DEFAULT_REGISTER]:
        raise _ask_about_register(len(oracle_qubits), DEFAULT_REGISTER)
    return by_register


def _refuse_resized_register(oracle: QuantumCircuit, circuit: QuantumCircuit) -> None:
    """Refuse a register that has the name of one of the circuit's, but another size.

    It passes if both begin at the same number, since matching by number then follows the name.
    The later checks of `_match_qubits` may still refuse the oracle.
    """
    circuit_registers = list_original_registers(circuit)
    for name, qubits in list_original_registers(oracle).items():
        if name == DEFAULT_REGISTER or name not in circuit_registers:
            continue
        namesake = circuit_registers[name]
        if len(qubits) != len(namesake) and qubits[:1] != namesake[:1]:
            raise InputError(
                f"the register {name} has {len(qubits)} qubits in the oracle, and "
                f"{len(namesake)} in the circuit. {ADVICE}"
            )


def _refuse_lost_register(oracle: QuantumCircuit, circuit: QuantumCircuit) -> None:
    """Refuse an oracle with named registers, for a transpiled circuit that knows no such names.

    A circuit that is transpiled twice forgets its first registers, so the oracle may be on those.
    """
    names = [name for name in list_original_registers(oracle) if name != DEFAULT_REGISTER]
    has_no_names = list(list_original_registers(circuit)) == [DEFAULT_REGISTER]
    if names and has_no_names and is_transpiled(circuit):
        raise InputError(
            f"the circuit is transpiled, and does not know the oracle's register {names[0]}. Give "
            "the circuit as it was before"
        )


def _refuse_if_a_register_fits(oracle_size: int, circuit: QuantumCircuit) -> None:
    """Refuse an oracle that is as large as a register, if its numbers would cut another in two.

    If its numbers cover whole registers, that is a natural reading, and is taken.
    """
    registers = list_original_registers(circuit)
    register_ends = accumulate(len(qubits) for qubits in sorted(registers.values()))
    if oracle_size in register_ends:
        return
    for name, qubits in registers.items():
        if len(qubits) == oracle_size:
            raise _ask_about_register(oracle_size, name)


def _refuse_unshared_inputs(
    unshared: set[int], oracle: QuantumCircuit, circuit: QuantumCircuit
) -> None:
    """Refuse if a qubit of the oracle's own registers has the number of one that the circuit uses.

    Where either leaves that qubit alone, both ways of matching give the same answer.
    """
    oracle_wires = end_of(oracle)
    circuit_wires = end_of(circuit)
    used_by_oracle = used_qubits(oracle)
    used_by_circuit = used_qubits(circuit)
    for number in sorted(unshared):
        if oracle_wires[number] in used_by_oracle and circuit_wires[number] in used_by_circuit:
            raise InputError(
                f"the oracle's qubit {number} is in a register that the circuit lacks, so it may "
                f"be a work qubit or the circuit's qubit {number}. {ADVICE}, and put work qubits "
                "after all of the circuit's"
            )


def _ask_about_register(oracle_size: int, name: str) -> InputError:
    return InputError(
        f"the oracle may act on the circuit's first {oracle_size} qubits, or on its register "
        f"{name}. {ADVICE}"
    )
