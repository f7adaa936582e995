"""Turns what a user hands over into a `Question`.

`pose_amplitude` reads the arguments of `estimate`, and `pose_sum` those of `expectation`.
`qubits.py` finds the qubits that they mean, and defines *original* qubits and *wires*.
"""

import logging
import warnings
from collections.abc import Mapping, Sequence, Set
from os import PathLike
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from qfusion.circuits.compile.compilation import end_of
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.approximations import describe_approximations
from qfusion.circuits.problem.paulis import support
from qfusion.circuits.problem.preparation import make_checked_preparation, make_checked_problem
from qfusion.engine.inputs.oracle_qubits import place_oracle
from qfusion.engine.inputs.predicates import mark_by_operator, mark_by_oracle, mark_by_predicate
from qfusion.engine.inputs.qubits import (
    apply_layout,
    describe_places,
    find_places,
    list_original_registers,
    read_whole_numbers,
)
from qfusion.engine.inputs.question import Question
from qfusion.errors import InputError
from qfusion.readers.circuits.circuit_files import load_circuit
from qfusion.readers.observables.observable import read_observable

# An answer of 0 or 1 for every state is more often a slip than a wish. {} is "every" or "no".
CONSTANT_PREDICATE = (
    "`good` accepts {} outcome. It was given integers, with the first objective qubit as the "
    "lowest bit, and not strings of bits."
)
CONSTANT_GOOD_STATE = (
    "`is_good_state` accepts {} outcome. It was given strings of bits, such as '01'."
)
CONSTANT_ORACLE = "The oracle negates {} state of the qubits that the circuit acts on."


def pose_amplitude(source: Any, objective: Any, good: Any, oracle: Any = None) -> Question:
    """Make the question of `estimate`, whose docstring describes these arguments.

    `source` is a circuit, its file, or anything with the attributes of an `EstimationProblem`.
    """
    if hasattr(source, "state_preparation") and hasattr(source, "objective_qubits"):
        if objective is not None or good is not None:
            raise InputError("an EstimationProblem names its own objective and good outcome")
        return _pose_estimation_problem(source, oracle)

    name, circuit = _get_circuit(source, "the circuit", ", a file or an EstimationProblem")
    if oracle is None:
        problem = _mark_by_objective(circuit, objective, good, name)
        return Question(problem, circuit, notes=_list_notes(circuit, problem, CONSTANT_PREDICATE))

    if objective is not None or good is not None:
        raise InputError("the oracle marks the good outcomes, so leave out objective and good")
    _, oracle_circuit = _get_circuit(oracle, "the oracle", " or a file as the oracle")
    placed = place_oracle(oracle_circuit, circuit)
    problem = mark_by_oracle(make_checked_preparation(circuit, (), name), placed)
    return Question(problem, circuit, notes=_list_notes(circuit, problem, CONSTANT_ORACLE))


def _list_notes(circuit: QuantumCircuit, problem: Problem, constant_note: str) -> tuple[str, ...]:
    """Return what the result of an amplitude must say of how it was asked.

    `constant_note` is one of the CONSTANT texts. It is used if all outcomes are good, or none.
    """
    share_of_good_outcomes = problem.floor
    if share_of_good_outcomes == 1:
        return (constant_note.format("every"),)
    if share_of_good_outcomes == 0:
        return (constant_note.format("no"),)
    return describe_approximations(circuit)


def _mark_by_objective(circuit: QuantumCircuit, objective: Any, good: Any, name: str) -> Problem:
    """Make the problem whose good outcomes are given by `objective` and `good`."""
    if objective is None:
        objective = _choose_default_objective(circuit, good, name)
    if isinstance(objective, Mapping):
        if good is not None:
            raise InputError("the objective maps qubits to their good values, so leave out `good`")
        good = list(objective.values())
        objective = list(objective)
    if isinstance(objective, Set) and len(objective) > 1 and good is not None:
        raise InputError("the objective is a set, which has no order for `good`; give a list")
    qubits = find_places("objective", objective, circuit)
    if isinstance(good, str | Mapping | Set):
        raise InputError(
            f"good is {good!r}; give a 0 or 1 for each objective qubit, in their order"
        )
    if good is not None and not callable(good):
        return make_checked_problem(circuit, qubits, read_whole_numbers("good", good), name)
    all_ones = make_checked_problem(circuit, qubits, [1] * len(qubits), name)
    return all_ones if good is None else mark_by_predicate(all_ones, good, "good")


