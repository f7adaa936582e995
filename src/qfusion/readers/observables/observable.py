"""Read an observable from Qiskit's classes, plain data, text or a file.

An observable is a sum of *terms*, each a Pauli label with a real coefficient. A *label* has a
letter for each qubit with qubit 0 rightmost, as XIZ does, or numbers its qubits, as in Z0 X2.
docs/questions.md lists the forms that are read. In this module, `place` is what messages call the
observable: its file, or "the observable".
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from qfusion.errors import InputError
from qfusion.readers.cell_values import parse_number
from qfusion.readers.text import is_file_name, read_text
from qfusion.readers.yaml_text import MAX_YAML_BYTES, parse_yaml

MAX_TERMS = 1000
# A projector on n qubits is 2^n Pauli terms.
MAX_PROJECTED = 9
# Coefficients and imaginary parts below this share of the largest are rounding errors.
NEGLIGIBLE = 1e-10

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
# [X0 Z1] as OpenFermion prints it, or X0 Z1, or XZ.
_PAULIS = r"\[[\sIXYZ\d]*\]|(?:[IXYZ]_?\d+[\s*]*)+|[IXYZ]+"
# One term of a sum, such as "- 0.5 * ZZ".
_TERM = re.compile(
    rf"\s*(?P<signs>[-+\s]*)(?P<number>\([^()]*\)|{_REAL}j?)?[ \t]*\*?[ \t]*(?P<paulis>{_PAULIS})?"
)
# A real number in brackets is left out, since spreadsheets write negative ones so.
_CELL = rf"[-+]?(?:\([^()]*j\)|[\d.,]+(?:[eE][+-]?\d+)?(?:[+-]{_REAL})?j?)"
_LABEL_CELL = rf"(?P<paulis>{_PAULIS})"
_NUMBER_CELL = rf"(?P<number>{_CELL})(?<![,])"
# A table's row has a label and a number, in either order.
_ROWS = [
    re.compile(rf"{_LABEL_CELL}[\s,;:|=]+{_NUMBER_CELL}[\s,;|]*"),
    re.compile(rf"{_NUMBER_CELL}[\s,;:|=]+{_LABEL_CELL}[\s,;|]*"),
]
# A title or a header has words and no label, and neither starts nor ends with a number.
_HEADER = (
    r"(?![-+\d.(]|.*\b[IXYZ][IXYZ\d]*\b)(?=.*[^\W\dIXYZ_]{2})(?!.*[\s,;:|][-+]?\d*[.,]?\d+$).*"
)
_TO_ASCII = str.maketrans({"−": "-", "\N{NO-BREAK SPACE}": " ", "·": "*", "×": "*"})
EXAMPLE = 'such as "0.5*ZZ - 0.3*XI" or "0.5 Z0 Z1 - 0.3 X1"'

Terms = Iterable[tuple[Any, Any]]
"""A term's letters, with or without their qubits, and its coefficient."""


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
    registers: Mapping[str, Sequence[int]] | None = None,
) -> Observable:
    """Return the coefficient of each label, the largest first. The identity is always among them.

    Terms that number their qubits get labels of this `width`. The others keep their own.
    """
    place = "the observable"
    if isinstance(given, PathLike) or (isinstance(given, str) and is_file_name(given)):
        place = str(given)
        given = read_text(Path(given).expanduser(), MAX_YAML_BYTES)
    sums: dict[str, complex] = defaultdict(complex)
    for label, coefficient in _list_terms(given, place):
        sums[_expand_label(label, width, place)] += _parse_coefficient(coefficient, label, place)
    if not sums:
        raise InputError(f"{place}: has no terms")
    if len(sizes := {len(label) for label in sums if label}) > 1:
        raise InputError(f"{place}: its labels have {min(sizes)} and {max(sizes)} letters")
    sums["I" * max(sizes, default=width)] += sums.pop("", 0)
    noise_floor = NEGLIGIBLE * max(
        (abs(c) for label, c in sums.items() if label.strip("I")), default=0
    )
    for label, coefficient in sums.items():
        if abs(coefficient.imag) > max(noise_floor, NEGLIGIBLE * abs(coefficient)):
            raise InputError(
                f"{place}: is not Hermitian: {label:.40} has the coefficient {coefficient:.6g}"
            )
    # Rounding keeps the last bits, which differ between processors, from changing a plan.
    coefficients = {
        label: float(f"{c.real:.12g}")
        for label, c in sums.items()
        if abs(c.real) > noise_floor or not label.strip("I")
    }
    if (count := len(coefficients) - 1) > MAX_TERMS:
        raise InputError(f"{place}: has {count:,} Pauli terms; the limit is {MAX_TERMS:,}")
    ordered = dict(sorted(coefficients.items(), key=lambda item: (-abs(item[1]), item[0])))
    is_numbered = any(re.search(r"\d", label) for label, _ in _list_terms(given, place))
    return Observable(ordered, is_numbered)


def _list_terms(source: Any, place: str) -> Terms:
    if isinstance(source, SparseObservable):
        projected = (
            len(re.findall("[^XYZ]", letters)) for letters, _, _ in source.to_sparse_list()
        )
        if max(projected, default=0) > MAX_PROJECTED:
            raise InputError(
                f"{place}: projects on more than {MAX_PROJECTED} qubits, which is the limit. "
                "qfusion.estimate gives the chance of one outcome"
            )
        source = SparsePauliOp.from_sparse_observable(source)
    if isinstance(source, Pauli | SparsePauliOp):
        return list(SparsePauliOp(source).to_list())
    if isinstance(source, str):
        return _parse_text(source, place)
    if isinstance(source, Mapping):
        return source.items()
    if isinstance(source, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in source
    ):
        return [pair if isinstance(pair[0], str) else pair[::-1] for pair in source]
    raise InputError(
        f"{place}: is {source!r:.60}; give a SparsePauliOp, a coefficient for each Pauli label, or "
        f"text {EXAMPLE}"
    )


