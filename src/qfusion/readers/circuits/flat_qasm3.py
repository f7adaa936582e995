"""A quick reader for long OpenQASM 3 programs that are *flat*: only a list of standard gates.

Qiskit's full parser reads a few thousand lines a second. Anything unusual is left to it: the
private functions here simply raise on what they do not know, and `read_flat` then returns None.
"""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Barrier, CircuitInstruction, Clbit, Delay, Gate, Qubit
from qiskit.circuit.library import get_standard_gate_name_mapping

_HEADER = re.compile(r'OPENQASM\s+3(\.\d+)?|include\s+"stdgates\.inc"')
# qubit[3] q
_REGISTER = re.compile(r"(?P<kind>qubit|bit)\s*\[(?P<size>\d+)\]\s*(?P<name>\w+)")
# c[0] = measure q[0]
_MEASUREMENT = re.compile(r"(?P<clbit>\S+)\s*=\s*measure\s+(?P<qubit>\S+)")
# cx q[0], q[1]  or  rz(pi/2) $3  or  delay[80dt] q[0]
_CALL = re.compile(
    r"(?P<name>\w+)"
    r"(?:\((?P<angles>.*)\)|\[(?P<duration>[\d.e+-]+)\s*(?P<unit>dt|ns|us|ms|s)\])?"
    r"\s+(?P<qubits>.+)",
    re.DOTALL,
)
# -3*pi/4
_MULTIPLE_OF_PI = re.compile(
    r"(?P<minus>-?)(?:(?P<numerator>\d+)\*)?(?:pi|π)(?:/(?P<denominator>\d+))?"
)
# The gates of stdgates.inc that have the same name in Qiskit.
_STDGATES = (
    "p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap ccx cswap cu id u1 u2 u3"
)


def read_flat(code: str, defined: Sequence[str] = ()) -> QuantumCircuit | None:
    """Return the circuit of a flat program, or None if the full parser is needed.

    `code` has no comments and no definitions of gates. `defined` names the standard gates of Qiskit
    that the program had defined itself, as stdgates.inc lacks them.
    """
    if "stdgates.inc" not in code:
        return None
    try:
        return _build_circuit(code, gate_names=[*_STDGATES.split(), *defined])
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return None


def _build_circuit(code: str, gate_names: Sequence[str]) -> QuantumCircuit:
    standard_gates = get_standard_gate_name_mapping()
    gates = {name: standard_gates[name] for name in gate_names}
    circuit = QuantumCircuit()
    # Each bit is filed under the text that names it in the program, such as "q[0]" or "$3".
    qubits = _add_physical_qubits(circuit, code)
    clbits: dict[str, Clbit] = {}

    *statements, after_last_semicolon = map(str.strip, code.split(";"))
    for statement in statements:
        if declaration := _REGISTER.fullmatch(statement):
            name, size = declaration["name"], int(declaration["size"])
            if declaration["kind"] == "qubit":
                qubits.update(_add_register(circuit, QuantumRegister(size, name)))
            else:
                clbits.update(_add_register(circuit, ClassicalRegister(size, name)))
        elif measurement := _MEASUREMENT.fullmatch(statement):
            circuit.measure(qubits[measurement["qubit"]], clbits[measurement["clbit"]])
        elif not _HEADER.fullmatch(statement):
            # `append` would be slower, and repeat the checks of `_parse_call`.
            circuit._append(_parse_call(statement, gates, qubits))
    if after_last_semicolon:
        raise ValueError(after_last_semicolon)
    return circuit


def _add_physical_qubits(circuit: QuantumCircuit, code: str) -> dict[str, Qubit]:
    """Add the qubits from $0 to the highest that the program uses, which it does not declare."""
    numbers = [int(number) for number in set(re.findall(r"\$(\d{1,4})\b", code))]
    if not numbers:
        return {}
    circuit.add_register(QuantumRegister(max(numbers) + 1, "physical"))
    return {f"${number}": qubit for number, qubit in enumerate(circuit.qubits)}


def _add_register(
    circuit: QuantumCircuit, register: QuantumRegister | ClassicalRegister
) -> dict[str, Qubit | Clbit]:
    circuit.add_register(register)
    return {f"{register.name}[{index}]": bit for index, bit in enumerate(register)}


def _parse_call(
    statement: str, gates: Mapping[str, Gate], qubits: Mapping[str, Qubit]
) -> CircuitInstruction:
    """Parse the call of a gate, a barrier or a delay."""
    call = _CALL.fullmatch(statement)
    if not call:
        raise ValueError(statement)
    operands = [qubits[name.strip()] for name in call["qubits"].split(",")]
    angles = [_parse_angle(text) for text in call["angles"].split(",")] if call["angles"] else []
    if call["name"] == "barrier":
        operation = Barrier(len(operands))
    elif call["name"] == "delay":
        duration = int(call["duration"]) if call["unit"] == "dt" else float(call["duration"])
        operation = Delay(duration, call["unit"])
    else:
        operation = gates[call["name"]].base_class(*angles)
    if not operation.num_qubits == len(operands) == len(set(operands)) or operation.num_clbits:
        raise ValueError(statement)
    return CircuitInstruction(operation, operands)


@lru_cache(maxsize=4096)
def _parse_angle(text: str) -> float:
    if multiple := _MULTIPLE_OF_PI.fullmatch(text.replace(" ", "")):
        sign = -1 if multiple["minus"] else 1
        return sign * int(multiple["numerator"] or 1) * math.pi / int(multiple["denominator"] or 1)
    angle = float(text)
    if not math.isfinite(angle):
        raise ValueError(text)
    return angle
