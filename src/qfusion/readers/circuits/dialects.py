"""Translate OpenQASM as vendors and people write it into what Qiskit's parsers read.

Each function takes a program without comments, and keeps its line numbers. A program that is not in
the function's dialect comes back unchanged. A feature with no translation raises
NotImplementedError.
"""

import math
import re
from collections.abc import Container, Iterable

from qiskit import qasm2
from qiskit.circuit.library import RGate, RZGate, RZZGate

# A whole definition of a gate. Its one group is the gate's name.
DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{[^{}]*\}")
USER_GATE_PREFIX = "own_"

# A request for a result, such as `#pragma braket result expectation x(q[0]) @ z(q[1])`.
_BRAKET_RESULT = re.compile(r"#?pragma\s+braket\s+result\s+(?P<kind>\w+)(?P<target>[^\n]*)")
# One factor of its observable: a basis, where i is the identity, and a qubit.
_FACTOR = r"([xyzhi])\(([\w$\[\]]+)\)"
# The gates that turn each basis into Z.
_ROTATIONS_TO_Z = {"x": ["h"], "y": ["rx(pi / 2)"], "z": [], "h": ["ry(-pi / 4)"]}

# The native gates of Quantinuum's hqslib1.inc. Its other gates are those of qelib1.inc.
# Each has its name, its number of angles and its number of qubits.
QUANTINUUM_GATES = (
    qasm2.CustomInstruction("hqs_U1q", 2, 1, RGate, builtin=True),
    qasm2.CustomInstruction("hqs_Rz", 1, 1, RZGate, builtin=True),
    qasm2.CustomInstruction("hqs_RZZ", 1, 2, RZZGate, builtin=True),
    qasm2.CustomInstruction("hqs_ZZ", 0, 2, lambda: RZZGate(math.pi / 2), builtin=True),
)

# exp(-i θ/2 P⊗P) on the qubits a and b, for P = Z, X and Y. `format` fills in the angle θ.
_ZZ = "cx a, b; rz({0}) b; cx a, b;"
_XX = f"h a; h b; {_ZZ} h a; h b;"
_YY = f"sx a; sx b; {_ZZ} inv @ sx a; inv @ sx b;"
# The gates that Amazon Braket knows without an include, and that stdgates.inc lacks. Each value is
# the rest of a definition after the name, with the angles f, g, k and the qubits a, b, c.
# A definition may differ from Braket's matrix by a global phase.
BRAKET_GATES = {
    "i": "a { id a; }",
    "si": "a { sdg a; }",
    "ti": "a { tdg a; }",
    "v": "a { sx a; }",
    "vi": "a { inv @ sx a; }",
    "phaseshift": "(f) a { p(f) a; }",
    "prx": "(f, g) a { rz(-g) a; rx(f) a; rz(g) a; }",
    "gpi": "(f) a { rz(-f) a; x a; rz(f) a; }",
    "gpi2": "(f) a { rz(-f) a; rx(pi / 2) a; rz(f) a; }",
    "cnot": "a, b { cx a, b; }",
    "cv": "a, b { h b; cp(pi / 2) a, b; h b; }",
    "ccnot": "a, b, c { ccx a, b, c; }",
    "cphaseshift": "(f) a, b { cp(f) a, b; }",
    "cphaseshift00": "(f) a, b { x a; x b; cp(f) a, b; x a; x b; }",
    "cphaseshift01": "(f) a, b { x a; cp(f) a, b; x a; }",
    "cphaseshift10": "(f) a, b { x b; cp(f) a, b; x b; }",
    "iswap": "a, b { s a; s b; cz a, b; swap a, b; }",
    "pswap": f"(f) a, b {{ {_ZZ.format('f')} swap a, b; }}",
    "xx": f"(f) a, b {{ {_XX.format('f')} }}",
    "yy": f"(f) a, b {{ {_YY.format('f')} }}",
    "zz": f"(f) a, b {{ {_ZZ.format('f')} }}",
    "xy": f"(f) a, b {{ {_XX.format('-f / 2')} {_YY.format('-f / 2')} }}",
    "ms": f"(f, g, k) a, b {{ rz(-f) a; rz(-g) b; {_XX.format('k')} rz(f) a; rz(g) b; }}",
    "ecr": "a, b { s a; sx b; cx a, b; x a; }",
}


def prefix_gate_names(code: str, names: Iterable[str]) -> str:
    """Put `USER_GATE_PREFIX` before each of these gates, in its definition and after it.

    A call before the definition or inside it still means the built-in gate of that name.
    """
    for name in names:
        definition = next(match for match in DEFINITION.finditer(code) if match[1] == name)
        before_name = code[: definition.start(1)]
        rest_of_definition = code[definition.start(1) : definition.end()]
        # The name as a word of its own, and not as a part of a file's name in quotes.
        use = rf"(?<![\w.$\"]){name}\b(?!\")"
        later_code = re.sub(use, USER_GATE_PREFIX + name, code[definition.end() :])
        code = before_name + USER_GATE_PREFIX + rest_of_definition + later_code
    return code