def _parse_text(text: str, place: str) -> Terms:
    """Parse the printout of a SparsePauliOp, a list or a mapping, a table, or else a sum."""
    text = text.translate(_TO_ASCII)
    lines = [re.sub(r"#.*", "", line).strip() for line in text.split("\n")]
    whole = "\n".join(lines).strip()
    if printed := re.fullmatch(r"SparsePauliOp\((\[.*?\]),\s*coeffs=\[(.*)\]\)", whole, re.DOTALL):
        labels, numbers = re.findall("[IXYZ]+", printed[1]), printed[2].split(",")
        if len(labels) != len(numbers) or "..." in whole:
            raise InputError(f"{place}: this printout leaves terms out; write its to_list()")
        return list(zip(labels, numbers, strict=True))
    if re.match(r"---|\{|\[\s*[\[(]|- \[", whole):
        yaml_text = re.sub(r"\((\s*['\"][^()]*?(?:\([^()]*\))?\s*)\)", r"[\1]", whole)
        return _list_terms(parse_yaml(yaml_text.replace("\t", " "), place), place)
    cells = {n: re.sub(r"[\"']", "", line) for n, line in enumerate(lines, 1)}
    cells = {n: line for n, line in cells.items() if line.strip(",; \t") and line[:4] != "sep="}
    rows = {n: _parse_row(line) for n, line in cells.items()}
    if any(rows.values()):
        while not rows[first := min(rows)] and re.fullmatch(_HEADER, cells[first]):
            del rows[first], cells[first]
        if all(rows.values()):
            return list(filter(None, rows.values()))
        if any(row and re.search("[,;:|]", cells[n]) for n, row in rows.items()):
            wrong = next(n for n, row in rows.items() if not row)
            raise InputError(
                f"{place}, line {wrong}: {cells[wrong]!r:.40} is not one Pauli label and one number"
            )
    return [pair for n, line in cells.items() for pair in _parse_sum(line, n, place, len(cells))]


def _parse_row(line: str) -> tuple[str, str] | None:
    """Return the label and the coefficient of a table's row. Cells that are neither are remarks."""
    for pattern in _ROWS:
        if match := pattern.fullmatch(line):
            return match["paulis"], match["number"]
    cells = [
        cell.strip() for cell in re.split(r"[;\t|]" if re.search(r"[;\t|]", line) else ",", line)
    ]
    labels = [cell for cell in cells if re.fullmatch(_PAULIS, cell)]
    numbers = [cell for cell in cells if re.fullmatch(_CELL, cell)]
    return (labels[0], numbers[0]) if len(labels) == len(numbers) == 1 else None


def _parse_sum(
    line: str, line_number: int, place: str, line_count: int
) -> Iterator[tuple[str, complex]]:
    """Yield the terms of one line of a sum. It may end in a plus, as OpenFermion's lines do."""
    line = line.removesuffix("+").rstrip()
    start = 0
    while start < len(line):
        term = _TERM.match(line, start)
        if (
            not term
            or not (term["number"] or term["paulis"])
            or (start and not term["signs"].strip())
        ):
            location = f"{place}, line {line_number}" if line_count > 1 else place
            raise InputError(
                f"{location}: cannot read {line[start:].strip()!r:.40}; give Pauli terms, {EXAMPLE}"
            )
        size = _parse_coefficient(term["number"] or 1, term["paulis"] or "I", place)
        yield term["paulis"] or "", (-1) ** term["signs"].count("-") * size
        start = term.end()


def _expand_label(source: Any, width: int, place: str) -> str:
    """Return a label with a letter for each qubit, or "" for the identity on any number of them."""
    text = source.strip().strip("[]").strip() if isinstance(source, str) else None
    if text is None or not re.fullmatch(r"[IXYZ]*|(?:[IXYZ]_?\d{1,6}[\s*]*)+", text):
        raise InputError(f"{place}: {source!r:.40} is no Pauli label, such as XIZ or Z0 X2")
    if not (numbered := re.findall(r"([IXYZ])_?(\d+)", text)):
        return text
    letters = {int(qubit): letter for letter, qubit in numbered}
    if len(letters) < len(numbered):
        raise InputError(f"{place}: {text:.40} names a qubit twice")
    if max(letters) >= width:
        raise InputError(f"{place}: acts on qubit {max(letters)}; the circuit has 0 to {width - 1}")
    return "".join(letters.get(qubit, "I") for qubit in reversed(range(width)))


def _parse_coefficient(source: Any, label: Any, place: str) -> complex:
    try:
        if isinstance(source, str):
            text = "".join(source.split())
            value = complex(text) if "j" in text else complex(parse_number(text.strip("()")))
        else:
            value = complex(source)
        if math.isfinite(abs(value)) and not isinstance(source, bool):
            return value
    except (TypeError, ValueError, RuntimeError, OverflowError):
        pass
    raise InputError(
        f"{place}: the coefficient of {label!s:.40} is {source!s:.40}, not a finite number"
    )
