"""Slow dephasing: a qubit's frequency is off by a random amount, which holds during a wait.

The amount is normal, with a standard deviation of σ hertz. On average a wait of t then keeps the
share exp(−(2π·σ·t)²/2) of a coherence. An X pulse reverses the phase that has been gathered, so t
is the *net* wait, in which the times before and after the pulse have opposite signs. That is how
dynamical decoupling cancels this noise. Waits that any other gate separates are independent.
"""

import math
from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit

from qfusion.circuits.compile.compilation import VIRTUAL_GATES
from qfusion.execution.simulation.operations import RELAXATION, Operation

# A smaller exponent is not worth an operation. An exact echo leaves one, through rounding.
SMALLEST_EXPONENT = 1e-14


class SlowDephasing:
    """Follows each qubit's net wait. It must be given each qubit's gates in their order."""

    def __init__(self, hertz: float) -> None:
        self.hertz = hertz
        # For each qubit, in seconds: when its last gate ended, and its net wait up to then.
        self.idle_since: dict[int, float] = {}
        self.net_wait: dict[int, float] = {}

    def settle_before(self, gate: Operation, start: float, end: float) -> Iterator[Operation]:
        """Yield the dephasing that is due before a gate that lasts from `start` to `end`."""
        if not self.hertz or gate.name in VIRTUAL_GATES:
            return
        is_flip = _is_flip(gate)
        for qubit in gate.qubits:
            net_wait = self.net_wait.pop(qubit, 0) + start - self.idle_since.get(qubit, start)
            self.idle_since[qubit] = end
            if is_flip:
                self.net_wait[qubit] = -net_wait
                continue
            exponent = (2 * math.pi * self.hertz * net_wait) ** 2 / 2
            if exponent > SMALLEST_EXPONENT:
                # With T1 = ∞ and T2 = 1, this "wait" scales coherences by exp(−exponent).
                yield Operation(RELAXATION, (qubit,), (math.inf, 1.0, exponent))


def depends_on_angles(template: QuantumCircuit, hertz: float) -> bool:
    """Tell whether a twirl's angles can change where this noise acts in its template.

    If so, the noise of one instance depends on which others are in its program.
    """
    return bool(hertz) and "u3" in template.count_ops()


def _is_flip(gate: Operation) -> bool:
    """Tell whether a gate exchanges |0⟩ and |1⟩, in every instance of a twirl."""
    if gate.name == "u3":
        theta = gate.params[0]
        return isinstance(theta, float | np.ndarray) and np.allclose(np.cos(theta), -1)
    return gate.name == "x"
