"""Good outcomes that a user names by a function, a phase oracle or a Grover operator.

Each of the three is turned into a *truth table*, which says for every value of some qubits whether
it is good. The first of those qubits is a value's lowest bit. S_x is the oracle that negates the
good states, and ψ = A|0⟩ is the prepared state.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qfusion.arrays import Booleans, Integers
from qfusion.circuits.compile.compilation import used_qubits
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.oracles import (
    MAX_PREDICATE_QUBITS,
    TOLERANCE,
    build_phase_oracle,
    find_marked_values,
)
from qfusion.circuits.problem.preparation import MAX_QUBITS, make_checked_preparation
from qfusion.engine.inputs.oracle_qubits import PlacedOracle
from qfusion.errors import InputError
from qfusion.inference.events import build_event

NOT_A_GROVER_OPERATOR = (
    "the custom grover_operator does not act on A|0⟩ as A·S_0·A†·S_x does, for any phase "
    "oracle S_x on the objective qubits. Give your oracle as oracle=, or run the operator's "
    "circuits yourself through qfusion.adapt"
)


def mark_by_predicate(problem: Problem, is_good: Callable[[int], Any], name: str) -> Problem:
    """Return the problem whose good outcomes a function accepts. Messages call it `name`.

    The function is asked once about each value of the problem's objective qubits.
    """
    _check_size(name, problem.objective)
    table = np.zeros(2 ** len(problem.objective), dtype=bool)
    for value in range(len(table)):
        try:
            verdict = is_good(value)
        except Exception as error:
            raise InputError(f"{name} failed for the value {value}: {error!r:.200}") from error
        _check_is_truth_value(verdict, value, name)
        table[value] = verdict
    return _mark_by_table(problem, problem.objective, table)


def _check_is_truth_value(verdict: Any, value: int, name: str) -> None:
    """Refuse anything but True, False, 1 and 0. Python would take any other number for True."""
    is_whole = isinstance(verdict, int | np.integer | np.bool_)
    if is_whole and verdict in (0, 1):
        return
    message = f"{name} gives {verdict!r:.60} for the value {value}; it must give True or False"
    if is_whole and verdict < 0:
        message += ". `~` inverts the bits of a number, so write `not`"
    elif is_whole:
        message += ". To test a bit, compare it, as in `(value & 2) != 0`"
    raise InputError(message)


def mark_by_oracle(preparation: QuantumCircuit, placed: PlacedOracle) -> Problem:
    """Return the problem whose good outcomes a phase oracle negates.

    The oracle's inputs are the qubits that both circuits act on. Its others are work qubits.
    """
    oracle, wires = placed
    if oracle.num_parameters:
        raise InputError(f"the oracle has the free parameter {oracle.parameters[0].name}")
    if oracle.num_qubits > MAX_QUBITS:
        raise InputError(f"the oracle has {oracle.num_qubits} qubits; the limit is {MAX_QUBITS}")
    width = max(preparation.num_qubits, *(wire + 1 for wire in wires))
    oracle_gates = QuantumCircuit(width).compose(
        make_checked_preparation(oracle, (), "the oracle"), wires
    )
    # If the two share no qubit, the oracle's first stands in, so that the table has an input.
    inputs = sorted(used_qubits(oracle_gates) & used_qubits(preparation)) or wires[:1]
    _check_size("an oracle", inputs)
    try:
        # The sign that marks the good states is a global phase, which `oracle_gates` has lost.
        table = find_marked_values(
            oracle.remove_final_measurements(inplace=False), [wires.index(wire) for wire in inputs]
        )
    except QiskitError as error:
        raise InputError(f"the oracle: {error.message:.200}") from None
    problem = _mark_by_table(Problem(_widen(preparation, width)), inputs, table, oracle_gates)
    if len(problem.active) > MAX_QUBITS:
        raise InputError(
            f"the circuit and oracle use {len(problem.active)} qubits; the limit is {MAX_QUBITS}"
        )
    return problem


def mark_by_operator(operator: QuantumCircuit, problem: Problem, qubits: Sequence[int]) -> Problem:
    """Return the problem whose Grover operator this is: Q = (2|ψ⟩⟨ψ| − 1)·S_x, as Qiskit signs it.

    That is `problem` itself if it has this Q. Otherwise it is one that reads some of `qubits`.
    """
    has_parameters = operator.num_parameters or problem.preparation.num_parameters
    if has_parameters or not problem.width <= operator.num_qubits <= MAX_QUBITS:
        raise InputError(NOT_A_GROVER_OPERATOR)
    prepared = Statevector(_widen(problem.preparation, operator.num_qubits))
    # Qiskit 2.4 puts a global phase on the state that it is given, so it gets copies.
    once = prepared.copy().evolve(operator)
    twice = once.copy().evolve(operator)
    psi = prepared.data
    if _has_iterates(problem, psi, (once, twice)):
        return problem

    _check_size("a grover_operator's oracle", qubits)
    # Reflecting Q·ψ about ψ gives S_x·ψ. So these are the probabilities of the basis states, with a
    # minus for the good ones.
    signed_probabilities = (psi.conj() * _reflect(once.data, psi)).real
    signed_by_value = np.bincount(_list_values(qubits, len(psi)), signed_probabilities)
    marked = _mark_by_table(problem, qubits, signed_by_value < -(TOLERANCE**2))
    # If the sign depended on other qubits too, probabilities of one value would cancel.
    reads_only_qubits = np.isclose(abs(signed_by_value).sum(), 1, rtol=0, atol=TOLERANCE)
    if not (_has_iterates(marked, psi, (once, twice)) and reads_only_qubits):
        raise InputError(NOT_A_GROVER_OPERATOR)
    return marked


def _has_iterates(problem: Problem, psi: np.ndarray, iterates: Sequence[Statevector]) -> bool:
    """Tell whether the problem's own Q takes ψ through these states, up to a global phase.

    Two steps from ψ fix a rotation in its plane. If they match, so does every power.
    """
    is_good = problem.event.holds(_list_values(problem.objective, len(psi)))
    oracle_signs = np.where(is_good, -1, 1)
    state = psi
    for iterate in iterates:
        state = _reflect(oracle_signs * state, psi)
        if not iterate.equiv(Statevector(state), atol=TOLERANCE / 10):
            return False
    return True


def _reflect(state: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Apply 2|axis⟩⟨axis| − 1 to a state."""
    return np.asarray(2 * np.vdot(axis, state) * axis - state)


