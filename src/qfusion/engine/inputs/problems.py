"""What a user may hand over as a problem, and what can be known of it without a device."""

import logging
import warnings
from collections.abc import Hashable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from operator import index
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Qubit
from qiskit.quantum_info import Pauli, Statevector

from qfusion.arrays import Floats
from qfusion.circuits.compile.angles import STEP, steps
from qfusion.circuits.compile.compilation import elementary, end_of, readout_map
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.fingerprint import fingerprint
from qfusion.circuits.problem.paulis import support
from qfusion.circuits.problem.preparation import (
    checked_preparation,
    checked_problem,
    final_qubit,
    gates_alone,
)
from qfusion.circuits.problem.switches import bound
from qfusion.engine.inputs.predicates import marked_by_operator, with_oracle, with_predicate
from qfusion.errors import InputError
from qfusion.execution.simulation.harmonics import over_sweep
from qfusion.planning.goal import PostProcessing
from qfusion.readers.circuits.circuit_files import load_circuit
from qfusion.readers.observables.observable import observable_of
from qfusion.store.ledger import digest


@dataclass(frozen=True)
class Question:
    """A problem, with what its user wrote."""

    problem: Problem
    circuit: QuantumCircuit
    post_processing: PostProcessing | None = None
    observable: Mapping[str, float] | None = None
    """If its expectation value is asked for. The problem's objective is then its qubits."""
    values: Mapping[str, float] | None = None
    """Of the circuit's parameters, by name."""
    experiments: dict[Hashable, Any] = field(default_factory=dict)
    """Those that were made for its circuit. Questions that share them compile once."""

    def at(self, values: Floats) -> "Question":
        """With the circuit's parameters, in their order, at these values."""
        names = (parameter.name for parameter in self.circuit.parameters)
        on_grid = (steps(values) * STEP).tolist()
        return replace(self, values=dict(zip(names, on_grid, strict=True)) or None)

    @property
    def gates(self) -> QuantumCircuit:
        """Before any rounding or synthesis."""
        return gates_alone(self._bound, "the circuit")

    @property
    def _bound(self) -> QuantumCircuit:
        return bound(self.circuit, self.values) if self.values else self.circuit

    @property
    def name(self) -> str:
        """Where a gate hides what it does, the exact answer tells such circuits apart."""
        name, tells_all = fingerprint(self._bound)
        if tells_all:
            return name
        exact = replace(self.problem, preparation=elementary(self.gates))
        if self.observable:
            state, qubits = Statevector(exact.compact().preparation), exact.active
            labels = ("".join(label[-1 - q] for q in qubits[::-1]) for label in self.observable)
            values = (state.expectation_value(Pauli(label)).real for label in labels if label)
            return digest(name, [round(float(value), 8) + 0.0 for value in values])
        return digest(name, f"{true_amplitudes(exact, np.zeros(1))[0]:.9f}")


def as_question(given: Any, objective: Any, good: Any, oracle: Any = None) -> Question:
    """From a circuit, a file, or anything with the attributes of an `EstimationProblem`."""
    if hasattr(given, "state_preparation") and hasattr(given, "objective_qubits"):
        if objective is not None or good is not None:
            raise InputError("an EstimationProblem names its own objective and good outcome")
        if oracle is None:
            problem = _from_estimation_problem(given)
        else:
            problem = as_question(given.state_preparation, None, None, oracle).problem
        return Question(problem, given.state_preparation, given.post_processing)
    name, given = _circuit(given, "the circuit", ", a file or an EstimationProblem")
    if oracle is not None:
        if objective is not None or good is not None:
            raise InputError("the oracle marks the good outcomes, so leave out objective and good")
        if end_of(given) != list(range(given.num_qubits)):
            raise InputError(f"{name}: is transpiled, so the oracle's qubits are not its own")
        oracle = _circuit(oracle, "the oracle", " or a file as the oracle")[1]
        return Question(with_oracle(checked_preparation(given, (), name), oracle), given)
    if callable(good) and objective is None:
        objective = range(len(end_of(given)))
    if objective is None and given.num_qubits > 1:
        raise InputError(f"{name}: has {given.num_qubits} qubits; say which are the objective")
    if isinstance(objective, Mapping):
        if good is not None:
            raise InputError("the objective maps qubits to their good values, so leave out `good`")
        objective, good = list(objective), list(objective.values())
    qubits = _qubits("objective", 0 if objective is None else objective, given)
    if isinstance(good, str | Mapping | Set):
        raise InputError(
            f"good is {good!r}; give a 0 or 1 for each objective qubit, in their order"
        )
    values = [1] * len(qubits) if good is None or callable(good) else _whole_numbers("good", good)
    problem = checked_problem(given, qubits, values, name)
    return Question(with_predicate(problem, good, "good") if callable(good) else problem, given)


