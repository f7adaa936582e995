"""A *program* is a compiled circuit with its noise, cut down to the qubits that it uses.

Every method of simulation takes one. `build_program` schedules the circuit, and writes the noise
that depends on timing between its gates, as further operations. "Noise layers" in docs/devices.md
lists the kinds of noise.

One program stands for all *instances* of a twirled circuit, since those differ only in angles. An
*outcome* is an integer with a bit for each measurement, in the order of the classical bits.

With ZZ coupling between its qubits, a CX or ECR gate is replaced by the *pulses* that a device
plays (`cross_resonance.py`). A *carrier* follows them: a rotation by 0, under whose name the gate's
noise is filed in `Program.errors`. A `CouplingModel` holds the choices in that simulation.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats, Integers
from qfusion.circuits.compile.compilation import readout_map
from qfusion.circuits.compile.timing import schedule_late
from qfusion.devices import channels
from qfusion.devices.calibration import Calibration, Qubits
from qfusion.devices.layers import Layers
from qfusion.errors import InputError
from qfusion.execution.simulation.coupling import (
    CouplingModel,
    CouplingPause,
    CouplingPhases,
    find_couplings,
)
from qfusion.execution.simulation.cross_resonance import (
    drive_oppositely,
    list_pulses,
    play_backward,
)
from qfusion.execution.simulation.dephasing import SlowDephasing
from qfusion.execution.simulation.operations import (
    NOISE_CARRIER,
    RELAXATION,
    Operation,
    as_instruction,
)
from qfusion.execution.simulation.over_rotation import list_over_rotations

# Shorter gaps, in seconds, are rounding errors of the schedule.
SHORTEST_WAIT = 1e-13
# How many angles a twirl sets in each of these gates. In any other gate it sets one.
ANGLE_COUNTS = {"u2": 2, "u3": 3}
USUAL_MODEL = CouplingModel()

GateKind = tuple[str, Qubits]
"""A gate's name and its qubits. All gates of one kind have the same noise."""


@dataclass(frozen=True)
class Program:
    """A noisy circuit. Its `width` qubits are numbered from 0, in their order on the device."""

    width: int
    operations: Sequence[Operation]
    """The gates, the coherent errors and the waits, without measurements."""
    errors: Mapping[GateKind, channels.GateNoise]
    """The noise that follows every operation of a kind."""
    measured: tuple[int, ...]
    """The qubit behind each bit of an outcome, bit 0 first."""
    confusion: tuple[Floats, ...]
    """P(read r | state s) at [r, s], for each bit."""

    @property
    def circuit(self) -> QuantumCircuit:
        """A new circuit of the operations, without `errors` and measurements."""
        circuit = QuantumCircuit(self.width)
        for name, qubits, params in self.operations:
            circuit.append(as_instruction(name, params), qubits, copy=False)
        return circuit

    @property
    def is_pure(self) -> bool:
        """Whether the state stays pure until it is read."""
        return not self.errors and all(step.name != RELAXATION for step in self.operations)

    def select_instances(self, instances: int | slice) -> "Program":
        """Return the program of one instance, with plain angles, or of a slice of instances."""
        operations = []
        for operation in self.operations:
            has_array = np.ndarray in map(type, operation.params)
            if has_array:
                angles = [a[instances] if np.ndim(a) > 0 else a for a in operation.params]
                operation = operation._replace(params=tuple(angles))
            operations.append(operation)
        return replace(self, operations=operations)

    def split_instances(self, instances: int, size: int) -> Iterator[tuple[Integers, "Program"]]:
        """Yield the numbers and the program of up to `size` of the `instances` at a time."""
        for first in range(0, instances, size):
            numbers = np.arange(first, min(first + size, instances))
            if size >= instances:
                yield numbers, self
            else:
                yield numbers, self.select_instances(slice(first, first + size))

    def misread_probabilities(self, rows: Floats) -> Floats:
        """Apply the readout errors to probabilities of the shape (row, outcome)."""
        for bit, confusion in enumerate(self.confusion):
            # The axes are the row p, the higher bits a, this bit s and the lower bits b.
            # The bit is read as r.
            by_bit = rows.reshape(len(rows), -1, 2, 2**bit)
            rows = np.einsum("rs,pasb->parb", confusion, by_bit).reshape(len(rows), -1)
        return rows.clip(0, 1)

    def misread_shots(self, outcomes: Integers, rng: np.random.Generator) -> Integers:
        """Draw readout errors for the outcomes of single shots, and return what is read."""
        for bit, confusion in enumerate(self.confusion):
            state = (outcomes >> bit) & 1
            is_misread = rng.random(len(outcomes)) < confusion[1 - state, state]
            outcomes = np.where(is_misread, outcomes ^ (1 << bit), outcomes)
        return outcomes


