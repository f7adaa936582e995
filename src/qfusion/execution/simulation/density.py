"""Evaluates a small noisy circuit at many values of its parameters, with exact gradients.

VQE and the classifiers optimise through it. A circuit that runs only once goes to `blocks.py`.

A state is a Pauli vector r (see `transfer.py`), and an observable is a vector o of the same length.
The circuit is a list of *runs* with the transfer matrices R_1, …, R_N, so an expectation is

    E = o · R_N ⋯ R_1 r.

`forward` multiplies from the right, and gives the final state. `backward` multiplies from the left,
and gives the observable as it stands at the start, which serves any number of input states. With
r_n the state before run n, and o_n the observable after it, `gradient` adds up

    ∂E/∂α = o_n · (∂R_n/∂α) r_n    for each rotation of run n, whose angle is α.

A run is a product of gates and noise on the same qubits, with up to three rotations. Each angle α
is linear in the parameters, and its *waves* are 1, cos α and sin α. R_n is a sum of fixed matrices,
its *terms*, each times one wave of every rotation (`density_steps.py`). A run's own qubits are
brought to the front of the vector before it acts, since R_n is stored only on those.

A *member* is one row of a batch of parameter values.
In the subscripts of `einsum`, m is the member and n the run, while a, b and c are the waves
of the run's first, second and third rotation.
"""

from collections.abc import Container, Sequence
from functools import cache, cached_property, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Parameter
from qiskit.quantum_info import pauli_basis

from qfusion.arrays import Floats
from qfusion.devices.calibration import Qubits
from qfusion.errors import InputError
from qfusion.execution.simulation.density_steps import (
    RUN_ROTATIONS,
    DensityRun,
    DensityStep,
    build_steps,
    merge_into_runs,
)
from qfusion.execution.simulation.program import Program
from qfusion.execution.simulation.transfer import PROJECTORS, build_ground_state

Permutation = NDArray[np.intp]

MAX_QUBITS = 7
_MOST_TERMS = 3**RUN_ROTATIONS


class Pullback(NamedTuple):
    """The result of `Evaluator.backward`. All but its first field only serve the gradient."""

    observables: Floats
    """The observables as they stand at the start of the circuit: (member, Pauli string)."""
    after_runs: list[Floats]
    """The observables o_n after each run, with their entries in that run's order."""
    waves: Floats
    """1, cos α and sin α of every rotation: (rotation, wave, run, member)."""
    matrices: list[Floats]
    """Each run's R_n on its own qubits: (member, row, column), or (row, column) if it is fixed."""


class _EntryOrder(NamedTuple):
    """An order of the entries of a Pauli vector."""

    from_usual: Permutation
    to_usual: Permutation


class _Reorderings(NamedTuple):
    """The permutations at the boundaries of the runs, the circuit's two ends included.

    Each run wants its own qubits as the highest digits of a Pauli string, and at both ends a vector
    is in the usual order. None stands at a boundary where the order does not change.
    """

    forward: list[Permutation | None]
    backward: list[Permutation | None]


