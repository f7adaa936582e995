"""Parse any OpenQASM 3 program, with the reference parser and Qiskit's importer."""

import io
import re
from contextlib import redirect_stderr

import openqasm3
from qiskit import QuantumCircuit
from qiskit_qasm3_import import ConversionError, convert

from qfusion.readers.circuits.folding import fold_program

# The importer's messages that mean a mistake in the program, and not a feature that it lacks.
_MISTAKE = re.compile(
    r"is not defined|Undefined symbol|incorrect number|mismatched|already|out of range"
)


def parse_qasm3(text: str) -> QuantumCircuit:
    """Return the program's circuit.

    A wrong program raises ValueError, and a valid one that Qiskit cannot take NotImplementedError.
    """
    program = _parse_syntax(text)
    try:
        return convert(fold_program(program))
    except ConversionError as error:
        if _MISTAKE.search(error.message):
            raise ValueError(error.message) from None
        raise NotImplementedError(error.message) from None


def _parse_syntax(text: str) -> openqasm3.ast.Program:
    # The parser prints where it stopped, and raises an error that does not say.
    with redirect_stderr(io.StringIO()) as stderr:
        try:
            return openqasm3.parse(text)
        except Exception as error:
            message = stderr.getvalue() or _describe_offending_token(error) or str(error)
            raise ValueError(message) from None


def _describe_offending_token(error: Exception) -> str:
    """Name the token at which the parser stopped, if ANTLR's error behind this one holds it."""
    cause_arguments = getattr(error.__cause__, "args", ())
    if not cause_arguments:
        return ""
    token = getattr(cause_arguments[0], "offendingToken", None)
    return f"line {token.line}: unexpected {token.text!r}" if token else ""
