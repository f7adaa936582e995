"""Load a user's circuit from OpenQASM 2, OpenQASM 3 or QPY, which is Qiskit's binary format.

OpenQASM passes these steps: comments are removed and includes joined (`readers/includes.py`), a
vendor's dialect is translated (dialects.py), the size is checked, and then it is parsed.
"Circuits" in docs/your-data.md says what is read.
"""

import io
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from qfusion.circuits.compile.compilation import end_of
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.preparation import make_checked_problem
from qfusion.circuits.problem.sizes import MAX_REGISTER, check_expanded_size, check_program_size
from qfusion.errors import InputError
from qfusion.readers.circuits import dialects
from qfusion.readers.circuits.flat_qasm3 import read_flat
from qfusion.readers.includes import (
    MAX_CIRCUIT_BYTES,
    QPY_SIGNATURE,
    inline_includes,
    remove_comments,
)
from qfusion.readers.text import decode, read_bytes

Parser = Callable[[str], QuantumCircuit]

# The formats, as messages name them.
QASM2 = "OpenQASM 2"
QASM3 = "OpenQASM 3"
QPY = "QPY"

MAX_GATES = 1_000_000
# An OpenQASM 3 program of more statements is first tried with the quick reader.
LONG_PROGRAM = 2000
# A definition that expands to more gates is not compared with the standard gate of its name.
MAX_PROBE_GATES = 2000
# A definition is probed at angles from this progression, which avoids special ones such as π/2.
FIRST_PROBE_ANGLE = 0.731
PROBE_ANGLE_STEP = 0.417

STANDARD_GATES = get_standard_gate_name_mapping()
# The names to which Qiskit gives a meaning of its own, whatever a program defines under them.
BUILT_IN_NAMES = {
    *STANDARD_GATES,
    *(instruction.name for instruction in qasm2.LEGACY_CUSTOM_INSTRUCTIONS),
    "unitary",
    "mcx",
    "qft",
}
QPY_ADVICE = (
    ". Qiskit cannot load its own QPY of some library circuits. Save "
    "`transpile(circuit, basis_gates=['u', 'cx'])` instead, or pass the circuit to qfusion.estimate"
)
# The number in `qreg q[5]`, `qubit[5]` or the physical qubit `$5`.
_REGISTER_SIZE = re.compile(r"(?:\b(?:[qc]reg\s+\w+|(?:qu)?bit)\s*\[\s*|\$)(\d+)")
# A longer number is refused unread, since `int` raises on thousands of digits.
MAX_SIZE_DIGITS = 9


def load_circuit(path: Path) -> QuantumCircuit:
    """Load a file's one circuit, and name it after the file. Its content tells the format."""
    circuits = _read_circuits(path)
    if len(circuits) != 1:
        raise InputError(f"{path}: holds {len(circuits)} circuits; give a file with one")
    circuit = circuits[0]
    if not circuit.num_qubits:
        raise InputError(f"{path}: the circuit has no qubits")
    check_expanded_size(circuit, MAX_GATES, path)
    circuit.name = path.name
    return circuit


def load_problem(path: Path, objective: Sequence[int], good: Sequence[int]) -> Problem:
    """Load a state preparation, whose outcome is good if the `objective` qubits read `good`."""
    circuit = load_circuit(path)
    # `end_of` gives the device's qubit on which each qubit of a transpiled circuit ends.
    final_positions = enumerate(end_of(circuit))
    if any(position != qubit for qubit, position in final_positions if qubit in objective):
        raise InputError(
            f"{path}: it is transpiled, and its layout has moved the objective. Give the circuit "
            "as it was before; the workflow compiles it for each device"
        )
    return make_checked_problem(circuit, objective, good, str(path))


def _read_circuits(path: Path) -> list[QuantumCircuit]:
    content = read_bytes(path, MAX_CIRCUIT_BYTES)
    if content.startswith(QPY_SIGNATURE):
        code = ""
        file_format = QPY
    else:
        code = inline_includes(remove_comments(decode(content, path)), path)
        file_format = QASM2 if _is_qasm2(code) else QASM3
    try:
        if file_format == QPY:
            return qpy.load(io.BytesIO(content))
        return [_parse_qasm(code, file_format, path)]
    except KeyboardInterrupt:
        raise
    # The three parsers raise errors of many kinds on a damaged file, and Rust's are no Exception.
    except BaseException as error:
        raise InputError(f"{path}: {_explain_failure(error, file_format, path)}") from None


def _is_qasm2(code: str) -> bool:
    if re.search(r"OPENQASM\s+3", code):
        return False
    return bool(re.search(r"OPENQASM\s+2|qelib1\.inc", code))