def as_sum(given: Any, observable: Any, *, has_values: bool = False) -> Question:
    """With `has_values` it is an Estimator's, whose observable is as wide as its circuit."""
    name, circuit = _circuit(given, "the circuit", " or a file")
    ends, width = end_of(circuit), circuit.num_qubits
    terms = observable_of(observable, width if has_values else len(ends))
    size = len(next(iter(terms)))
    if size not in (width, len(ends)):
        raise InputError(f"the observable is on {size} qubits, and {name} has {len(ends)}")
    # Labels as wide as a transpiled circuit are on its device qubits, as Qiskit takes them.
    if size < width:
        terms = {_moved(label, ends, width): c for label, c in terms.items()}
    qubits = tuple(sorted({qubit for label in terms for qubit in support(label)}))
    problem = Problem(checked_preparation(circuit, qubits, name), qubits, (1,) * len(qubits))
    return Question(problem, circuit, observable=terms)


def _moved(label: str, ends: Sequence[int], width: int) -> str:
    letters = {ends[qubit]: letter for qubit, letter in support(label).items()}
    return "".join(letters.get(qubit, "I") for qubit in reversed(range(width)))


def _circuit(given: Any, name: str, others: str) -> tuple[str, QuantumCircuit]:
    """And what to call it."""
    if isinstance(given, str | PathLike):
        return str(given), load_circuit(Path(given).expanduser())
    if isinstance(given, Gate):
        return name, QuantumCircuit(given.num_qubits).compose(given)
    if not isinstance(given, QuantumCircuit):
        raise InputError(f"expected a QuantumCircuit{others}, not {type(given).__name__}")
    return name, given


def _qubits(name: str, given: Any, circuit: QuantumCircuit) -> list[int]:
    """From the circuit's own `Qubit`s, or from numbers."""
    return [
        circuit.find_bit(each).index
        if isinstance(each, Qubit) and each in circuit.qubits
        else final_qubit(circuit, *_whole_numbers(name, [each]))
        for each in (given if np.iterable(given) else [given])
    ]


def _whole_numbers(name: str, given: Any) -> list[int]:
    try:
        return [int(index(each)) for each in (given if np.iterable(given) else [given])]
    except TypeError:
        raise InputError(
            f"{name} is {given!r:.60}; give a whole number, or a list of them"
        ) from None


def _from_estimation_problem(given: Any) -> Problem:
    name, circuit = "the EstimationProblem", given.state_preparation
    objective = _qubits("objective_qubits", given.objective_qubits, circuit)
    problem = plain = checked_problem(circuit, objective, [1] * len(objective), name)
    has_predicate = getattr(given, "has_good_state", True) and hasattr(given, "is_good_state")
    if has_predicate:
        # Its first objective qubit is the rightmost character.
        as_bits = f"{{:0{len(objective)}b}}".format
        problem = with_predicate(
            plain, lambda v: bool(given.is_good_state(as_bits(v))), "is_good_state"
        )
    # A default operator is built anew on each access, and the user's own is one object.
    # That of qiskit-algorithms warns that its class is deprecated, which is no fault of the user's.
    with warnings.catch_warnings(action="ignore"):
        operator = getattr(given, "grover_operator", None)
        if operator is None or operator is not given.grover_operator:
            return problem
    marked = marked_by_operator(operator, problem, objective)
    if marked is not problem:
        if has_predicate:
            raise InputError("the custom grover_operator marks other states than is_good_state")
        logging.getLogger("qfusion").warning(
            "The good outcomes are those that the grover_operator's oracle negates."
        )
    return marked


def true_amplitudes(problem: Problem, values: Floats) -> Floats:
    """From the statevector, at each value of the parameter. No estimator may use it."""
    small = problem.compact()
    circuit, good = small.preparation, small.event.holds(np.arange(2 ** len(small.objective)))

    def amplitudes(values: Floats) -> Floats:
        swept = (circuit.assign_parameters([value] * circuit.num_parameters) for value in values)
        return np.array([[Statevector(c).probabilities(small.objective) @ good] for c in swept])

    return over_sweep(circuit, values, amplitudes)[:, 0].clip(0, 1)


def hit_rates(problem: Problem, compiled: QuantumCircuit, probabilities: Floats) -> Floats:
    """From rows of probabilities over the bits that the circuit measures."""
    places = [list(readout_map(compiled)).index(qubit) for qubit in problem.objective]
    bits = np.arange(probabilities.shape[1])[:, None] >> np.array(places) & 1
    is_good = problem.event.holds(bits @ (1 << np.arange(len(places))))
    return np.asarray(probabilities[:, is_good].sum(axis=1))
