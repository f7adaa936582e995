"""Predicting how much of a circuit's signal survives, on each set of qubits that can hold it.

The *loss* is −ln of the predicted visibility: a sum over gates, waits and readouts. It counts
every error as fatal, so it errs on the pessimistic side.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import rustworkx
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qfusion.circuits.compilation import VIRTUAL_GATES, readout_map
from qfusion.circuits.timing import schedule
from qfusion.devices.calibration import Calibration, Qubits
from qfusion.devices.layers import INCOHERENT, Layers

MOST_LAYOUTS = 50_000


def _idle_rate(calibration: Calibration, qubit: int) -> float:
    """The chance of an error for each second of waiting."""
    t1, t2 = calibration.coherence(qubit)
    return 1 / (4 * t1) + 1 / (2 * t2)


def _gate_loss(calibration: Calibration, gate: str, qubits: Qubits) -> float:
    # An average infidelity r is an error with chance r·(d+1)/d. No gate beats the relaxation of
    # its qubits, whatever the calibration says.
    reported = calibration.error(gate, qubits) * (1 + 0.5 ** len(qubits))
    relaxed = calibration.length(gate, qubits) * sum(_idle_rate(calibration, q) for q in qubits)
    return max(-np.log(max(1 - reported, 1e-3)), relaxed)


def _readout_loss(calibration: Calibration, qubit: int) -> float:
    return -np.log(max(1 - sum(calibration.misread(qubit)), 1e-3))


def predicted_loss(
    compiled: QuantumCircuit,
    calibration: Calibration,
    bits: Iterable[int],
    layers: Layers = INCOHERENT,
) -> float:
    """The loss of a compiled circuit, of whose outcome only `bits` matter."""
    loss = 0.0
    free_since: dict[int, float] = {}
    for instruction, qubits, start, end in schedule(compiled, calibration):
        if instruction.name in ("barrier", "delay", "measure"):
            continue
        loss += layers.gates * _gate_loss(calibration, instruction.name, qubits)
        for qubit in qubits:
            wait = start - free_since.get(qubit, start)
            loss += layers.idle * wait * _idle_rate(calibration, qubit)
            free_since[qubit] = end
    if layers.readout or layers.symmetric_readout:
        read = readout_map(compiled)
        loss += sum(_readout_loss(calibration, read[bit]) for bit in bits)
    return float(loss)


@dataclass(frozen=True)
class Ranker:
    """Scores all placements of a circuit on one device at once, without compiling any."""

    calibration: Calibration

    @cached_property
    def _graph(self) -> rustworkx.PyGraph:
        return _graph_of(self.calibration.num_qubits, self.calibration.links)

    @cached_property
    def _losses(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Of a gate on each link; and of a pulse, a gate's wait and a readout on each qubit."""
        device, count = self.calibration, self.calibration.num_qubits
        links, own = np.full((count, count), np.inf), np.zeros((3, count))
        lengths = []
        for name, qubits in device.working_gates:
            if len(qubits) == 2:
                loss = min(links[qubits], _gate_loss(device, name, qubits))
                links[qubits] = links[qubits[::-1]] = loss
                lengths.append(device.length(name, qubits))
            elif name in ("sx", "u2"):
                own[0, qubits[0]] = _gate_loss(device, name, qubits)
        own[1] = [_idle_rate(device, q) * np.median(lengths or [0]) for q in range(count)]
        own[2] = [_readout_loss(device, qubit) for qubit in range(count)]
        own[0, list(device.dead_qubits)] = 1e9
        return links, own

    def placements(self, size: int, edges: Iterable[Qubits]) -> NDArray[np.int64]:
        """Rows of device qubits on which all `edges` are links; at most MOST_LAYOUTS of them."""
        found = rustworkx.vf2_mapping(
            self._graph,
            _graph_of(size, edges),
            subgraph=True,
            induced=False,
            id_order=False,
            call_limit=10**7,
        )
        rows = [sorted(mapping, key=mapping.__getitem__) for mapping in islice(found, MOST_LAYOUTS)]
        return np.array(sorted(rows), dtype=np.int64).reshape(-1, size)

    def losses(
        self, circuit: QuantumCircuit, bits: Sequence[int], placements: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        """The loss for each placement of a circuit of one- and two-qubit gates."""
        pairs: Counter[Qubits] = Counter()
        # Pulses, waits and readouts of each qubit. Time is counted in two-qubit gates.
        usage = np.zeros((3, circuit.num_qubits))
        clock: dict[int, int] = {}
        index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
        for instruction in circuit.data:
            qubits = tuple(index[qubit] for qubit in instruction.qubits)
            if instruction.name in ("barrier", "delay", "measure", *VIRTUAL_GATES):
                continue
            if len(qubits) == 1:
                usage[0, qubits[0]] += 1
                continue
            pairs[qubits] += 1
            start = max(clock.get(qubit, 0) for qubit in qubits)
            for qubit in qubits:
                usage[1, qubit] += start - clock.get(qubit, start)
                clock[qubit] = start + 1
        read = readout_map(circuit)
        usage[2, [read[bit] for bit in bits]] = 1
        links, own = self._losses
        total = np.einsum("kpq,kq->p", own[:, placements], usage)
        for (a, b), count in pairs.items():
            total += count * links[placements[:, a], placements[:, b]]
        return np.asarray(total)


def _graph_of(size: int, edges: Iterable[Qubits]) -> rustworkx.PyGraph:
    graph = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(size))
    graph.add_edges_from_no_data([(a, b) for a, b in edges])
    return graph