def remove_definitions(code: str, names: Container[str]) -> str:
    """Remove the definitions of these gates. This alone may change the line numbers."""
    return DEFINITION.sub(lambda definition: "" if definition[1] in names else definition[0], code)


def rename_quantinuum_gates(code: str) -> str:
    """Rename Quantinuum's gates, whose names begin with a capital, which OpenQASM 2 forbids."""
    code = re.sub(r'"hqslib1\w*\.inc"', '"qelib1.inc"', code)
    return re.sub(r"\b(U1q|Rz|RZZ|ZZ)\b", r"hqs_\1", code)


def define_braket_gates(code: str, standard_names: Iterable[str]) -> str:
    """Add the include and the definitions that a Braket program lacks, and open its verbatim boxes.

    A program is taken for Braket's if it includes nothing, yet calls gates that it does not define.
    """
    # The first word of each statement is a gate's name or a keyword, such as `include`.
    first_words = set(re.findall(r"(?:^|[;{}@\n])\s*(\w+)", code))
    undefined_words = first_words - set(DEFINITION.findall(code))
    if "include" in undefined_words or undefined_words.isdisjoint([*standard_names, *BRAKET_GATES]):
        return code
    code = re.sub(r"#pragma\s+braket\s+verbatim\b[^\n]*", "", code)
    if pragma := re.search(r"#pragma\s+braket\s+(\w+)", code):
        raise NotImplementedError(f"Braket's {pragma[1]} pragma")
    code = re.sub(r"\bbox\s*\{([^{}]*)\}", r"\1", code)

    definitions = "".join(
        f"gate {name} {body} " for name, body in BRAKET_GATES.items() if name in undefined_words
    )
    version = re.search(r"OPENQASM[^;]*;", code)
    start = version.end() if version else 0
    return f'{code[:start]} include "stdgates.inc"; {definitions}{code[start:]}'


def replace_braket_results(code: str) -> str:
    """Replace each of Braket's result pragmas by the gates that turn its observable into Z.

    `#pragma braket result expectation x(q[0]) @ z(q[1])` becomes `h q[0];`.
    """
    all_qubits = _list_qubits(code)
    basis_of_qubit: dict[str, str] = {}

    def write_rotations(pragma: re.Match[str]) -> str:
        gates = []
        for basis, qubit in _list_measured_bases(pragma["kind"], pragma["target"], all_qubits):
            if basis == "i":
                continue
            if qubit not in basis_of_qubit:
                basis_of_qubit[qubit] = basis
                gates += [f"{gate} {qubit};" for gate in _ROTATIONS_TO_Z[basis]]
            elif basis != basis_of_qubit[qubit]:
                raise NotImplementedError(f"results in two bases for {qubit}")
        return " ".join(gates)

    return _BRAKET_RESULT.sub(write_rotations, code)


def _list_qubits(code: str) -> list[str]:
    """List the qubits of all registers, such as q[0], and then the physical ones, such as $3."""
    registers = re.findall(r"\bqubit\s*\[\s*(\d{1,5})\s*\]\s*(\w+)", code)
    declared = [f"{name}[{index}]" for size, name in registers for index in range(int(size))]
    physical = dict.fromkeys(re.findall(r"\$\d+", code))
    return [*declared, *physical]


def _list_measured_bases(kind: str, target: str, all_qubits: list[str]) -> list[tuple[str, str]]:
    """Return the pairs of a basis and a qubit that one result pragma asks for."""
    text = target.replace(" ", "")
    if kind in ("state_vector", "density_matrix", "amplitude"):
        return []
    if kind == "probability":
        names_qubits = bool(text.strip("al"))  # It is neither empty nor "all".
        return [("z", qubit) for qubit in text.split(",")] if names_qubits else []
    if on_all_qubits := re.fullmatch(r"(?P<basis>[xyzhi])(all)?", text):
        return [(on_all_qubits["basis"], qubit) for qubit in all_qubits]
    if re.fullmatch(rf"{_FACTOR}(@{_FACTOR})*", text):
        return re.findall(_FACTOR, text)
    raise NotImplementedError(f"Braket's result `{kind} {target.strip():.60}`")


def define_cirq_gates(code: str) -> str:
    """Define `sxdg`, which Cirq calls although stdgates.inc lacks it."""
    if not re.search(r"\bsxdg\b", code) or "sxdg" in DEFINITION.findall(code):
        return code
    return re.sub(
        r'(include\s+"stdgates.inc"\s*;)', r"\1 gate sxdg a { inv @ sx a; }", code, count=1
    )


def remove_global_phases(code: str) -> str:
    """Remove the `gphase` that PennyLane writes in OpenQASM 2, which has no such statement."""
    if "gphase" in DEFINITION.findall(code):
        return code
    return re.sub(r"(?<=[;}])(\s*)gphase\s*\([^;\n]*;", r"\1", code)