def _choose_default_objective(circuit: QuantumCircuit, good: Any, name: str) -> Sequence[int]:
    """Return all qubits for a predicate, or else the circuit's only qubit."""
    qubit_count = len(end_of(circuit))
    if callable(good):
        return range(qubit_count)
    if qubit_count > 1:
        raise InputError(f"{name}: has {qubit_count} qubits; say which are the objective")
    return [0]


def _pose_estimation_problem(source: Any, oracle: Any) -> Question:
    """Make the question of an `EstimationProblem`. An `oracle` takes the place of its own."""
    circuit = source.state_preparation
    if oracle is None:
        problem = _read_good_states(source)
        notes = _list_notes(circuit, problem, CONSTANT_GOOD_STATE)
    else:
        marked = pose_amplitude(circuit, None, None, oracle)
        problem = marked.problem
        notes = marked.notes
    return Question(problem, circuit, post_processing=source.post_processing, notes=notes)


def _read_good_states(source: Any) -> Problem:
    """Read the good outcomes of an `EstimationProblem`: its predicate, or its own operator's."""
    circuit = source.state_preparation
    objective = find_places("objective_qubits", source.objective_qubits, circuit)
    problem = make_checked_problem(
        circuit, objective, [1] * len(objective), "the EstimationProblem"
    )

    def is_good(value: int) -> Any:
        # Its first objective qubit is the rightmost character.
        return source.is_good_state(f"{value:0{len(objective)}b}")

    has_predicate = getattr(source, "has_good_state", True) and hasattr(source, "is_good_state")
    if has_predicate:
        problem = mark_by_predicate(problem, is_good, "is_good_state")

    operator = _get_custom_operator(source)
    if operator is None:
        return problem
    marked = mark_by_operator(operator, problem, objective)
    # `mark_by_operator` returns the very same problem if the operator marks the same outcomes.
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


def pose_sum(source: Any, observable: Any, *, qubit0: str = "right") -> Question:
    """Make the question of `expectation`, whose docstring describes these arguments."""
    name, circuit = _get_circuit(source, "the circuit", " or a file")
    terms, notes = _read_terms_on_wires(observable, qubit0, circuit, name)
    return _pose_terms(circuit, name, terms, notes)


def pose_pub_sum(circuit: QuantumCircuit, observable: Any) -> Question:
    """Make the question of an Estimator, whose labels are always on the circuit's wires."""
    terms = read_observable(observable, circuit.num_qubits).terms
    return _pose_terms(circuit, "the circuit", terms, notes=())


def _pose_terms(
    circuit: QuantumCircuit, name: str, terms: dict[str, float], notes: tuple[str, ...]
) -> Question:
    qubits = tuple(sorted({qubit for label in terms for qubit in support(label)}))
    preparation = make_checked_preparation(circuit, qubits, name)
    # This problem only names the qubits that are read. Each group of terms later gets its own,
    # so the good values here are placeholders.
    problem = Problem(preparation, objective=qubits, good=(1,) * len(qubits))
    notes += describe_approximations(circuit)
    return Question(problem, circuit, observable=terms, notes=notes)


def _read_terms_on_wires(
    observable: Any, qubit0: str, circuit: QuantumCircuit, name: str
) -> tuple[dict[str, float], tuple[str, ...]]:
    """Return an observable's terms with a letter for each wire, and any note on that reading."""
    original_count = len(end_of(circuit))
    registers = list_original_registers(circuit)
    terms, is_numbered = read_observable(
        observable, original_count, qubit0=qubit0, registers=registers
    )
    label_width = len(next(iter(terms)))
    if label_width not in (circuit.num_qubits, original_count):
        raise InputError(
            f"the observable is on {label_width} qubits, and {name} has {original_count}"
        )
    if label_width > original_count:
        # Labels as wide as a larger device can only mean its wires.
        return terms, ()
    moved_terms = apply_layout(terms, circuit)
    if is_numbered or label_width < circuit.num_qubits:
        # These can only mean the original qubits.
        return moved_terms, ()
    if moved_terms == terms:
        # Both readings agree, as they do for any circuit that was not transpiled.
        return terms, ()

    # The labels fit both the original qubits and the wires, and the two readings differ.
    places = describe_places(circuit)
    if not isinstance(observable, Pauli | SparsePauliOp | SparseObservable):
        raise InputError(
            f"{name}: is transpiled, and its qubits end as {places}. The observable's labels may "
            "mean the qubits before that or after. Number them as they were before, as in Z0 Z1, "
            "or give a SparsePauliOp after apply_layout"
        )
    note = (
        f"The circuit is transpiled, and its qubits end as {places}. The observable was read on "
        "device qubits, as Qiskit does. If it means those before, call its apply_layout first."
    )
    return terms, (note,)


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