def _explain_failure(error: BaseException, file_format: str, path: Path) -> str:
    if isinstance(error, InputError):
        return str(error).removeprefix(f"{path}: ")
    cause = " ".join(str(getattr(error, "message", error)).split()) or "a syntax error"
    if isinstance(error, NotImplementedError):
        return f"uses a feature of {file_format} that is unsupported: {cause:.300}"
    advice = QPY_ADVICE if file_format == QPY else ""
    return f"not valid {file_format}: {cause:.300}{advice}"


def _parse_qasm(code: str, file_format: str, path: Path) -> QuantumCircuit:
    """Parse a program, so that its own definition of a gate wins over a built-in one.

    Qiskit goes by a gate's name. So a definition under a built-in name is renamed, unless it is
    that very gate, as in Qiskit's own exports.
    """
    code, parse = _translate_dialect(code, file_format)
    _check_register_sizes(code, path)
    check_program_size(code, MAX_GATES, path)

    defined_names = dict.fromkeys(dialects.DEFINITION.findall(code))
    clashing_names = [name for name in defined_names if name in BUILT_IN_NAMES]
    renamed_code = dialects.prefix_gate_names(code, clashing_names)
    standard_names = [
        name for name in clashing_names if _is_standard_gate(name, renamed_code, parse)
    ]

    # The quick reader knows only standard gates, so no name may have a meaning of the user's.
    is_long_qasm3 = file_format == QASM3 and code.count(";") > LONG_PROGRAM
    if is_long_qasm3 and standard_names == clashing_names:
        circuit = read_flat(dialects.remove_definitions(code, standard_names), standard_names)
        if circuit is not None:
            return circuit
    circuit = parse(renamed_code)
    if standard_names:
        _restore_standard_gates(circuit, standard_names)
    return circuit


def _translate_dialect(code: str, file_format: str) -> tuple[str, Parser]:
    """Return the program without any vendor's extensions, and the function that parses it."""
    if file_format == QASM3:
        code = dialects.replace_braket_results(code)
        code = dialects.define_braket_gates(code, STANDARD_GATES)
        return dialects.define_cirq_gates(code), _parse_full_qasm3
    gates = list(qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    if '"hqslib1' in code:
        code = dialects.rename_quantinuum_gates(code)
        gates += dialects.QUANTINUUM_GATES
    return dialects.remove_global_phases(code), partial(qasm2.loads, custom_instructions=gates)


def _parse_full_qasm3(code: str) -> QuantumCircuit:
    # Its parser is slow to import.
    from qfusion.readers.circuits.qasm3 import parse_qasm3

    return parse_qasm3(code)


def _check_register_sizes(code: str, path: Path) -> None:
    for size in _REGISTER_SIZE.findall(code):
        if len(size) > MAX_SIZE_DIGITS or int(size) > MAX_REGISTER:
            raise InputError(f"{path}: a register of {size:.20}; the limit is {MAX_REGISTER}")


def _is_standard_gate(name: str, renamed_code: str, parse: Parser) -> bool:
    """Tell whether the program's renamed definition acts as the standard gate of that name does.

    A *probe* is a program with the same definitions, which calls this gate once.
    """
    if name not in STANDARD_GATES:
        return False
    gate = STANDARD_GATES[name]
    angles = [FIRST_PROBE_ANGLE + PROBE_ANGLE_STEP * index for index in range(len(gate.params))]
    preamble = re.findall(r"OPENQASM[^;]*;|\binclude[^;]*;", renamed_code)
    preamble += [definition[0] for definition in dialects.DEFINITION.finditer(renamed_code)]
    arguments = f"({', '.join(map(str, angles))})" if angles else ""
    qubits = ", ".join(f"probe[{qubit}]" for qubit in range(gate.num_qubits))
    call = f"{dialects.USER_GATE_PREFIX}{name}{arguments} {qubits};"
    probe = f"{' '.join(preamble)} qreg probe[{gate.num_qubits}]; {call}"
    try:
        check_program_size(probe, MAX_PROBE_GATES, name)
        return bool(Operator(parse(probe)).equiv(gate.base_class(*angles)))
    except Exception:
        # The gate then stays the user's. Parsing the whole program reports any fault in it.
        return False


def _restore_standard_gates(circuit: QuantumCircuit, names: Sequence[str]) -> None:
    """Replace each renamed gate of these names by Qiskit's standard gate, in place."""
    gates = {dialects.USER_GATE_PREFIX + name: STANDARD_GATES[name] for name in names}
    for index, instruction in enumerate(circuit.data):
        if instruction.name in gates:
            gate = gates[instruction.name].base_class(*instruction.params)
            circuit.data[index] = instruction.replace(operation=gate)
