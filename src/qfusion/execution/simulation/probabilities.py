"""Exact outcome probabilities, and shots drawn from them.

An outcome is an integer whose bit i is classical bit i, so bit 0 is written rightmost.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from qiskit.circuit import ParameterExpression

from qfusion.arrays import Floats, Integers, for_drawing
from qfusion.execution.simulation import aer
from qfusion.execution.simulation.blocks import evolved
from qfusion.execution.simulation.costs import ALWAYS_EXACT, WIDEST_PURE, check_width
from qfusion.execution.simulation.harmonics import over_sweep
from qfusion.execution.simulation.program import Program
from qfusion.execution.simulation.transfer import ROTATIONS


@dataclass(frozen=True)
class SweptProbabilities:
    """One row for each parameter value, one column for each outcome."""

    counts: Integers
    probabilities: Floats | None
    """None if the circuit was too wide to simulate exactly."""


def execute(
    program: Program, values: Floats, *, shots: int, seed: int, exact_qubits: int
) -> SweptProbabilities:
    width = program.width
    check_width(width)
    rng = np.random.default_rng(seed)
    if width > exact_qubits and not program.is_pure:
        return SweptProbabilities(
            np.array([aer.sampled_counts(program, t, shots, rng) for t in values]), None
        )
    exact = probabilities(program, values)
    return SweptProbabilities(drawn(exact, shots, rng), exact)


def drawn(exact: Floats, shots: Integers | int, rng: np.random.Generator) -> Integers:
    """Counts, from each row of probabilities."""
    rounded = for_drawing(exact)
    return rng.multinomial(shots, rounded / rounded.sum(axis=1, keepdims=True))


def probabilities(program: Program, values: Floats) -> Floats:
    """Exact probabilities of what is read, readout errors included."""
    swept = [step for step in program.operations if any(map(_is_free, step.params))]
    suits_blocks = (
        program.width <= (WIDEST_PURE if program.is_pure else ALWAYS_EXACT)
        and all(len(step.qubits) <= 2 for step in program.operations)
        and all(step.name in (*ROTATIONS, "u2") for step in swept)
    )
    simulate = partial(_by_blocks if suits_blocks else aer.probabilities, program)
    return over_sweep(replace(program, operations=swept).circuit, values, simulate).clip(0, 1)


def _is_free(angle: Any) -> bool:
    return isinstance(angle, ParameterExpression)


def _by_blocks(program: Program, values: Floats) -> Floats:
    """The parameter's values are taken as the instances of a twirl are."""

    @cache
    def swept(angle: Any) -> Any:
        if not _is_free(angle):
            return angle
        bindings = (dict.fromkeys(angle.parameters, value) for value in values.tolist())
        return np.array([float(angle.bind(each)) for each in bindings])

    operations = [
        step._replace(params=tuple(map(swept, step.params))) if step.params else step
        for step in program.operations
    ]
    return evolved(replace(program, operations=operations), len(values))
