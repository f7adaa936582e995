"""Parse Pauli labels, and match the qubits that they name to the circuit's.

A *dense* label has a letter for each qubit, as XIZ does. A *numbered* one is a product of
*factors*, each a letter with its qubit: Z0, Z_0, Z(0), PauliZ(wires=[0]), Z(q(0)) or Zq[0].

The patterns limit their repeats, and never give back what `++` or `*+` took, so none can be slow.
"""

import re
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from qfusion.errors import InputError
from qfusion.readers.observables.written_terms import Factors, Label

Registers = Mapping[str, Sequence[int]]
"""The numbers of each register's qubits, by its name."""

# A function's argument, which may hold one more level of brackets.
_ARGUMENT = r"(?:[^()\n]|\([^()\n]{0,80}+\)){0,2000}+"
# A factor as a function: Z(0), qml.PauliZ(wires=[0]) or cirq.Z(cirq.LineQubit(0)).
CALL = rf"(?:(?:cirq|qml|qp)\.)?(?:(?:Pauli)?[IXYZ]|Identity)\({_ARGUMENT}\)"
_FACTOR = (
    r"(?:[IXYZ]_?[0-9]{1,6}+(?![0-9])"  # Z0 or Z_0
    r"|[IXYZ]_\{[0-9]{1,6}\}"  # Z_{0}
    rf"|{CALL}"
    r"|[IXYZ](?:[a-z]\w{0,80}+)?\[[0-9, ]{1,40}+\])"  # Z[0] or Zq[0]
)
# Matches Z0X1, Z0 X1, Z0*X1, Z0 @ X1 and Z0, X1, but not Z0 + X1.
FACTORS = rf"{_FACTOR}(?:[ \t]*+[*@,]?+[ \t]*+{_FACTOR})*+"
# Matches XIZ, but not the Z of Z0, Z(0) or Zq[0].
DENSE = r"[IXYZ]++(?![\w(\[])"

_LABEL = re.compile(rf"(?P<dense>[IXYZ]*+)|(?P<factors>{FACTORS})")
# A factor's letter and the rest: qml.PauliZ(0) gives Z and (0), and Identity(0) gives I and (0).
_FACTOR_PARTS = re.compile(r"(?:\w+\.)?(?:Pauli)?([IXYZ])(?:dentity)?(.*)")
_IDENTITY_NAME = re.compile(r"const(ant)?|identity|offset", re.IGNORECASE)
# A key of OpenFermion's `terms` in text, such as ((0, 'Z'), (1, 'X')).
_TUPLE_FACTOR = r"\(([0-9]{1,6}), ?'([IXYZ])'\)"
_TUPLE_LABEL = re.compile(rf"(?:{_TUPLE_FACTOR},? ?)++")

# A qubit's number: 0, _{0}, [0], Cirq's q(0) and LineQubit(0), and PennyLane's wires=[0].
_QUBIT_NUMBER = re.compile(r"(?:_|wires=|q(?=\()|cirq\.LineQubit)?[(\[{]?([0-9]{1,6})[)\]}]?")
# PennyLane's wires=[0, 1], [0, 1] or [].
_WIRE_LIST = re.compile(r"(?:wires=)?\[([0-9]{1,6}(?:, ?[0-9]{1,6})*)?\]")
# A register's qubit: a[2], Cirq's a_2, or a alone.
_REGISTER_QUBIT = re.compile(r"(\w+?)(?:\[([0-9]{1,6})\]|_([0-9]{1,6}))?")


def parse_label(source: Any, place: str) -> Label:
    """Return the label that a cell or a key stands for, or refuse it."""
    label = convert_to_label(source)
    if label is not None:
        return label
    message = f"{place}: {source!r:.40} is no Pauli label, such as XIZ or Z0 X2"
    if isinstance(source, str) and re.fullmatch(r"[IXYZ01+\-rl]+", source):
        message += "; give projectors as a SparseObservable"
    raise InputError(message)


