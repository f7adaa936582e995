"""Join an OpenQASM file with the files that it includes, and hash the whole.

The Snakefile hashes circuits, so this module must import nothing heavy. Line numbers are kept, so
that a parser's messages point into the user's file.
"""

import re
from pathlib import Path

from qfusion.errors import InputError
from qfusion.readers.recording import note_include
from qfusion.readers.text import content_hash, decode, hash_bytes, read_bytes, read_text

MAX_CIRCUIT_BYTES = 50 * 2**20
# The first bytes of QPY, Qiskit's binary format.
QPY_SIGNATURE = b"QISKIT"

_INCLUDE = re.compile(r'\binclude\s+"(?P<name>[^"]+)"\s*;')
# Strings are matched too, so that a // inside one starts no comment.
_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*[\s\S]*?(?:\*/|\Z)')
# After reading a bit inverted, Cirq restores the qubit. Only a comment tells that from a gate.
_CIRQ_RESTORING_X = re.compile(r"(?m)^x \S+;(?=\s*// Undo the inversion)")


def remove_comments(text: str) -> str:
    def blank_comment(match: re.Match[str]) -> str:
        if match[0].startswith('"'):
            return match[0]
        return " " + "\n" * match[0].count("\n")

    return _STRING_OR_COMMENT.sub(blank_comment, _CIRQ_RESTORING_X.sub("", text))


def inline_includes(code: str, path: Path) -> str:
    """Replace each `include` of a user's file by that file's text, on one line.

    `code` has no comments. All names are relative to the folder of `path`, the circuit's file.
    """
    included_names: set[str] = set()

    def read_include(statement: re.Match[str]) -> str:
        name = statement["name"]
        if _is_standard_library(name):
            return statement[0]
        if name in included_names:
            raise InputError(f"{path}: includes {name} more than once")
        included_names.add(name)
        note_include(path, name)
        text = remove_comments(read_text(path.parent / name, MAX_CIRCUIT_BYTES))
        return _INCLUDE.sub(read_include, text.replace("\n", " "))

    return _INCLUDE.sub(read_include, code)


def _is_standard_library(name: str) -> bool:
    """Tell whether this is a library of OpenQASM or Quantinuum, whose gates need no file."""
    return name in ("qelib1.inc", "stdgates.inc") or name.startswith("hqslib1")


def circuit_hash(file: str) -> str:
    """Hash a circuit with the user's files that it includes. With none, this is `content_hash`."""
    path = Path(file).expanduser()
    content = read_bytes(path, MAX_CIRCUIT_BYTES)
    if not content.startswith(QPY_SIGNATURE):
        code = remove_comments(decode(content, path))
        whole_program = inline_includes(code, path)
        if whole_program != code:
            return hash_bytes(whole_program.encode())
    return content_hash(file)
