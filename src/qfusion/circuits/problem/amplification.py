"""The problem of amplitude estimation, and the textbook circuits that amplify it.

A prepares a state. The *oracle* S_x negates its good basis states, and the *reflection* S_0 negates
|0…0⟩. The Grover iteration is Q = −A S_0 A† S_x, and the *power* m is the circuit Q^m A.

Brassard, Høyer, Mosca and Tapp, "Quantum amplitude amplification and estimation". If A|0⟩ is
good with probability a = sin²θ, then Q^m A|0⟩ is good with probability sin²((2m+1)θ).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Parameter

from qfusion.inference.events import Event


@dataclass
class Problem:
    """A state preparation A, and the outcome whose probability is wanted.

    It keeps `event` and `active` once they are known. So never change a field: use `replace`.
    """

    preparation: QuantumCircuit
    objective: tuple[int, ...] = (0,)
    """The qubits whose values decide whether an outcome is good."""
    good: tuple[int, ...] = (1,)
    """The value of each objective qubit in the good outcome; empty if there are several."""
    accepted: str | None = None
    """If there are several good outcomes, this says which, in the notation of `Event.accepted`."""
    oracle: QuantumCircuit | None = None
    """S_x for several good outcomes, in elementary gates. Any work qubits start and end in |0⟩."""

    @cached_property
    def event(self) -> Event:
        return Event(self.objective, self.good, self.accepted)

    @property
    def width(self) -> int:
        return int(self.preparation.num_qubits)

    @property
    def floor(self) -> float:
        """The chance of a good outcome in a fully mixed state."""
        return self.event.floor

    @cached_property
    def active(self) -> list[int]:
        """The qubits that have a gate or are an objective. The others stay |0⟩, and are ignored."""
        qubits = set(self.objective)
        for circuit in (self.preparation, self.oracle):
            if circuit is not None:
                touched = {qubit for gate in circuit.data for qubit in gate.qubits}
                qubits.update(circuit.find_bit(qubit).index for qubit in touched)
        return sorted(qubits)

    def compact(self) -> "Problem":
        """Return the same problem on its active qubits alone, numbered from 0."""
        new_number = {qubit: number for number, qubit in enumerate(self.active)}

        def renumber(circuit: QuantumCircuit) -> QuantumCircuit:
            result = QuantumCircuit(
                len(new_number), name=circuit.name, global_phase=circuit.global_phase
            )
            for gate in circuit.data:
                qubits = [new_number[circuit.find_bit(qubit).index] for qubit in gate.qubits]
                result.append(gate.operation, qubits)
            return result

        return replace(
            self,
            preparation=renumber(self.preparation),
            objective=tuple(new_number[qubit] for qubit in self.objective),
            oracle=None if self.oracle is None else renumber(self.oracle),
        )


def build_x_rotation(width: int) -> QuantumCircuit:
    """Build the thesis's A, exp(−i t X⊗…⊗X / 2), which gives ⟨Z⟩ = cos t on every qubit."""
    circuit = QuantumCircuit(width, name="A")
    circuit.h(range(width))
    for qubit in range(width - 1):
        circuit.cx(qubit, qubit + 1)
    circuit.rz(Parameter("t"), width - 1)
    for qubit in reversed(range(width - 1)):
        circuit.cx(qubit, qubit + 1)
    circuit.h(range(width))
    return circuit


def build_sign_flip(width: int, qubits: Sequence[int], values: Sequence[int]) -> QuantumCircuit:
    """Build a circuit that negates the basis states in which `qubits` hold `values`."""
    circuit = QuantumCircuit(width)
    zeros = [qubit for qubit, value in zip(qubits, values, strict=True) if value == 0]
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


def build_good_reflection(problem: Problem) -> QuantumCircuit:
    """Return S_x: the problem's own oracle, or else a sign flip of its one good outcome."""
    if problem.oracle is not None:
        return problem.oracle
    return build_sign_flip(problem.width, problem.objective, problem.good)


def build_zero_reflection(width: int) -> QuantumCircuit:
    """Build S_0 = 1 − 2|0…0⟩⟨0…0| as a multi-controlled Z."""
    return build_sign_flip(width, range(width), [0] * width)


def add_fence(s_0: QuantumCircuit) -> QuantumCircuit:
    """Put a barrier inside an S_0 on one or two qubits. A wider one is returned as it is.

    Without it the transpiler multiplies all iterations of so small a circuit into one short
    block: it works out the answer classically, and the device has nothing left to amplify.
    """
    if s_0.num_qubits > 2:
        return s_0
    # The barrier stands before the last of the widest gates.
    gate_widths = [len(gate.qubits) for gate in s_0.data]
    fence_place = max(place for place, width in enumerate(gate_widths) if width == max(gate_widths))
    result = s_0.copy_empty_like()
    for place, gate in enumerate(s_0.data):
        if place == fence_place:
            result.barrier()
        result.append(gate)
    return result


def build_power(problem: Problem, power: int, *, fence: bool = False) -> QuantumCircuit:
    """Build Q^m A as the thesis writes it, without measurements. For `fence`, see `add_fence`."""
    s_0 = build_zero_reflection(len(problem.active))
    if fence:
        s_0 = add_fence(s_0)
    s_0 = QuantumCircuit(problem.width).compose(s_0, problem.active)
    preparation = problem.preparation
    iteration = [build_good_reflection(problem), preparation.inverse(), s_0, preparation]
    # The global phase is the minus sign of each Q.
    circuit = QuantumCircuit(problem.width, name=f"m{power}", global_phase=np.pi * power)
    circuit.compose(preparation, inplace=True)
    for block in iteration * power:
        circuit.compose(block, inplace=True)
    return circuit


def copy_with_measurements(
    circuit: QuantumCircuit,
    qubits: Sequence[int] | None = None,
    bits: Sequence[int] | None = None,
    size: int | None = None,
) -> QuantumCircuit:
    """Return a copy that reads `qubits` at the same time, into `bits` of a new register of `size`.

    By default it reads all qubits, the i-th of them into bit i.
    """
    if qubits is None:
        qubits = range(circuit.num_qubits)
    if bits is None:
        bits = range(len(qubits))
    result = circuit.copy()
    result.add_register(ClassicalRegister(size or len(qubits), "c"))
    result.barrier()
    result.measure(list(qubits), bits)
    return result
