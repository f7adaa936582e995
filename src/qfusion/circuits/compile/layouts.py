"""Scores every placement of a circuit on a device at once, without compiling any.

A *wire* is a qubit of a circuit. A *placement* is a row that gives the device qubit of each wire,
such that every two-qubit gate falls on a link. Arrays of placements have the shape
(placement, wire). See docs/compiling.md.

The score is a *loss*, −ln of a fidelity. It is that of `error_prediction.predicted_loss` plus the
readouts, with two shortcuts: waits are counted in typical two-qubit gates, and a link counts the
same in both directions.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import rustworkx
from qiskit import QuantumCircuit

from qfusion.arrays import Floats, Integers
from qfusion.circuits.compile.compilation import VIRTUAL_GATES, readout_map, start_of, used_qubits
from qfusion.circuits.compile.error_prediction import gate_loss, idle_rate, readout_loss
from qfusion.circuits.problem.reflections import Reflection, list_tailored_reflections
from qfusion.devices.calibration import Calibration, Qubits

# The search for placements stops when it has this many, or has visited this many states.
MAX_PLACEMENTS = 50_000
MAX_SEARCH_STATES = 10**7
# Losses are rounded, since their last bits differ between processors and must not break a tie.
LOSS_DECIMALS = 10

# The causes of loss on a single qubit. They number the rows of the arrays below.
_CAUSES = range(3)
_PULSE, _WAIT, _READOUT = _CAUSES


@dataclass(eq=False)
class Ranker:
    """Finds and scores placements on one device. It keeps its tables of the device's losses."""

    calibration: Calibration
    contrast: bool = False
    """Whether the circuit measures a ⟨Z⟩, as against looking for one right outcome.

    A readout then costs the sum of the chances to misread a 0 and a 1, and not their mean.
    """

    @cached_property
    def _device_graph(self) -> rustworkx.PyGraph:
        return _make_graph(self.calibration.num_qubits, self.calibration.links)

    @cached_property
    def _link_losses(self) -> Floats:
        """The loss of the best gate on each pair of qubits. It is infinite without a link."""
        device = self.calibration
        losses = np.full((device.num_qubits, device.num_qubits), np.inf)
        for name, qubits in device.working_gates:
            if len(qubits) == 2:
                first, second = qubits
                loss = min(losses[first, second], gate_loss(device, name, qubits))
                losses[first, second] = losses[second, first] = loss
        return losses

    @cached_property
    def _qubit_losses(self) -> Floats:
        """The loss of one pulse, wait and readout. The shape is (cause, device qubit)."""
        device = self.calibration
        all_qubits = range(device.num_qubits)
        losses = np.zeros((len(_CAUSES), device.num_qubits))
        gate_seconds = []
        for name, qubits in device.working_gates:
            if len(qubits) == 2:
                gate_seconds.append(device.length(name, qubits))
            elif name in ("sx", "u2"):
                losses[_PULSE, qubits[0]] = gate_loss(device, name, qubits)
        wait_seconds = np.median(gate_seconds or [0])
        losses[_WAIT] = wait_seconds * np.array([idle_rate(device, qubit) for qubit in all_qubits])
        losses[_READOUT] = [
            readout_loss(device, qubit, contrast=self.contrast) for qubit in all_qubits
        ]
        return losses

    def find_placements(self, size: int, edges: Iterable[Qubits]) -> Integers:
        """Find the placements of `size` wires on working qubits, in which all `edges` are links."""
        mappings = rustworkx.vf2_mapping(
            self._device_graph,
            _make_graph(size, edges),
            subgraph=True,
            induced=False,
            id_order=False,
            call_limit=MAX_SEARCH_STATES,
        )
        # A mapping goes from device qubits to wires, so sorting its keys by value gives a row.
        rows = [
            sorted(mapping, key=mapping.__getitem__) for mapping in islice(mappings, MAX_PLACEMENTS)
        ]
        working_rows = sorted(row for row in rows if self.calibration.dead_qubits.isdisjoint(row))
        return np.array(working_rows, dtype=np.int64).reshape(-1, size)

    def find_fitting_reflections(self, width: int) -> Iterator[tuple[Reflection, Integers]]:
        """Yield each tailored S_0 that has placements on the device, together with them."""
        for reflection in list_tailored_reflections(width):
            size = reflection.circuit.num_qubits
            if self.calibration.is_ideal:
                placements = np.arange(size).reshape(1, size)
            else:
                placements = self.find_placements(size, reflection.pairs)
            if len(placements) > 0:
                yield reflection, placements

    def choose_placement(
        self, circuit: QuantumCircuit, bits: Iterable[int], placements: Integers
    ) -> tuple[float, list[int] | None]:
        """Return the least loss, and the placement that has it.

        On a perfect device, the loss is the number of two-qubit gates and the placement is None.
        """
        if self.calibration.is_ideal:
            return float(circuit.num_nonlocal_gates()), None
        losses = self.score_placements(circuit, bits, placements)
        return losses.min(), placements[np.argmin(losses)].tolist()

    def score_placements(
        self,
        circuit: QuantumCircuit,
        bits: Iterable[int],
        placements: Integers,
        wires: Sequence[int] | None = None,
    ) -> Floats:
        """Return the loss of a circuit of one- and two-qubit gates in each placement.

        Only the readout of `bits` counts. Column i of `placements` is where `wires[i]` goes. By
        default the wires are all of the circuit's qubits, in order.
        """
        qubit_usage, link_usage = _count_usage(circuit, bits, wires or range(circuit.num_qubits))
        # The axes are c for the cause, p for the placement and w for the wire.
        total = np.einsum("cpw,cw->p", self._qubit_losses[:, placements], qubit_usage)
        for (first, second), count in link_usage.items():
            total += count * self._link_losses[placements[:, first], placements[:, second]]
        return np.asarray(total).round(LOSS_DECIMALS)

    def rank_placements(
        self, compiled: QuantumCircuit, bits: Iterable[int] | None = None
    ) -> tuple[list[int], Integers]:
        """Return the qubits of a routed circuit, and all placements of them, the best first.

        Only the readout of `bits` counts, or by default that of all bits. If the search finds no
        placement, the only row leaves the circuit where it is.
        """
        wires = sorted({*start_of(compiled), *used_qubits(compiled)})
        column_of = {compiled.qubits[wire]: column for column, wire in enumerate(wires)}
        edges = {
            tuple(column_of[qubit] for qubit in gate.qubits)
            for gate in compiled.data
            if len(gate.qubits) == 2 and gate.name != "barrier"
        }
        placements = self.find_placements(len(wires), edges)
        if len(placements) == 0:
            return wires, np.array([wires])
        if bits is None:
            bits = readout_map(compiled)
        losses = self.score_placements(compiled, bits, placements, wires)
        return wires, placements[np.argsort(losses, kind="stable")]

    def choose_start(
        self, compiled: QuantumCircuit, bits: Iterable[int] | None = None
    ) -> list[int]:
        """Return the layout that moves a routed circuit, as a whole, to where it loses least."""
        wires, placements = self.rank_placements(compiled, bits)
        return [int(placements[0, wires.index(qubit)]) for qubit in start_of(compiled)]


