"""Build the circuits of VQE: an ansatz, its measurement, and ways to increase their noise.

A circuit is a list of *stages*, each about one gate long: those of the ansatz, then those that
rotate into the basis of the measurement. Stages are compiled one by one, so that a wait can follow
each, and each can be folded. docs/vqe.md describes the ansätze and the extrapolations.

The bases `Z`, `X` and `Y` measure both qubits along that axis. `bell` reads XX on qubit 0 and the
parity ZZ on qubit 1, so that *signalling* can discard the shots in which a qubit has decayed.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from math import pi
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import XXPlusYYGate

from qfusion.circuits.compile.compilation import compile_circuit
from qfusion.circuits.compile.layouts import Ranker
from qfusion.circuits.compile.timing import circuit_seconds
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.circuits.problem.mirrors import invert_natively
from qfusion.devices.calibration import Calibration
from qfusion.devices.target import build_target

# An ansatz with k free angles uses the first k of these.
ANGLES = ParameterVector("angle", 6)
# The angles at which each ansatz is first tried. They give nearly the Hartree–Fock state |01⟩.
STARTS = {
    "hardware": (3.0, 3.0, 0.1, 0.1),
    "six": (3.0, 0.1, 0.1, 0.1, 3.0, 0.1),
    "conserving": (0.1, -1.5),
}
# The angles of the U gate that turns each axis into Z.
_ROTATIONS_TO_Z = {"Z": (0, 0, 0), "X": (-pi / 2, 0, 0), "Y": (pi / 2, -pi / 2, pi / 2)}
# A wait of up to this many seconds is a rounding error, and is left out.
_NEGLIGIBLE_WAIT = 1e-12


class NoiseScale(NamedTuple):
    """How a circuit's noise is increased. The defaults leave it as it is."""

    wait: float = 0.0
    """The seconds to wait after each stage."""
    stretch: float = 1.0
    """Waits make each stage, and the readout, this many times as long."""
    fold: int = 1
    """An odd number. Each stage U runs as U·U†·U…, with this many times its gates."""


UNSCALED = NoiseScale()


def list_bases(signalling: bool) -> tuple[str, ...]:
    """List the bases that give the energy."""
    return ("Z", "bell") if signalling else ("Z", "X", "Y")


def bind_ansatz(ansatz: str, angles: Iterable[float]) -> QuantumCircuit:
    """Return the ansatz at these angles, on two qubits, neither compiled nor measured."""
    circuit = reduce(QuantumCircuit.compose, _build_ansatz_stages(ansatz))
    return circuit.assign_parameters(list(angles))


def _build_ansatz_stages(ansatz: str) -> list[QuantumCircuit]:
    first = QuantumCircuit(2)
    entangling = QuantumCircuit(2)
    if ansatz == "conserving":
        # It keeps the number of electrons: cos θ |01⟩ − i sin θ exp(iφ) |10⟩.
        theta, phi = ANGLES[:2]
        first.u(pi, 0, pi, 0)
        entangling.append(XXPlusYYGate(2 * theta), [0, 1])
        entangling.p(phi, 1)
        return [first, entangling]

    last = QuantumCircuit(2)
    first.u(ANGLES[0], 0, 0, 0)
    entangling.cx(0, 1)
    if ansatz == "hardware":
        # Each qubit is rotated about Y, before and after the CX.
        first.u(ANGLES[1], 0, 0, 1)
        last.u(ANGLES[2], 0, 0, 0)
        last.u(ANGLES[3], 0, 0, 1)
    else:
        # `six` is the Schmidt form, which reaches every pure state of two qubits.
        last.u(ANGLES[1], ANGLES[2], ANGLES[3], 0)
        last.u(ANGLES[4], ANGLES[5], 0, 1)
    return [first, entangling, last]


def _build_basis_stages(basis: str) -> list[QuantumCircuit]:
    rotation = QuantumCircuit(2)
    if basis != "bell":
        rotation.u(*_ROTATIONS_TO_Z[basis], [0, 1])
        return [rotation]
    entangling = QuantumCircuit(2)
    entangling.cx(0, 1)
    rotation.u(*_ROTATIONS_TO_Z["X"], 0)
    return [entangling, rotation]