def convert_to_label(source: Any) -> Label | None:
    """Return the label that a cell or a key stands for, or None."""
    if isinstance(source, list | tuple):
        return _convert_listed_factors(source)
    if not isinstance(source, str):
        return None
    text = " ".join(source.split())
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1].strip()
    if match := _LABEL.fullmatch(text):
        return parse_factors(text) if match["factors"] else text
    if _TUPLE_LABEL.fullmatch(text):
        return _convert_listed_factors(re.findall(_TUPLE_FACTOR, text))
    return "" if _IDENTITY_NAME.fullmatch(text) else None


def is_label(source: Any) -> bool:
    """Tell whether a cell holds a label. A blank one does not."""
    is_blank = isinstance(source, str) and not source.strip()
    return not is_blank and convert_to_label(source) is not None


def parse_factors(text: str) -> Label:
    """Return the factors of text that matches `FACTORS`."""
    factors: list[tuple[int | str, str]] = []
    for factor in re.findall(_FACTOR, text):
        if factor[1:].isdecimal():
            factors.append((int(factor[1:]), factor[0]))
            continue
        letter, qubit = _FACTOR_PARTS.findall(factor)[0]
        if qubit.startswith("("):
            qubit = qubit[1:-1].strip()
        # PennyLane's identity may be on no wire, or on several.
        if letter == "I" and (not qubit or _WIRE_LIST.fullmatch(qubit)):
            factors += [(int(wire), "I") for wire in re.findall("[0-9]+", qubit)]
        else:
            factors.append((parse_qubit(qubit), letter))
    return tuple(factors) or ""


def parse_qubit(text: str) -> int | str:
    """Return a qubit's number, or else its name."""
    if number := _QUBIT_NUMBER.fullmatch(text):
        return int(number[1])
    return re.sub(r"^cirq\.NamedQubit\('(.*)'\)$", r"\1", text)


def _convert_listed_factors(pairs: Sequence[Any]) -> Label | None:
    """Convert OpenFermion's `((0, "Z"), ...)` or pytket's `[[["q", [0]], "Z"], ...]`."""
    factors: list[tuple[int | str, str]] = []
    for pair in pairs:
        match pair:
            case [[str(register), list(indices)], "I" | "X" | "Y" | "Z" as letter]:
                factors.append((f"{register}[{', '.join(map(str, indices))}]", letter))
            case [Integral() | str() as qubit, "I" | "X" | "Y" | "Z" as letter]:
                factors.append((parse_qubit(str(qubit)), letter))
            case _:
                return None
    return tuple(factors) or ""


def expand_factors(factors: Factors, width: int, registers: Registers | None, place: str) -> str:
    """Return the dense label of this width, with qubit 0 rightmost."""
    letters: dict[int, str] = {}
    for qubit, letter in factors:
        number = qubit if isinstance(qubit, int) else _find_qubit(qubit, registers, place)
        if number in letters:
            raise InputError(f"{place}: a term names a qubit twice, qubit {qubit}")
        if number >= width:
            raise InputError(f"{place}: acts on qubit {number}; the circuit has 0 to {width - 1}")
        letters[number] = letter
    label = ["I"] * width
    for number, letter in letters.items():
        label[-1 - number] = letter
    return "".join(label)


def _find_qubit(name: str, registers: Registers | None, place: str) -> int:
    """Return the number of a named qubit. Without registers, q stands for all qubits."""
    if registers and len(registers.get(name, ())) == 1:
        return registers[name][0]
    match = _REGISTER_QUBIT.fullmatch(name)
    if match and (index := match[2] or match[3]):
        if not registers and match[1] == "q":
            return int(index)
        if registers and int(index) < len(registers.get(match[1], ())):
            return registers[match[1]][int(index)]
    message = f"{place}: the qubit {name!s:.40} is none of the circuit's"
    if registers:
        sizes = ", ".join(f"{register}[{len(qubits)}]" for register, qubits in registers.items())
        message += f", whose registers are {sizes:.100}"
    raise InputError(f"{message}; number the qubits, as in Z0 X2")
