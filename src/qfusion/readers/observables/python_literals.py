"""Parse what Python prints for lists, mappings and Qiskit's operators. Nothing in it is run.

[('ZZ', np.complex128(0.5+0j))]
SparsePauliOp(['ZZ', 'XI'], coeffs=[0.5+0.j, -1.+0.j])
"""

import ast
import re
import warnings
from typing import Any

from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp

from qfusion.errors import InputError
from qfusion.readers.observables.coefficients import parse_coefficient

_NUMPY_WRAPPER = re.compile(r"((np|numpy)\.)?((float|complex|u?int)\d+|str_|array)")


def parse_literal(text: str, place: str) -> Any:
    """Return the data or the operator that `text` shows. Raise SyntaxError if it shows neither."""
    try:
        with warnings.catch_warnings(action="ignore"):
            # The brackets keep the numbers of the lines, and let the first one be indented.
            match ast.parse(f"[{text}\n]", mode="eval").body:
                case ast.List([node]):
                    return _evaluate(node, place)
        raise SyntaxError("it holds more than one object")
    except InputError:
        raise
    except (ValueError, TypeError, QiskitError, RecursionError, MemoryError) as error:
        raise SyntaxError(f"{error!s:.100}") from None


def _evaluate(node: ast.expr | None, place: str) -> Any:
    match node:
        case ast.Constant(value) if value is Ellipsis:
            raise InputError(f"{place}: this printout leaves terms out; write its to_list()")
        case ast.Constant(value):
            return value
        case ast.List(items):
            return [_evaluate(item, place) for item in items]
        case ast.Tuple(items):
            return tuple(_evaluate(item, place) for item in items)
        case ast.Dict(keys, values):
            mapping = {}
            for key_node, value_node in zip(keys, values, strict=True):
                key = _evaluate(key_node, place)
                if key in mapping:
                    raise InputError(f"{place}: the key {key!r:.60} comes twice")
                mapping[key] = _evaluate(value_node, place)
            return mapping
        case ast.Call(function, arguments, keywords):
            return _evaluate_call(
                ast.unparse(function),
                [_evaluate(argument, place) for argument in arguments],
                {keyword.arg: _evaluate(keyword.value, place) for keyword in keywords},
                place,
            )
        case ast.UnaryOp() | ast.BinOp():
            # This takes a signed number, or the two parts of a complex one.
            return ast.literal_eval(node)
    raise ValueError(f"{ast.unparse(node) if node else '**'} is no label or number")


def _evaluate_call(name: str, arguments: list[Any], keywords: dict[Any, Any], place: str) -> Any:
    match name, [*arguments, *keywords.values()], list(keywords):
        case _, [value], [] if _NUMPY_WRAPPER.fullmatch(name):
            return value
        case "Pauli", [str(label)], []:
            if label.endswith("..."):
                raise InputError(f"{place}: this printout leaves qubits out; write its to_label()")
            return Pauli(label)
        case (("PauliList" | "SparsePauliOp"), [[str(), *_] as labels], []):
            return PauliList(_check_widths(labels))
        case "SparsePauliOp", [[str(), *_] as labels, list(numbers)], [] | ["coeffs"]:
            if len(labels) != len(numbers):
                raise ValueError(f"{len(labels)} labels have {len(numbers)} coefficients")
            coefficients = [parse_coefficient(number, place) for number in numbers]
            return SparsePauliOp(_check_widths(labels), coefficients)
        case "SparsePauliOp.from_list", [list(pairs)], []:
            return [(Pauli(label), coefficient) for label, coefficient in pairs]
        # These two are classes of qiskit.opflow, which Qiskit 1.0 removed.
        case (("PauliSumOp" | "PauliOp"), [Pauli() | SparsePauliOp() as inner, factor], ["coeff"]):
            return SparsePauliOp(inner) * parse_coefficient(factor, place)
    raise ValueError(f"{name}(...) is not known in this form")


def _check_widths(labels: list[Any]) -> list[Any]:
    """Return the labels if they are equally long, since Qiskit would repeat a single letter."""
    if len({len(str(label).lstrip("+-i")) for label in labels}) > 1:
        raise ValueError("the labels differ in length")
    return labels
