"""Turns a program with free parameters into the steps and runs that `density.py` applies.

A *step* is a fixed channel, or a Pauli rotation whose angle α is linear in the parameters. The
transfer matrix of such a rotation is A + B·cos α + C·sin α (see `transfer.py`). A, B and C are its
*terms*, and 1, cos α and sin α its three *waves*.

A *run* is the product of consecutive steps on the same qubits. With k rotations it has 3^k terms:
one for each way to pick a wave of every rotation. They are multiplied out here, once, so that new
values of the parameters only have to weigh them.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Parameter

from qfusion.arrays import Floats
from qfusion.devices.calibration import Qubits
from qfusion.devices.channels import transfer_matrix
from qfusion.errors import InputError
from qfusion.execution.simulation.operations import Operation, is_symbolic
from qfusion.execution.simulation.program import Program
from qfusion.execution.simulation.transfer import (
    IDENTITY,
    ROTATIONS,
    compute_rotation,
    compute_rotation_terms,
    compute_transfer,
    join_qubits,
)

# The most rotations in a run. Three make any one-qubit gate. The sums in `density.py` are written
# for exactly this number.
RUN_ROTATIONS = 3


class DensityStep(NamedTuple):
    qubits: Qubits
    matrix: Floats
    """A fixed channel's transfer matrix, or a rotation's terms: (wave, row, column)."""
    angle: Floats | None = None
    """A rotation's α, as a slope for each parameter and then a constant."""


class DensityRun(NamedTuple):
    qubits: Qubits
    terms: Floats
    """(term, row, column). A term's number has a digit in base 3 for the wave of each rotation.
    The earliest rotation has the lowest digit."""
    angles: list[Floats]
    """The angle of each rotation, in the order of time. A fixed channel has none."""


def build_steps(program: Program, parameters: list[Parameter]) -> list[DensityStep]:
    """List the steps. A fixed one-qubit channel is merged into the next step on its qubit."""
    steps = []
    waiting: dict[int, Floats] = {}
    for qubits, matrix, angle in _generate_steps(program, parameters):
        singles: list[Any] = [waiting.pop(qubit, IDENTITY) for qubit in qubits]
        # Both give the Kronecker product. That for a pair is only quicker.
        earlier = join_qubits(*singles) if len(qubits) == 2 else reduce(np.kron, singles[::-1])
        if angle is None and len(qubits) == 1:
            waiting[qubits[0]] = matrix @ earlier
        else:
            steps.append(DensityStep(qubits, matrix @ earlier, angle))
    steps += [DensityStep((qubit,), matrix) for qubit, matrix in waiting.items()]
    return steps


def _generate_steps(
    program: Program, parameters: list[Parameter]
) -> Iterator[tuple[Qubits, Floats, Floats | None]]:
    """Yield `(qubits, matrix, angle)` for the steps of each operation, and then for its noise.

    Fixed channels come as plain tuples, which are quicker to make. Most are merged at once.
    """
    for operation in program.operations:
        name, qubits, params = operation
        if any(map(is_symbolic, params)):
            yield from _generate_rotations(operation, parameters)
        else:
            yield qubits, compute_transfer(name, params), None
        error = program.errors.get((name, qubits))
        if error is not None:
            yield qubits, transfer_matrix(error), None


def _generate_rotations(gate: Operation, parameters: list[Parameter]) -> Iterator[DensityStep]:
    """Yield a step for each Pauli rotation of a gate, except for those by a constant 0."""
    if gate.name not in ROTATIONS:
        raise InputError(f"cannot differentiate through the gate {gate.name}")
    for axis, angle_index, factor in ROTATIONS[gate.name]:
        angle = factor * _find_coefficients(gate.params[angle_index], parameters)
        slopes = angle[:-1]
        constant = angle[-1]
        if slopes.any():
            yield DensityStep(gate.qubits, compute_rotation_terms(axis), angle)
        elif constant != 0:
            yield DensityStep(gate.qubits, compute_rotation(axis, constant))


def _find_coefficients(angle: Any, parameters: list[Parameter]) -> Floats:
    """Return a linear angle's slope by each parameter, and then its constant."""
    coefficients = np.zeros(len(parameters) + 1)
    if is_symbolic(angle):
        for parameter in angle.parameters:
            slope = angle.gradient(parameter)
            if is_symbolic(slope) and slope.parameters:
                raise InputError(f"the angle {angle} is not linear in {parameter}")
            coefficients[parameters.index(parameter)] = complex(slope).real
        angle = angle.bind(dict.fromkeys(angle.parameters, 0))
    coefficients[-1] = float(angle)
    return coefficients


def merge_into_runs(steps: Sequence[DensityStep]) -> list[DensityRun]:
    """Multiply each step into the last run that touched its qubits, or else start a new run."""
    runs: list[DensityRun] = []
    last_run_of_qubit: dict[int, int] = {}
    for qubits, matrix, angle in steps:
        terms = matrix.reshape(-1, *matrix.shape[-2:])
        angles = [] if angle is None else [angle]
        place = max(last_run_of_qubit.get(qubit, -1) for qubit in qubits)
        run = runs[place] if place >= 0 else None
        if run and run.qubits == qubits and len(run.angles) + len(angles) <= RUN_ROTATIONS:
            # Each term of the step multiplies each term of the run.
            products = (terms[:, None] @ run.terms).reshape(-1, *terms.shape[1:])
            runs[place] = DensityRun(qubits, products, run.angles + angles)
        else:
            last_run_of_qubit.update(dict.fromkeys(qubits, len(runs)))
            runs.append(DensityRun(qubits, terms, angles))
    return runs
