"""Read an observable from an object, plain data, text or a file, and add up its terms.

An observable is a sum of *terms*, each a Pauli label with a real coefficient. A *dense* label has a
letter for each qubit, as XIZ does. A *numbered* one names its qubits, as Z0 X2 does.
docs/observables.md lists the forms that are read.
"""

import math
import re
from collections import defaultdict
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from qfusion.circuits.problem.paulis import round_coefficient
from qfusion.errors import InputError
from qfusion.readers.observables.pauli_labels import Registers, expand_factors
from qfusion.readers.observables.printouts import convert_foreign_object
from qfusion.readers.observables.term_data import read_data
from qfusion.readers.observables.term_tables import read_table_terms
from qfusion.readers.observables.term_text import read_text_terms
from qfusion.readers.observables.written_terms import MAX_TERMS, WrittenSum, WrittenTerm
from qfusion.readers.sheets import PARQUET_SIGNATURE, read_sheet
from qfusion.readers.text import ZIP_SIGNATURE, decode, is_file_name, read_bytes
from qfusion.readers.workbooks import convert_workbook_to_csv

# This is far more than `MAX_TERMS` terms need, and leaves room for other data beside them.
MAX_OBSERVABLE_BYTES = 50 * 2**20
# Coefficients and imaginary parts below this share of the largest term are rounding errors.
# The constant is neither counted as the largest, nor ever left out.
NEGLIGIBLE = 1e-10


class Observable(NamedTuple):
    """A sum of Pauli terms, as it was read."""

    terms: dict[str, float]
    """The coefficient of each label, the largest first. The identity is always among them."""
    is_numbered: bool
    """Whether its terms named their qubits, as Z0 X2 does. Its labels then have the given width."""


def read_observable(
    given: Any,
    width: int,
    *,
    qubit0: str = "right",
    registers: Registers | None = None,
) -> Observable:
    """Read an observable, and return its terms with qubit 0 rightmost in each label.

    Numbered terms get labels of this `width`. Dense labels keep their own, and `qubit0` says at
    which of their ends qubit 0 was written. `registers` numbers named qubits such as a[2].
    """
    if not isinstance(qubit0, str) or qubit0 not in ("left", "right"):
        raise InputError(f'qubit0 is {qubit0!r:.40}; give "left" or "right"')
    if isinstance(given, PathLike) or (isinstance(given, str) and is_file_name(given)):
        place = str(given)
        written = _read_file(Path(given).expanduser(), width, place)
    else:
        place = "the observable"
        source = convert_foreign_object(given, place)
        is_text = isinstance(source, str)
        written = _read_text(source, width, place) if is_text else read_data(source, place)
    if not written.terms:
        raise InputError(f"{place}: has no terms")

    is_numbered = any(isinstance(term.label, tuple) for term in written.terms)
    is_reversed = _decide_reversal(written, qubit0, is_numbered, place)
    label_width = _find_label_width(written, width, is_numbered)
    addends = defaultdict(list, {"I" * label_width: [0j]})
    for label, coefficient, term_place in written.terms:
        if isinstance(label, tuple):
            label = expand_factors(label, width, registers, term_place)
        elif label in ("", "I"):
            label = "I" * label_width
        elif is_reversed:
            label = label[::-1]
        addends[label].append(coefficient)
    sums = {label: _add_up(numbers, label, place) for label, numbers in addends.items()}
    return Observable(_keep_real_terms(sums, place), is_numbered)


def _read_file(path: Path, width: int, place: str) -> WrittenSum:
    content = read_bytes(path, MAX_OBSERVABLE_BYTES)
    if content.startswith(PARQUET_SIGNATURE):
        return WrittenSum(read_table_terms(read_sheet(path)))
    if content.startswith(ZIP_SIGNATURE):
        return read_text_terms(convert_workbook_to_csv(content, path), place)
    return _read_text(decode(content, path), width, place)