class Evaluator:
    """A noisy circuit as a function of its parameters. `build_evaluator` makes one.

    `values` have the shape (member, parameter). States and observables have the shape (member,
    Pauli string). A single row of any of them serves all members.
    """

    def __init__(
        self,
        width: int,
        parameters: Sequence[Parameter],
        steps: Sequence[DensityStep],
        effects: Floats,
    ) -> None:
        self.width = width
        self.parameters = parameters
        self.steps = steps
        # For each outcome, the observable whose expectation is the probability of reading it.
        self.effects = effects
        self.ground = build_ground_state(width).reshape(1, -1)

    def split_after(self, names: Container[str]) -> tuple["Evaluator", "Evaluator"]:
        """Cut the circuit in two, after the last step that depends on a parameter so named."""
        is_named = [parameter.name in names for parameter in self.parameters]
        cut = 0
        for place, step in enumerate(self.steps):
            if step.angle is not None and step.angle[:-1][is_named].any():
                cut = place + 1
        head = Evaluator(self.width, self.parameters, self.steps[:cut], self.effects)
        tail = Evaluator(self.width, self.parameters, self.steps[cut:], self.effects)
        return head, tail

    def forward(self, values: Floats, states: Floats | None = None) -> Floats:
        """Return the final states. They start from |0…0⟩ unless `states` are given."""
        if states is None:
            states = self.ground
        matrices = self._compute_matrices(self._compute_waves(values))
        *before_runs, at_end = self._reorderings.forward
        for permutation, matrix in zip(before_runs, matrices, strict=True):
            states = _apply_to_front(matrix, _reorder(states, permutation))
        return _reorder(states, at_end)

    def backward(self, values: Floats, observables: Floats) -> Pullback:
        """Pull observables back from the end of the circuit to its start."""
        waves = self._compute_waves(values)
        matrices = self._compute_matrices(waves)
        at_start, *behind_runs = self._reorderings.backward
        after_runs = []
        for permutation, matrix in zip(behind_runs[::-1], matrices[::-1], strict=True):
            observables = _reorder(observables, permutation)
            after_runs.append(observables)
            observables = _apply_to_front(matrix.swapaxes(-1, -2).copy(), observables)
        return Pullback(
            observables=_reorder(observables, at_start),
            after_runs=after_runs[::-1],
            waves=waves,
            matrices=matrices,
        )

    def gradient(self, states: Floats, pullback: Pullback) -> Floats:
        """Return ∂E/∂parameter for these input states, with the shape (member, parameter)."""
        waves = pullback.waves
        by_wave = _differentiate_by_waves(self._evaluate_terms(states, pullback), waves)
        # ∂E/∂α = ∂E/∂(sin α)·cos α − ∂E/∂(cos α)·sin α, with the shape (rotation, run, member).
        by_angle = by_wave[:, 2] * waves[:, 1] - by_wave[:, 1] * waves[:, 2]
        slopes = self._angles[..., :-1]
        return np.tensordot(by_angle, slopes, axes=((0, 1), (0, 1)))

    def _evaluate_terms(self, states: Floats, pullback: Pullback) -> Floats:
        """Return o_n · T r_n for each term T of each run that rotates: (run, term, member)."""
        _, _, rotating_runs, members = pullback.waves.shape
        term_values = np.zeros((rotating_runs, _MOST_TERMS, members))
        row = 0
        before_runs = self._reorderings.forward[:-1]
        for (_, terms, angles), permutation, matrix, observables in zip(
            self._runs, before_runs, pullback.matrices, pullback.after_runs, strict=True
        ):
            states = _reorder(states, permutation)
            if angles:
                # The outer product of o_n and r_n, summed over the qubits outside the run.
                size = terms.shape[1]
                left = observables.reshape(len(observables), size, -1)
                right = states.reshape(len(states), size, -1)
                outer = (left @ right.swapaxes(1, 2)).reshape(-1, size * size)
                term_values[row, : len(terms)] = terms.reshape(len(terms), -1) @ outer.T
                row += 1
            states = _apply_to_front(matrix, states)
        return term_values

    def _compute_waves(self, values: Floats) -> Floats:
        """Return 1, cos α and sin α of every rotation: (rotation, wave, run, member)."""
        slopes = self._angles[..., :-1]
        constants = self._angles[..., -1:]
        angles = slopes @ values.T + constants
        return np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=1)

    def _compute_matrices(self, waves: Floats) -> list[Floats]:
        """Return each run's transfer matrix. A run that rotates has one for each member."""
        products = np.einsum("anm,bnm,cnm->ncbam", *waves)
        weights_of_runs = iter(products.reshape(len(products), _MOST_TERMS, waves.shape[-1]))
        matrices = []
        for _, terms, angles in self._runs:
            if not angles:
                matrices.append(terms[0])
                continue
            # A run with fewer rotations takes the first weights, in which those it lacks give a 1.
            weights = next(weights_of_runs)[: len(terms)]
            flat_matrices = np.dot(weights.T, terms.reshape(len(terms), -1))
            matrices.append(flat_matrices.reshape(-1, *terms.shape[1:]))
        return matrices

    # These are computed on first use, since many an evaluator is only made to be split.

    @cached_property
    def _runs(self) -> list[DensityRun]:
        return merge_into_runs(self.steps)

    @cached_property
    def _angles(self) -> Floats:
        """The slopes and the constant of every α: (rotation, run, parameter + 1).

        Only runs that rotate are listed. Those with fewer rotations are padded with zeros.
        """
        rotating_runs = [run for run in self._runs if run.angles]
        angles = np.zeros((RUN_ROTATIONS, len(rotating_runs), len(self.parameters) + 1))
        for place, run in enumerate(rotating_runs):
            angles[: len(run.angles), place] = run.angles
        return angles

    @cached_property
    def _reorderings(self) -> _Reorderings:
        unchanged = np.arange(4**self.width)
        usual = _EntryOrder(unchanged, unchanged)
        orders = [usual, *(_order_by_qubits(self.width, run.qubits) for run in self._runs), usual]
        return _Reorderings(
            forward=[_find_permutation(earlier, later) for earlier, later in pairwise(orders)],
            backward=[_find_permutation(later, earlier) for earlier, later in pairwise(orders)],
        )


