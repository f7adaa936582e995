"""Tell which form an observable's text has, and hand it to the reader of that form.

The text's shape decides. A fault in one form is never a reason to read it as a table or a sum.
"""

import re
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.readers.observables.printouts import read_printout
from qfusion.readers.observables.python_literals import parse_literal
from qfusion.readers.observables.sum_grammar import make_wrapping_error, parse_sum
from qfusion.readers.observables.term_data import read_data
from qfusion.readers.observables.term_lines import (
    Lines,
    is_title,
    read_listed_terms,
    refuse_partial_list,
    remove_comments,
    remove_padding,
)
from qfusion.readers.observables.term_tables import find_delimiter, read_delimited_text
from qfusion.readers.observables.written_terms import (
    MAX_WRITTEN_TERMS,
    WrittenSum,
    WrittenTerm,
    check_written_count,
)
from qfusion.readers.sheets import parse_json_or_json_lines
from qfusion.readers.yaml_text import parse_yaml

# No form needs more lines or commas than this for a term of ordinary length.
MARKS_PER_TERM = 10

_TO_ASCII = str.maketrans(
    {"−": "-", "·": "*", "×": "*", "“": '"', "”": '"', "‘": "'", "’": "'", "\r": "\n"}
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | {"\N{ZERO WIDTH NO-BREAK SPACE}": ""}
)
# One term's Pauli letters, roughly.
_LETTERS = re.compile(r"[IXYZ][^-+\n:;.']*+")
# Excel's first line `sep=;`.
_SEPARATOR_LINE = re.compile(r'\A\s*+(?:"?sep=."?[,; \t]*+$)', re.MULTILINE)
# Markdown's lines around a block of code.
_FENCE = re.compile(r"^```\w*+ *+$", re.MULTILINE)
# The name in `H = ...`. A label or a name for the constant is none.
_ASSIGNMENT = re.compile(
    r"(?![IXYZ\d_]+ *=|(?i:const|offset|identity))[^\W\d]\w*+ *+=(?! *[\d.+-]+$)"
)
# The start of a mapping, of a list, or of one of Qiskit's printouts.
_LITERAL = re.compile(
    r"\{|\[\s*+[\[({\"']|\(\s*+[\[(]\s*+[\"']|\[\s*+[IXYZ]++\s*+,"
    r"|(?:SparsePauliOp|PauliList|PauliSumOp|PauliOp|Pauli)[(.]"
)
# A comma at a line's end may be padding, or stand between two factors.
_OPEN_COMMA = re.compile(r"[IXYZ]_?\d++ *+, *+\n\s*+[IXYZ]")
# One item of Qiskit's `to_list()` on a line of its own.
_PRINTED_PAIR = re.compile(r" *\(['\"].*\),? *")
# What YAML has, and neither a sum nor a list of terms.
_YAML = re.compile(
    r"""
    \A(?:---|%YAML)                          # the start of a document
    | \A-[ ](?:\[.*,|[{!]|[\w"' ]++:)        # a list of pairs or mappings
    | ^-[ ]-[ ].*\n | \n-[ ]-[ ]             # a list of lists
    | ^[\w"' ]++:[ ]*+(?:                    # a key, with
        \{ | \[.*,                           #   brackets after it,
        | \n[ ]++[\w"' ]++:                  #   a mapping under it,
        | \n[ ]*+-[ ](?:[\[{]|\w++:)         #   a list of collections under it,
        | \n[ ]*+-[ ].*\n[ ]*+(?:-[ ]|\w++:) #   or a list of values
    )""",
    re.MULTILINE | re.VERBOSE,
)


def read_text_terms(text: str, place: str) -> WrittenSum:
    """Return the terms of any text that docs/observables.md describes."""
    json_error = None
    if re.match(r'\s*+(\{\s*+"|\[\s*+[\[{])', text):
        try:
            data = parse_json_or_json_lines(text, Path(place))
        except InputError as error:
            # It may still be a Python literal or YAML.
            json_error = error
        else:
            return read_data(data, place)

    _check_length(text, place)
    text = remove_comments(text.replace("\r\n", "\n").translate(_TO_ASCII))
    text = _FENCE.sub("", _SEPARATOR_LINE.sub("", text))
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    if not text.lstrip().startswith(("{", "[")) and _YAML.search("\n".join(lines.values())):
        return read_data(parse_yaml(text.replace("\t", " "), place, as_text=True), place)

    body = _remove_heading(lines)
    # Alone, [] is an empty list, and not OpenFermion's identity.
    if not body or text.strip() in ("[]", "()"):
        raise InputError(f"{place}: has no terms")
    whole = _join_lines(body)
    if written := read_printout(whole.strip(), place):
        return written
    if all(_PRINTED_PAIR.fullmatch(line) for line in body.values()):
        pairs = {number: line.rstrip(", ") + "," for number, line in body.items()}
        return read_data(_parse_data(f"[{_join_lines(pairs)}]", place, None), place)
    if _LITERAL.match(whole.strip()):
        return read_data(_parse_data(whole, place, json_error), place)
    titles = [line for number, line in lines.items() if number not in body]
    return WrittenSum(_read_lines(text, titles, body, place))


