"""Turns what a user hands over into a `Question`: a circuit, and what is asked about its state.

`pose_amplitude` reads the arguments of `estimate`, and `pose_sum` those of `expectation`. Neither
needs a device.
"""

import logging
import warnings
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from operator import index
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Qubit
from qiskit.quantum_info import Pauli, Statevector

from qfusion.arrays import Floats
from qfusion.circuits.compile.angles import STEP, count_grid_steps
from qfusion.circuits.compile.compilation import elementary, end_of
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.fingerprint import fingerprint
from qfusion.circuits.problem.paulis import support
from qfusion.circuits.problem.preparation import (
    extract_gates,
    final_qubit,
    make_checked_preparation,
    make_checked_problem,
)
from qfusion.circuits.problem.switches import bind_values
from qfusion.engine.inputs.exact import true_amplitudes
from qfusion.engine.inputs.predicates import mark_by_operator, mark_by_oracle, mark_by_predicate
from qfusion.errors import InputError
from qfusion.planning.goal import PostProcessing
from qfusion.readers.circuits.circuit_files import load_circuit
from qfusion.readers.observables.observable import read_observable
from qfusion.store.ledger import digest


@dataclass(frozen=True)
class Question:
    """An amplitude or an expectation value that a user asks for."""

    problem: Problem
    """The checked circuit in elementary gates, with its good outcome."""
    circuit: QuantumCircuit
    """The circuit as the user wrote it."""
    post_processing: PostProcessing | None = None
    observable: Mapping[str, float] | None = None
    """The coefficient of each Pauli label, if an expectation value is asked for.

    The problem's objective is then the qubits that the labels act on.
    """
    values: Mapping[str, float] | None = None
    """The values of the circuit's parameters, by name."""
    notes: tuple[str, ...] = ()
    """What the result must say of how the question was understood. Each is whole sentences."""

    def assign_values(self, values: Floats) -> "Question":
        """Return the question with the circuit's parameters, in their order, at these values."""
        names = (parameter.name for parameter in self.circuit.parameters)
        # Values are rounded to multiples of STEP, so that all processors give the same circuits.
        on_grid = (count_grid_steps(values) * STEP).tolist()
        return replace(self, values=dict(zip(names, on_grid, strict=True)) or None)

    def extract_gates(self) -> QuantumCircuit:
        """Return the user's gates at the parameters' values, before any rounding or synthesis."""
        return extract_gates(self._bind_circuit(), "the circuit")

    def take_fingerprint(self) -> str:
        """Return a digest that tells the question's circuit from others.

        A gate of the user's own class may hide what it does. The exact answer then joins the
        digest, so that two such circuits are not taken for one.
        """
        name, tells_all = fingerprint(self._bind_circuit())
        if tells_all:
            return name
        exact = replace(self.problem, preparation=elementary(self.extract_gates()))
        if self.observable:
            return digest(name, _compute_term_values(exact, self.observable))
        return digest(name, f"{true_amplitudes(exact, np.zeros(1))[0]:.9f}")

    def _bind_circuit(self) -> QuantumCircuit:
        return bind_values(self.circuit, self.values) if self.values else self.circuit


def _compute_term_values(problem: Problem, observable: Mapping[str, float]) -> list[float]:
    """Return the exact value of each term, rounded so that it is the same on any processor."""
    state = Statevector(problem.compact().preparation)
    values = []
    for label in observable:
        compact_label = "".join(label[-1 - qubit] for qubit in reversed(problem.active))
        if compact_label:
            value = state.expectation_value(Pauli(compact_label)).real
            # Adding 0 turns -0.0 into 0.0.
            values.append(round(float(value), 8) + 0.0)
    return values


def pose_amplitude(source: Any, objective: Any, good: Any, oracle: Any = None) -> Question:
    """Make the question of `estimate`, whose docstring describes these arguments.

    `source` is a circuit, its file, or anything with the attributes of an `EstimationProblem`.
    """
    if hasattr(source, "state_preparation") and hasattr(source, "objective_qubits"):
        if objective is not None or good is not None:
            raise InputError("an EstimationProblem names its own objective and good outcome")
        if oracle is None:
            problem = _convert_estimation_problem(source)
        else:
            problem = pose_amplitude(source.state_preparation, None, None, oracle).problem
        return Question(problem, source.state_preparation, source.post_processing)

    name, circuit = _get_circuit(source, "the circuit", ", a file or an EstimationProblem")
    if oracle is None:
        return Question(_mark_by_objective(circuit, objective, good, name), circuit)

    if objective is not None or good is not None:
        raise InputError("the oracle marks the good outcomes, so leave out objective and good")
    if end_of(circuit) != list(range(circuit.num_qubits)):
        raise InputError(f"{name}: is transpiled, so the oracle's qubits are not its own")
    _, oracle_circuit = _get_circuit(oracle, "the oracle", " or a file as the oracle")
    preparation = make_checked_preparation(circuit, (), name)
    return Question(mark_by_oracle(preparation, oracle_circuit), circuit)


