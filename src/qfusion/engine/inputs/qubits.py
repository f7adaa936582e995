"""Finds the qubits that a user's objective, observable or oracle means.

A transpiled circuit has two sets of qubits. Its *original* qubits are those that the user wrote,
and its *wires* are those that it has now, which are usually a device's. Each original qubit ends
on one wire, its *place*, which `end_of` lists.
A circuit that was never transpiled has each qubit in its own place.

Numbers and registers name original qubits. Where a name could mean either set, it is refused.
"Which qubits are meant" in docs/questions.md gives the rules for users.
"""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from operator import index
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Qubit

from qfusion.circuits.compile.compilation import end_of
from qfusion.circuits.problem.paulis import support
from qfusion.errors import InputError

# Qiskit gives this name to the register of `QuantumCircuit(n)`, and to a device's wires.
DEFAULT_REGISTER = "q"
# A message lists the places of at most this many qubits.
MOST_LISTED = 6


def is_transpiled(circuit: QuantumCircuit) -> bool:
    """Tell whether the circuit's wires are not simply its original qubits."""
    return end_of(circuit) != list(range(circuit.num_qubits))


def list_original_qubits(circuit: QuantumCircuit) -> list[Qubit]:
    """Return the qubits that the circuit had before any transpiling, in their order."""
    # The error arises for a circuit without a layout, as in `end_of`.
    with suppress(AttributeError):
        numbers = circuit.layout.input_qubit_mapping
        # After the original qubits come spare ones, which the transpiler added to fill the device.
        return sorted(numbers, key=numbers.get)[: len(circuit.layout.final_index_layout())]
    return list(circuit.qubits)


def list_original_registers(circuit: QuantumCircuit) -> dict[str, list[int]]:
    """Return the numbers of the original qubits in each register, by the register's name."""
    numbers = {qubit: number for number, qubit in enumerate(list_original_qubits(circuit))}
    registers = list(circuit.qregs)
    with suppress(AttributeError):
        registers += circuit.layout.initial_layout.get_registers()
    return {
        register.name: [numbers[qubit] for qubit in register]
        for register in registers
        if all(qubit in numbers for qubit in register)
    }


def describe_places(circuit: QuantumCircuit) -> str:
    """Say where the transpiler has left the qubits that it moved, such as "0 on 3, 1 on 4"."""
    moves = [f"{qubit} on {place}" for qubit, place in enumerate(end_of(circuit)) if qubit != place]
    if len(moves) > MOST_LISTED:
        moves[MOST_LISTED:] = ["…"]
    return ", ".join(moves)


# Objectives.


def find_places(argument: str, value: Any, circuit: QuantumCircuit) -> list[int]:
    """Return the places of some qubits: numbers, `Qubit` objects or whole registers.

    Messages call the value `argument`.
    """
    qubits = []
    for item in _as_list(value):
        qubits += list(item) if isinstance(item, QuantumRegister) else [item]
    numbers = read_whole_numbers(argument, [q for q in qubits if not isinstance(q, Qubit)])
    _check_one_numbering(argument, numbers, circuit)
    return [
        _find_named_place(argument, qubit, circuit)
        if isinstance(qubit, Qubit)
        else _find_numbered_place(int(qubit), circuit)
        for qubit in qubits
    ]


def read_whole_numbers(argument: str, value: Any) -> list[int]:
    """Return a whole number, or some, as a list. Refuse anything else."""
    try:
        return [int(index(number)) for number in _as_list(value)]
    except TypeError:
        raise InputError(
            f"{argument} is {value!r:.60}; give a whole number, or a list of them"
        ) from None


def _as_list(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) else [value]


def _find_numbered_place(number: int, circuit: QuantumCircuit) -> int:
    """Return the place of an original qubit, and warn if it has moved.

    A number beyond the original qubits can only mean a wire, and is returned as it is.
    `make_checked_problem` refuses one that is no wire either.
    """
    places = end_of(circuit)
    if not 0 <= number < len(places) or places[number] == number:
        return number
    logging.getLogger("qfusion").warning(
        "The circuit is transpiled, so its qubit %d is read where it ends: on device qubit %d.",
        number,
        places[number],
    )
    return places[number]


def _check_one_numbering(argument: str, numbers: Sequence[int], circuit: QuantumCircuit) -> None:
    """Refuse a list in which one number must be a wire, while another would be moved."""
    places = end_of(circuit)
    wires = [number for number in numbers if len(places) <= number < circuit.num_qubits]
    moved = [number for number in numbers if 0 <= number < len(places) and places[number] != number]
    if wires and moved:
        raise InputError(
            f"{argument}: {wires[0]} can only be a device qubit, but {moved[0]} is also one of the "
            f"{len(places)} that the circuit had before it was transpiled. Number them all as "
            f"they were then; they end as {describe_places(circuit)}"
        )


def _find_named_place(argument: str, qubit: Qubit, circuit: QuantumCircuit) -> int:
    """Return the place of a `Qubit`, which is one of the circuit's wires or of its originals."""
    originals = list_original_qubits(circuit)
    is_wire = qubit in circuit.qubits
    if qubit not in originals:
        if not is_wire:
            raise InputError(f"{argument}: the circuit has no qubit {qubit!r:.80}")
        return int(circuit.find_bit(qubit).index)

    number = originals.index(qubit)
    place = end_of(circuit)[number]
    # Qubits are equal if their registers have the same name and size. So an original qubit equals
    # a device's wire if the circuit fills the device, and the user has not named the register.
    if is_wire and circuit.find_bit(qubit).index != place and _has_default_name(qubit, circuit):
        raise InputError(
            f"{argument}: {DEFAULT_REGISTER}[{number}] may be a qubit of the circuit before it was "
            f"transpiled or after, and these differ: they end as {describe_places(circuit)}. Give "
            "the number that it had before"
        )
    return place


def _has_default_name(qubit: Qubit, circuit: QuantumCircuit) -> bool:
    registers = circuit.find_bit(qubit).registers
    return any(register.name == DEFAULT_REGISTER for register, _ in registers)


# Observables.


def apply_layout(terms: Mapping[str, float], circuit: QuantumCircuit) -> dict[str, float]:
    """Turn labels with a letter for each original qubit into labels with one for each wire."""
    places = end_of(circuit)
    moved_terms = {}
    for label, coefficient in terms.items():
        letters = {places[qubit]: letter for qubit, letter in support(label).items()}
        wires = reversed(range(circuit.num_qubits))
        moved_terms["".join(letters.get(wire, "I") for wire in wires)] = coefficient
    return moved_terms