class _Event(NamedTuple):
    """A whole gate, or one pulse of a gate. Times are in seconds, and qubits are the device's."""

    time: float
    """The instant at which the operation is taken to act."""
    operation: Operation
    gate: Operation
    """The gate that the operation is, or is a pulse of. It lasts from `start` to `end`."""
    start: float
    end: float
    opens_gate: bool = True
    """Whether it is the first event of its gate."""


def build_program(
    compiled: QuantumCircuit,
    calibration: Calibration,
    layers: Layers,
    angles: Floats | None = None,
    model: CouplingModel = USUAL_MODEL,
) -> Program:
    """Schedule a compiled circuit, and add the noise of these layers to it.

    A twirl's `angles` have the shape (instance, parameter). With them, each of the circuit's
    parameters becomes an array over the instances. Each angle of a gate with parameters must then
    be a parameter of its own, and the columns must be in the order of those gates and angles.
    """
    events = _schedule_gates(compiled, calibration, angles)
    kinds = {(event.gate.name, event.gate.qubits) for event in events}
    used = sorted({qubit for _, qubits in kinds for qubit in qubits})
    # From a qubit's number on the device to its number in the program.
    numbers = {qubit: number for number, qubit in enumerate(used)}

    couplings = find_couplings(numbers, calibration, layers)
    plays_pulses = bool(couplings) and model.echoed
    if plays_pulses:
        events = list(_play_as_pulses(events, calibration, model))
    # The coupling between qubits needs the order of time. A stable sort keeps each qubit's order.
    events.sort(key=attrgetter("time"))
    phases = CouplingPhases(couplings, model)
    operations = _insert_noise(events, calibration, layers, phases, compiled.name)

    measured = readout_map(compiled).values()
    return Program(
        width=len(used),
        operations=_renumber_qubits(operations, numbers),
        errors=_find_gate_errors(kinds, numbers, calibration, layers, plays_pulses),
        measured=tuple(numbers[qubit] for qubit in measured),
        confusion=tuple(_find_confusion(qubit, calibration, layers) for qubit in measured),
    )


def _schedule_gates(
    compiled: QuantumCircuit, calibration: Calibration, angles: Floats | None
) -> list[_Event]:
    """Return an event for each gate and measurement, at the middle of its time."""
    events = []
    columns = [] if angles is None else list(np.ascontiguousarray(angles.T))
    next_column = 0
    for instruction, qubits, start, end in schedule_late(compiled, calibration):
        name = instruction.name
        if name in ("barrier", "delay"):
            continue
        if columns and instruction.is_parameterized():
            # Qiskit is slow to say which parameters a gate has. A twirl uses them in their order.
            count = ANGLE_COUNTS.get(name, 1)
            params = tuple(columns[next_column : next_column + count])
            next_column += count
        else:
            params = tuple(instruction.params)
        gate = Operation(name, qubits, params)
        middle = (start + end) / 2
        events.append(_Event(middle, gate, gate, start, end))
    return events


def _play_as_pulses(
    events: Iterable[_Event], calibration: Calibration, model: CouplingModel
) -> Iterator[_Event]:
    """Replace each cross-resonance gate by its pulses, and the carrier of its noise."""
    for event in events:
        _, _, gate, start, end, _ = event
        pulses = list_pulses(gate.name, gate.qubits, calibration)
        if not pulses:
            yield event
            continue
        if gate.name == "cx" and model.backward:
            pulses = play_backward(pulses, end - start)
        if gate.name == "cx" and model.opposite_drive:
            pulses = drive_oppositely(pulses)
        for place, (offset, operation) in enumerate(pulses):
            yield _Event(start + offset, operation, gate, start, end, opens_gate=place == 0)
        carrier = Operation(NOISE_CARRIER, gate.qubits, (0.0,))
        yield _Event(start + pulses[-1].time, carrier, gate, start, end, opens_gate=False)


