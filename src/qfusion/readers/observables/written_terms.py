"""What the reader of each form returns: the terms as they were written, before they are added up.

In this package, `place` is what a message calls the spot that it is about: a file or "the
observable", with the line or cell if that is known.
"""

from typing import Literal, NamedTuple

from qfusion.errors import InputError

MAX_TERMS = 1000
# Terms may repeat or be zero, so more may be written than are left in the end.
MAX_WRITTEN_TERMS = 100_000
# No form needs more than ten lines, commas, cells or symbols for a term of ordinary length.
MAX_WRITTEN_PARTS = 10 * MAX_WRITTEN_TERMS

EXAMPLE = 'such as "0.5*ZZ - 0.3*XI" or "0.5 Z0 Z1 - 0.3 X1"'

Factors = tuple[tuple[int | str, str], ...]
"""Each letter after its qubit's number or name, as in `((0, "Z"), ("a[2]", "X"))`."""

Label = str | Factors
"""A dense label such as "XIZ", or numbered factors. "" is the identity on any number of qubits."""


class WrittenTerm(NamedTuple):
    """One Pauli label with its coefficient."""

    label: Label
    coefficient: complex
    place: str


class WrittenSum(NamedTuple):
    """The terms of an observable, and what its form says about their dense labels."""

    terms: list[WrittenTerm]
    qubit0: Literal["left", "right"] | None = None
    """The end of a dense label at which qubit 0 stands, if the form fixes that."""


def check_written_count(count: int, place: str) -> None:
    """Refuse an input that is too long to be worth reading to its end."""
    if count > MAX_WRITTEN_TERMS:
        raise InputError(
            f"{place}: has more than {MAX_WRITTEN_TERMS:,} terms; the limit is {MAX_TERMS:,}"
        )


def check_part_count(count: int, parts: str, place: str) -> None:
    """Refuse an input with far too many `parts`, such as "lines", before its terms are known."""
    if count > MAX_WRITTEN_PARTS:
        raise InputError(
            f"{place}: has more than {MAX_WRITTEN_PARTS:,} {parts}; the limit is {MAX_TERMS:,} "
            "terms"
        )
