"""Tell comments and titles from terms, and read lists that give each term a line or two.

    ZZ 0.5        ZZ: 0.5        ZZ
    XI -1         XI: -1         0.5
                                 XI
                                 -1

Such a list can look like a sum. Where both readings are possible, it is refused.
"""

import re
from itertools import pairwise

from qfusion.errors import InputError
from qfusion.readers.observables.coefficients import check_decimal_marks, parse_coefficient
from qfusion.readers.observables.pauli_labels import CALL, DENSE, FACTORS, parse_label
from qfusion.readers.observables.written_terms import WrittenTerm

Lines = dict[int, str]
"""The lines that hold anything, by their numbers."""

# Words for a number that belongs to the constant.
CONSTANT_WORDS = re.compile(r"const|offset|shift|identity|repulsion|nuclear|core", re.IGNORECASE)

# What a spreadsheet shows in place of a value, such as #REF!, #N/A or ####, is no comment.
_FAULT = r"#(?:[A-Z¡¿/0_]++[!?]|N/?[A-Z]\b|GETTING_DATA|##++\"?[,;\t|]\S)"
_COMMENT = re.compile(rf'^"(?!{_FAULT})#.*|("[^"\n]*+")|(?<![a-z,;#])(?!{_FAULT})#.*', re.MULTILINE)
_QUOTE = re.compile(rf"({CALL})|[\"']")

_LABEL = (
    rf"(?P<label>{DENSE}|{FACTORS}|[\[(] *+(?:{DENSE}|{FACTORS})?+ *+[\])]"
    r"|(?i:const(?:ant)?|identity|offset))"
)
# A real number in brackets is left out, since spreadsheets write negative ones so.
_NUMBER = (
    r"(?P<number>\([^()]*[ij]\)|\([^(),]*+,[^(),]*+\)"
    r"|[-+]?[0-9.][0-9.,]*+(?<!,)(?:[eE][-+]?[0-9]++)?+(?:(?:[-+][0-9.eE+-]++)?[ij])?+)"
)
_GAP = r"(?P<gap>\s*+[:=]\s*+|\s++)"
_LABEL_FIRST = re.compile(_LABEL + _GAP + _NUMBER)
_NUMBER_FIRST = re.compile(_NUMBER + _GAP + _LABEL)
_LONE_LABEL = re.compile(_LABEL)
_LONE_NUMBER = re.compile(_NUMBER)

_TERM_PART = re.compile(
    r"(?<![A-Za-z])(?:[IXYZ]++|[ixyz]{2,}+|nan|inf|pi)(?![A-Za-z])|[*@]|\s\+|\+\s|[\[{]$"
    rf"|{FACTORS}|(?<![^\s,;:|=])[-+]?[0-9]*+[.,]?[0-9]++(?:[eE][-+]?[0-9]+)?$"
)


def remove_comments(text: str) -> str:
    """Remove all from a # to the end of its line."""
    return _COMMENT.sub(lambda match: match[1] or "", text) if "#" in text else text


def remove_padding(line: str) -> str:
    """Remove the quotes and empty cells that a spreadsheet adds to a line of text."""
    if '"' in line or "'" in line:
        line = _QUOTE.sub(lambda match: match[1] or "", line)
    line = line.strip()
    bare_line = line.rstrip(",; \t")
    # After a lone label, an empty cell is a missing coefficient.
    return line if bare_line != line and _LONE_LABEL.fullmatch(bare_line) else bare_line


def is_title(line: str, *, is_above_header: bool = False) -> bool:
    """Tell whether a line is made of words, so that no term is lost if it is left out.

    Above a table's header, a title may also mention labels, and end in a number.
    """
    line = line.strip(",;| \t")
    if len(line) > 1000 or re.match(r"[-+.(\[{<#\d]", line):
        return False
    has_word = re.search(r"[^\W\dIXYZ_]{2}", line) or re.fullmatch(r"[A-H]\w*:?", line)
    gives_constant = CONSTANT_WORDS.search(line) and re.search(r"(?<![\w-])-?\.?\d", line)
    is_damaged_label = 2 * len(re.findall("[IXYZ]", line)) >= len(line)
    if not has_word or gives_constant or is_damaged_label:
        return False
    return is_above_header or not _TERM_PART.search(line)


