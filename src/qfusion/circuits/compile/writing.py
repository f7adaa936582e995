"""Writes a compiled circuit as OpenQASM, in the dialect that a vendor's own importer reads.

`DIALECTS` has the writer of each. See "Other vendors" in docs/running.md.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, qasm3

from qfusion.circuits.compile.compilation import qubit_indices, readout_map
from qfusion.errors import InputError

# Braket's name for each gate that it calls otherwise than Qiskit. u1 is rz up to a global phase.
BRAKET_NAMES = {"sx": "v", "cx": "cnot", "id": "i", "u1": "rz"}


class _Statement(NamedTuple):
    """One gate or barrier of a program."""

    name: str
    qubits: Sequence[int]
    angles: Sequence[float] = ()


def _list_statements(circuit: QuantumCircuit) -> Iterator[_Statement]:
    """Yield all instructions but the measurements, which each writer puts at the end."""
    for instruction in circuit.data:
        if instruction.name == "delay":
            raise InputError(
                "only the qiskit dialect has delays, which --decouple needs. Leave that out, and "
                "use the vendor's own dynamical decoupling"
            )
        if instruction.name != "measure":
            angles = [float(angle) for angle in instruction.params]
            yield _Statement(instruction.name, qubit_indices(circuit, instruction), angles)


def _format_statement(statement: _Statement) -> str:
    operands = ", ".join(f"q[{qubit}]" for qubit in statement.qubits)
    if not statement.angles:
        return f"{statement.name} {operands};"
    # Some importers read no exponent.
    angles = ", ".join(np.format_float_positional(angle, trim="0") for angle in statement.angles)
    return f"{statement.name}({angles}) {operands};"


def _write_braket(circuit: QuantumCircuit) -> str:
    """Write OpenQASM 3 without an include or barriers, and with Braket's names for gates."""
    lines = [
        "OPENQASM 3.0;",
        f"// circuit {circuit.name}",
        f"bit[{circuit.num_clbits}] c;",
        f"qubit[{circuit.num_qubits}] q;",
    ]
    for statement in _list_statements(circuit):
        if statement.name in ("u2", "u3"):
            lines += map(_format_statement, _expand_old_gate(statement))
        elif statement.name != "barrier":
            name = BRAKET_NAMES.get(statement.name, statement.name)
            lines.append(_format_statement(statement._replace(name=name)))
    lines += [f"c[{bit}] = measure q[{qubit}];" for bit, qubit in readout_map(circuit).items()]
    return "\n".join(lines) + "\n"


def _expand_old_gate(gate: _Statement) -> list[_Statement]:
    """Write u3(θ, φ, λ) as rz(λ), ry(θ) and rz(φ). u2(φ, λ) is the same with θ = π/2."""
    theta = gate.angles[0] if gate.name == "u3" else np.pi / 2
    phi, lam = gate.angles[-2:]
    return [
        _Statement("rz", gate.qubits, [lam]),
        _Statement("ry", gate.qubits, [theta]),
        _Statement("rz", gate.qubits, [phi]),
    ]


def _write_qasm2(circuit: QuantumCircuit, *, barriers: bool) -> str:
    """Write OpenQASM 2 in the gates of qelib1.inc, with or without the circuit's barriers."""
    lines = [
        "OPENQASM 2.0;",
        'include "qelib1.inc";',
        f"// circuit {circuit.name}",
        f"qreg q[{circuit.num_qubits}];",
        f"creg c[{circuit.num_clbits}];",
    ]
    for statement in _list_statements(circuit):
        if statement.name == "ecr":
            lines += map(_format_statement, _expand_ecr(statement))
        elif barriers or statement.name != "barrier":
            lines.append(_format_statement(statement))
    lines += [f"measure q[{qubit}] -> c[{bit}];" for bit, qubit in readout_map(circuit).items()]
    return "\n".join(lines) + "\n"


def _expand_ecr(gate: _Statement) -> list[_Statement]:
    """Write an ECR gate, which qelib1.inc lacks, with one CX."""
    control, target = gate.qubits
    return [
        _Statement("s", [control]),
        _Statement("sx", [target]),
        _Statement("cx", [control, target]),
        _Statement("x", [control]),
    ]


DIALECTS: Mapping[str, Callable[[QuantumCircuit], str]] = {
    "qiskit": qasm3.dumps,
    "braket": _write_braket,
    "cirq": partial(_write_qasm2, barriers=False),
    "pytket": partial(_write_qasm2, barriers=True),
}
