"""Read terms from lists and mappings, as they come from Python, JSON or YAML.

{"ZZ": 0.5, "XI": [-1, 0]}                  labels with coefficients
[["ZZ", 0.5], [-1, "XI"]]                   pairs
[["ZZ", [0, 1], 0.5]]                       Qiskit's sparse list
[{"label": "ZZ", "coeff": {"real": 0.5}}]   a table, in any layout of pandas
{"paulis": ...}                             any of those under a key

A coefficient may be a pair of real and imaginary parts, as [-1, 0] is.
`place` names the input in messages. A result's `qubit0` is the end of a label such as XIZ at which
qubit 0 stands. It is set only where the layout shows which tool wrote the data.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qiskit.quantum_info import Pauli

from qfusion.errors import InputError
from qfusion.readers.observables.coefficients import (
    check_decimal_marks,
    parse_coefficient,
    simplify_name,
)
from qfusion.readers.observables.pauli_labels import convert_to_label, is_label, parse_label
from qfusion.readers.observables.qiskit_operators import QISKIT_CLASSES, read_qiskit_operator
from qfusion.readers.observables.term_tables import read_table_terms
from qfusion.readers.observables.written_terms import (
    EXAMPLE,
    WrittenSum,
    WrittenTerm,
    check_part_count,
    check_written_count,
)
from qfusion.readers.sheets import convert_to_sheet

# The terms may stand under this many keys, one inside the other.
MAX_WRAPPERS = 5

# Keys beside the terms that cannot change them, after `simplify_name`. pandas writes `schema`.
_DESCRIPTIVE_KEY = re.compile(
    r"name|title|description|comment|notes?|source|version|units?|molecule|basis|mapping|geometry"
    r"|n(um)?(qubits|terms)|schema"
)


def read_data(data: Any, place: str, depth: int = 0) -> WrittenSum:
    """Return the terms of a Qiskit operator, a mapping or a list, under `depth` keys."""
    if isinstance(data, QISKIT_CLASSES):
        return read_qiskit_operator(data, place)
    if isinstance(data, Mapping) and depth <= MAX_WRAPPERS:
        check_written_count(len(data), place)
        return _read_mapping(data, place, depth)
    if isinstance(data, list | tuple):
        check_written_count(len(data), place)
        return _read_list(data, place)
    raise InputError(
        f"{place}: is {data!r:.60}; give a SparsePauliOp, a coefficient for each Pauli label, or "
        f"text {EXAMPLE}"
    )


def _read_mapping(data: Mapping[Any, Any], place: str, depth: int) -> WrittenSum:
    """Read a mapping as the first of these that fits. A *nested* value is a list or a mapping.

    {"ZZ": 0.5} or {"ZZ": [0.5, 0]}         terms: nothing is nested, or a label's value is
    {"hamiltonian": {...}, "data": {...}}   Symmer's file
    {"paulis": [...]}                       Qiskit Aqua's file, if its records look so
    {"name": "H2", "terms": [...]}          a wrapper: one nested value beside descriptions
    {"label": [...], "coeff": [...]}        a table
    """
    nested = {key: value for key, value in data.items() if isinstance(value, list | dict)}
    if not nested or any(isinstance(key, Pauli) or is_label(key) for key in nested):
        return _read_pairs(list(data.items()), place)

    match data:
        # Symmer keeps facts about the molecule under `data`, and has qubit 0 leftmost.
        case {"hamiltonian": dict(terms), "data": dict(), **rest} if not rest:
            if all(isinstance(parts, list) for parts in terms.values()):
                return read_data(terms, place, depth + 1)._replace(qubit0="left")
        # Qiskit Aqua has it rightmost.
        case {"paulis": [{"label": str(), "coeff": {"real": _}}, *_] as records, **rest} if (
            not rest
        ):
            return read_data(records, place)._replace(qubit0="right")

    keys = _find_keys_of_terms(data)
    if len(keys) == 1 and keys[0] in nested:
        return read_data(data[keys[0]], place, depth + 1)
    return WrittenSum(
        read_table_terms(convert_to_sheet(_get_table(data, keys, place), Path(place)))
    )


def _find_keys_of_terms(data: Mapping[Any, Any]) -> list[Any]:
    """Return the keys but for those that describe the whole sum.

    A descriptive key is kept if its value lines up with that of the first other key, since it is
    then a column. So `name` goes in {"name": "H2", "label": ["ZZ", "XI"]}, but stays if it is
    ["a", "b"].
    """
    keys = [key for key in data if not _DESCRIPTIVE_KEY.fullmatch(simplify_name(key))]
    first = data[keys[0]] if keys else None

    def is_column(value: Any) -> bool:
        if isinstance(value, dict) and isinstance(first, dict):
            return not value.keys().isdisjoint(first)
        return isinstance(value, list) and isinstance(first, list) and len(value) == len(first)

    described = data.keys() - keys
    return [key for key, value in data.items() if key not in described or is_column(value)]


def _get_table(data: Mapping[Any, Any], keys: list[Any], place: str) -> Any:
    """Return the table under these keys for `convert_to_sheet`, or refuse keys that make none.

    {"columns": [...], "data": [[...]]}           stays; an "index" becomes a first, unnamed column
    {"label": {"0": "ZZ"}, "coeff": {"0": 1}}     columns, which become a mapping for each row
    {"0": {"label": "ZZ", "coeff": 1}}            stays, since no inner mapping is all labels
    {"label": ["ZZ"], "coeff": [1]}               columns, which become a mapping for each row
    """
    match data:
        case {"columns": list(columns), "index": list(index), "data": list(rows)} if len(keys) == 3:
            if len(index) == len(rows) and all(isinstance(row, list) for row in rows):
                indexed_rows = [[name, *row] for name, row in zip(index, rows, strict=True)]
                return {"columns": ["", *columns], "data": indexed_rows}
        case {"columns": list(), "data": list()} if len(keys) == 2:
            return {key: data[key] for key in keys}
    table = {str(key): data[key] for key in keys}
    if all(isinstance(value, dict) for value in table.values()):
        # Where pandas numbers both rows and columns, only the labels show which is which.
        if any(all(map(is_label, column.values())) for column in table.values()):
            rows = list(dict.fromkeys(row for column in table.values() for row in column))
            check_part_count(len(rows) * len(table), "cells", place)
            return [{name: column.get(row) for name, column in table.items()} for row in rows]
        return table
    # A key "columns" that gets this far belongs to a damaged table of the first kind.
    if all(isinstance(value, list) for value in table.values()) and "columns" not in table:
        if len({len(column) for column in table.values()}) > 1:
            sizes = ", ".join(f"{name} has {len(column)}" for name, column in table.items())
            raise InputError(f"{place}: the columns differ in length: {sizes:.200}")
        return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    names = ", ".join(map(repr, table))
    raise InputError(
        f"{place}: cannot tell how the keys {names:.150} make one sum; keep the terms alone, with "
        "any constant as the coefficient of I"
    )


def _read_list(items: Sequence[Any], place: str) -> WrittenSum:
    if items and all(isinstance(item, dict) for item in items):
        # YAML's `- ZZ: 0.5` makes a mapping of each term.
        if all(len(item) == 1 for item in items):
            return _read_pairs([pair for item in items for pair in item.items()], place)
        return WrittenSum(read_table_terms(convert_to_sheet(list(items), Path(place))))
    pairs = []
    for number, item in enumerate(items, 1):
        match item:
            case [first, second]:
                is_swapped = _may_be_label(second) and not _may_be_label(first)
                pairs.append((second, first) if is_swapped else (first, second))
            case [str(letters), [*qubits], coefficient] if len(letters) == len(qubits):
                pairs.append((list(zip(qubits, letters, strict=True)), coefficient))
            case _:
                raise InputError(
                    f"{place}, term {number}: {item!r:.40} is not one Pauli label and one number; "
                    'give a SparsePauliOp, or pairs such as ("ZZ", 0.5)'
                )
    return _read_pairs(pairs, place)


def _may_be_label(source: Any) -> bool:
    return isinstance(source, Pauli) or convert_to_label(source) is not None


def _read_pairs(pairs: list[tuple[Any, Any]], place: str) -> WrittenSum:
    terms = []
    cells = []
    has_qiskit_labels = False
    for source, cell in pairs:
        term_place = f"{place}, term {source!s:.40}"
        if isinstance(source, Pauli):
            has_qiskit_labels = True
            # A Pauli such as -ZZ has a phase of its own, which multiplies the coefficient.
            label, phase, _ = read_qiskit_operator(source, place).terms[0]
            value = phase * parse_coefficient(cell, term_place)
        else:
            label = parse_label(source, place)
            value = parse_coefficient(cell, term_place)
        terms.append(WrittenTerm(label, value, place))
        cells.append((cell, term_place))
    check_decimal_marks(cells)
    return WrittenSum(terms, "right" if has_qiskit_labels else None)
