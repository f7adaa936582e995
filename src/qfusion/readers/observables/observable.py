"""An observable, from Qiskit's classes, plain data, text or a file."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from qfusion.errors import InputError
from qfusion.readers.sheets import number
from qfusion.readers.text import names_a_file, read_text
from qfusion.readers.yaml_text import MAX_YAML_BYTES, parse_yaml

MAX_TERMS = 1000
# A projector on n qubits is 2^n Pauli terms.
MAX_PROJECTED = 9
# Coefficients and imaginary parts below this share of the largest are rounding errors.
NEGLIGIBLE = 1e-10

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_PAULIS = r"\[[\sIXYZ\d]*\]|(?:[IXYZ]_?\d+[\s*]*)+|[IXYZ]+"
_TERM = re.compile(
    rf"\s*(?P<signs>[-+\s]*)(?P<number>\([^()]*\)|{_REAL}j?)?[ \t]*\*?[ \t]*(?P<paulis>{_PAULIS})?"
)
# A real number in brackets is left out, since spreadsheets write negative ones so.
_CELL = rf"[-+]?(?:\([^()]*j\)|[\d.,]+(?:[eE][+-]?\d+)?(?:[+-]{_REAL})?j?)"
_ROWS = [
    re.compile(rf"{first}[\s,;:|=]+{second}[\s,;|]*")
    for label, cell in [(rf"(?P<paulis>{_PAULIS})", rf"(?P<number>{_CELL})(?<![,])")]
    for first, second in ((label, cell), (cell, label))
]
_HEADER = (
    r"(?![-+\d.(]|.*\b[IXYZ][IXYZ\d]*\b)(?=.*[^\W\dIXYZ_]{2})(?!.*[\s,;:|][-+]?\d*[.,]?\d+$).*"
)
EXAMPLE = 'such as "0.5*ZZ - 0.3*XI" or "0.5 Z0 Z1 - 0.3 X1"'

Pairs = Iterable[tuple[Any, Any]]
"""A term's letters, with or without their qubits, and its coefficient."""


def observable_of(given: Any, width: int) -> dict[str, float]:
    """The coefficient of each label, the largest first. Terms that number their qubits get labels
    of this `width`; the others keep their own."""
    place = "the observable"
    if isinstance(given, PathLike) or (isinstance(given, str) and names_a_file(given)):
        place, given = str(given), read_text(Path(given).expanduser(), MAX_YAML_BYTES)
    sums: dict[str, complex] = defaultdict(complex)
    for label, coefficient in _pairs(given, place):
        sums[_label(label, width, place)] += _coefficient(coefficient, label, place)
    if not sums:
        raise InputError(f"{place}: has no terms")
    if len(sizes := {len(label) for label in sums if label}) > 1:
        raise InputError(f"{place}: its labels have {min(sizes)} and {max(sizes)} letters")
    sums["I" * max(sizes, default=width)] += sums.pop("", 0)
    least = NEGLIGIBLE * max((abs(c) for label, c in sums.items() if label.strip("I")), default=0)
    for label, coefficient in sums.items():
        if abs(coefficient.imag) > max(least, NEGLIGIBLE * abs(coefficient)):
            raise InputError(
                f"{place}: is not Hermitian: {label:.40} has the coefficient {coefficient:.6g}"
            )
    # Rounding keeps the last bits, which differ between processors, from changing a plan.
    found = {
        label: float(f"{c.real:.12g}")
        for label, c in sums.items()
        if abs(c.real) > least or not label.strip("I")
    }
    if (count := len(found) - 1) > MAX_TERMS:
        raise InputError(f"{place}: has {count:,} Pauli terms; the limit is {MAX_TERMS:,}")
    return dict(sorted(found.items(), key=lambda item: (-abs(item[1]), item[0])))


def _pairs(given: Any, place: str) -> Pairs:
    if isinstance(given, SparseObservable):
        projected = (sum(c not in "XYZ" for c in each[0]) for each in given.to_sparse_list())
        if max(projected, default=0) > MAX_PROJECTED:
            raise InputError(
                f"{place}: projects on more than {MAX_PROJECTED} qubits, which is the limit. "
                "qfusion.estimate gives the chance of one outcome"
            )
        given = SparsePauliOp.from_sparse_observable(given)
    if isinstance(given, Pauli | SparsePauliOp):
        return list(SparsePauliOp(given).to_list())
    if isinstance(given, str):
        return _from_text(given, place)
    if isinstance(given, Mapping):
        return given.items()
    if isinstance(given, list | tuple) and all(
        isinstance(each, list | tuple) and len(each) == 2 for each in given
    ):
        return [each if isinstance(each[0], str) else each[::-1] for each in given]
    raise InputError(
        f"{place}: is {given!r:.60}; give a SparsePauliOp, a coefficient for each Pauli label, or "
        f"text {EXAMPLE}"
    )


