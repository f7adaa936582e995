"""Draws noisy shots from state vectors, for circuits whose Pauli vector would be too large.

Each shot follows one *trajectory*: at every block of `merging.py`, one of the block's Kraus
operators acts on its state ψ. That is nearly always the likeliest one. The others are *jumps*.

The chance ‖K·ψ‖² of a jump K depends on the state, as relaxation's does. But the chance of any jump
has a bound that does not. So a shot is first made a *candidate*, with the bound as its chance, and
only a candidate's state is looked at. It then jumps with the chance ‖K·ψ‖²/bound. See Lewis and
Shedler, "Simulation of nonhomogeneous Poisson processes by thinning".

The shots of an instance are evolved together, as the *columns* of one array. Shots that have not
yet been a candidate all have the same state, so they share its last column.

The *Choi matrix* of a channel with the Kraus operators K is C = Σ vec(K)·vec(K)†.
Here vec(K) lists K row by row. On a block's d = 2 or 4 basis states, K is d×d and C is d²×d².

A *block* is a channel on one or two qubits, and *step* i applies block i. An *instance* is one
random twirl of the circuit, and has its own matrix for a block. States are not kept normalised, so
each chance is taken relative to ‖ψ‖².
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import pauli_basis

from qfusion.arrays import Booleans, Floats, Integers
from qfusion.devices.calibration import Qubits
from qfusion.execution.simulation.blocks import make_neighbours
from qfusion.execution.simulation.merging import ChannelBlock, merge_channels
from qfusion.execution.simulation.program import Program

Complex = NDArray[np.complex128]

# At most this many amplitudes are evolved together. More would not stay in a processor's cache.
MOST_AMPLITUDES = 2**17
# This is added to the diagonal of the jumps' Choi matrix. Its Cholesky factor, which gives their
# Kraus operators, is then unique, and does not hang on last bits.
REGULARISER = 1e-10
# The basis states of a pair, in the order that they have once its two qubits change places.
_SWAPPED_BASIS = [0, 2, 1, 3]


class _SplitChannel(NamedTuple):
    """A block as its likeliest Kraus operator and its jumps. Axis 0 of an array is the instance."""

    qubits: Qubits
    likeliest: Complex
    """The likeliest Kraus operator, scaled so that it keeps a state's norm on average."""
    bound: Floats
    """No state has a greater chance to jump."""
    jumps: Complex
    """The Choi matrix of all the other Kraus operators."""


