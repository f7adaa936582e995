"""Read a *list*, which gives each term a line or two with nothing but its label and its number.

    ZZ 0.5        ZZ: 0.5        0.5 ZZ        ZZ
    XI -1         XI: -1         -1 XI         0.5
                                               XI
                                               -1

`ZZ -0.5` is also a sum, and so is `ZZ` above `-0.5`. Both are read as a list if the whole text is
two or more terms in that one layout. Otherwise `refuse_partial_list` keeps them from the sum.
All lines here are without their padding.
"""

import re
from itertools import pairwise

from qfusion.errors import InputError
from qfusion.readers.observables.coefficients import check_decimal_marks, parse_coefficient
from qfusion.readers.observables.line_cleaning import Lines
from qfusion.readers.observables.pauli_labels import DENSE, FACTORS, convert_to_label, parse_label
from qfusion.readers.observables.written_terms import WrittenTerm

# One term alone does not show that a text is a list.
MIN_LIST_TERMS = 2

_Cells = dict[int, tuple[str, str]]
"""Each term's label and number as they were written, by the line of the label."""

# Matches `ZZ`, `Z0 X1` and `[]`, but not `ZZ + XX`.
_LABEL = rf"""(?P<label>
    {DENSE} | {FACTORS}
    | [\[(][ ]*+(?:{DENSE}|{FACTORS})?+[ ]*+[\])]   # one of those in brackets, or brackets alone
    | (?i:const(?:ant)?|identity|offset)
)"""
# Matches `-0,5` and `(0.5+0j)`, but not `(0.5)`, which a spreadsheet may write for -0.5.
_NUMBER = r"""(?P<number>
    \([^()]*[ij]\)                          # (0.5+0j)
    | \([^(),]*+,[^(),]*+\)                 # (0.5,0)
    | [-+]?[0-9.][0-9.,]*+(?<!,)            # digits with points or commas,
      (?:[eE][-+]?[0-9]++)?+                #   then perhaps an exponent,
      (?:(?:[-+][0-9.eE+-]++)?[ij])?+       #   and perhaps +0j or j
)"""
_GAP = r"(?P<gap>\s*+[:=]\s*+|\s++)"
_LABEL_FIRST = re.compile(_LABEL + _GAP + _NUMBER, re.VERBOSE)
_NUMBER_FIRST = re.compile(_NUMBER + _GAP + _LABEL, re.VERBOSE)
_LONE_LABEL = re.compile(_LABEL, re.VERBOSE)
_LONE_NUMBER = re.compile(_NUMBER, re.VERBOSE)


def read_listed_terms(lines: Lines, place: str) -> list[WrittenTerm] | None:
    """Return the terms if all the lines make one list, or else None."""
    cells = _match_one_line_terms(lines) or _match_two_line_terms(lines)
    if not cells:
        return None
    places = [f"{place}, line {line_number}" for line_number in cells]
    numbers = [number for _, number in cells.values()]
    check_decimal_marks(zip(numbers, places, strict=True))
    return [
        WrittenTerm(parse_label(label, spot), parse_coefficient(number, spot), spot)
        for (label, number), spot in zip(cells.values(), places, strict=True)
    ]


def _match_one_line_terms(lines: Lines) -> _Cells | None:
    rows = {}
    for line_number, line in lines.items():
        row = _LABEL_FIRST.fullmatch(line) or _NUMBER_FIRST.fullmatch(line)
        if not row:
            return None
        rows[line_number] = row
    all_start_with_label = all(row.re is _LABEL_FIRST for row in rows.values())
    is_surely_list = all_start_with_label and len(rows) >= MIN_LIST_TERMS
    if not is_surely_list and any(map(_may_be_sum, rows.values())):
        return None
    return {line_number: (row["label"], row["number"]) for line_number, row in rows.items()}


def _match_two_line_terms(lines: Lines) -> _Cells | None:
    """Match labels and numbers that take turns. Either may come first."""
    term_count, spare_lines = divmod(len(lines), 2)
    if term_count < MIN_LIST_TERMS or spare_lines:
        return None
    numbered_lines = list(lines.items())
    labels, numbers = numbered_lines[::2], numbered_lines[1::2]
    if _LONE_NUMBER.fullmatch(lines[min(lines)]):
        labels, numbers = numbers, labels
    cells = {}
    for (line_number, label), (_, number) in zip(labels, numbers, strict=True):
        if not (_LONE_LABEL.fullmatch(label) and _LONE_NUMBER.fullmatch(number)):
            return None
        cells[line_number] = (label, number)
    return cells


