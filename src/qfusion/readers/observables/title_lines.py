"""Tell the titles above an observable from lines that may hold a term.

A title is left out, so any doubt counts against it. The line is then read as terms, or refused.

    Two spins               a title
    H2 at 0.735 A           a title, since its number is a length
    E_nuc = 0.71 Ha         no title, since its number may be the constant
    zz + xx                 no title, since it may be a mistyped sum
"""

import re

from qfusion.errors import InputError
from qfusion.readers.observables.coefficients import REAL
from qfusion.readers.observables.pauli_labels import FACTORS

MAX_TITLE_LENGTH = 1000

# A line that starts with a sign, a digit, a bracket or a spreadsheet's #REF! is no title.
_START_OF_TERM = re.compile(r"[-+.(\[{<#\d]")
# Matches in `Two spins` and `H2:`, but not in `ZZ`, `Z0 X1` or `ZQZ`.
_WORD = re.compile(
    r"""
    [^\W\dIXYZ_]{2}     # two letters in a row that are no Pauli letters
    | ^[A-H]\w*:?$      # or one name, such as H or H2, whose capital comes before I, X, Y and Z
    """,
    re.VERBOSE,
)
# Matches in `The ZZ model` and `a + b`, but not in `Ising model`.
_PART_OF_TERM = re.compile(
    rf"""
    (?<![A-Za-z])(?:        # as a word of its own:
        [IXYZ]++            #   a dense label,
        | [ixyz]{{2,}}+     #   one that was typed in lower case,
        | nan | inf | pi    #   or a number in letters
    )(?![A-Za-z])
    | {FACTORS}             # a numbered label
    | [*@] | \s\+ | \+\s    # an operator; a minus may be a dash
    | [\[{{]$               # a bracket that the next line goes on with
    """,
    re.VERBOSE,
)
# The first digit of a number. Matches in `E=0.7` and `E -1`, but not in `H2` or `STO-3G`.
_NUMBER = re.compile(r"(?<!\w)\d(?<![^\W\d]-\d)|\d[.,]\d")
# A number whose neighbours show that it is no coefficient. Matches `0.735 A`, but not `0.71 Ha`.
_EXPLAINED_NUMBER = re.compile(
    rf"""
    (?<![\d.,]){REAL}(?:,\d++)?[ -]?(?:                         # before
        (?-i:A) | Å | [aå]ngstr[oö]e?ms? | bohrs? | [pn]m       #   a unit of length,
        | (?:qubit|term|site|spin|electron|orbital|atom)s?      #   what it counts,
        | (?-i:D)                                               #   or the D of 2D
    )\b(?!\.u)                                                  #   (A.U. is a unit of energy)
    | \b(?:distance | length | r(?=[ ]?=) | version)            # after the name of a length,
      [ :=]++{REAL}(?:[.,]\d++)*+
    | (?:qubits|terms|sites|table|figure|column|run|unnamed)    # of a count, or of a serial number
      [ :=,]++\d++(?![.,]\d)
    | \b\d{{4}}-\d\d-\d\d(?:[ T]\d\d:[\d:]++)?                  # a date
    | \b\d-\d++\+*+G\b | (?<!\d)\d++x\d++\b                     # the basis 6-31G, or a 2x2 lattice
    """,
    re.VERBOSE | re.IGNORECASE,
)
# Matches the words `core`, `ecore` and `energyshift`, but not `score` or `constraints`.
_CONSTANT_WORD = re.compile(
    r"""
    (?:e|energy)?
    (?:const|constant|offset|shift|identity|repulsion|nuc|nucl|nuclear|core)s?
    (?:rep|repulsion|energy|term)?
    """,
    re.VERBOSE | re.IGNORECASE,
)


def is_title(line: str, *, is_above_header: bool = False) -> bool:
    """Tell whether a line is made of words, so that no term is lost if it is left out.

    A table's terms all stand below its header, so a title above that may mention labels.
    """
    line = line.strip(",;| \t")
    if not _is_prose(line) or may_hold_coefficient(line):
        return False
    return is_above_header or not has_part_of_term(line)


def has_part_of_term(text: str) -> bool:
    """Tell whether a text has a label or an operator in it."""
    return bool(_PART_OF_TERM.search(text))


def may_hold_coefficient(text: str) -> bool:
    """Tell whether words have a number among them that is not clearly something else."""
    if not names_constant(text):
        text = _EXPLAINED_NUMBER.sub(" ", text)
    return bool(_NUMBER.search(text))


def names_constant(text: str) -> bool:
    """Tell whether a text has a word for the constant, as `E_core` and `energyShift` have."""
    words = re.findall(r"[A-Z]?[a-z]++|[A-Z]+(?![a-z])", text)
    return any(map(_CONSTANT_WORD.fullmatch, words))


def refuse_title_with_number(line: str, place: str) -> None:
    """Refuse a line that would be a title but for its number, such as `E_nuc = 0.71 Ha`."""
    if _is_prose(line) and may_hold_coefficient(line) and not has_part_of_term(line):
        raise InputError(
            f"{place}: the number in {line!r:.60} may be a term; write it as the coefficient of "
            "I, or start the line with # if it is a remark"
        )


def _is_prose(line: str) -> bool:
    if len(line) > MAX_TITLE_LENGTH or _START_OF_TERM.match(line):
        return False
    # A line of which half or more is Pauli letters, such as ZZabZZ, is a damaged label.
    pauli_letter_count = len(re.findall("[IXYZ]", line))
    return bool(_WORD.search(line)) and pauli_letter_count < len(line) / 2
