"""Any OpenQASM 3 program, through the reference parser and Qiskit's importer."""

import io
import re
from contextlib import redirect_stderr

import openqasm3
from qiskit import QuantumCircuit
from qiskit_qasm3_import import ConversionError, convert

from qfusion.readers.circuits.folding import folded

MISTAKES = re.compile(
    r"is not defined|Undefined symbol|incorrect number|mismatched|already|out of range"
)


def parsed(text: str) -> QuantumCircuit:
    # The parser prints where it stopped, and raises an error that does not say.
    with redirect_stderr(io.StringIO()) as printed:
        try:
            program = openqasm3.parse(text)
        except Exception as error:
            token = getattr(
                next(iter(getattr(error.__cause__, "args", ())), None), "offendingToken", None
            )
            place = f"line {token.line}: unexpected {token.text!r}" if token else ""
            raise ValueError(printed.getvalue() or place or str(error)) from None
    try:
        return convert(folded(program))
    except ConversionError as error:
        # The grammar holds, so most of what Qiskit cannot take is valid.
        raise (ValueError if MISTAKES.search(error.message) else NotImplementedError)(
            error.message
        ) from None
