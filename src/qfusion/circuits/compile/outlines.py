"""Tells a compiled circuit's angles apart from all else in it, which is its *outline*.

The circuits of two parameter values nearly always have the same outline. Work that does not depend
on angles can then be done once for both.
"""

from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Qubit

from qfusion.arrays import Floats
from qfusion.circuits.compile.compilation import readout_map
from qfusion.devices.calibration import Qubits


class GateList(NamedTuple):
    """The name and qubits of each instruction of a circuit. A long one has few *kinds* of those."""

    kinds: tuple[tuple[str, Qubits], ...]
    order: tuple[int, ...]
    """The number of each instruction's kind."""


class Outline(NamedTuple):
    """A compiled circuit without its angles. It can be the key of a dict."""

    name: str
    qubit_count: int
    gates: GateList
    delays: tuple[tuple[float, str], ...]
    """The duration and the unit of each delay."""
    readout: tuple[tuple[int, int], ...]
    """Each classical bit that is measured, with the qubit that it reads."""


def split_off_angles(compiled: QuantumCircuit) -> tuple[Outline, Floats]:
    """Return the outline of a circuit without parameters, and all its angles in their order."""
    number_of_kind: dict[tuple[str, tuple[Qubit, ...]], int] = {}
    order = []
    delays = []
    angles: list[Any] = []
    for gate in compiled.data:
        name = gate.name
        order.append(number_of_kind.setdefault((name, gate.qubits), len(number_of_kind)))
        if name == "delay":
            delays.append((gate.operation.duration, gate.operation.unit))
        else:
            angles += gate.params
    kinds = [
        (name, tuple(compiled.find_bit(qubit).index for qubit in qubits))
        for name, qubits in number_of_kind
    ]
    outline = Outline(
        name=compiled.name,
        qubit_count=compiled.num_qubits,
        gates=GateList(tuple(kinds), tuple(order)),
        delays=tuple(delays),
        readout=tuple(readout_map(compiled).items()),
    )
    return outline, np.array(angles, dtype=float)