def _list_values(qubits: Sequence[int], state_count: int) -> Integers:
    """Return the value of these qubits in each basis state."""
    states = np.arange(state_count)
    values = np.zeros_like(states)
    for place, qubit in enumerate(qubits):
        values += ((states >> qubit) & 1) << place
    return values


def _mark_by_table(
    problem: Problem,
    qubits: Sequence[int],
    table: Booleans,
    users_oracle: QuantumCircuit | None = None,
) -> Problem:
    """Return the problem with the good outcomes of a truth table over these qubits.

    A table with one good outcome needs no oracle of its own. `build_phase_oracle` chooses that of
    any other, and the user's is one of its candidates.
    """
    event = build_event(qubits, table)
    oracle = build_phase_oracle(event, problem.width, users_oracle) if event.accepted else None
    return replace(
        problem,
        objective=tuple(event.qubits),
        good=tuple(event.good),
        accepted=event.accepted,
        oracle=oracle,
    )


def _widen(circuit: QuantumCircuit, width: int) -> QuantumCircuit:
    """Return the circuit with idle qubits added, up to this width."""
    return QuantumCircuit(width, name=circuit.name).compose(circuit, range(circuit.num_qubits))


def _check_size(name: str, qubits: Sequence[int]) -> None:
    if len(qubits) > MAX_PREDICATE_QUBITS:
        raise InputError(
            f"{name} reads {len(qubits)} qubits; the limit is {MAX_PREDICATE_QUBITS}. Compute the "
            "condition onto one qubit, and make that the objective"
        )
