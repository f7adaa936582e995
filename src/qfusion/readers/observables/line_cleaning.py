"""Split an observable's text into numbered lines, without what editors and spreadsheets add."""

import re

from qfusion.readers.observables.pauli_labels import CALL, is_label

Lines = dict[int, str]
"""The lines that hold anything, by their numbers in the input."""

_TO_ASCII = str.maketrans(
    {"−": "-", "·": "*", "×": "*", "“": '"', "”": '"', "‘": "'", "’": "'", "\r": "\n"}
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | {"\N{ZERO WIDTH NO-BREAK SPACE}": ""}
)
# Excel's first line `sep=;`.
_SEPARATOR_LINE = re.compile(r'\A\s*+(?:"?sep=."?[,; \t]*+$)', re.MULTILINE)
# Markdown's lines around a block of code.
_FENCE = re.compile(r"^```\w*+ *+$", re.MULTILINE)

# What a spreadsheet shows in place of a value. It is kept, so that its cell is refused.
# Matches `#REF!`, but not `#XX,2` or `# a remark`.
_SPREADSHEET_ERROR = r"""
    \#(?:
        [A-Z¡¿/0_]++[!?]        # REF!, DIV/0!, NAME?, and Spanish ¡VALOR!
        | N/?[A-Z]\b            # N/A, and German NV
        | GETTING_DATA
        | \#\#++"?[,;\t|]\S     # the row of signs in a narrow column, before another cell
    )"""
# Matches the end of `ZZ,1 # note`, but nothing in `ZZ,#REF!` or `ZZ,1,"no. #3"`.
_COMMENT_OR_QUOTED_CELL = re.compile(
    rf"""
    ^"(?!{_SPREADSHEET_ERROR})\#.*      # a line of comment that a spreadsheet put in quotes
    | (?P<keep>"[^"\n]*+")              # any other quoted cell, in which no comment starts
    | (?<![a-z,;\#])                    # a sign that ends no word and starts no later cell,
      (?!{_SPREADSHEET_ERROR})\#.*      #   with the rest of its line
    """,
    re.MULTILINE | re.VERBOSE,
)
# Matches each quote of `"ZZ"`. Those in Z('a') belong to the qubit's name, and are kept.
_QUOTE_OR_CALL = re.compile(rf"(?P<keep>{CALL})|[\"']")


def split_clean_lines(text: str) -> Lines:
    """Return the lines with plain signs and quotes, and without comments."""
    text = text.replace("\r\n", "\n").translate(_TO_ASCII)
    if "#" in text:
        text = _remove_matches(_COMMENT_OR_QUOTED_CELL, text)
    text = _FENCE.sub("", _SEPARATOR_LINE.sub("", text))
    return {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}


def join_lines(lines: Lines) -> str:
    """Return text in which each line has its own number again, for a parser's messages."""
    return "\n".join(lines.get(number, "") for number in range(1, max(lines, default=0) + 1))


def remove_padding(lines: Lines) -> Lines:
    """Remove each line's padding, and the lines that hold nothing else."""
    return {number: bare for number, line in lines.items() if (bare := unpad(line))}


def unpad(line: str) -> str:
    """Remove *padding*: the quotes and empty cells that a spreadsheet adds to a line of text.

    So `"0.5 ZZ",,` becomes `0.5 ZZ`.
    `ZZ,` stays, since the empty cell after a lone label is a missing coefficient.
    """
    if '"' in line or "'" in line:
        line = _remove_matches(_QUOTE_OR_CALL, line)
    line = line.strip()
    bare_line = line.rstrip(",; \t")
    return line if bare_line != line and is_label(bare_line) else bare_line


def _remove_matches(pattern: re.Pattern[str], text: str) -> str:
    """Remove each match, but for those of the group `keep`, which only shield their text."""
    return pattern.sub(lambda match: match["keep"] or "", text)
