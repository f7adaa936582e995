"""Correcting counts for misread bits. Both forms return probabilities: none negative, sum 1."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import nnls

from qfusion.arrays import Floats

Counts = Mapping[str, float]

MAX_FULL_QUBITS = 10


def as_vector(counts: Counts, bits: int) -> Floats:
    """Probabilities, indexed by the outcome as a number."""
    vector = np.zeros(2**bits)
    vector[[int(outcome, 2) for outcome in counts]] = list(counts.values())
    return vector / vector.sum()


def full_matrix(calibration: Mapping[str, Counts]) -> Floats:
    """P(read r | prepared s) at [r, s], from the counts of all 2^n prepared states."""
    bits = len(next(iter(calibration)))
    if bits > MAX_FULL_QUBITS:
        raise ValueError(f"a full matrix of {bits} qubits; the limit is {MAX_FULL_QUBITS}")
    return np.column_stack([as_vector(calibration[f"{s:0{bits}b}"], bits) for s in range(2**bits)])


def correct_full(counts: Counts, matrix: Floats) -> dict[str, float]:
    """The distribution that the matrix takes nearest to the counts, in least squares."""
    bits = len(matrix).bit_length() - 1
    # A heavy last row holds the sum at 1.
    heavy = np.vstack([matrix, np.full(len(matrix), 1e3)])
    found, _ = nnls(heavy, np.append(as_vector(counts, bits), 1e3), maxiter=100 * len(matrix))
    return {f"{state:0{bits}b}": p for state, p in enumerate((found / found.sum()).tolist()) if p}


def _bits(counts: Counts) -> tuple[Floats, Floats]:
    """A row for each outcome with bit 0 first, and each outcome's share."""
    shares = np.array(list(counts.values()), dtype=float)
    return np.array(
        [list(map(int, outcome[::-1])) for outcome in counts], dtype=float
    ), shares / shares.sum()


def per_qubit_matrices(zeros: Counts, ones: Counts) -> Floats:
    """A 2 × 2 matrix for each bit, from the counts of just two states: all 0 and all 1."""
    up, stays = (shares @ bits for bits, shares in map(_bits, (zeros, ones)))
    return np.array([[1 - up, 1 - stays], [up, stays]]).transpose(2, 0, 1)


def correct_per_qubit(counts: Counts, matrices: Floats | Sequence[Floats]) -> dict[str, float]:
    """Inverts each bit's matrix, on the outcomes that were seen.

    The cost is the square of their number times the bits, and never 2^n. A bit whose readout is no
    better than a coin is left as it is.
    """
    bits, shares = _bits(counts)
    usable = np.linalg.det(matrices)[:, None, None] > 0.02
    inverses = np.linalg.inv(np.where(usable, matrices, np.eye(2)))
    logs = np.log(np.abs(inverses).clip(1e-30))
    # ln|inverse| at each bit, for a row that has 0 there and for one that has 1.
    columns = np.hstack([logs[:, row, 0] * (1 - bits) + logs[:, row, 1] * bits for row in (0, 1)])
    rows, signs = np.hstack([1 - bits, bits]), (-1) ** bits.sum(axis=1)
    blocks = np.array_split(rows, len(rows) ** 2 // 2**22 + 1)
    quasi = signs * np.concatenate(
        [np.exp((b @ columns.T).clip(-200)) @ (signs * shares) for b in blocks]
    )
    found = nearest_probabilities(quasi)
    return {outcome: p for outcome, p in zip(counts, found.tolist(), strict=True) if p}


def nearest_probabilities(values: Floats) -> Floats:
    """The Euclidean projection onto the probability simplex."""
    descending = np.sort(values)[::-1]
    shifts = (descending.cumsum() - 1) / np.arange(1, len(values) + 1)
    return np.asarray((values - shifts[descending > shifts][-1]).clip(0))
