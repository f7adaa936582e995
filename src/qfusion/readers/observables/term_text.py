"""Tell which form an observable's text has, and hand it to the reader of that form.

The forms are tried in this order. The first that fits reads the text or refuses it.

    Form       Sample               Why it is tried before the later forms
    JSON       {"ZZ": 0.5}          cleaning, which comes next, could change its strings
    YAML       terms: {ZZ: 0.5}     its keys would pass for titles, which are set aside next
    printout   {(Zq[0]): 0.5}       some start like a literal, and some look like a sum
    pairs      ('ZZ', 0.5),         its commas would pass for a table's
    literal    [('ZZ', 0.5)]        its commas would pass for a table's, too
    list       ZZ 0,5               a decimal comma would pass for a table's delimiter
    table      ZZ,0.5               a sum has no mark of its own, so it takes whatever is left
    sum        0.5*ZZ - XI

JSON and YAML have a second route, as a literal (`_parse_collection`). JSON takes it if it has a
title, a name, a comment or a fault. YAML takes it if it starts with a bracket, as `{ZZ: 0.5}` does.

*Cleaning* removes comments and blank lines, and makes typographic signs and quotes plain.
`Lines` maps the number of each remaining line to its text, as in {1: "ZZ 1", 3: "XI 2"}.
`join_lines` puts an empty line at each missing number, so that a parser reports the right line.
*Padding* is the quotes and empty cells that a spreadsheet adds: `"0.5 ZZ",,` for `0.5 ZZ`.
A *title* is a line of words above the terms. `place` names the input in messages.
"""

import re
from contextlib import suppress
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any, NamedTuple

from qfusion.errors import InputError
from qfusion.readers.observables.coefficients import REAL
from qfusion.readers.observables.delimited_terms import find_delimiter, read_delimited_text
from qfusion.readers.observables.line_cleaning import (
    Lines,
    join_lines,
    remove_padding,
    split_clean_lines,
    unpad,
)
from qfusion.readers.observables.pauli_labels import is_label
from qfusion.readers.observables.printouts import read_printout
from qfusion.readers.observables.python_literals import parse_literal
from qfusion.readers.observables.sum_grammar import make_wrapping_error, parse_sum
from qfusion.readers.observables.term_data import read_data
from qfusion.readers.observables.term_lines import read_listed_terms, refuse_partial_list
from qfusion.readers.observables.title_lines import (
    has_part_of_term,
    is_title,
    refuse_title_with_number,
)
from qfusion.readers.observables.written_terms import (
    MAX_WRITTEN_TERMS,
    WrittenSum,
    check_part_count,
    check_written_count,
)
from qfusion.readers.sheets import parse_json_or_json_lines
from qfusion.readers.yaml_text import parse_yaml

# One term's Pauli letters, roughly: from the first to the next sign, line or number.
_LETTERS_OF_TERM = re.compile(r"[IXYZ][^-+\n:;.']*+")
# Matches `{"ZZ"`, `[[` and `[{`, but not `{'ZZ'` or `[Z0]`.
_JSON_START = re.compile(r'\s*+(\{\s*+"|\[\s*+[\[{])')
# What YAML has, and no other form. In the samples, a slash stands for a line break.
# It does not match the sums `- ZZ` and `H: [Z0 Z1]`, or the list `ZZ: 0.5`.
_YAML_MARK = re.compile(
    r"""
    \A(?:---|%YAML)                          # the start of a document
    | \A-[ ](?:\[.*,|[{!]|[\w"' ]++:)        # `- [ZZ, 1]`, `- {ZZ: 1}`, `- !!tag` or `- ZZ: 1`
    | ^-[ ]-[ ].*\n | \n-[ ]-[ ]             # `- - ZZ /   - 1`, but not `- - ZZ` alone
    | ^[\w"' ]++:[ ]*+(?:                    # a key such as `terms:`, and then
        \{ | \[.*,                           #   `{ZZ: 1}` or `[ZZ, XI]`
        | \n[ ]++[\w"' ]++:                  #   `/   ZZ: 1`, which must be indented
        | \n[ ]*+-[ ](?:[\[{]|\w++:)         #   `/ - [ZZ, 1]`, `/ - {ZZ: 1}` or `/ - ZZ: 1`
        | \n[ ]*+-[ ].*\n[ ]*+(?:-[ ]|\w++:) #   `/ - ZZ / - XI` or `/ - ZZ / coeffs:`
    )""",
    re.MULTILINE | re.VERBOSE,
)
# Matches `[('ZZ', 1)]`, but not the sums `[Z0 Z1]` and `(ZZ + XX)`.
_LITERAL_START = re.compile(
    r"""
    \{                          # a mapping
    | \[\s*+[\[({"']            # a list of collections or strings
    | \(\s*+[\[(]\s*+["']       # a tuple of pairs
    | \[\s*+[IXYZ]++\s*+,       # a list without quotes
    | (?:SparsePauliOp|PauliList|PauliSumOp|PauliOp|Pauli)[(.]
    """,
    re.VERBOSE,
)
# One item of Qiskit's `to_list()` on a line of its own: `('ZZ', 0.5),`.
_PRINTED_PAIR = re.compile(r" *\(['\"].*\),? *")
# Matches `H = 0.5*ZZ`, but not `2 = ZZ`.
_ASSIGNMENT = re.compile(r"(?P<name>[^\W\d]\w*+) *+= *+(?P<value>.*)")
# Matches `Z0,` above `X1`, whose comma may be padding, or stand between two factors of one term.
_COMMA_BETWEEN_LINES = re.compile(r"[IXYZ]_?\d++ *+, *+\n\s*+[IXYZ]")


