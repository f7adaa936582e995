"""A question is a user's circuit, and what is asked about its state. It needs no device.

`problems.py` makes one from a user's arguments.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.circuits.compile.compilation import elementary
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.fingerprint import fingerprint
from qfusion.circuits.problem.parameters import bind_values, compute_angles
from qfusion.circuits.problem.preparation import extract_gates
from qfusion.engine.inputs.exact import compute_term_values, true_amplitudes
from qfusion.engine.records.request import round_values
from qfusion.errors import InputError
from qfusion.planning.goal import PostProcessing
from qfusion.store.ledger import digest

# In radians. `round_values` moves a value by under 3.7e-10, and so an angle of k times that value
# by less than this, for k up to 2,700.
SAME_ANGLE = 1e-6


@dataclass(frozen=True)
class Question:
    """An amplitude or an expectation value that a user asks for."""

    problem: Problem
    """The checked circuit in elementary gates, with its good outcome."""
    circuit: QuantumCircuit
    """The circuit as the user wrote it."""
    post_processing: PostProcessing | None = None
    """The function from the amplitude to the value that is reported."""
    observable: Mapping[str, float] | None = None
    """The coefficient of each Pauli label, if an expectation value is asked for.

    The problem's objective is then the qubits that the labels act on.
    """
    values: Mapping[str, float] | None = None
    """The values of the circuit's parameters, by name."""
    notes: tuple[str, ...] = ()
    """What the result must say of how the question was understood. Each is whole sentences."""

    def assign_values(self, values: Floats) -> "Question":
        """Return the question with the circuit's parameters, in their order, at these values."""
        names = (parameter.name for parameter in self.circuit.parameters)
        by_name = dict(zip(names, map(float, values), strict=True))
        # This refuses values at which an angle is undefined.
        compute_angles(self.problem.preparation, by_name)
        return replace(self, values=by_name or None)

    def extract_gates(self) -> QuantumCircuit:
        """Return the user's gates at the parameters' values, before any rounding or synthesis."""
        return extract_gates(self._bind_circuit(), "the circuit")

    def take_fingerprint(self) -> str:
        """Return a digest that tells the question's circuit from others.

        A gate of the user's own class may hide what it does. The exact answer then joins the
        digest, so that two such circuits are not taken for one.
        """
        named = replace(self, values=self._choose_naming_values())
        name, tells_all = fingerprint(named._bind_circuit())
        if tells_all:
            return name
        exact = replace(self.problem, preparation=elementary(named.extract_gates()))
        if self.observable:
            return digest(name, compute_term_values(exact, self.observable))
        # No parameter is left, so any one value of a sweep gives the amplitude.
        (amplitude,) = true_amplitudes(exact, values=np.zeros(1))
        return digest(name, f"{amplitude:.9f}")

    def _choose_naming_values(self) -> Mapping[str, float] | None:
        """Return the values at which the fingerprint is taken.

        Paid runs on hardware are stored under the fingerprint of rounded values, and must be found
        again. So those values are used wherever they give nearly the same angles, as they do if a
        parameter is itself an angle.
        """
        if not self.values:
            return None
        preparation = self.problem.preparation
        rounded = round_values(self.values)
        try:
            rounded_angles = compute_angles(preparation, rounded)
        except InputError:
            # Rounding has moved a value to where an angle is undefined.
            return self.values
        moves = np.subtract(rounded_angles, compute_angles(preparation, self.values))
        return rounded if np.all(abs(moves) < SAME_ANGLE) else self.values

    def _bind_circuit(self) -> QuantumCircuit:
        return bind_values(self.circuit, self.values) if self.values else self.circuit