def read_listed_terms(lines: Lines, place: str) -> list[WrittenTerm] | None:
    """Return the terms if each has a line or two with just its label and number, or else None."""
    cells = _match_one_line_terms(lines) or _match_two_line_terms(lines)
    if not cells:
        return None
    places = [f"{place}, line {number}" for number in cells]
    numbers = [number for _, number in cells.values()]
    check_decimal_marks(zip(numbers, places, strict=True))
    return [
        WrittenTerm(parse_label(label, spot), parse_coefficient(number, spot), spot)
        for (label, number), spot in zip(cells.values(), places, strict=True)
    ]


def _match_one_line_terms(lines: Lines) -> dict[int, tuple[str, str]] | None:
    matches = {}
    for number, line in lines.items():
        match = _LABEL_FIRST.fullmatch(line) or _NUMBER_FIRST.fullmatch(line)
        if not match:
            return None
        matches[number] = match
    is_list = len(matches) > 1 and all(match.re is _LABEL_FIRST for match in matches.values())
    if not is_list and any(map(_may_be_sum, matches.values())):
        return None
    return {number: (match["label"], match["number"]) for number, match in matches.items()}


def _match_two_line_terms(lines: Lines) -> dict[int, tuple[str, str]] | None:
    """Match labels and numbers that take turns. One pair alone may as well be a sum."""
    if len(lines) < 4 or len(lines) % 2:
        return None
    numbered_lines = list(lines.items())
    labels, numbers = numbered_lines[::2], numbered_lines[1::2]
    if _LONE_NUMBER.fullmatch(labels[0][1]):
        labels, numbers = numbers, labels
    cells = {}
    for (line_number, label), (_, number) in zip(labels, numbers, strict=True):
        if not (_LONE_LABEL.fullmatch(label) and _LONE_NUMBER.fullmatch(number)):
            return None
        cells[line_number] = (label, number)
    return cells


def _may_be_sum(match: re.Match[str]) -> bool:
    """Tell whether a line such as `ZZ -0.5` is also a sum."""
    is_signed = match["number"][0] in "+-"
    return match.re is _LABEL_FIRST and is_signed and not match["gap"].strip(" ")


def refuse_partial_list(lines: Lines, place: str, *, has_title: bool) -> None:
    """Refuse lines that are no whole list, if some of them look like one."""
    # A title above nothing but numbers or labels is the header of a table's only column.
    if (has_title or len(lines) > 1) and all(map(_LONE_NUMBER.fullmatch, lines.values())):
        raise InputError(f"{place}: has numbers, but no Pauli labels; give each number its label")
    if has_title and all(map(_LONE_LABEL.fullmatch, lines.values())):
        raise InputError(f"{place}: has labels, but no coefficients; give each label its number")
    _refuse_leading_count(lines, place)
    rows = {number: _LABEL_FIRST.fullmatch(line) for number, line in lines.items()}
    if any(row and not _may_be_sum(row) for row in rows.values()):
        for number, line in lines.items():
            if not rows[number] and not _NUMBER_FIRST.fullmatch(line):
                raise InputError(
                    f"{place}, line {number}: {line!r:.40} is not one Pauli label and one number"
                )
    for number, row in rows.items():
        # A label with an operator in it, as Z0*Z1 has, is part of a formula.
        if row and _may_be_sum(row) and not re.search("[*@]", row["label"]):
            label, value = f"{row['label']:.40}", row["number"]
            raise InputError(
                f"{place}, line {number}: {row[0]!r:.60} has two readings; write "
                f'"{value} * {label}" or "{label} {value[0]} {value[1:]}"'
            )
    for (_, line), (number, next_line) in pairwise(lines.items()):
        if _LONE_LABEL.fullmatch(line) and _LONE_NUMBER.fullmatch(next_line):
            raise InputError(
                f"{place}, line {number}: {next_line:.40} may be a constant or the coefficient of "
                f"{line:.40}; write each term on one line, or give every label its number"
            )


def _refuse_leading_count(lines: Lines, place: str) -> None:
    """Refuse a whole number above a list, if it equals the number of its terms or qubits."""
    if len(lines) < 3:
        return
    (number, first), *others = lines.items()
    if not first.isdecimal():
        return
    rows = [_NUMBER_FIRST.fullmatch(line) for _, line in others]
    if rows[0] and all(rows) and first in (str(len(rows)), str(len(rows[0]["label"]))):
        raise InputError(
            f"{place}, line {number}: {first} may be a constant, or count the terms or qubits; "
            f"write {first}.0, or remove it"
        )