class _TitledText(NamedTuple):
    """An observable's clean lines, in two parts."""

    titles: Lines
    body: Lines
    """The lines from the first that may hold a term. A name such as `H =` is removed."""


def read_text_terms(text: str, place: str) -> WrittenSum:
    """Return the terms of any text that docs/observables.md describes."""
    if (data := _parse_if_json(text, place)) is not None:
        return read_data(data, place)
    _check_length(text, place)
    lines = split_clean_lines(text)
    if _is_yaml(lines):
        return read_data(_parse_as_yaml(join_lines(lines), place), place)
    # Alone, [] is an empty list, and not OpenFermion's identity.
    if [*remove_padding(lines).values()] in ([], ["[]"], ["()"]):
        raise InputError(f"{place}: has no terms")

    titled = _split_off_titles(lines)
    _refuse_yaml_list_of_terms(titled, place)
    # Each of these returns None for a text that is not in its form.
    for read_form in (_read_printout, _read_pairs, _read_literal, _read_list, _read_table):
        if (written := read_form(titled, place)) is not None:
            return written
    return _read_sum(titled, place)


def _parse_if_json(text: str, place: str) -> Any:
    """Return JSON's data, or None. `_parse_collection` reports a fault if no other form fits."""
    if _JSON_START.match(text):
        with suppress(InputError):
            return parse_json_or_json_lines(text, Path(place))
    return None


def _check_length(text: str, place: str) -> None:
    """Refuse far too long a text by quick counts, before any of it is parsed."""
    check_part_count(text.count("\n"), "lines", place)
    check_part_count(text.count(","), "commas", place)
    terms = islice(_LETTERS_OF_TERM.finditer(text), MAX_WRITTEN_TERMS + 1)
    check_written_count(sum(1 for _ in terms), place)


def _is_yaml(lines: Lines) -> bool:
    """Tell whether the text is YAML. One that starts with a bracket is left to `_read_literal`."""
    text = "\n".join(lines.values())
    return not text.lstrip().startswith(("{", "[")) and bool(_YAML_MARK.search(text))


def _parse_as_yaml(text: str, place: str) -> Any:
    # YAML forbids tabs. `as_text` keeps it from taking 010 for an octal number.
    return parse_yaml(text.replace("\t", " "), place, as_text=True)


def _split_off_titles(lines: Lines) -> _TitledText:
    """Set aside the leading lines that are titles or mere padding. `lines` must not be empty."""

    def is_above_terms(number: int) -> bool:
        line = unpad(lines[number])
        return not line or (is_title(line) and not _LITERAL_START.match(line))

    body = {number: lines[number] for number in dropwhile(is_above_terms, lines)}
    if not body:
        # Words alone are kept, so that the refusal of the sum can quote them.
        return _TitledText({}, lines)
    first = min(body)
    body[first] = _remove_name(body[first])
    return _TitledText({number: lines[number] for number in lines if number < first}, body)


def _remove_name(line: str) -> str:
    """Remove the name from `H = 0.5*ZZ`, but not from `ZZ = 0.5` or `E_nuc = 0.71 Ha`."""
    match = _ASSIGNMENT.fullmatch(line.strip())
    if not match or is_label(match["name"]):
        return line
    value = match["value"]
    names_one_number = re.match(rf"[-+]?{REAL}", value) and not has_part_of_term(value)
    return line if names_one_number else value


