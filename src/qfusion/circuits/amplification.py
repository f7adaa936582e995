"""Amplitude amplification: Q = −A S_0 A† S_x.

Brassard, Høyer, Mosca and Tapp, "Quantum amplitude amplification and estimation". If A|0⟩ is
good with probability a = sin²θ, then Q^m A|0⟩ is good with probability sin²((2m+1)θ).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Parameter


@dataclass(frozen=True)
class Problem:
    """A state preparation A, and the outcome whose probability is wanted."""

    preparation: QuantumCircuit
    objective: tuple[int, ...] = (0,)
    good: tuple[int, ...] = (1,)
    """The value of each objective qubit in a good outcome."""

    @property
    def width(self) -> int:
        return int(self.preparation.num_qubits)

    @property
    def floor(self) -> float:
        """The chance of the good outcome in a fully mixed state."""
        return 0.5 ** len(self.objective)


def x_rotation(width: int) -> QuantumCircuit:
    """exp(−i t X⊗…⊗X / 2), so that ⟨Z⟩ = cos t on every qubit."""
    circuit = QuantumCircuit(width, name="A")
    circuit.h(range(width))
    for qubit in range(width - 1):
        circuit.cx(qubit, qubit + 1)
    circuit.rz(Parameter("t"), width - 1)
    for qubit in reversed(range(width - 1)):
        circuit.cx(qubit, qubit + 1)
    circuit.h(range(width))
    return circuit


def sign_flip(width: int, qubits: Sequence[int], values: Sequence[int]) -> QuantumCircuit:
    """Negate the basis states in which `qubits` hold `values`."""
    circuit = QuantumCircuit(width)
    zeros = [qubit for qubit, value in zip(qubits, values, strict=True) if not value]
    *controls, target = qubits
    for qubit in zeros:
        circuit.x(qubit)
    if controls:
        circuit.h(target)
        circuit.mcx(controls, target)
        circuit.h(target)
    else:
        circuit.z(target)
    for qubit in zeros:
        circuit.x(qubit)
    return circuit


def good_reflection(problem: Problem) -> QuantumCircuit:
    """S_x."""
    return sign_flip(problem.width, problem.objective, problem.good)


def zero_reflection(width: int) -> QuantumCircuit:
    """S_0 = 1 − 2|0…0⟩⟨0…0|."""
    return sign_flip(width, range(width), [0] * width)


def amplified(problem: Problem, power: int) -> QuantumCircuit:
    """Q^m A as the thesis writes it, unmeasured."""
    circuit = QuantumCircuit(problem.width, name=f"m{power}", global_phase=np.pi * power)
    a = problem.preparation
    iteration = [good_reflection(problem), a.inverse(), zero_reflection(problem.width), a]
    for block in [a, *iteration * power]:
        circuit.compose(block, inplace=True)
    return circuit


def measured(circuit: QuantumCircuit, qubits: Sequence[int] | None = None) -> QuantumCircuit:
    """A copy that reads `qubits` (by default all) together, the i-th of them into bit i."""
    read = list(range(circuit.num_qubits) if qubits is None else qubits)
    result = circuit.copy()
    result.add_register(ClassicalRegister(len(read), "c"))
    result.barrier()
    result.measure(read, range(len(read)))
    return result
