"""A compiled circuit with its noise, cut down to the qubits that it uses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats, Integers
from qfusion.circuits.compilation import readout_map
from qfusion.circuits.timing import schedule
from qfusion.devices import channels
from qfusion.devices.calibration import Calibration, Qubits
from qfusion.devices.layers import Layers
from qfusion.errors import InputError
from qfusion.execution.coherent import ResidualZZ, over_rotation
from qfusion.execution.dephasing import SlowDephasing
from qfusion.execution.operations import RELAXATION, Operation, as_instruction

# Shorter gaps, in seconds, are rounding errors of the schedule.
SHORTEST_WAIT = 1e-13
ANGLE_COUNTS = {"u2": 2, "u3": 3}


@dataclass(frozen=True)
class Program:
    width: int
    operations: Sequence[Operation]
    """Gates and idle channels, without measurements."""
    errors: Mapping[tuple[str, Qubits], channels.GateNoise]
    """What follows each kind of gate on each of its qubits."""
    measured: tuple[int, ...]
    """The qubit behind each bit of an outcome, bit 0 first."""
    confusion: tuple[Floats, ...]
    """P(read r | state s) at [r, s], for each bit."""

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """The operations, for Aer."""
        circuit = QuantumCircuit(self.width)
        for name, qubits, params in self.operations:
            circuit.append(as_instruction(name, params), qubits, copy=False)
        return circuit

    @property
    def is_pure(self) -> bool:
        return not self.errors and all(step.name != RELAXATION for step in self.operations)

    def of(self, instances: int | slice) -> "Program":
        """Where angles are arrays over instances, only these of them."""
        operations = [
            step._replace(params=tuple(p[instances] if np.ndim(p) else p for p in step.params))
            if np.ndarray in map(type, step.params)
            else step
            for step in self.operations
        ]
        return replace(self, operations=operations)

    def in_parts(self, instances: int, size: int) -> Iterator[tuple[Integers, "Program"]]:
        """Up to `size` of its instances at a time, with their numbers."""
        for first in range(0, instances, size):
            numbers = np.arange(first, min(first + size, instances))
            yield numbers, self if size >= instances else self.of(slice(first, first + size))

    def misread(self, rows: Floats) -> Floats:
        """From rows of the probabilities of states to those of what is read."""
        for bit, matrix in enumerate(self.confusion):
            split = rows.reshape(len(rows), -1, 2, 2**bit)
            rows = np.einsum("rs,pasb->parb", matrix, split).reshape(len(rows), -1)
        return rows.clip(0, 1)


def build_program(
    compiled: QuantumCircuit, calibration: Calibration, layers: Layers, angles: Floats | None = None
) -> Program:
    """With a twirl's `angles`, each of its parameters becomes an array over the instances."""
    slots, taken = [], 0
    columns = [] if angles is None else list(np.ascontiguousarray(angles.T))
    for instruction, qubits, start, end in schedule(compiled, calibration):
        if (name := instruction.name) in ("barrier", "delay"):
            continue
        if columns and instruction.is_parameterized():
            # A twirl's parameters stand in their order, and Qiskit is slow to hand them out.
            count = ANGLE_COUNTS.get(name, 1)
            params, taken = tuple(columns[taken : taken + count]), taken + count
        else:
            params = tuple(instruction.params)
        slots.append((Operation(name, qubits, params), start, end))
    # In order of time, which the coupling between qubits needs. Each qubit's order is kept.
    slots.sort(key=lambda slot: slot[1] + slot[2])
    kinds = {gate[:2] for gate, _, _ in slots}
    used = sorted({qubit for _, qubits in kinds for qubit in qubits})
    local = {qubit: number for number, qubit in enumerate(used)}
    operations: list[Operation] = []
    free_since: dict[int, float] = {}
    finished: set[int] = set()
    crosstalk = ResidualZZ(
        layers.zz, [pair for pair in calibration.links if set(pair) <= set(used)]
    )
    drift = SlowDephasing(layers.slow_dephasing)
    for gate, start, end in slots:
        qubits = gate.qubits
        if not finished.isdisjoint(qubits):
            raise InputError(f"{compiled.name}: only measurements at the end can be simulated")
        for qubit in qubits:
            # Before its first gate a qubit is in |0⟩, which does not decay.
            wait = start - free_since.get(qubit, start)
            if layers.idle and wait > SHORTEST_WAIT:
                times = (*calibration.coherence(qubit), wait)
                operations.append(Operation(RELAXATION, (qubit,), times))
            free_since[qubit] = end
        if gate.name == "measure":
            finished.update(qubits)
            continue
        if layers.slow_dephasing:
            operations += drift.before(gate, start, end)
        if layers.zz:
            operations += crosstalk.before(gate.name, qubits, start, end)
        if layers.over_rotation:
            operations += over_rotation(gate, layers.over_rotation)
        operations.append(gate)

    errors = {}
    if layers.gates or layers.alam:
        for name, qubits in sorted(kind for kind in kinds if kind[0] != "measure"):
            if (
                error := channels.gate_noise(calibration, name, qubits, alam=layers.alam)
            ) is not None:
                errors[name, tuple(local[qubit] for qubit in qubits)] = error

    read = readout_map(compiled).values()
    misreads = layers.readout or layers.symmetric_readout
    places = {on: tuple(map(local.__getitem__, on)) for on in {each.qubits for each in operations}}
    return Program(
        len(used),
        [Operation(name, places[on], params) for name, on, params in operations],
        errors,
        tuple(local[qubit] for qubit in read),
        tuple(
            channels.confusion(calibration, qubit, symmetric=layers.symmetric_readout)
            if misreads
            else np.eye(2)
            for qubit in read
        ),
    )
