"""A user's circuit, from OpenQASM 2, OpenQASM 3 or QPY."""

import io
import re
from contextlib import redirect_stderr
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3, qpy

from qfusion.circuits.flat_qasm3 import read_flat
from qfusion.errors import InputError
from qfusion.store.text import decode, read_bytes

MAX_CIRCUIT_BYTES = 50 * 2**20
MAX_REGISTER = 10_000
LONG_PROGRAM = 2000


def load_circuit(path: Path) -> QuantumCircuit:
    """The format is told by the content."""
    content = read_bytes(path, MAX_CIRCUIT_BYTES)
    if content.startswith(b"QISKIT"):
        kind = "QPY"
    else:
        text = decode(content, path)
        code = re.sub(r"//[^\n]*", "", text)
        old = re.search(r"OPENQASM\s+2|qelib1\.inc", code) and not re.search(r"OPENQASM\s+3", code)
        kind = "OpenQASM 2" if old else "OpenQASM 3"
        for size in re.findall(r"\b(?:[qc]reg\s+\w+|(?:qu)?bit)\s*\[\s*(\d+)", code):
            if len(size) > 9 or int(size) > MAX_REGISTER:
                raise InputError(f"{path}: a register of {size:.20}; the limit is {MAX_REGISTER}")
    try:
        if kind == "QPY":
            circuits = qpy.load(io.BytesIO(content))
        elif kind == "OpenQASM 2":
            legacy = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
            circuits = [qasm2.loads(text, include_path=[path.parent], custom_instructions=legacy)]
        else:
            circuits = [(code.count(";") > LONG_PROGRAM and read_flat(code)) or _from_qasm3(text)]
    # The three parsers raise errors of many kinds on a damaged file.
    except Exception as error:
        cause = " ".join(str(getattr(error, "message", error)).split()) or "a syntax error"
        raise InputError(f"{path}: not valid {kind}: {cause:.300}") from None
    if len(circuits) != 1:
        raise InputError(f"{path}: holds {len(circuits)} circuits; give a file with one")
    if not circuits[0].num_qubits:
        raise InputError(f"{path}: the circuit has no qubits")
    circuits[0].name = path.name
    return circuits[0]


def _from_qasm3(text: str) -> QuantumCircuit:
    # The parser prints where it stopped, and raises an error that does not say.
    with redirect_stderr(io.StringIO()) as printed:
        try:
            return qasm3.loads(text)
        except Exception as error:
            token = getattr(
                next(iter(getattr(error.__cause__, "args", ())), None), "offendingToken", None
            )
            place = f"line {token.line}: unexpected {token.text!r}" if token else ""
            raise ValueError(printed.getvalue() or place or str(error)) from None
