"""The circuit of each shape, on qubits that all of them share."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from qiskit import QuantumCircuit
from qiskit.circuit.library import U3Gate

from qfusion.circuits.compile.compilation import readout_map
from qfusion.circuits.compile.error_prediction import typical_loss
from qfusion.circuits.compile.power_compiler import Recipe
from qfusion.circuits.problem.mirrors import folded, mirrored
from qfusion.circuits.problem.switches import switched
from qfusion.inference.events import Event
from qfusion.inference.references.channel import Structure
from qfusion.inference.shapes import ECHO, ECHO_OFF, FOLD, POWER, READOUT, Shape

# A block without pulses is taken to have a fifth of one, so that each loss has a logarithm.
LEAST_LOSS = 1e-4


@dataclass(frozen=True)
class CircuitSet:
    """Qubit i of A is read into bit i."""

    recipe: Recipe
    event: Event
    amplified: bool
    """Whether its qubits were chosen for Q. Otherwise they suit A, and no S_0 is run on them."""
    old_gates: bool
    """Whether the device has u1, u2 and u3 in place of rz and sx."""
    has_oracle: bool = True
    """Without one there is only m = 0, with its fold, its mirror and the readout."""
    _compiled: dict[tuple[int, bool], QuantumCircuit] = field(default_factory=dict)

    def circuit(self, shape: Shape, values: Mapping[str, float] | None = None) -> QuantumCircuit:
        """`values` are those of A's parameters."""
        role, power = shape
        if role == FOLD:
            return folded(self.circuit(Shape(POWER), values))
        if role == READOUT:
            return self._with_pulses(self._readout())
        if power and not self.has_oracle:
            result = mirrored(self.circuit(Shape(POWER), values))
        else:
            key = (power, role in (ECHO, ECHO_OFF))
            if key not in self._compiled:
                self._compiled[key] = self.recipe(power, echo=key[1])
            result = self._with_pulses(switched(self._compiled[key], role in (POWER, ECHO), values))
        result.name = f"m{power}" if role == POWER else f"{role}_m{power}"
        return result

    @cached_property
    def structure(self) -> Structure:
        closing, opening, s_0 = self.block_losses(typical_loss)
        qubits = len(readout_map(self.circuit(Shape(ECHO_OFF, 1))))
        return Structure.of(self.event if self.has_oracle else None, qubits, closing, opening, s_0)

    def block_losses(self, loss_of: Callable[[QuantumCircuit], float]) -> list[float]:
        """Of A, of an iteration's A or A†, and of S_0. `loss_of` must add up over a circuit."""
        closing, echo = (loss_of(self.circuit(shape)) for shape in (Shape(POWER), Shape(ECHO, 1)))
        whole = loss_of(self.circuit(Shape(POWER, 1))) if self.amplified else 0
        losses = closing, echo / 2, whole - closing - echo
        return [float(f"{max(loss, LEAST_LOSS):.6g}") for loss in losses]

    def _readout(self) -> QuantumCircuit:
        direct, bits = self.circuit(Shape(POWER)), self.event.qubits
        result, read = direct.copy_empty_like(READOUT), readout_map(direct)
        result.barrier([read[bit] for bit in bits])
        result.measure([read[bit] for bit in bits], bits)
        return result

    def _with_pulses(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """A twirl can flip only a qubit that has a pulse. Any other that is read starts with two
        that undo each other."""
        pulsed = {gate.qubits[0] for gate in circuit.data if gate.name in ("sx", "u2", "u3")}
        result = circuit.copy_empty_like()
        for gate in circuit.get_instructions("measure"):
            if gate.qubits[0] in pulsed:
                continue
            if self.old_gates:
                result.append(U3Gate(0, 0, 0), gate.qubits)
            for _ in range(2 * (not self.old_gates)):
                result.sx(gate.qubits)
                result.rz(math.pi, gate.qubits)
        return result.compose(circuit) if result.data else circuit