def _from_text(text: str, place: str) -> Pairs:
    text = text.translate({0x2212: "-", 0xA0: " ", 0xB7: "*", 0xD7: "*"})
    lines = [re.sub(r"#.*", "", line).strip() for line in text.split("\n")]
    whole = "\n".join(lines).strip()
    if printed := re.fullmatch(r"SparsePauliOp\((\[.*?\]),\s*coeffs=\[(.*)\]\)", whole, re.DOTALL):
        labels, numbers = re.findall("[IXYZ]+", printed[1]), printed[2].split(",")
        if len(labels) != len(numbers) or "..." in whole:
            raise InputError(f"{place}: this printout leaves terms out; write its to_list()")
        return list(zip(labels, numbers, strict=True))
    if re.match(r"---|\{|\[\s*[\[(]|- \[", whole):
        listed = re.sub(r"\((\s*['\"][^()]*?(?:\([^()]*\))?\s*)\)", r"[\1]", whole)
        return _pairs(parse_yaml(listed.replace("\t", " "), place), place)
    cells = {n: re.sub(r"[\"']", "", line) for n, line in enumerate(lines, 1)}
    cells = {n: line for n, line in cells.items() if line.strip(",; \t") and line[:4] != "sep="}
    rows = {n: _row(line) for n, line in cells.items()}
    if any(rows.values()):
        # A title or a header has words and no label, and neither starts nor ends with a number.
        while not rows[first := min(rows)] and re.fullmatch(_HEADER, cells[first]):
            del rows[first], cells[first]
        if all(rows.values()):
            return list(filter(None, rows.values()))
        if any(row and re.search("[,;:|]", cells[n]) for n, row in rows.items()):
            wrong = next(n for n, row in rows.items() if not row)
            raise InputError(
                f"{place}, line {wrong}: {cells[wrong]!r:.40} is not one Pauli label and one number"
            )
    return [pair for n, line in cells.items() for pair in _from_sum(line, n, place, len(cells))]


def _row(line: str) -> tuple[str, str] | None:
    """The label and the coefficient of a table's row. Cells that are neither are remarks."""
    if found := next(filter(None, (pattern.fullmatch(line) for pattern in _ROWS)), None):
        return found["paulis"], found["number"]
    cells = [
        cell.strip() for cell in re.split(r"[;\t|]" if re.search(r"[;\t|]", line) else ",", line)
    ]
    labels, numbers = ([c for c in cells if re.fullmatch(kind, c)] for kind in (_PAULIS, _CELL))
    return (labels[0], numbers[0]) if len(labels) == len(numbers) == 1 else None


def _from_sum(line: str, line_number: int, place: str, lines: int) -> Iterator[tuple[str, complex]]:
    """A line may end in a plus, as OpenFermion's do."""
    start, line = 0, line.removesuffix("+").rstrip()
    while start < len(line):
        term = _TERM.match(line, start)
        if (
            not term
            or not (term["number"] or term["paulis"])
            or (start and not term["signs"].strip())
        ):
            raise InputError(
                f"{place}{f', line {line_number}' * (lines > 1)}: cannot read "
                f"{line[start:].strip()!r:.40}; give Pauli terms, {EXAMPLE}"
            )
        size = _coefficient(term["number"] or 1, term["paulis"] or "I", place)
        yield term["paulis"] or "", (-1) ** term["signs"].count("-") * size
        start = term.end()


def _label(given: Any, width: int, place: str) -> str:
    """Empty for the identity on any number of qubits."""
    text = given.strip().strip("[]").strip() if isinstance(given, str) else None
    if text is None or not re.fullmatch(r"[IXYZ]*|(?:[IXYZ]_?\d{1,6}[\s*]*)+", text):
        raise InputError(f"{place}: {given!r:.40} is no Pauli label, such as XIZ or Z0 X2")
    if not (numbered := re.findall(r"([IXYZ])_?(\d+)", text)):
        return text
    letters = {int(qubit): letter for letter, qubit in numbered}
    if len(letters) < len(numbered):
        raise InputError(f"{place}: {text:.40} names a qubit twice")
    if max(letters) >= width:
        raise InputError(f"{place}: acts on qubit {max(letters)}; the circuit has 0 to {width - 1}")
    return "".join(letters.get(qubit, "I") for qubit in reversed(range(width)))


def _coefficient(given: Any, label: Any, place: str) -> complex:
    try:
        if isinstance(given, str):
            text = "".join(given.split())
            value = complex(text) if "j" in text else complex(number(text.strip("()")))
        else:
            value = complex(given)
        if math.isfinite(abs(value)) and not isinstance(given, bool):
            return value
    except (TypeError, ValueError, RuntimeError, OverflowError):
        pass
    raise InputError(
        f"{place}: the coefficient of {label!s:.40} is {given!s:.40}, not a finite number"
    )