def _refuse_yaml_list_of_terms(text: _TitledText, place: str) -> None:
    """Refuse `- 0.5*ZZ` in a YAML file, where the dash may begin an item or be a minus sign."""
    number, line = next(iter(text.body.items()))
    if place.lower().endswith((".yaml", ".yml")) and line.lstrip().startswith("- "):
        raise InputError(
            f"{place}, line {number}: the dash may begin an item of a list, or be a minus sign. "
            "Write items as `- ZZ: 0.5`, or a sum that starts as `-0.5*ZZ`"
        )


def _read_printout(text: _TitledText, place: str) -> WrittenSum | None:
    return read_printout(join_lines(text.body).strip(), place)


def _read_pairs(text: _TitledText, place: str) -> WrittenSum | None:
    """Read one printed pair to a line, by adding the commas and brackets of a Python list."""
    if not all(map(_PRINTED_PAIR.fullmatch, text.body.values())):
        return None
    items = {number: line.rstrip(", ") + "," for number, line in text.body.items()}
    return read_data(_parse_collection(f"[{join_lines(items)}]", place), place)


def _read_literal(text: _TitledText, place: str) -> WrittenSum | None:
    literal = join_lines(text.body)
    if not _LITERAL_START.match(literal.strip()):
        return None
    return read_data(_parse_collection(literal, place), place)


def _read_list(text: _TitledText, place: str) -> WrittenSum | None:
    # If the last title has a tab between its words, it is a header, and this is a table.
    # A list would read `ZZ<tab><tab>0.5` as two cells, and overlook the empty one between them.
    if text.titles and "\t" in text.titles[max(text.titles)].strip():
        return None
    terms = read_listed_terms(remove_padding(text.body), place)
    return WrittenSum(terms) if terms else None


def _read_table(text: _TitledText, place: str) -> WrittenSum | None:
    delimiter = find_delimiter(text.body)
    # Delimiters that only pad the ends of lines make no table.
    if not delimiter or not any(delimiter in unpad(line) for line in text.body.values()):
        return None
    # A header is made of words, so it is among the titles.
    return WrittenSum(read_delimited_text(join_lines(text.titles | text.body), delimiter, place))


def _read_sum(text: _TitledText, place: str) -> WrittenSum:
    """Read a sum, after refusing the lines that may be meant as something else."""
    _refuse_comma_between_lines(join_lines(text.body), place)
    lines = remove_padding(text.body)
    if not lines:
        raise InputError(f"{place}: has no terms")
    first, last = min(lines), max(lines)
    refuse_title_with_number(lines[first], f"{place}, line {first}")
    refuse_partial_list(lines, place, has_title=bool(text.titles))
    # Python's backslash joins two lines. On the last, it shows that the text is cut short.
    joined = {number: line.removesuffix("\\") for number, line in lines.items()}
    if joined[last] != lines[last]:
        raise InputError(f"{place}, line {last}: ends with a backslash; is it cut short?")
    return WrittenSum(parse_sum(join_lines(joined), place))


def _refuse_comma_between_lines(text: str, place: str) -> None:
    if comma := _COMMA_BETWEEN_LINES.search(text):
        line_number = text.count("\n", 0, comma.end()) + 1
        raise make_wrapping_error(f"{place}, line {line_number}")


def _parse_collection(text: str, place: str) -> Any:
    """Parse a list, a mapping or an operator in Python's notation, or else in JSON's or YAML's.

    YAML accepts nearly anything, so it gets no text that is plainly damaged JSON or Python.

        {"ZZ": 0.5}         Python's parser reads it, as it does most JSON
        {"ZZ": 0.5          JSON's parser reads it, or as here names the fault
        {"ZZ": 0.5, XI: 1}  YAML's parser reads it, since a label has no quotes
        [('ZZ', 0.5)        it is refused with Python's error, since only Python has tuples
    """
    try:
        return parse_literal(text, place)
    except SyntaxError as error:
        python_error = error
    has_unquoted_labels = re.search(r"[\[{,]\s*+[IXYZ]", text)
    if _JSON_START.match(text) and not has_unquoted_labels:
        return parse_json_or_json_lines(text, Path(place))
    has_python_tuples = re.search(r"[\[,]\s*+\(\s*+['\"]", text)
    if text.lstrip().startswith(("[", "{")) and not has_python_tuples:
        return _parse_as_yaml(text, place)
    if python_error.lineno:
        last_line = text.count("\n") + 1
        place = f"{place}, line {min(python_error.lineno, last_line)}"
    raise InputError(f"{place}: cannot read this printout ({python_error.msg})")