def _choose_qubits(device: Calibration) -> list[int]:
    """Choose the pair of qubits that is predicted to lose least in two CX gates and a readout."""
    if device.is_ideal:
        return [0, 1]
    probe = QuantumCircuit(2)
    probe.cx(0, 1)
    probe.cx(0, 1)
    ranker = Ranker(device)
    pairs = ranker.find_placements(2, [(0, 1)])
    losses = ranker.score_placements(copy_with_measurements(probe), [0, 1], pairs)
    return list(pairs[np.argmin(losses)].tolist())


class AnsatzBuilder:
    """Build the study's circuits on the best pair of a device's qubits.

    A device's readout error already holds the decay during its readout. The report's device has
    no readout error, so there that decay is simulated by a wait before the measurement.

    Attributes:
        qubits: The device qubits that serve as qubits 0 and 1.
        readout_time: The seconds that their readout takes.
    """

    def __init__(self, device: Calibration) -> None:
        self.device = device
        self.qubits = _choose_qubits(device)
        self.readout_time = max(device.length("measure", (qubit,)) for qubit in self.qubits)
        self._has_readout_error = any(any(device.misread(qubit)) for qubit in self.qubits)
        self._stages: dict[tuple[str, str], list[QuantumCircuit]] = {}

    def build_circuit(
        self, ansatz: str, basis: str, scale: NoiseScale = UNSCALED
    ) -> QuantumCircuit:
        """Return the measured circuit on the device's qubits, with its `ANGLES` still free."""
        circuit = self._make_empty_circuit()
        # An empty stage at the end carries the wait before the readout.
        stages = [*self._get_stages(ansatz, basis), self._make_empty_circuit()]
        for stage, seconds in zip(stages, self._list_waits(ansatz, basis, scale), strict=True):
            circuit.compose(stage, inplace=True)
            for _ in range(scale.fold // 2):
                circuit.compose(invert_natively(stage), inplace=True)
                circuit.compose(stage, inplace=True)
            circuit.barrier(self.qubits)
            if seconds > _NEGLIGIBLE_WAIT:
                circuit.delay(seconds * 1e9, self.qubits, unit="ns")
        return copy_with_measurements(circuit, self.qubits)

    def length(
        self, basis: str, scale: NoiseScale, as_sent: Callable[[float], float] = float
    ) -> float:
        """Return the report's r: the seconds of the conserving ansatz's circuit, with its readout.

        `as_sent` turns the seconds of a wait into those that the device really waited.
        """
        stages = self._get_stages("conserving", basis)
        gate_time = sum(circuit_seconds(stage, self.device) for stage in stages)
        wait_time = sum(as_sent(wait) for wait in self._list_waits("conserving", basis, scale))
        seconds = scale.fold * gate_time + wait_time
        # Without a readout error, the readout's time is already among the waits.
        if self._has_readout_error:
            seconds += self.readout_time
        return seconds

    def _list_waits(self, ansatz: str, basis: str, scale: NoiseScale) -> list[float]:
        """List the seconds to wait after each stage, and then those before the readout."""
        added_share = scale.stretch - 1
        after_stages = [
            scale.wait + added_share * circuit_seconds(stage, self.device)
            for stage in self._get_stages(ansatz, basis)
        ]
        readout_share = added_share
        if not self._has_readout_error:
            # This wait stands for the readout itself, and folding multiplies it like a gate.
            readout_share += scale.fold
        return [*after_stages, readout_share * self.readout_time]

    def _get_stages(self, ansatz: str, basis: str) -> list[QuantumCircuit]:
        """Return the stages on the device's qubits. They are compiled on the first call."""
        if (ansatz, basis) not in self._stages:
            stages = [*_build_ansatz_stages(ansatz), *_build_basis_stages(basis)]
            self._stages[ansatz, basis] = self._compile_stages(stages)
        return self._stages[ansatz, basis]

    def _compile_stages(self, stages: list[QuantumCircuit]) -> list[QuantumCircuit]:
        """Compile each stage. A device that has the report's own gates gets them as written."""
        if self.device.is_ideal or self.device.length("xx_plus_yy", tuple(self.qubits)):
            return [self._make_empty_circuit().compose(stage, self.qubits) for stage in stages]
        target = build_target(self.device.only(self.qubits))
        return [
            compile_circuit(stage, target, optimization_level=1, layout=self.qubits, seed=0)
            for stage in stages
        ]

    def _make_empty_circuit(self) -> QuantumCircuit:
        return QuantumCircuit(max(self.qubits) + 1)