def _read_lines(text: str, titles: list[str], body: Lines, place: str) -> list[WrittenTerm]:
    """Read a list of terms, a table or a sum. `body` is the text from its first term on."""
    bare_lines = {number: bare for number, line in body.items() if (bare := remove_padding(line))}
    # Under a header with tabs, two tabs in a row are an empty cell, and no wide gap.
    has_tab_header = bool(titles) and "\t" in titles[-1].strip()
    if not has_tab_header and (terms := read_listed_terms(bare_lines, place)):
        return terms
    if delimiter := find_delimiter(body):
        is_padded_text = not any(delimiter in line for line in bare_lines.values())
        if not is_padded_text:
            return read_delimited_text(text, delimiter, place)
    whole = _join_lines(body)
    if open_comma := _OPEN_COMMA.search(whole):
        line_number = whole.count("\n", 0, open_comma.end()) + 1
        raise make_wrapping_error(f"{place}, line {line_number}")
    refuse_partial_list(bare_lines, place, has_title=bool(titles))
    return parse_sum(_join_sum(bare_lines), place)


def _check_length(text: str, place: str) -> None:
    """Refuse far too many terms by a quick count, before any of them is parsed."""
    mark_count = max(text.count("\n"), text.count(","))
    check_written_count(mark_count // MARKS_PER_TERM, place)
    letters = islice(_LETTERS.finditer(text), MAX_WRITTEN_TERMS + 1)
    check_written_count(sum(1 for _ in letters), place)


def _remove_heading(lines: Lines) -> Lines:
    """Remove the titles above the first term, and a name such as `H =` before it."""

    def is_heading(numbered_line: tuple[int, str]) -> bool:
        line = remove_padding(numbered_line[1])
        return not line or (is_title(line) and not _LITERAL.match(line))

    body = dict(dropwhile(is_heading, lines.items()))
    if not body:
        # Nothing but words is better refused by what the grammar cannot read.
        return {number: line for number, line in lines.items() if remove_padding(line)}
    first = next(iter(body))
    if name := _ASSIGNMENT.match(body[first].strip()):
        body[first] = body[first].strip()[name.end() :]
    return body


def _join_lines(lines: Lines) -> str:
    """Return text in which each line has its own number again."""
    return "\n".join(lines.get(number, "") for number in range(1, max(lines, default=0) + 1))


def _join_sum(lines: Lines) -> str:
    text = _join_lines({number: line.removesuffix("\\") for number, line in lines.items()})
    # A loop may end every line with a plus. OpenFermion, whose labels have brackets, never ends the
    # last one so, and its file is then cut short.
    is_loop = len(lines) > 1 and all(line.endswith("+") for line in lines.values())
    return text.removesuffix("+") if is_loop and "[" not in text else text


def _parse_data(text: str, place: str, json_error: InputError | None) -> Any:
    """Parse lists and mappings in Python's notation, or else in YAML's, which needs no quotes."""
    try:
        # The brackets keep the numbers of the lines, and let the first one be indented.
        data = parse_literal(f"[{text}\n]", place)
        if not isinstance(data, list) or len(data) != 1:
            raise SyntaxError("it holds more than one object")
    except SyntaxError as error:
        has_unquoted_labels = re.search(r"[\[{,]\s*+[IXYZ]", text)
        if json_error and not has_unquoted_labels:
            raise json_error from None
        has_tuples = re.search(r"[\[,]\s*+\(\s*+['\"]", text)
        if text.lstrip().startswith(("[", "{")) and not has_tuples:
            return parse_yaml(text.replace("\t", " "), place, as_text=True)
        last_line = text.count("\n") + 1
        line = f", line {min(error.lineno, last_line)}" if error.lineno else ""
        raise InputError(f"{place}{line}: cannot read this printout ({error.msg})") from None
    # A PauliList prints as its labels, such as ['XI', '-ZZ'].
    if re.fullmatch(r"\[(?:'-?i?[IXYZ]++',?\s*+)++\]", text.strip()):
        return _parse_data(f"PauliList({text})", place, None)
    return data[0]
