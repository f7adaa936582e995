"""Gets the probabilities at all values of a circuit's parameter t from a few simulations.

A rotation by the angle k·t + c multiplies each element of the density matrix by 1 or e^(±ikt), in
the rotation's own basis, and noise that does not depend on the angle is linear. Suppose that t
enters only in that way, and that every slope k is a whole multiple of some base frequency ω. Then
each probability is a trigonometric polynomial of the degree K = Σ|k|/ω:

    p(t) = Σ c_j · e^(i·j·ω·t)    over j from −K to K.

Its values at 2K + 1 evenly spaced *nodes* give the c_j, by a discrete Fourier transform.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression

from qfusion.arrays import Floats

# Gates in which each angle is that of one rotation with a gap of 1 between its eigenvalues.
SIMPLE_ROTATIONS = frozenset({"rx", "ry", "rz", "rzz", "p", "u", "u1", "u2", "u3"})
# A slope counts as rational if it is this close to a fraction with at most this denominator.
SLOPE_TOLERANCE = 1e-14
LARGEST_DENOMINATOR = 1024


class Band(NamedTuple):
    """The frequencies 0, ω, …, K·ω that a circuit's probabilities can hold."""

    base: float
    """ω."""
    degree: int
    """K."""

    @property
    def node_count(self) -> int:
        return 2 * self.degree + 1

    @property
    def nodes(self) -> Floats:
        """The values of t to simulate at. They divide one period evenly."""
        period = 2 * np.pi / self.base
        return period * np.arange(self.node_count) / self.node_count

    def interpolate(self, at_nodes: Floats, values: Floats) -> Floats:
        """Turn probabilities of the shape (node, outcome) into (value, outcome)."""
        coefficients = np.fft.rfft(at_nodes, axis=0) / len(at_nodes)
        # The terms j and −j are conjugates, so their sum is twice the real part of one.
        coefficients[1:] *= 2
        waves = np.exp(1j * self.base * np.outer(values, np.arange(self.degree + 1)))
        return np.asarray((waves @ coefficients).real)


def simulate_sweep(
    circuit: QuantumCircuit,
    values: Floats,
    simulate: Callable[[Floats], Floats],
) -> Floats:
    """Return what `simulate(values)` would, but simulate only at the nodes if they are no more.

    `simulate` gives a row of probabilities for each value of the circuit's parameter.
    """
    band = find_band(circuit)
    if band is None or band.node_count > len(values):
        return simulate(values)
    return band.interpolate(simulate(band.nodes), values)


def find_band(circuit: QuantumCircuit) -> Band | None:
    """Return the band of a circuit with at most one parameter, or None if none is known."""
    slopes = []
    for instruction in circuit.data:
        if not instruction.is_parameterized():
            continue
        if instruction.name not in SIMPLE_ROTATIONS:
            return None
        for angle in instruction.params:
            if isinstance(angle, ParameterExpression) and angle.parameters:
                slope = _find_rational_slope(angle)
                if slope is None:
                    return None
                slopes.append(abs(slope))
    base = _find_common_divisor(slopes)
    return Band(base=float(base), degree=int(sum(slopes) / base))


def _find_common_divisor(slopes: list[Fraction]) -> Fraction:
    """Return the largest fraction of which every slope is a whole multiple, or 1 if all are 0."""
    if not any(slopes):
        return Fraction(1)
    denominator = math.lcm(*(slope.denominator for slope in slopes))
    numerators = [int(slope * denominator) for slope in slopes]
    return Fraction(math.gcd(*numerators), denominator)


def _find_rational_slope(angle: ParameterExpression) -> Fraction | None:
    """Return k if the angle is k·t + c with a rational k, and otherwise None."""
    (parameter,) = angle.parameters
    try:
        slope = angle.gradient(parameter)
    except RuntimeError:
        # Qiskit cannot differentiate every expression.
        return None
    if isinstance(slope, ParameterExpression) and slope.parameters:
        return None
    value = complex(slope).real
    fraction = Fraction(value).limit_denominator(LARGEST_DENOMINATOR)
    return fraction if abs(fraction - value) < SLOPE_TOLERANCE else None