def _count_usage(
    circuit: QuantumCircuit, bits: Iterable[int], wires: Sequence[int]
) -> tuple[Floats, Counter[Qubits]]:
    """Count each wire's pulses, waits and readouts, and the gates on each pair of wires.

    The first has the shape (cause, wire). Both number a wire by its place in `wires`.
    """
    column_of_wire = {wire: column for column, wire in enumerate(wires)}
    column_of_qubit = {circuit.qubits[wire]: column for wire, column in column_of_wire.items()}
    qubit_usage = np.zeros((len(_CAUSES), len(column_of_wire)))
    link_usage: Counter[Qubits] = Counter()
    # Time is counted in two-qubit gates. A wire does not wait before its first one.
    free_since: dict[int, int] = {}
    for instruction in circuit.data:
        if instruction.name in ("barrier", "delay", "measure", *VIRTUAL_GATES):
            continue
        columns = tuple(column_of_qubit[qubit] for qubit in instruction.qubits)
        if len(columns) == 1:
            qubit_usage[_PULSE, columns[0]] += 1
            continue
        link_usage[columns] += 1
        start = max(free_since.get(column, 0) for column in columns)
        for column in columns:
            qubit_usage[_WAIT, column] += start - free_since.get(column, start)
            free_since[column] = start + 1
    wire_of_bit = readout_map(circuit)
    qubit_usage[_READOUT, [column_of_wire[wire_of_bit[bit]] for bit in bits]] = 1
    return qubit_usage, link_usage


def move_circuit(
    compiled: QuantumCircuit, wires: Sequence[int], to: Sequence[int]
) -> QuantumCircuit:
    """Return the same instructions, with qubit `wires[i]` moved to the device qubit `to[i]`.

    Barriers and delays on other qubits are dropped. On one-way links the result may need compiling
    again.
    """
    result = QuantumCircuit(int(max(to)) + 1, compiled.num_clbits, name=compiled.name)
    new_qubit = {
        compiled.qubits[wire]: result.qubits[int(destination)]
        for wire, destination in zip(wires, to, strict=True)
    }
    new_clbit = dict(zip(compiled.clbits, result.clbits, strict=True))
    for instruction in compiled.data:
        qubits = [new_qubit[qubit] for qubit in instruction.qubits if qubit in new_qubit]
        if not qubits:
            continue
        if instruction.name == "barrier":
            result.barrier(qubits)
        else:
            clbits = [new_clbit[clbit] for clbit in instruction.clbits]
            result.append(instruction.operation, qubits, clbits, copy=False)
    return result


def _make_graph(size: int, edges: Iterable[Qubits]) -> rustworkx.PyGraph:
    graph = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(size))
    graph.add_edges_from_no_data([(first, second) for first, second in edges])
    return graph
