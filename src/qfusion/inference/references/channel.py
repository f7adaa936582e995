"""The hit rate of every shape of circuit under noise. docs/channel.md derives the equations.

A circuit is a sequence of blocks: the preparation A or its inverse, the oracle S_x and the
reflection S_0. Each block is a 5×5 matrix on a state (w, x, z, u, v). This module multiplies the
matrices in the order of the circuit, and reads out the state that they leave. `channel_blocks`
builds the matrices, and `channel_parameters` defines their inputs.

Many guesses at the angle and the noise are worked out at once, and each is a *row*. The two public
functions have rows as their first axis. Elsewhere rows are last, because NumPy is slow along a
short axis: a matrix has the shape (5, 5, row), a state (5, row), and any other array (row,).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from qfusion.arrays import Floats
from qfusion.inference.references.channel_blocks import (
    Plane,
    build_oracle,
    build_preparation,
    build_reflection,
    build_zeros_signal,
    locate_plane,
)
from qfusion.inference.references.channel_parameters import ChannelNoise, Structure, unpack_noise
from qfusion.inference.shapes import ECHO, ECHO_OFF, FOLD, POWER, READOUT, Shape

__all__ = ["ChannelNoise", "Structure", "hit_rates", "losses"]

# s₀, the state |0…0⟩: every shot is in the plane, at the upper pole of z.
_START = np.array([1.0, 0, 1, 0, 0])
# A role in neither tuple below is taken, without any error, to have the oracle off and to read good
# or bad. So a new role must join the tuples that apply, and `counts_zeros`, `has_reflection` and
# `queries` of `Shape` must agree. If it is not made of iterations, it also needs its own case in
# `_run_circuits` and `_typical_losses`, as FOLD has.

# These circuits stop before their last S_0, have no closing A, and count all zeros as a hit.
_ECHO_ROLES = (ECHO, ECHO_OFF)
# The iterations of these circuits have the oracle switched on.
_ORACLE_ROLES = (POWER, ECHO)
# Squaring a matrix costs as much as applying it five times, so it pays only for more steps.
_MOST_SINGLE_STEPS = 10


def hit_rates(
    phi: Floats, unknowns: Floats, shapes: Sequence[Shape], structure: Structure
) -> Floats:
    """Predict the chance of a hit in each shape of circuit, as an array (row, shape).

    `phi` is the angle φ = 2θ, (row,). `unknowns` holds the fields of `ChannelNoise`, (row, field).
    """
    noise = unpack_noise(unknowns, structure)
    plane = locate_plane(phi, structure)
    states = _run_circuits(shapes, plane, noise, structure)
    readout = _build_readout(noise, structure)

    # Every circuit that reads good or bad ends with A. So g·N_A is worked out once for them all.
    closing_loss = structure.preparation * np.exp(noise.loss)
    closing = build_preparation(closing_loss, plane, noise, structure)
    good_signal = np.einsum("ir,ijr->jr", plane.good_signal, closing)
    zeros_signal = build_zeros_signal(len(phi), structure)

    rates = np.empty((len(shapes), len(phi)))
    for place, shape in enumerate(shapes):
        if shape.role == READOUT:
            rates[place] = readout.all_right
        elif shape.role in _ECHO_ROLES:
            signal = np.einsum("ir,ir->r", zeros_signal, states[shape])
            rates[place] = readout.read_zeros(signal, structure.zeros_floor)
        else:
            signal = np.einsum("ir,ir->r", good_signal, states[shape])
            rates[place] = readout.read_good(signal, structure.floor)
    return np.ascontiguousarray(rates.clip(0, 1).T)


def losses(unknowns: Floats, shapes: Sequence[Shape], structure: Structure) -> Floats:
    """Add up the losses of the blocks in each shape of circuit, as an array (row, shape).

    The sum is −ln of the chance that no gate has an error. `unknowns` is as for `hit_rates`.
    """
    noise = unpack_noise(unknowns, structure)
    # Equation 4, for the closing A, a fold's further gates, an iteration's A and A†, and S_0.
    excess = [np.zeros_like(noise.loss), noise.fold, noise.opening, noise.reflection]
    factors = np.exp(np.add(excess, noise.loss))  # (kind of block, row)
    typical = np.array([_typical_losses(shape, structure) for shape in shapes])
    return np.asarray((typical @ factors).T)


def _typical_losses(shape: Shape, structure: Structure) -> tuple[float, float, float, float]:
    """Return what typical gates lose in one circuit, for each kind of block in `losses`."""
    closing = 0.0 if shape.counts_zeros else structure.preparation
    fold = structure.preparation * 2 if shape.role == FOLD else 0.0
    openings = structure.opening * 2 * shape.power
    reflection_count = shape.power - 1 if shape.role in _ECHO_ROLES else shape.power
    return closing, fold, openings, structure.reflection * reflection_count


def _run_circuits(
    shapes: Sequence[Shape], plane: Plane, noise: ChannelNoise, structure: Structure
) -> dict[Shape, Floats]:
    """Return the state that each circuit has before its closing A, if any (equation 11)."""
    rows = len(noise.loss)
    states = {Shape(POWER): np.broadcast_to(_START[:, None], (5, rows))}

    if any(shape.role == FOLD for shape in shapes):
        fold_loss = 2 * structure.preparation * np.exp(noise.loss + noise.fold)
        states[Shape(FOLD)] = _apply_to_start(build_preparation(fold_loss, plane, noise, structure))

    iterated = [shape for shape in shapes if shape.power > 0]
    if not iterated:
        return states

    opening_loss = structure.opening * np.exp(noise.loss + noise.opening)
    opening = build_preparation(opening_loss, plane, noise, structure)
    reflection_loss = structure.reflection * np.exp(noise.loss + noise.reflection)
    reflection = build_reflection(reflection_loss, plane, noise, structure)

    with_oracle = [shape for shape in iterated if shape.role in _ORACLE_ROLES]
    if with_oracle:
        echo = _multiply(opening, _multiply(build_oracle(plane), opening))
        states |= _run_iterations(with_oracle, echo, reflection)

    without_oracle = [shape for shape in iterated if shape.role not in _ORACLE_ROLES]
    if without_oracle:
        echo = _multiply(opening, opening)
        states |= _run_iterations(without_oracle, echo, reflection)
    return states


def _run_iterations(
    shapes: Sequence[Shape], echo: Floats, reflection: Floats
) -> dict[Shape, Floats]:
    """Return the state of each circuit after its iterations. Every power must be at least 1.

    An iteration is `echo`, the matrix E of A†·S_x·A, and then `reflection`, the matrix S of S_0.
    The circuits are taken by rising power, so that each goes on from the state of the one before.
    """
    step = _multiply(echo, reflection)
    # `state` is always (E·S)^(power − 1)·E·s₀, which lacks only the last S_0.
    state = _apply_to_start(echo)
    power = 1
    states = {}
    for shape in sorted(shapes, key=lambda shape: shape.power):
        state = _apply_repeatedly(step, shape.power - power, state)
        power = shape.power
        states[shape] = state if shape.counts_zeros else _apply(reflection, state)
    return states


class _Readout(NamedTuple):
    """The errors of measurement."""

    all_right: Floats
    """q, the chance that every objective qubit is read as it is."""
    bad_as_good: Floats
    """The chance that a bad outcome is read as good."""
    good_as_good: Floats
    """The chance that a good outcome is read as good."""
    echo_misread: Floats
    """η, the chance that some qubit of an echo is misread."""
    false_zeros: Floats
    """How often such a misread gives all zeros, beyond chance."""

    def read_good(self, signal: Floats, floor: float) -> Floats:
        """Return the hit rate of a state that is good with the chance f + signal (equation 12)."""
        good = floor + signal
        return self.bad_as_good + (self.good_as_good - self.bad_as_good) * good

    def read_zeros(self, signal: Floats, zeros_floor: float) -> Floats:
        """Return the hit rate of a state that is 0…0 with the chance c + signal (equation 13)."""
        false_hits = self.echo_misread * self.false_zeros * (1 - zeros_floor - signal)
        return zeros_floor + (1 - self.echo_misread) * signal + false_hits


def _build_readout(noise: ChannelNoise, structure: Structure) -> _Readout:
    """Work out the chances that equations 12 and 13 need."""
    qubit_error = expit(noise.misread) / 2  # ε
    all_right = (1 - qubit_error) ** structure.objectives
    some_wrong = 1 - all_right
    # A single objective qubit has no other to differ from.
    unevenness = np.exp(noise.uneven_misread) if structure.objectives > 1 else 1.0
    turns_good = np.minimum(structure.near / structure.objectives * unevenness, 1)
    return _Readout(
        all_right=all_right,
        bad_as_good=some_wrong * turns_good,
        good_as_good=all_right + some_wrong * (1 - structure.exposed),
        echo_misread=-np.expm1(-structure.qubits * qubit_error * np.exp(noise.misread_zeros)),
        false_zeros=noise.false_zeros,
    )


def _multiply(left: Floats, right: Floats) -> Floats:
    """Multiply two matrices, row by row. `right` acts first."""
    return np.asarray(np.einsum("ijr,jkr->ikr", left, right))


def _apply(matrix: Floats, state: Floats) -> Floats:
    """Apply a matrix to a state, row by row."""
    return np.asarray(np.einsum("ijr,jr->ir", matrix, state))


def _apply_to_start(matrix: Floats) -> Floats:
    """Return matrix·s₀. With a vector on its left, `@` sums over the matrix's second axis."""
    return _START @ matrix


def _apply_repeatedly(matrix: Floats, times: int, state: Floats) -> Floats:
    """Return matrix^times·state, by repeated squaring for as long as that is quicker."""
    while times > _MOST_SINGLE_STEPS:
        if times % 2 == 1:
            state = _apply(matrix, state)
        matrix = _multiply(matrix, matrix)
        times //= 2
    for _ in range(times):
        state = _apply(matrix, state)
    return state