def sample_outcomes(
    program: Program, shots: Integers, rng: np.random.Generator
) -> Iterator[Integers]:
    """Yield, for each instance in turn, what each of its `shots[instance]` shots reads."""
    instances = len(shots)
    channels = [_split_channel(block, instances) for block in merge_channels(program)]
    all_bounds = np.reshape([channel.bound for channel in channels], (-1, instances))
    columns_at_once = max(MOST_AMPLITUDES // 2**program.width, 1)
    for instance, shot_count in enumerate(shots.tolist()):
        bounds = all_bounds[:, instance]
        # The step at which each shot is first a candidate, or len(channels) if it never is.
        chance_by_step = 1 - np.cumprod(1 - bounds)
        first_steps = np.searchsorted(chance_by_step, rng.random(shot_count))
        # Sorted by that step, the shots of a batch share a column for as long as possible. Those
        # that are never a candidate need no column of their own, and all join the last batch.
        sorted_shots = np.argsort(first_steps, kind="stable")
        candidate_count = np.count_nonzero(first_steps < len(channels))
        cuts = range(columns_at_once, candidate_count, columns_at_once)
        outcomes = np.zeros(shot_count, dtype=np.int64)
        for batch in np.split(sorted_shots, cuts):
            if len(batch) > 0:
                chances = _evolve(program, channels, instance, first_steps[batch], bounds, rng)
                outcomes[batch] = _draw_outcomes(chances, len(batch), rng)
        yield program.misread_shots(outcomes, rng)


def _split_channel(block: ChannelBlock, instances: int) -> _SplitChannel:
    """Split a block's transfer matrix. `size` is d, and n in `einsum` is the instance."""
    size = 2 ** len(block.qubits)
    real_and_imaginary = block.matrix.reshape(-1, size**4) @ _build_choi_map(len(block.qubits))
    choi = real_and_imaginary.view(complex).reshape(-1, size**2, size**2)
    likeliest_vector = _find_likeliest_operator(choi)
    likeliest = likeliest_vector.reshape(-1, size, size)
    jumps = choi - likeliest_vector * likeliest_vector.conj().swapaxes(1, 2)

    # With K the likeliest operator, ψ stays with the chance ψ†·K†K·ψ. So no chance to jump is above
    # the largest eigenvalue of 1 − K†K, which by Gershgorin's theorem is at most its largest
    # absolute row sum. The bound also leaves room for the regulariser, which adds d·REGULARISER.
    staying = likeliest.conj().swapaxes(1, 2) @ likeliest
    largest_row_sum = abs(np.eye(size) - staying).sum(axis=2).max(axis=1)
    bound = (largest_row_sum + size**3 * REGULARISER).clip(0, 1)
    mean_chance_to_stay = np.einsum("nii->n", staying).real / size
    scaled = likeliest / np.sqrt(mean_chance_to_stay)[:, None, None]
    return _SplitChannel(
        qubits=block.qubits,
        likeliest=np.broadcast_to(scaled, (instances, size, size)),
        bound=np.broadcast_to(bound, (instances,)),
        jumps=np.broadcast_to(jumps, (instances, size**2, size**2)),
    )


def _find_likeliest_operator(choi: Complex) -> Complex:
    """Return vec(K) of about the likeliest Kraus operator, as a column for each Choi matrix C.

    Any vector v gives a valid Kraus operator, C·v/√(v†·C·v), so a rough v costs only time. The best
    is C's leading eigenvector. Here v is C times its column with the largest diagonal entry.
    """
    # The rounding keeps last bits from choosing between equal entries.
    largest = np.einsum("nii->ni", choi).real.round(9).argmax(axis=1)
    vector = choi @ choi[np.arange(len(choi)), :, largest, None]
    operator = choi @ vector
    operator /= np.sqrt((vector.conj() * operator).real.sum(axis=1, keepdims=True))
    return operator


@cache
def _build_choi_map(width: int) -> Floats:
    """Return the matrix that takes a flat transfer matrix R of n qubits to its flat Choi matrix.

    C[ab, cd] = Σ R[P, Q]·P[a, c]·Q[d, b]/2^n. Real and imaginary parts stand in alternate columns.
    The sum is over the Pauli strings P and Q, while a, b, c and d number basis states.
    """
    paulis = pauli_basis(width).to_matrix(array=True)
    products = np.einsum("pac,qdb->pqabcd", paulis, paulis) / 2**width
    return np.ascontiguousarray(products.reshape(16**width, -1)).view(float)


def _evolve(
    program: Program,
    channels: Sequence[_SplitChannel],
    instance: int,
    first_steps: Integers,
    bounds: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Evolve a batch of shots, and return their chances, not normalised, as (outcome, column).

    `bounds` has this instance's bound at each step, and `first_steps` the step at which each shot
    is first a candidate.
    `first_steps` must be sorted. Column i is shot i. The last column also serves all later shots,
    none of which was ever a candidate.
    """
    is_candidate = _draw_candidates(first_steps, bounds, rng)
    candidate_counts = np.count_nonzero(is_candidate, axis=1).tolist()
    # A step needs a column for each shot that has been a candidate, and one for all the others.
    candidates_so_far = np.searchsorted(first_steps, np.arange(len(channels)), side="right")
    columns_needed = np.minimum(candidates_so_far + 1, len(first_steps)).tolist()

    # The state has an axis for each qubit, as `order` lists them, and a last one for the columns.
    width = program.width
    order = list(range(width))
    state = np.zeros((2,) * width + (1,), dtype=complex)
    state.flat[0] = 1
    for step, (qubits, likeliest, _, jumps) in enumerate(channels):
        if state.shape[-1] < columns_needed[step]:
            state = _add_columns(state, columns_needed[step], most=columns_needed[-1])
        new_order, first_axis = make_neighbours(order, qubits)
        state = state.transpose(*map(order.index, new_order), width)
        order = new_order
        # An operator's rows and columns expect the axis of its higher qubit first.
        is_swapped = order[first_axis] != qubits[-1]
        basis = _SWAPPED_BASIS if is_swapped else list(range(2 ** len(qubits)))

        before = state.reshape(2**first_axis, len(basis), -1)
        after = likeliest[instance].take(basis, 0).take(basis, 1) @ before
        if candidate_counts[step] > 0:
            shape = (2**first_axis, len(basis), -1, state.shape[-1])
            _try_jumps(
                before=before.reshape(shape).swapaxes(0, 1),
                after=after.reshape(shape).swapaxes(0, 1),
                operators=_find_jump_operators(jumps[instance], basis),
                candidates=np.flatnonzero(is_candidate[step]),
                bound=bounds[step],
                rng=rng,
            )
        state = after.reshape(state.shape)
    return _sum_chances(state, order, program.measured)


def _draw_candidates(first_steps: Integers, bounds: Floats, rng: np.random.Generator) -> Booleans:
    """Tell at which steps each shot is a candidate: (step, shot), for the shots that ever are."""
    steps = np.arange(len(bounds))[:, None]
    first_steps = first_steps[first_steps < len(bounds)]
    is_drawn = rng.random((len(bounds), len(first_steps))) < bounds[:, None]
    return np.asarray((steps == first_steps) | ((steps > first_steps) & is_drawn))


def _add_columns(state: Complex, needed: int, most: int) -> Complex:
    """Repeat the shared last column. A quarter more than needed spares most of the copying."""
    columns = min(needed + needed // 4, most)
    last_column = state.shape[-1] - 1
    return state.take(np.minimum(np.arange(columns), last_column), axis=-1)


def _find_jump_operators(choi: Complex, basis: list[int]) -> Complex:
    """Return Kraus operators in this basis: the columns of the Choi matrix's Cholesky factor."""
    size = len(basis)
    factor = np.linalg.cholesky(choi + REGULARISER * np.eye(size**2))
    return np.asarray(factor.T.reshape(-1, size, size).take(basis, 1).take(basis, 2))


def _try_jumps(
    before: Complex,
    after: Complex,
    operators: Complex,
    candidates: Integers,
    bound: float,
    rng: np.random.Generator,
) -> None:
    """Let each candidate jump, with the jump's chance over the bound, and write that into `after`.

    `before` and `after` are views of the states on both sides of the likeliest operator. Their
    shape is (the block's qubits, the qubits before them, the qubits behind them, column).
    """
    draws = rng.random(len(candidates))
    for column, draw in zip(candidates.tolist(), draws.tolist(), strict=True):
        state = before[..., column].reshape(len(before), -1)
        # The chance of K is Tr(K·ρ·K†)/Tr ρ, where ρ is the reduced state of the block's qubits.
        density = state @ state.conj().T
        chances = ((operators @ density) * operators.conj()).real.sum(axis=(1, 2))
        jump = int(chances.cumsum().searchsorted(draw * bound * density.trace().real))
        if jump < len(chances):
            jumped = operators[jump] @ state / np.sqrt(chances[jump])
            after[..., column] = jumped.reshape(after.shape[:-1])


def _sum_chances(state: Complex, order: list[int], measured: Sequence[int]) -> Floats:
    """Add up the squared amplitudes over the unmeasured qubits: (outcome, column)."""
    unmeasured = [qubit for qubit in order if qubit not in measured]
    # An outcome's highest bit comes first.
    axes = [order.index(qubit) for qubit in (*measured[::-1], *unmeasured)]
    squares = (state.real**2 + state.imag**2).transpose(*axes, len(order))
    return np.asarray(squares.reshape(2 ** len(measured), -1, state.shape[-1]).sum(axis=1))


def _draw_outcomes(chances: Floats, shots: int, rng: np.random.Generator) -> Integers:
    """Draw one outcome from each column but the last, and all the remaining shots from that."""
    cumulative = (chances / chances.sum(axis=0)).cumsum(axis=0)
    draws = rng.random(shots)
    last_column = cumulative.shape[1] - 1
    from_single_columns = (cumulative[:, :last_column] < draws[:last_column]).sum(axis=0)
    from_shared_column = np.searchsorted(cumulative[:, last_column], draws[last_column:])
    outcomes = np.append(from_single_columns, from_shared_column)
    # Rounding may leave the last cumulative chance just below a draw.
    return np.minimum(outcomes, len(cumulative) - 1)
