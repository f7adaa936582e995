"""Builds the powers and the reference circuits of a problem, on qubits that all of them share.

A *reference* has a known answer and the pulses of a power Q^m A, so it shows the noise. A *shape*
is one role at one m, such as the echo at m = 2. "Circuits" in docs/references.md lists the roles.
A is the state preparation, and S_0 the reflection about |0…0⟩. A *loss* is −ln of a fidelity.

In the order of time, a power is m iterations of A, the oracle, A† and S_0, and then the *closing*
A. The oracle has a *switch*, a parameter that turns it off and changes no pulse (`switches.py`).
The *objective* is the qubits whose values decide whether an outcome is good.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from qiskit import QuantumCircuit
from qiskit.circuit.library import U3Gate

from qfusion.circuits.compile.compilation import list_measurements, readout_map
from qfusion.circuits.compile.error_prediction import typical_loss
from qfusion.circuits.compile.power_compiler import Recipe
from qfusion.circuits.problem.mirrors import build_fold, build_mirror
from qfusion.circuits.problem.switches import SwitchableCircuit
from qfusion.inference.events import Event
from qfusion.inference.references.channel import Structure
from qfusion.inference.shapes import ECHO, ECHO_OFF, FOLD, POWER, READOUT, Shape

# A block without pulses is taken to have a fifth of one, so that each loss has a logarithm.
LEAST_LOSS = 1e-4


@dataclass(eq=False)
class CircuitSet:
    """Makes the compiled circuit of any shape. Each reads qubit i of A into bit i.

    It keeps what it has compiled, so do not change its fields afterwards.
    """

    recipe: Recipe
    """Compiles a power or an echo, with an oracle that can be switched off."""
    event: Event
    """The good outcome."""
    amplified: bool
    """Whether its qubits were chosen for Q. Otherwise they suit A, and no S_0 is run on them."""
    old_gates: bool
    """Whether the device has u1, u2 and u3 in place of rz and sx."""
    has_oracle: bool = True
    """Without one there is only m = 0, with its fold, its mirror and the readout."""

    _compiled: dict[tuple[int, bool], SwitchableCircuit] = field(
        default_factory=dict, init=False, repr=False
    )
    """What the recipe gave for each m, as a power and as an echo. The switch is not yet set."""

    def circuit(self, shape: Shape, values: Mapping[str, float] | None = None) -> QuantumCircuit:
        """Return the circuit of a shape, with A's parameters at these `values`."""
        role, power = shape
        if role == FOLD:
            return build_fold(self.circuit(Shape(POWER), values))
        if role == READOUT:
            return self._add_missing_pulses(self._build_readout())
        if power > 0 and not self.has_oracle:
            # There is no iteration to run, so A·A† stands in for every shape with m > 0.
            result = build_mirror(self.circuit(Shape(POWER), values))
        else:
            switchable = self._compile_once(power, is_echo=role in (ECHO, ECHO_OFF))
            is_oracle_on = role in (POWER, ECHO)
            result = self._add_missing_pulses(switchable.set_switch(is_oracle_on, values))
        result.name = f"m{power}" if role == POWER else f"{role}_m{power}"
        return result

    @cached_property
    def structure(self) -> Structure:
        """What the noise model knows of these circuits: the good outcome, the width and the losses.

        The losses are guessed from the numbers of gates, so it needs no calibration.
        """
        closing, opening, s_0 = self.block_losses(typical_loss)
        qubit_count = len(readout_map(self.circuit(Shape(ECHO_OFF, 1))))
        event = self.event if self.has_oracle else None
        return Structure.of(event, qubit_count, closing, opening, s_0)

    def block_losses(self, loss_of: Callable[[QuantumCircuit], float]) -> list[float]:
        """Return three losses: of the closing A, of an iteration's A or A†, and of S_0.

        They are differences between whole circuits, so `loss_of` must add up over their parts.
        """
        closing = loss_of(self.circuit(Shape(POWER)))
        # The echo at m = 1 is A, the oracle and A†. The first power adds S_0 and the closing A.
        echo = loss_of(self.circuit(Shape(ECHO, 1)))
        first_power = loss_of(self.circuit(Shape(POWER, 1))) if self.amplified else 0
        losses = (closing, echo / 2, first_power - closing - echo)
        # The last digits differ between processors, so six are kept.
        return [float(f"{max(loss, LEAST_LOSS):.6g}") for loss in losses]

    def _compile_once(self, power: int, is_echo: bool) -> SwitchableCircuit:
        if (power, is_echo) not in self._compiled:
            self._compiled[power, is_echo] = SwitchableCircuit(self.recipe(power, echo=is_echo))
        return self._compiled[power, is_echo]

    def _build_readout(self) -> QuantumCircuit:
        """Build a circuit that only reads the objective, on the qubits where A leaves it."""
        preparation = self.circuit(Shape(POWER))
        qubit_of_bit = readout_map(preparation)
        bits = self.event.qubits
        qubits = [qubit_of_bit[bit] for bit in bits]
        result = preparation.copy_empty_like(READOUT)
        result.barrier(qubits)
        result.measure(qubits, bits)
        return result

    def _add_missing_pulses(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Start each measured qubit that has no pulse with two that undo each other.

        Twirling can flip the readout of a qubit only if it has a pulse.
        """
        unpulsed = [measurement.qubits for measurement in list_measurements(circuit)]
        for gate in circuit.data:
            if not unpulsed:
                return circuit
            if gate.name in ("sx", "u2", "u3") and gate.qubits in unpulsed:
                unpulsed.remove(gate.qubits)
        prefix = circuit.copy_empty_like()
        for qubits in unpulsed:
            if self.old_gates:
                # A u3 runs as two pulses, whatever its angles.
                prefix.append(U3Gate(0, 0, 0), qubits)
            else:
                for _ in range(2):
                    prefix.sx(qubits)
                    prefix.rz(math.pi, qubits)
        return prefix.compose(circuit)