def build_evaluator(program: Program, parameters: Sequence[Parameter] | None = None) -> Evaluator:
    """Prepare a program for evaluation.

    Each parameter must enter linearly, in the angles of gates that `transfer.ROTATIONS` lists.
    `parameters` names the columns of the values. By default they are in Qiskit's order.
    """
    width = program.width
    if width > MAX_QUBITS:
        raise InputError(f"the compiled circuit uses {width} qubits; training allows {MAX_QUBITS}")
    parameters = list(program.circuit.parameters if parameters is None else parameters)
    return Evaluator(width, parameters, build_steps(program, parameters), _build_effects(program))


def _build_effects(program: Program) -> Floats:
    """Return an observable for each outcome, readout errors included: (outcome, Pauli string)."""
    identity = np.array([1.0, 0, 0, 0])
    effects_of_bits = [confusion @ PROJECTORS for confusion in program.confusion]
    effects = np.zeros((2 ** len(program.measured), 4**program.width))
    for outcome in range(len(effects)):
        factors = [identity] * program.width
        for bit, qubit in enumerate(program.measured):
            factors[qubit] = effects_of_bits[bit][(outcome >> bit) & 1]
        effects[outcome] = reduce(np.kron, factors[::-1])
    return effects


def to_density_matrix(state: Floats) -> NDArray[np.complex128]:
    """Return ρ = Σ r[P]·P/2^n, from the Pauli vector r of n qubits."""
    width = len(state).bit_length() // 2  # Its length is 4^n.
    return np.tensordot(state, pauli_basis(width).to_matrix(array=True), 1) / 2**width


def _differentiate_by_waves(term_values: Floats, waves: Floats) -> Floats:
    """Return ∂E/∂wave, with the shape (rotation, wave, run, member).

    For any one run, E = Σ term_values[c, b, a]·third[c]·second[b]·first[a]. So the derivative by
    one rotation's wave is that sum over the waves of the other two.
    """
    first, second, third = waves
    term_values = term_values.reshape(len(term_values), 3, 3, 3, waves.shape[3])
    third_summed = np.einsum("ncbam,cnm->banm", term_values, third)
    first_summed = np.einsum("ncbam,anm->cbnm", term_values, first)
    by_first = (third_summed * second[:, None]).sum(axis=0)
    by_second = (third_summed * first).sum(axis=1)
    by_third = (first_summed * second).sum(axis=1)
    return np.array([by_first, by_second, by_third])


@cache
def _order_by_qubits(width: int, qubits: Qubits) -> _EntryOrder:
    """Return the order in which these qubits are the highest digits, the last of them first."""
    places = np.arange(4**width).reshape([4] * width)
    axes = [width - 1 - qubit for qubit in reversed(qubits)]
    from_usual = np.moveaxis(places, axes, range(len(qubits))).ravel()
    return _EntryOrder(from_usual=from_usual, to_usual=np.argsort(from_usual))


def _find_permutation(source: _EntryOrder, target: _EntryOrder) -> Permutation | None:
    if source is target:
        return None
    return source.to_usual[target.from_usual]


def _reorder(vectors: Floats, permutation: Permutation | None) -> Floats:
    return vectors if permutation is None else vectors.take(permutation, axis=1)


def _apply_to_front(matrix: Floats, vectors: Floats) -> Floats:
    """Apply a transfer matrix to the qubits that are the highest digits of the vectors."""
    blocks = vectors.reshape(len(vectors), matrix.shape[-1], -1)
    return (matrix @ blocks).reshape(-1, vectors.shape[1])
