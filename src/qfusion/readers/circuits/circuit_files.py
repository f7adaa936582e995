"""A user's circuit, from OpenQASM 2, OpenQASM 3 or QPY."""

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
from qfusion.circuits.problem.preparation import checked_problem
from qfusion.circuits.problem.sizes import MAX_REGISTER, check_expanded_size, check_program_size
from qfusion.errors import InputError
from qfusion.readers.circuits import dialects
from qfusion.readers.circuits.flat_qasm3 import read_flat
from qfusion.readers.includes import MAX_CIRCUIT_BYTES, with_includes, without_comments
from qfusion.readers.text import decode, read_bytes

MAX_GATES = 1_000_000
LONG_PROGRAM = 2000
STANDARD = get_standard_gate_name_mapping()
BUILT_IN = {
    *STANDARD,
    *(each.name for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS),
    "unitary",
    "mcx",
    "qft",
}
QPY_ADVICE = (
    ". Qiskit cannot load its own QPY of some library circuits. Save "
    "`transpile(circuit, basis_gates=['u', 'cx'])` instead, or pass the circuit to qfusion.estimate"
)


def load_circuit(path: Path) -> QuantumCircuit:
    """The format is told by the content."""
    content = read_bytes(path, MAX_CIRCUIT_BYTES)
    if content.startswith(b"QISKIT"):
        kind, code = "QPY", ""
    else:
        code = with_includes(without_comments(decode(content, path)), path)
        old = re.search(r"OPENQASM\s+2|qelib1\.inc", code) and not re.search(r"OPENQASM\s+3", code)
        kind = "OpenQASM 2" if old else "OpenQASM 3"
    try:
        circuits = (
            qpy.load(io.BytesIO(content)) if kind == "QPY" else [_from_text(code, kind, path)]
        )
    except KeyboardInterrupt:
        raise
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    # The three parsers raise errors of many kinds on a damaged file, and Rust's are no Exception.
    except BaseException as error:
        cause = " ".join(str(getattr(error, "message", error)).split()) or "a syntax error"
        if isinstance(error, NotImplementedError):
            raise InputError(
                f"{path}: uses a feature of {kind} that is unsupported: {cause:.300}"
            ) from None
        raise InputError(
            f"{path}: not valid {kind}: {cause:.300}" + QPY_ADVICE * (kind == "QPY")
        ) from None
    if len(circuits) != 1:
        raise InputError(f"{path}: holds {len(circuits)} circuits; give a file with one")
    if not circuits[0].num_qubits:
        raise InputError(f"{path}: the circuit has no qubits")
    check_expanded_size(circuits[0], MAX_GATES, path)
    circuits[0].name = path.name
    return circuits[0]


def load_problem(path: Path, objective: Sequence[int], good: Sequence[int]) -> Problem:
    circuit = load_circuit(path)
    if any(end != qubit for qubit, end in enumerate(end_of(circuit)) if qubit in objective):
        raise InputError(
            f"{path}: it is transpiled, and its layout has moved the objective. Give the circuit "
            "as it was before; the workflow compiles it for each device"
        )
    return checked_problem(circuit, objective, good, str(path))


def _from_text(code: str, kind: str, path: Path) -> QuantumCircuit:
    parse: Callable[[str], QuantumCircuit] = _from_qasm3
    if kind == "OpenQASM 2":
        gates = list(qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        if '"hqslib1' in code:
            code, gates = dialects.with_quantinuum_gates(code), [*gates, *dialects.QUANTINUUM]
        code = dialects.without_global_phases(code)
        parse = partial(qasm2.loads, custom_instructions=gates)
    else:
        code = dialects.with_braket_gates(dialects.with_braket_bases(code), STANDARD)
        code = dialects.with_cirq_gates(code)
    for size in re.findall(r"(?:\b(?:[qc]reg\s+\w+|(?:qu)?bit)\s*\[\s*|\$)(\d+)", code):
        if len(size) > 9 or int(size) > MAX_REGISTER:
            raise InputError(f"{path}: a register of {size:.20}; the limit is {MAX_REGISTER}")
    check_program_size(code, MAX_GATES, path)

    # Qiskit goes by a gate's name. So a definition under a built-in name is renamed, unless it is
    # that very gate, as in Qiskit's own exports.
    clashes = [
        name for name in dict.fromkeys(dialects.DEFINITION.findall(code)) if name in BUILT_IN
    ]
    own = dialects.renamed(code, clashes)
    same = [name for name in clashes if _is_standard(name, own, parse)]
    if kind == "OpenQASM 3" and same == clashes and code.count(";") > LONG_PROGRAM:
        plain = dialects.DEFINITION.sub(lambda found: found[0] * (found[1] not in same), code)
        if (circuit := read_flat(plain, same)) is not None:
            return circuit
    circuit = parse(own)
    for place, instruction in enumerate(circuit.data if same else ()):
        if (
            name := instruction.name.removeprefix(dialects.OWN)
        ) in same and name != instruction.name:
            gate = STANDARD[name].base_class(*instruction.params)
            circuit.data[place] = instruction.replace(operation=gate)
    return circuit


def _is_standard(name: str, code: str, parse: Callable[[str], QuantumCircuit]) -> bool:
    """Whether the renamed definition acts as the standard gate does, at generic angles."""
    if name not in STANDARD:
        return False
    gate = STANDARD[name]
    angles = [0.731 + 0.417 * place for place in range(len(gate.params))]
    head = re.findall(r"OPENQASM[^;]*;|\binclude[^;]*;", code)
    head += [found[0] for found in dialects.DEFINITION.finditer(code)]
    wires = ", ".join(f"probe[{qubit}]" for qubit in range(gate.num_qubits))
    arguments = f"({', '.join(map(str, angles))})" * bool(angles)
    program = (
        f"{' '.join(head)} qreg probe[{gate.num_qubits}]; {dialects.OWN}{name}{arguments} {wires};"
    )
    try:
        check_program_size(program, LONG_PROGRAM, name)
        return bool(Operator(parse(program)).equiv(gate.base_class(*angles)))
    except Exception:
        return False


def _from_qasm3(text: str) -> QuantumCircuit:
    # Its parser is slow to import.
    from qfusion.readers.circuits.qasm3 import parsed

    return parsed(text)
