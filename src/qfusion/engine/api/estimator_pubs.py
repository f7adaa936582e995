"""Checks an Estimator's PUBs, and turns each into an array of values to estimate.

A *PUB* is Qiskit's unit of input: a circuit, an array of observables and an array of parameter
values. The two arrays are broadcast to the PUB's shape, and each entry is one `Question`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.primitives.containers.object_array import object_array
from qiskit.quantum_info import PauliList

from qfusion.circuits.problem.parameters import can_compile_unbound
from qfusion.engine.api.estimator_options import check_precision
from qfusion.engine.inputs.problems import pose_pub_sum
from qfusion.engine.inputs.question import Question
from qfusion.errors import InputError

MAX_VALUES = 100_000
# Qiskit drops the coefficients below this as it makes a PUB.
QISKIT_TOLERANCE = 1e-8
# A dropped coefficient is pointed out if it is more than this share of the largest.
NOTABLE_SHARE = 1e-6


@dataclass(frozen=True)
class CheckedPub:
    """A PUB in Qiskit's own form, with what its results must say of how it was read."""

    pub: EstimatorPub
    notes: np.ndarray
    """A tuple of sentences for each observable, in the shape of the observables."""


def check_pubs(pubs: Iterable[Any], precision: float | None) -> list[CheckedPub]:
    """Read all that Qiskit takes for a PUB. `precision` is for those without their own."""
    checked_pubs = []
    for position, given in enumerate(pubs):
        try:
            pub = EstimatorPub.coerce(given, precision)
            check_precision("precision", pub.precision)
        except ValueError as error:
            raise InputError(f"pubs[{position}]: {error}") from None
        checked_pubs.append(CheckedPub(pub, _note_dropped_terms(given, pub)))
    check_precision("precision", precision)
    if (count := sum(checked.pub.size for checked in checked_pubs)) > MAX_VALUES:
        raise InputError(f"the PUBs hold {count:,} values; the limit is {MAX_VALUES:,}")
    return checked_pubs


def _note_dropped_terms(given: Any, pub: EstimatorPub) -> np.ndarray:
    """Return the notes of each observable, which tell if Qiskit has dropped a part of it."""
    notes = np.empty(pub.observables.shape, dtype=object)
    notes.fill(())
    if isinstance(given, EstimatorPub) or isinstance(given[1], type(pub.observables)):
        # The observables as the user wrote them are gone.
        return notes
    for index, observable in np.ndenumerate(object_array(given[1], list_types=(PauliList,))):
        if isinstance(observable, Mapping):
            sizes = np.abs(list(observable.values()))
        else:
            # A label or a `Pauli` has no coefficients.
            sizes = np.abs(getattr(observable, "coeffs", [1]))
        dropped = sizes[sizes < QISKIT_TOLERANCE].max(initial=0)
        if dropped > NOTABLE_SHARE * sizes.max():
            notes[index] = (
                f"Qiskit's PUBs drop coefficients below {QISKIT_TOLERANCE:g}, such as "
                f"{dropped:.3g} here. Scale the observable up, or use qfusion.expectation.",
            )
    return notes


def pose_questions(checked: CheckedPub, circuit: QuantumCircuit) -> np.ndarray:
    """Broadcast the observables against the parameter values, into an array of `Question`.

    `circuit` is a copy of the PUB's, which the user cannot change while the job runs. If it cannot
    be compiled with free parameters, each question gets its own bound copy.
    """
    pub = checked.pub
    observables = pub.observables.sparse_observables_array()
    values = pub.parameter_values.as_array(circuit.parameters)
    values = np.broadcast_to(values, (*pub.shape, circuit.num_parameters))
    if not np.isfinite(values).all():
        raise InputError("a parameter value is not a finite number")

    def pose(posed_circuit: QuantumCircuit, observable: Any, notes: Any) -> Question:
        question = pose_pub_sum(posed_circuit, observable)
        return replace(question, notes=question.notes + notes)

    questions = np.empty(pub.shape, dtype=object)
    if can_compile_unbound(circuit):
        unbound = np.empty(observables.shape, dtype=object)
        for index, observable in np.ndenumerate(observables):
            unbound[index] = pose(circuit, observable, checked.notes[index])
        for index, question in np.ndenumerate(np.broadcast_to(unbound, pub.shape)):
            questions[index] = question.assign_values(values[index])
    else:
        all_notes = np.broadcast_to(checked.notes, pub.shape)
        for index, observable in np.ndenumerate(np.broadcast_to(observables, pub.shape)):
            bound = circuit.assign_parameters(values[index].tolist())
            questions[index] = pose(bound, observable, all_notes[index])
    return questions
