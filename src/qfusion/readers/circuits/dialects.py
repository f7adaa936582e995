"""OpenQASM as vendors and people write it, turned into what Qiskit's parsers read.

Each function takes text without comments, and keeps its line numbers.
"""

import math
import re
from collections.abc import Iterable

from qiskit import qasm2
from qiskit.circuit.library import RGate, RZGate, RZZGate

DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{[^{}]*\}")
OWN = "own_"
# One factor of an observable of Braket's, and the gates that turn each into Z.
_FACTOR = r"([xyzhi])\(([\w$\[\]]+)\)"
_TO_Z = {"x": ["h"], "y": ["rx(pi / 2)"], "z": [], "h": ["ry(-pi / 4)"]}

# The native gates of Quantinuum's hqslib1.inc. Its other gates are those of qelib1.inc.
QUANTINUUM = (
    qasm2.CustomInstruction("hqs_U1q", 2, 1, RGate, builtin=True),
    qasm2.CustomInstruction("hqs_Rz", 1, 1, RZGate, builtin=True),
    qasm2.CustomInstruction("hqs_RZZ", 1, 2, RZZGate, builtin=True),
    qasm2.CustomInstruction("hqs_ZZ", 0, 2, lambda: RZZGate(math.pi / 2), builtin=True),
)
_ZZ = "cx a, b; rz({0}) b; cx a, b;"
_XX = f"h a; h b; {_ZZ} h a; h b;"
_YY = f"sx a; sx b; {_ZZ} inv @ sx a; inv @ sx b;"
# The gates that Amazon Braket knows without an include, and that stdgates.inc lacks.
BRAKET = {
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


def renamed(code: str, gates: Iterable[str]) -> str:
    """Each of these gates gets the prefix OWN from its definition on, unlike any built-in."""
    for gate in gates:
        found = next(each for each in DEFINITION.finditer(code) if each[1] == gate)
        head = code[: found.start(1)] + OWN + code[found.start(1) : found.end()]
        code = head + re.sub(rf"(?<![\w.$\"]){gate}\b(?!\")", OWN + gate, code[found.end() :])
    return code


def with_quantinuum_gates(code: str) -> str:
    """Their names begin with a capital, which OpenQASM 2 forbids."""
    code = re.sub(r'"hqslib1\w*\.inc"', '"qelib1.inc"', code)
    return re.sub(r"\b(U1q|Rz|RZZ|ZZ)\b", r"hqs_\1", code)


def with_braket_gates(code: str, standard: Iterable[str]) -> str:
    """A program that includes nothing, and yet calls gates that it does not define."""
    called = set(re.findall(r"(?:^|[;{}@\n])\s*(\w+)", code)) - set(DEFINITION.findall(code))
    if "include" in called or called.isdisjoint([*standard, *BRAKET]):
        return code
    code = re.sub(r"#pragma\s+braket\s+verbatim\b[^\n]*", "", code)
    if pragma := re.search(r"#pragma\s+braket\s+(\w+)", code):
        raise NotImplementedError(f"Braket's {pragma[1]} pragma")
    code = re.sub(r"\bbox\s*\{([^{}]*)\}", r"\1", code)
    gates = "".join(f"gate {name} {body} " for name, body in BRAKET.items() if name in called)
    start = found.end() if (found := re.search(r"OPENQASM[^;]*;", code)) else 0
    return f'{code[:start]} include "stdgates.inc"; {gates}{code[start:]}'


def with_braket_bases(code: str) -> str:
    """Each result pragma becomes the gates that turn its observable into Z."""
    bases: dict[str, str] = {}
    registers = re.findall(r"\bqubit\s*\[\s*(\d{1,5})\s*\]\s*(\w+)", code)
    everyone = [f"{name}[{n}]" for size, name in registers for n in range(int(size))]
    everyone += dict.fromkeys(re.findall(r"\$\d+", code))

    def rotations(pragma: re.Match[str]) -> str:
        kind, rest, gates = pragma[1], pragma[2].replace(" ", ""), []
        if kind in ("state_vector", "density_matrix", "amplitude"):
            return ""
        if kind == "probability":
            read = [("z", qubit) for qubit in rest.split(",")] if rest.strip("al") else []
        elif found := re.fullmatch(r"([xyzhi])(all)?", rest):
            read = [(found[1], qubit) for qubit in everyone]
        elif re.fullmatch(rf"{_FACTOR}(@{_FACTOR})*", rest):
            read = re.findall(_FACTOR, rest)
        else:
            raise NotImplementedError(f"Braket's result `{kind} {pragma[2].strip():.60}`")
        for basis, qubit in (each for each in read if each[0] != "i"):
            if qubit not in bases:
                gates += [f"{gate} {qubit};" for gate in _TO_Z[basis]]
            if bases.setdefault(qubit, basis) != basis:
                raise NotImplementedError(f"results in two bases for {qubit}")
        return " ".join(gates)

    return re.sub(r"#?pragma\s+braket\s+result\s+(\w+)([^\n]*)", rotations, code)


def with_cirq_gates(code: str) -> str:
    """Cirq calls `sxdg`, which stdgates.inc lacks."""
    if not re.search(r"\bsxdg\b", code) or "sxdg" in DEFINITION.findall(code):
        return code
    return re.sub(
        r'(include\s+"stdgates.inc"\s*;)', r"\1 gate sxdg a { inv @ sx a; }", code, count=1
    )


def without_global_phases(code: str) -> str:
    """PennyLane writes `gphase` in OpenQASM 2 too, which has none."""
    if "gphase" in DEFINITION.findall(code):
        return code
    return re.sub(r"(?<=[;}])(\s*)gphase\s*\([^;\n]*;", r"\1", code)
