"""Good outcomes that a user names by a function, a phase oracle or a Grover operator."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qfusion.arrays import Booleans
from qfusion.circuits.compile.compilation import used_qubits
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.oracles import (
    MAX_PREDICATE_QUBITS,
    TOLERANCE,
    marked_by,
    phase_oracle,
)
from qfusion.circuits.problem.preparation import MAX_QUBITS, checked_preparation
from qfusion.errors import InputError
from qfusion.inference.events import event_of


def with_predicate(problem: Problem, is_good: Callable[[int], Any], name: str) -> Problem:
    """The function is asked once about each value of the problem's objective qubits."""
    _check_size(name, problem.objective)
    table = np.zeros(2 ** len(problem.objective), dtype=bool)
    for value in range(len(table)):
        try:
            verdict = is_good(value)
        except Exception as error:
            raise InputError(f"{name} failed for the value {value}: {error!r:.200}") from error
        if not isinstance(verdict, int | np.integer | np.bool_):
            raise InputError(
                f"{name} gives {verdict!r:.60} for the value {value}; it must give True or False"
            )
        table[value] = verdict
    return _with_table(problem, problem.objective, table)


def with_oracle(preparation: QuantumCircuit, oracle: QuantumCircuit) -> Problem:
    """The oracle's inputs are the qubits that both act on. Its others are work qubits."""
    width = max(preparation.num_qubits, oracle.num_qubits)
    if oracle.num_parameters:
        raise InputError(f"the oracle has the free parameter {oracle.parameters[0].name}")
    if oracle.num_qubits > MAX_QUBITS:
        raise InputError(f"the oracle has {oracle.num_qubits} qubits; the limit is {MAX_QUBITS}")
    gates = _padded(checked_preparation(oracle, (), "the oracle"), width)
    inputs = sorted(used_qubits(gates) & used_qubits(preparation)) or [0]
    _check_size("an oracle", inputs)
    try:
        # The sign that marks the good states is a global phase, which `gates` has lost.
        table = marked_by(oracle.remove_final_measurements(inplace=False), inputs)
    except QiskitError as error:
        raise InputError(f"the oracle: {error.message:.200}") from None
    problem = _with_table(Problem(_padded(preparation, width)), inputs, table, gates)
    if len(problem.active) > MAX_QUBITS:
        raise InputError(
            f"the circuit and oracle use {len(problem.active)} qubits; the limit is {MAX_QUBITS}"
        )
    return problem


def marked_by_operator(
    operator: QuantumCircuit, problem: Problem, qubits: Sequence[int]
) -> Problem:
    """The problem whose Q = (2|ψ⟩⟨ψ| − 1)·S_x this is, for ψ = A|0⟩, as Qiskit signs it. It is
    `problem` itself if that has such a Q, or else one that reads some of these `qubits`."""
    fits = problem.width <= operator.num_qubits <= MAX_QUBITS
    if fits and not operator.num_parameters and not problem.preparation.num_parameters:
        start = Statevector(_padded(problem.preparation, operator.num_qubits))
        # Qiskit 2.4 puts a global phase on the state that it is given.
        once = start.copy().evolve(operator)
        steps, psi = (once, once.copy().evolve(operator)), start.data
        if _iterates(problem, psi, steps):
            return problem
        _check_size("a grover_operator's oracle", qubits)
        signs = (psi.conj() * _reflected(once.data, psi)).real
        sums = np.bincount(_values(qubits, len(psi)), signs)
        found = _with_table(problem, qubits, sums < -(TOLERANCE**2))
        if _iterates(found, psi, steps) and np.isclose(abs(sums).sum(), 1, 0, TOLERANCE):
            return found
    raise InputError(
        "the custom grover_operator does not act on A|0⟩ as A·S_0·A†·S_x does, for any phase "
        "oracle S_x on the objective qubits. Give your oracle as oracle=, or run the operator's "
        "circuits yourself through qfusion.adapt"
    )


def _iterates(problem: Problem, psi: np.ndarray, steps: Sequence[Statevector]) -> bool:
    """Two steps from A|0⟩ fix a rotation in its plane. If they match, any power does."""
    signs, state = 1 - 2 * problem.event.holds(_values(problem.objective, len(psi))), psi
    for step in steps:
        state = _reflected(signs * state, psi)
        if not step.equiv(Statevector(state), atol=TOLERANCE / 10):
            return False
    return True


def _reflected(state: np.ndarray, axis: np.ndarray) -> np.ndarray:
    return np.asarray(2 * np.vdot(axis, state) * axis - state)


def _values(qubits: Sequence[int], size: int) -> np.ndarray:
    """Of these qubits, in each basis state."""
    states = np.arange(size)
    return np.asarray(sum((states >> qubit & 1) << place for place, qubit in enumerate(qubits)))


def _with_table(
    problem: Problem, qubits: Sequence[int], table: Booleans, given: QuantumCircuit | None = None
) -> Problem:
    event = event_of(qubits, table)
    oracle = phase_oracle(event, problem.width, given) if event.accepted else None
    outcome = {"objective": tuple(event.qubits), "good": tuple(event.good)}
    return replace(problem, **outcome, accepted=event.accepted, oracle=oracle)


def _padded(circuit: QuantumCircuit, width: int) -> QuantumCircuit:
    return QuantumCircuit(width, name=circuit.name).compose(circuit, range(circuit.num_qubits))


def _check_size(name: str, qubits: Sequence[int]) -> None:
    if len(qubits) > MAX_PREDICATE_QUBITS:
        raise InputError(
            f"{name} reads {len(qubits)} qubits; the limit is {MAX_PREDICATE_QUBITS}. Compute the "
            "condition onto one qubit, and make that the objective"
        )
