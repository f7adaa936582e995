"""Parse a term's coefficient, from a number, a cell's text or a pair of real and imaginary part."""

import cmath
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from qfusion.errors import InputError
from qfusion.readers.cell_values import parse_number

# A number without a sign: 2, 0.5, .5 or 5e-1.
REAL = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
# C++ and tket write a complex number as (real,imaginary).
PAIR = rf"\( *([-+]?{REAL}) *, *([-+]?{REAL}) *\)"

# The names of a column or a key, in lower case and without what is no letter.
COEFFICIENT_NAME = re.compile(r"co?ef+(icient)?s?|weights?|values?|c|((co?ef+(icient)?)?re(al)?)")
IMAGINARY_NAME = re.compile(r"(co?ef+(icient)?)?im(ag(inary)?)?(part)?")

# 0.5+0j in Python, 0.5+0i in CUDA-Q, and 0.5 + 1.0e-20*I in SymPy.
_COMPLEX = re.compile(rf"(?:([-+]?{REAL}) *(?=[-+]))?([-+]?) *({REAL})(?:[ij]|\*I)")
# np.float64(0.5) or np.complex128(0.5+0j).
_NUMPY_SCALAR = re.compile(r"(?:np|numpy)\.(?:float|complex)\d+(\(.*\))")
# Matches 1,125 and 1.125, whose mark may stand for thousands, but not 0,125 or 1,25.
_TWO_READINGS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
# Matches (2,0) and (1.250,0), which with a decimal comma are an accountant's -2 and -1250.
_PAIR_OR_NEGATIVE = re.compile(r"\( *[0-9]+(?:\.[0-9]{3})*,[0-9]+ *\)")


def parse_coefficient(source: Any, place: str) -> complex:
    """Return the finite number that `source` stands for, or refuse it."""
    value = convert_to_number(source)
    if value is None:
        shown = "empty" if source is None or str(source) == "" else f"{source!s:.40}"
        raise InputError(f"{place}: the coefficient is {shown}, not a finite number")
    return value


def convert_to_number(source: Any) -> complex | None:
    """Return the finite number that `source` stands for, or None."""
    try:
        value = _convert(source)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        return None
    return value if cmath.isfinite(value) else None


def simplify_name(name: Any) -> str:
    """Return a column's or key's letters in lower case, without a unit in brackets."""
    return re.sub(r"\(.*|\[.*|[\W\d_]", "", str(name).lower())


def check_decimal_marks(cells: Iterable[tuple[Any, str]], *, expects_comma: bool = False) -> None:
    """Refuse a number such as 1,125, unless the others tell whether its mark is a decimal one.

    Where the comma is a decimal one, (2,0) is refused too, since it may be negative.
    Each cell comes with its place. `expects_comma` says that a decimal comma needs no such proof.

    Any other number with a mark *proves* that its last mark is a decimal one. If there is no such
    number, the point is taken as decimal, and with `expects_comma` the comma too.

        1,125 beside 0,5    both pass
        1.125 beside 2      both pass
        1,125 beside 2      refused, unless `expects_comma` is set
        1.125 beside 0,5    refused, since only the comma is proven
    """
    proven_marks = set()
    doubtful = []
    pairs = []
    for cell, place in cells:
        if not isinstance(cell, str):
            continue
        if match := _TWO_READINGS.fullmatch(cell):
            doubtful.append((match, place))
        elif _PAIR_OR_NEGATIVE.fullmatch(cell):
            pairs.append((cell, place))
        elif "(" not in cell and (marks := re.findall("[.,]", cell)):
            proven_marks.add(marks[-1])
    decimal_marks = proven_marks or ({".", ","} if expects_comma else {"."})
    if pairs and "," in decimal_marks:
        raise make_bracket_error(*pairs[0])
    for match, place in doubtful:
        if match[1] not in decimal_marks:
            raise InputError(
                f"{place}: the mark in {match[0]} may stand for thousands or for decimals; write "
                "all numbers with a decimal point, and without marks for thousands"
            )


def make_bracket_error(cell: str, place: str) -> InputError:
    """Return the refusal of a number in brackets, which is how accountants write a negative one."""
    return InputError(f"{place}: {cell:.40} may be a negative number; write it with a sign")


def _convert(source: Any) -> complex:
    if isinstance(source, str):
        return _convert_text(source.strip().replace("−", "-"))
    if isinstance(source, bool | np.bool_):
        raise ValueError(source)
    if isinstance(source, list | tuple):
        real, imaginary = source
        return complex(parse_number(real), parse_number(imaginary))
    if isinstance(source, Mapping):
        return _convert_parts(source)
    return complex(source)


def _convert_parts(parts: Mapping[Any, Any]) -> complex:
    """Convert a mapping such as `{"real": 0.5, "imag": 0}`, whose second key is optional."""
    real = [key for key in parts if COEFFICIENT_NAME.fullmatch(simplify_name(key))]
    imaginary = [key for key in parts if IMAGINARY_NAME.fullmatch(simplify_name(key))]
    if len(real) != 1 or len(imaginary) > 1 or len(parts) != len(real) + len(imaginary):
        raise ValueError(parts)
    if imaginary:
        return complex(parse_number(parts[real[0]]), parse_number(parts[imaginary[0]]))
    return _convert(parts[real[0]])


def _convert_text(text: str) -> complex:
    if scalar := _NUMPY_SCALAR.fullmatch(text):
        text = scalar[1]
    if pair := re.fullmatch(PAIR, text):
        return complex(float(pair[1]), float(pair[2]))
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    if parts := _COMPLEX.fullmatch(text):
        return complex(float(parts[1] or 0), float(parts[2] + parts[3]))
    if fraction := re.fullmatch(r"([-+]?[0-9]+)/([1-9][0-9]*)", text):
        return int(fraction[1]) / int(fraction[2])
    value = parse_number(re.sub(r"^([-+]) +", r"\1", text))
    is_too_small = value == 0 and re.match(r"[^eE]*[1-9]", text)
    if is_too_small:
        raise ValueError(text)
    return value
