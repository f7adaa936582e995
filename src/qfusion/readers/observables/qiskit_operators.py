"""Read the terms of Qiskit's operators, whose labels have qubit 0 rightmost."""

import re
from typing import Any

from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from qfusion.errors import InputError
from qfusion.readers.observables.coefficients import parse_coefficient
from qfusion.readers.observables.written_terms import (
    MAX_WRITTEN_TERMS,
    WrittenSum,
    WrittenTerm,
    check_written_count,
)

QISKIT_CLASSES = (Pauli, PauliList, SparsePauliOp, SparseObservable, SparseObservable.Term)
# A projector on n qubits is 2^n Pauli terms.
MAX_PROJECTED = 9
# This many are enough for each outcome of those qubits to have a projector, four times over.
MAX_EXPANDED_TERMS = 2**20


def read_qiskit_operator(operator: Any, place: str) -> WrittenSum:
    """Return the terms of an instance of `QISKIT_CLASSES`. A list of Paulis is their sum."""
    if isinstance(operator, SparseObservable | SparseObservable.Term):
        operator = _expand_projectors(SparseObservable(operator), place)
    operator = SparsePauliOp(operator)
    if len(operator) > MAX_WRITTEN_TERMS and operator.coeffs.dtype != object:
        operator = operator.simplify(atol=0, rtol=0)
    check_written_count(len(operator), place)
    terms = [
        WrittenTerm(label, parse_coefficient(coefficient, f"{place}, term {label:.40}"), place)
        for label, coefficient in operator.to_list()
    ]
    return WrittenSum(terms, qubit0="right")


def _expand_projectors(observable: SparseObservable, place: str) -> SparsePauliOp:
    projected = [
        len(re.findall("[^XYZ]", letters)) for letters, _, _ in observable.to_sparse_list()
    ]
    if max(projected, default=0) > MAX_PROJECTED:
        raise InputError(
            f"{place}: projects on more than {MAX_PROJECTED} qubits, which is the limit. "
            "qfusion.estimate gives the chance of one outcome"
        )
    term_count = sum(2**qubit_count for qubit_count in projected)
    if term_count > MAX_EXPANDED_TERMS:
        check_written_count(term_count, place)
    return SparsePauliOp.from_sparse_observable(observable)
