"""Correcting counts for misread bits.

A readout *matrix* holds at [r, s] the chance of reading r when the state s was prepared. There are
two corrections: with the full matrix of all bits, and with a 2 × 2 matrix for each bit, which takes
their errors as independent. Both return probabilities that are positive and add up to 1.

An *outcome* is a string of bits with bit 0 last, as Qiskit writes it.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import nnls

from qfusion.arrays import Floats

Counts = Mapping[str, float]

MAX_FULL_QUBITS = 10
# The equation that the probabilities add up to 1 has this weight in the least squares.
SUM_WEIGHT = 1e3
# A bit whose matrix has no greater determinant than this reads hardly better than a coin.
LEAST_DETERMINANT = 0.02
# The inverse on the outcomes that were seen is built in blocks of about this many entries.
BLOCK_ENTRIES = 2**22


def as_vector(counts: Counts, bits: int) -> Floats:
    """Return the share of each of the 2^bits outcomes, indexed by the outcome as a number."""
    vector = np.zeros(2**bits)
    vector[[int(outcome, 2) for outcome in counts]] = list(counts.values())
    return vector / vector.sum()


def build_full_matrix(calibration: Mapping[str, Counts]) -> Floats:
    """Build the full matrix from the counts of each of the 2^n prepared states.

    For one bit, `calibration` might be {"0": {"0": 98, "1": 2}, "1": {"0": 5, "1": 95}}.
    """
    bits = len(next(iter(calibration)))
    if bits > MAX_FULL_QUBITS:
        raise ValueError(f"a full matrix of {bits} qubits; the limit is {MAX_FULL_QUBITS}")
    states = [f"{state:0{bits}b}" for state in range(2**bits)]
    return np.column_stack([as_vector(calibration[state], bits) for state in states])


def correct_full(counts: Counts, matrix: Floats) -> dict[str, float]:
    """Return the distribution that `matrix` takes nearest to the counts, in least squares."""
    state_count = len(matrix)
    bits = state_count.bit_length() - 1
    equations = np.vstack([matrix, np.full(state_count, SUM_WEIGHT)])
    targets = np.append(as_vector(counts, bits), SUM_WEIGHT)
    solution, _ = nnls(equations, targets, maxiter=100 * state_count)
    chances = (solution / solution.sum()).tolist()
    return {f"{state:0{bits}b}": chance for state, chance in enumerate(chances) if chance}


def build_per_qubit_matrices(zeros: Counts, ones: Counts) -> Floats:
    """Build each bit's matrix from the counts of two states, all 0 and all 1: (bit, 2, 2)."""
    one_if_zero = _list_shares(zeros) @ _list_bits(zeros)
    one_if_one = _list_shares(ones) @ _list_bits(ones)
    matrices = np.array([[1 - one_if_zero, 1 - one_if_one], [one_if_zero, one_if_one]])
    return matrices.transpose(2, 0, 1)


def correct_per_qubit(counts: Counts, matrices: Floats | Sequence[Floats]) -> dict[str, float]:
    """Invert each bit's matrix, on the outcomes that were seen.

    The inverse of the whole readout has the entries M⁻¹[s, r] = Π inverse_b[s_b, r_b], a product
    over the bits b. Only those between seen outcomes are worked out. So the cost is the square of
    their number times the bits, and never 2^n. A bit that reads like a coin is left as it is.
    """
    bits = _list_bits(counts)
    shares = _list_shares(counts)
    is_usable = np.linalg.det(matrices)[:, None, None] > LEAST_DETERMINANT
    inverses = np.linalg.inv(np.where(is_usable, matrices, np.eye(2)))

    # ln|M⁻¹[s, r]| is a sum over the bits, and so the product of a row for s and a row for r. That
    # of r holds each bit's logarithm if s_b = 0, and then if s_b = 1. That of s picks among them.
    logs = np.log(np.abs(inverses).clip(1e-30))
    logs_if_zero = logs[:, 0, 0] * (1 - bits) + logs[:, 0, 1] * bits
    logs_if_one = logs[:, 1, 0] * (1 - bits) + logs[:, 1, 1] * bits
    read_rows = np.hstack([logs_if_zero, logs_if_one])
    prepared_rows = np.hstack([1 - bits, bits])

    # Each inverse is negative just off its diagonal. So M⁻¹[s, r] has the sign of s times that of
    # r, where an outcome is negative if it has an odd number of ones.
    signs = (-1) ** bits.sum(axis=1)
    block_count = len(prepared_rows) ** 2 // BLOCK_ENTRIES + 1
    # Exponentials that underflow are slow, hence the clip.
    unsigned = [
        np.exp((block @ read_rows.T).clip(-200)) @ (signs * shares)
        for block in np.array_split(prepared_rows, block_count)
    ]
    quasi_probabilities = signs * np.concatenate(unsigned)

    chances = project_to_probabilities(quasi_probabilities).tolist()
    return {outcome: chance for outcome, chance in zip(counts, chances, strict=True) if chance}


def project_to_probabilities(values: Floats) -> Floats:
    """Return the probabilities that are nearest to `values`, by Euclidean distance.

    They are the values less one common shift, and 0 where that would be negative.
    """
    descending = np.sort(values)[::-1]
    # Entry k is the shift with which the k + 1 largest values add up to 1.
    shifts = (descending.cumsum() - 1) / np.arange(1, len(values) + 1)
    # The right one keeps the most values, while all that it keeps stay positive.
    shift = shifts[descending > shifts][-1]
    return np.asarray((values - shift).clip(0))


def _list_bits(counts: Counts) -> Floats:
    """Return the bits of each outcome that was seen, with bit 0 first: (outcome, bit)."""
    return np.array([list(map(int, outcome[::-1])) for outcome in counts], dtype=float)


def _list_shares(counts: Counts) -> Floats:
    """Return the share of the shots that gave each outcome that was seen: (outcome,)."""
    shots = np.array(list(counts.values()), dtype=float)
    return shots / shots.sum()