def _mark_by_objective(circuit: QuantumCircuit, objective: Any, good: Any, name: str) -> Problem:
    """Make the problem whose good outcomes are given by `objective` and `good`."""
    if objective is None:
        objective = _choose_default_objective(circuit, good, name)
    if isinstance(objective, Mapping):
        if good is not None:
            raise InputError("the objective maps qubits to their good values, so leave out `good`")
        good = list(objective.values())
        objective = list(objective)
    qubits = _find_qubits("objective", objective, circuit)
    if isinstance(good, str | Mapping | Set):
        raise InputError(
            f"good is {good!r}; give a 0 or 1 for each objective qubit, in their order"
        )
    if good is not None and not callable(good):
        return make_checked_problem(circuit, qubits, _read_whole_numbers("good", good), name)
    all_ones = make_checked_problem(circuit, qubits, [1] * len(qubits), name)
    return all_ones if good is None else mark_by_predicate(all_ones, good, "good")


def _choose_default_objective(circuit: QuantumCircuit, good: Any, name: str) -> Sequence[int]:
    """Return all qubits for a predicate, or else the circuit's only qubit."""
    if callable(good):
        return range(len(end_of(circuit)))
    if circuit.num_qubits > 1:
        raise InputError(f"{name}: has {circuit.num_qubits} qubits; say which are the objective")
    return [0]


def pose_sum(
    source: Any, observable: Any, *, qubit0: str = "right", has_values: bool = False
) -> Question:
    """Make the question of `expectation`, whose docstring describes these arguments.

    With `has_values` it is an Estimator's, whose observable is as wide as its circuit.
    """
    name, circuit = _get_circuit(source, "the circuit", " or a file")
    # A transpiled circuit is as wide as its device. These are the places of the user's qubits.
    final_places = end_of(circuit)
    width = circuit.num_qubits
    terms = read_observable(
        observable, width if has_values else len(final_places), qubit0=qubit0
    ).terms
    label_width = len(next(iter(terms)))
    if label_width not in (width, len(final_places)):
        raise InputError(
            f"the observable is on {label_width} qubits, and {name} has {len(final_places)}"
        )
    # Labels as wide as a transpiled circuit are on its device qubits, as Qiskit takes them.
    if label_width < width:
        terms = {
            _apply_layout(label, final_places, width): coefficient
            for label, coefficient in terms.items()
        }
    qubits = tuple(sorted({qubit for label in terms for qubit in support(label)}))
    problem = Problem(make_checked_preparation(circuit, qubits, name), qubits, (1,) * len(qubits))
    return Question(problem, circuit, observable=terms)


def _apply_layout(label: str, places: Sequence[int], width: int) -> str:
    """Return a Pauli label of this width, in which qubit q's letter stands at `places[q]`."""
    letters = {places[qubit]: letter for qubit, letter in support(label).items()}
    return "".join(letters.get(qubit, "I") for qubit in reversed(range(width)))


def _get_circuit(source: Any, name: str, alternatives: str) -> tuple[str, QuantumCircuit]:
    """Return what messages call a circuit, and the circuit itself.

    `name` is used unless it comes from a file. `alternatives` ends the list of what is accepted.
    """
    if isinstance(source, str | PathLike):
        return str(source), load_circuit(Path(source).expanduser())
    if isinstance(source, Gate):
        return name, QuantumCircuit(source.num_qubits).compose(source)
    if not isinstance(source, QuantumCircuit):
        raise InputError(f"expected a QuantumCircuit{alternatives}, not {type(source).__name__}")
    return name, source


def _find_qubits(argument: str, value: Any, circuit: QuantumCircuit) -> list[int]:
    """Return where some qubits are at the circuit's end. Each is a number, or its own `Qubit`."""
    places = []
    for qubit in _as_list(value):
        if isinstance(qubit, Qubit) and qubit in circuit.qubits:
            places.append(circuit.find_bit(qubit).index)
        else:
            (number,) = _read_whole_numbers(argument, [qubit])
            places.append(final_qubit(circuit, number))
    return places


def _read_whole_numbers(argument: str, value: Any) -> list[int]:
    try:
        return [int(index(number)) for number in _as_list(value)]
    except TypeError:
        raise InputError(
            f"{argument} is {value!r:.60}; give a whole number, or a list of them"
        ) from None


def _as_list(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) else [value]


def _convert_estimation_problem(source: Any) -> Problem:
    """Read the good outcomes of an `EstimationProblem`: its predicate, or its own operator's."""
    circuit = source.state_preparation
    objective = _find_qubits("objective_qubits", source.objective_qubits, circuit)
    problem = make_checked_problem(
        circuit, objective, [1] * len(objective), "the EstimationProblem"
    )

    def is_good(value: int) -> bool:
        # Its first objective qubit is the rightmost character.
        return bool(source.is_good_state(f"{value:0{len(objective)}b}"))

    has_predicate = getattr(source, "has_good_state", True) and hasattr(source, "is_good_state")
    if has_predicate:
        problem = mark_by_predicate(problem, is_good, "is_good_state")

    operator = _get_custom_operator(source)
    if operator is None:
        return problem
    marked = mark_by_operator(operator, problem, objective)
    if marked is not problem:
        if has_predicate:
            raise InputError("the custom grover_operator marks other states than is_good_state")
        logging.getLogger("qfusion").warning(
            "The good outcomes are those that the grover_operator's oracle negates."
        )
    return marked


def _get_custom_operator(source: Any) -> QuantumCircuit | None:
    """Return the Grover operator that the user gave to an `EstimationProblem`, if any."""
    # The default operator warns that its class is deprecated, which is no fault of the user's.
    with warnings.catch_warnings(action="ignore"):
        operator = getattr(source, "grover_operator", None)
        # A default operator is built anew on each access, and the user's own is one object.
        is_custom = operator is not None and operator is source.grover_operator
    return operator if is_custom else None