def _may_be_sum(row: re.Match[str]) -> bool:
    """Tell whether a row is a label, spaces and a signed number, as `ZZ -0.5` is.

    A tab, a colon or = parts two cells. Nobody types one of those before the sign of a sum.
    """
    is_signed = row["number"][0] in "+-"
    return row.re is _LABEL_FIRST and is_signed and set(row["gap"]) == {" "}


def refuse_partial_list(lines: Lines, place: str, *, has_title: bool) -> None:
    """Refuse lines that are no whole list but resemble one, before they are read as a sum."""
    _refuse_numbers_alone(lines, place, has_title)
    _refuse_labels_alone(lines, place, has_title)
    _refuse_leading_count(lines, place)
    _refuse_stray_line(lines, place)
    _refuse_row_that_may_be_sum(lines, place)
    _refuse_label_above_number(lines, place)


def _refuse_numbers_alone(lines: Lines, place: str, has_title: bool) -> None:
    """Refuse a column of numbers. One number without a header is a constant."""
    if (has_title or len(lines) > 1) and all(map(_LONE_NUMBER.fullmatch, lines.values())):
        raise InputError(f"{place}: has numbers, but no Pauli labels; give each number its label")


def _refuse_labels_alone(lines: Lines, place: str, has_title: bool) -> None:
    """Refuse labels under a title, which may be the header of a table that lost a column."""
    if has_title and all(map(_LONE_LABEL.fullmatch, lines.values())):
        raise InputError(f"{place}: has labels, but no coefficients; give each label its number")


def _refuse_leading_count(lines: Lines, place: str) -> None:
    """Refuse a whole number above a list, if it equals the number of its terms or qubits."""
    (line_number, first), *others = lines.items()
    if not first.isdecimal() or len(others) < MIN_LIST_TERMS:
        return
    labels = [row["label"] for _, line in others if (row := _NUMBER_FIRST.fullmatch(line))]
    if len(labels) < len(others):
        return
    if first in (str(len(labels)), str(max(map(_count_qubits, labels)))):
        raise InputError(
            f"{place}, line {line_number}: {first} may be a constant, or count the terms or "
            f"qubits; write {first}.0, or remove it"
        )


def _count_qubits(text: str) -> int:
    """Return the number of qubits that a label needs: 3 for both `XIZ` and `Z0 X2`."""
    label = convert_to_label(text) or ""
    if isinstance(label, str):
        return len(label)
    return max([len(label), *(qubit + 1 for qubit, _ in label if isinstance(qubit, int))])


def _refuse_stray_line(lines: Lines, place: str) -> None:
    """Refuse a line that is no row, if another such as `ZZ 0.5` can only be a list's."""
    rows = filter(None, map(_LABEL_FIRST.fullmatch, lines.values()))
    if all(map(_may_be_sum, rows)):
        return
    for line_number, line in lines.items():
        if not _LABEL_FIRST.fullmatch(line) and not _NUMBER_FIRST.fullmatch(line):
            raise InputError(
                f"{place}, line {line_number}: {line!r:.40} is not one Pauli label and one number"
            )


def _refuse_row_that_may_be_sum(lines: Lines, place: str) -> None:
    """Refuse `ZZ -0.5`. The operator in `Z0*Z1 -0.5` shows that this one is a sum."""
    for line_number, line in lines.items():
        row = _LABEL_FIRST.fullmatch(line)
        if row and _may_be_sum(row) and not re.search("[*@]", row["label"]):
            label, value = f"{row['label']:.40}", row["number"]
            raise InputError(
                f"{place}, line {line_number}: {line!r:.60} has two readings; write "
                f'"{value} * {label}" or "{label} {value[0]} {value[1:]}"'
            )


def _refuse_label_above_number(lines: Lines, place: str) -> None:
    """Refuse `ZZ` above `-0.5`."""
    for (_, line), (line_number, next_line) in pairwise(lines.items()):
        if _LONE_LABEL.fullmatch(line) and _LONE_NUMBER.fullmatch(next_line):
            raise InputError(
                f"{place}, line {line_number}: {next_line:.40} may be a constant or the "
                f"coefficient of {line:.40}; write each term on one line, or give every label its "
                "number"
            )