def _read_text(text: str, width: int, place: str) -> WrittenSum:
    """Read text, unless Qiskit would take it for a projector, as it does 11 and 0+."""
    # A projector's label has one of 0, 1, +, -, r and l for each qubit. With a final sign it is no
    # number, so it is refused at any width.
    word = text.strip()
    is_bit_string = len(word) > 1 and not word.strip("01")
    has_projectors = re.fullmatch(r"[01+\-rl]+", word) and (len(word) == width or word[-1] in "+-")
    if is_bit_string or has_projectors:
        raise InputError(
            f"{place}: {word:.40} may be a number or a projector. Write a constant with a decimal "
            f'point, and a projector as SparseObservable("{word:.40}"). qfusion.estimate gives the '
            "chance of one outcome"
        )
    return read_text_terms(text, place)


def _decide_reversal(written: WrittenSum, qubit0: str, is_numbered: bool, place: str) -> bool:
    """Tell whether the dense labels were written with qubit 0 leftmost.

    `written.qubit0` is what the form fixes, and `qubit0` is what the user says. The user's "right"
    is only the default, so it yields to the form. Their "left" is refused if the form contradicts
    it, or if there is no dense label that it could be meant for.
    """
    if qubit0 == "right":
        return written.qubit0 == "left"
    if written.qubit0 == "right":
        raise InputError(f"{place}: is Qiskit's, whose qubit 0 is rightmost; leave out qubit0")
    has_dense_terms = any(
        isinstance(term.label, str) and term.label.strip("I") for term in written.terms
    )
    if is_numbered and not has_dense_terms:
        raise InputError(f"{place}: numbers its qubits, so none is leftmost; leave out qubit0")
    return True


def _find_label_width(written: WrittenSum, width: int, is_numbered: bool) -> int:
    """Return the number of letters that all labels have. In text, a lone I fits any number."""
    # A form that fixes qubit 0 is another tool's, in which I is a label of exactly one qubit.
    any_width = ("",) if written.qubit0 else ("", "I")
    dense: list[WrittenTerm] = [
        term
        for term in written.terms
        if isinstance(term.label, str) and term.label not in any_width
    ]
    label_width = width if is_numbered or not dense else len(dense[0].label)
    for label, _, place in dense:
        if len(label) == label_width:
            continue
        if is_numbered:
            raise InputError(
                f"{place}: {label:.40} does not have a letter for each of the {width} qubits; "
                "number its qubits, as the other terms do"
            )
        shorter, longer = sorted([len(label), label_width])
        raise InputError(f"{place}: its labels have {shorter} and {longer} letters")
    return label_width


def _add_up(numbers: list[complex], label: str, place: str) -> complex:
    """Add the coefficients of one label, so that large ones which cancel leave the small ones."""
    try:
        real = math.fsum(number.real for number in numbers)
        imaginary = math.fsum(number.imag for number in numbers)
    except (OverflowError, ValueError):
        real = imaginary = math.inf
    if not math.isfinite(math.hypot(real, imaginary)):
        raise InputError(f"{place}: the coefficient of {label:.40} is not a finite number")
    return complex(real, imaginary)


def _keep_real_terms(sums: dict[str, complex], place: str) -> dict[str, float]:
    """Return the real coefficients that are no rounding errors, the largest first."""
    largest = max((abs(value) for label, value in sums.items() if label.strip("I")), default=0)
    noise_floor = NEGLIGIBLE * largest
    for label, value in sums.items():
        if abs(value.imag) > max(noise_floor, NEGLIGIBLE * abs(value)):
            raise InputError(
                f"{place}: is not Hermitian: {label:.40} has the coefficient {value:.6g}"
            )
    terms = {
        label: value.real
        for label, value in sums.items()
        if abs(value.real) > noise_floor or not label.strip("I")
    }
    if (count := len(terms) - 1) > MAX_TERMS:
        raise InputError(f"{place}: has {count:,} Pauli terms; the limit is {MAX_TERMS:,}")
    order = sorted(terms, key=lambda label: (-round_coefficient(abs(terms[label])), label))
    return {label: terms[label] for label in order}