def _insert_noise(
    events: Iterable[_Event],
    calibration: Calibration,
    layers: Layers,
    phases: CouplingPhases,
    circuit_name: str,
) -> list[Operation]:
    """Return the events' operations, each after the idle noise and coherent errors that are due.

    The events must be sorted by time. Measurements are left out, but the waits before them count.

    Four kinds of noise may stand before an operation, in this order:

        noise            is due before                  and covers
        relaxation       a gate's first event           each qubit's wait since its last gate
        slow dephasing   a gate's first event           each qubit's net wait (`dephasing.py`)
        ZZ phases        any pulse that turns a qubit   its links' time since their last phase
        over-rotation    a gate's first event           the whole gate

    The first three each keep a clock: `idle_since`, `dephasing` and `phases`. To *settle* is to
    give out the noise that has gathered, and to move that clock on. So each event is passed to each
    of them at most once, and `phases` is used up afterwards. No clock reads another.
    """
    operations: list[Operation] = []
    idle_since: dict[int, float] = {}
    measured: set[int] = set()
    dephasing = SlowDephasing(layers.slow_dephasing)
    for event in events:
        _, operation, gate, start, end, opens_gate = event
        if not measured.isdisjoint(gate.qubits):
            raise InputError(f"{circuit_name}: only measurements at the end can be simulated")
        if layers.idle and opens_gate:
            for qubit in gate.qubits:
                # Before its first gate a qubit is in |0⟩, which does not decay.
                wait = start - idle_since.get(qubit, start)
                if wait > SHORTEST_WAIT:
                    t1, t2 = calibration.coherence(qubit)
                    operations.append(Operation(RELAXATION, (qubit,), (t1, t2, wait)))
                idle_since[qubit] = end
        if gate.name == "measure":
            # Phases that are still unsettled are dropped, since they cannot change what is read.
            measured.update(gate.qubits)
            continue
        if layers.slow_dephasing and opens_gate:
            operations += dephasing.settle_before(gate, start, end)
        over_rotates = layers.over_rotation != 0 and opens_gate
        if phases.couplings:
            operations += _settle_couplings(phases, event, over_rotates)
        if over_rotates:
            operations += list_over_rotations(gate, layers.over_rotation)
        operations.append(operation)
    return operations


def _settle_couplings(phases: CouplingPhases, event: _Event, over_rotates: bool) -> list[Operation]:
    """Return the ZZ phases that are due before an event, and move the clock of `phases` on.

    Some two-qubit gates, such as a CZ, *pause* their own link: it gathers no phase while they last.
    """
    gate = event.gate
    link = tuple(sorted(gate.qubits))
    is_paused = link in phases.couplings and phases.model.is_paused_by(gate.name)
    pause = CouplingPause(link, event.start, event.end) if is_paused else None
    # An over-rotation turns all qubits of the gate, and not only those of its first pulse.
    turning = gate if over_rotates else event.operation
    return list(phases.settle_before(turning, event.time, pause))


def _renumber_qubits(
    operations: Sequence[Operation], numbers: Mapping[int, int]
) -> list[Operation]:
    # Many operations share their qubits, so each tuple is translated only once.
    distinct = {operation.qubits for operation in operations}
    translated = {qubits: tuple(numbers[qubit] for qubit in qubits) for qubits in distinct}
    return [Operation(name, translated[qubits], params) for name, qubits, params in operations]


def _find_gate_errors(
    kinds: Collection[GateKind],
    numbers: Mapping[int, int],
    calibration: Calibration,
    layers: Layers,
    plays_pulses: bool,
) -> dict[GateKind, channels.GateNoise]:
    """Return `Program.errors`, for these kinds of gate on the device's qubits.

    Either of two layers turns gate noise on. `gates` is Aer's model of it, and `alam` is that of
    the classifier paper by Alam et al., which wins if both are set. `channels.GateNoise` has both.
    """
    if not (layers.gates or layers.alam):
        return {}
    errors = {}
    for name, qubits in sorted(kinds):
        if name == "measure":
            continue
        error = channels.gate_noise(calibration, name, qubits, alam=layers.alam)
        is_replaced = plays_pulses and bool(list_pulses(name, qubits, calibration))
        carrier = NOISE_CARRIER if is_replaced else name
        if error is not None:
            errors[carrier, tuple(numbers[qubit] for qubit in qubits)] = error
    return errors


def _find_confusion(qubit: int, calibration: Calibration, layers: Layers) -> Floats:
    if layers.readout or layers.symmetric_readout:
        return channels.confusion(calibration, qubit, symmetric=layers.symmetric_readout)
    return np.eye(2)
