"""Simulates a program that is not twirled: its exact probabilities, and shots drawn from them.

The circuit has at most one parameter, and `values` are its *sweep*: the values at which it runs. A
circuit without a parameter gives the same probabilities at each. An outcome is an integer with a
bit for each measurement, of which the first is the lowest. `instances.py` is for twirled circuits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from qfusion.arrays import Floats, Integers, round_for_sampling
from qfusion.execution.simulation import aer
from qfusion.execution.simulation.blocks import simulate_exactly
from qfusion.execution.simulation.costs import ALWAYS_EXACT, WIDEST_PURE, check_width
from qfusion.execution.simulation.harmonics import simulate_sweep
from qfusion.execution.simulation.operations import Operation, is_symbolic
from qfusion.execution.simulation.program import Program
from qfusion.execution.simulation.transfer import ROTATIONS


@dataclass(frozen=True)
class SweptProbabilities:
    """The result of a sweep. Both arrays have the shape (value, outcome)."""

    counts: Integers
    probabilities: Floats | None
    """None if the circuit was too wide to simulate exactly."""


def execute(
    program: Program, values: Floats, *, shots: int, seed: int, exact_qubits: int
) -> SweptProbabilities:
    """Take `shots` at each value. A noisy program wider than `exact_qubits` runs shot by shot."""
    check_width(program.width)
    rng = np.random.default_rng(seed)
    if program.width > exact_qubits and not program.is_pure:
        counts = aer.sample_counts(program, values, shots, rng)
        return SweptProbabilities(counts, probabilities=None)
    exact = compute_probabilities(program, values)
    return SweptProbabilities(draw_counts(exact, shots, rng), probabilities=exact)


def draw_counts(exact: Floats, shots: Integers | int, rng: np.random.Generator) -> Integers:
    """Draw counts from each row of probabilities. `shots` is one number, or one for each row."""
    rounded = round_for_sampling(exact)
    return rng.multinomial(shots, rounded / rounded.sum(axis=1, keepdims=True))


def compute_probabilities(program: Program, values: Floats) -> Floats:
    """Return the exact probabilities of what is read, readout errors included: (value, outcome)."""
    swept_gates = [gate for gate in program.operations if any(map(is_symbolic, gate.params))]
    if _is_suited_to_blocks(program, swept_gates):
        simulate = partial(_simulate_with_blocks, program)
    else:
        simulate = partial(aer.simulate_probabilities, program)
    # Only the swept gates decide at how many values the program must be simulated.
    swept_circuit = replace(program, operations=swept_gates).circuit
    return simulate_sweep(swept_circuit, values, simulate).clip(0, 1)


def _is_suited_to_blocks(program: Program, swept_gates: Sequence[Operation]) -> bool:
    """Tell whether `blocks.py` can simulate the program, and should be quicker than Aer."""
    widest = WIDEST_PURE if program.is_pure else ALWAYS_EXACT
    return (
        program.width <= widest
        and all(len(operation.qubits) <= 2 for operation in program.operations)
        and all(gate.name in ROTATIONS or gate.name == "u2" for gate in swept_gates)
    )


def _simulate_with_blocks(program: Program, values: Floats) -> Floats:
    """Make each symbolic angle an array, so that the values run as the instances of a twirl do."""

    @cache
    def evaluate(angle: Any) -> Any:
        if not is_symbolic(angle):
            return angle
        bindings = (dict.fromkeys(angle.parameters, value) for value in values.tolist())
        return np.array([float(angle.bind(binding)) for binding in bindings])

    operations = []
    for operation in program.operations:
        if operation.params:
            operation = operation._replace(params=tuple(map(evaluate, operation.params)))
        operations.append(operation)
    return simulate_exactly(replace(program, operations=operations), len(values))
