"""States as Pauli vectors, and the operations of a program as matrices that act on them.

The *Pauli vector* of a state ρ of n qubits holds the 4^n real numbers r[P] = Tr(P·ρ). A Pauli
string P is numbered by a digit in base 4 for each qubit, in the order I, X, Y, Z. Qubit 0 is the
lowest digit. A channel E takes r to R·r, where its *transfer matrix* is R[P, Q] = Tr(P·E(Q))/2^n.
In the matrix of an operation, the operation's first qubit is the lowest digit.

A *program* lists a circuit's gates and noise (`program.py`). It may stand for many *instances* of a
twirled circuit, which differ only in angles. Such an angle is an array of the shape (instance,).
Its channel is a *stack* of matrices, with the shape (instance, row, column).
`blocks.py` and `density.py` both build on this module.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PTM, Operator, Pauli

from qfusion.arrays import Floats
from qfusion.devices.calibration import Qubits
from qfusion.devices.channels import relaxation_transfer, transfer_matrix
from qfusion.execution.simulation.operations import RELAXATION, as_instruction
from qfusion.execution.simulation.program import Program


class PauliRotation(NamedTuple):
    """The rotation exp(−i·α·P/2), whose angle α is a multiple of one of a gate's angles."""

    axis: str
    """The Pauli string P. Its last letter is on the gate's first qubit."""
    angle_index: int = 0
    factor: float = 1


# Each gate that has angles, as Pauli rotations in the order of time.
_Z = (PauliRotation("Z"),)
_EULER = (PauliRotation("Z", angle_index=2), PauliRotation("Y"), PauliRotation("Z", angle_index=1))
ROTATIONS = {
    "rz": _Z,
    "p": _Z,
    "u1": _Z,
    "u": _EULER,
    "u3": _EULER,
    "rx": (PauliRotation("X"),),
    "ry": (PauliRotation("Y"),),
    "rzx": (PauliRotation("XZ"),),
    "cp": (
        PauliRotation("IZ", factor=0.5),
        PauliRotation("ZI", factor=0.5),
        PauliRotation("ZZ", factor=-0.5),
    ),
    "rzz": (PauliRotation("ZZ"),),
    "xx_plus_yy": (
        PauliRotation("IZ", angle_index=1),
        PauliRotation("XX", factor=0.5),
        PauliRotation("YY", factor=0.5),
        PauliRotation("IZ", angle_index=1, factor=-1),
    ),
}
# These gates are diagonal, so they commute with one another.
PHASE_GATES = frozenset({"rz", "p", "u1", "cp", "rzz", "cz"})

# The transfer matrix of a qubit to which nothing happens.
IDENTITY = np.eye(4)
# From one qubit's Pauli vector to the probabilities of |0⟩ and |1⟩, whose projectors are (I ± Z)/2.
PROJECTORS = np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / 2

# The stacks of this many Z rotations are computed in one call of NumPy.
_Z_ROTATIONS_AT_ONCE = 256
# A flat 4×4 matrix M times one of these is the flat 16×16 matrix M ⊗ ones, or ones ⊗ M.
_SPREAD_AS_HIGH = np.kron(np.eye(16).reshape(16, 4, 4), np.ones((4, 4))).reshape(16, -1)
_SPREAD_AS_LOW = np.kron(np.ones((4, 4)), np.eye(16).reshape(16, 4, 4)).reshape(16, -1)
# The order of the entries of a flat 16×16 matrix, once its two qubits have changed places.
_SWAPPED_ENTRIES = np.arange(256).reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).ravel()


def build_ground_state(width: int) -> Floats:
    """Return the Pauli vector of |0…0⟩, with an axis of length 4 for each qubit.

    It is 1 for every string of I and Z, and 0 for every string with an X or a Y.
    """
    state = np.ones((4,) * width)
    for axis in range(width):
        state.swapaxes(0, axis)[1:3] = 0
    return state


def generate_channels(program: Program) -> Iterator[tuple[Qubits, Floats, bool]]:
    """Yield `(qubits, matrix, is_phase)` for each operation and each gate's noise, in order.

    `is_phase` tells whether the channel is one of PHASE_GATES. No angle may be symbolic, and one
    that is an array gives a stack. The tuples are plain, since this is a simulation's inner loop.
    """
    errors = {kind: transfer_matrix(error) for kind, error in program.errors.items()}
    rz_stacks = _generate_rz_stacks(program)
    for name, qubits, params in program.operations:
        has_array = np.ndarray in map(type, params)
        if not has_array:
            yield qubits, compute_transfer(name, params), name in PHASE_GATES
        elif name == "rz":
            yield qubits, next(rz_stacks), True
        else:
            for stack in _generate_rotation_stacks(name, params):
                yield qubits, stack, name in PHASE_GATES
        if (name, qubits) in errors:
            yield qubits, errors[name, qubits], False


def _generate_rotation_stacks(name: str, params: tuple[Floats | float, ...]) -> Iterator[Floats]:
    """Yield a stack for each Pauli rotation of a gate whose angles include an array."""
    if name == "u2":
        name = "u"
        params = (np.pi / 2, *params)
    for axis, angle_index, factor in ROTATIONS[name]:
        angles = factor * np.reshape(params[angle_index], (-1, 1, 1))
        yield compute_rotation(axis, angles)


def _generate_rz_stacks(program: Program) -> Iterator[Floats]:
    """Yield the stack of each rz gate whose angle is an array, in the program's order.

    A twirl has such a rotation before every gate, so it pays to compute many of them together.
    """
    all_angles = [
        params[0]
        for name, _, params in program.operations
        if name == "rz" and isinstance(params[0], np.ndarray)
    ]
    for first in range(0, len(all_angles), _Z_ROTATIONS_AT_ONCE):
        angles = np.array(all_angles[first : first + _Z_ROTATIONS_AT_ONCE])  # (gate, instance)
        weights = np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=-1)
        matrices = weights.reshape(-1, 3) @ compute_rotation_terms("Z").reshape(3, 16)
        yield from matrices.reshape(*angles.shape, 4, 4)


@lru_cache(maxsize=4096)
def compute_transfer(name: str, params: tuple[float, ...]) -> Floats:
    """Return the transfer matrix of an operation whose parameters are plain numbers."""
    if name in ROTATIONS:
        rotations = [
            compute_rotation(axis, factor * params[angle_index])
            for axis, angle_index, factor in ROTATIONS[name]
        ]
        return compose(rotations)
    if name == RELAXATION:
        return relaxation_transfer(*params)
    return _convert_unitary(Operator(as_instruction(name, params)))


def compute_rotation(axis: str, angle: Floats | float) -> Floats:
    """Return a Pauli rotation's transfer matrix, or a stack for angles of the shape (n, 1, 1)."""
    constant, cosine_term, sine_term = compute_rotation_terms(axis)
    return np.asarray(constant + np.cos(angle) * cosine_term + np.sin(angle) * sine_term)


@cache
def compute_rotation_terms(axis: str) -> Floats:
    """Return the matrices A, B and C of a Pauli rotation: R(α) = A + B·cos α + C·sin α.

    They follow from R(0) = A + B, R(π) = A − B and R(π/2) = A + C.
    """
    pauli = Pauli(axis).to_matrix()

    def rotate_by(angle: float) -> Floats:
        unitary = np.cos(angle / 2) * np.eye(len(pauli)) - 1j * np.sin(angle / 2) * pauli
        return _convert_unitary(Operator(unitary))

    no_turn = rotate_by(0)
    half_turn = rotate_by(np.pi)
    constant = (no_turn + half_turn) / 2
    cosine_term = (no_turn - half_turn) / 2
    sine_term = rotate_by(np.pi / 2) - constant
    # Every entry is 0 or ±1, up to a rounding error that is removed here.
    return np.stack([constant, cosine_term, sine_term]).round(12)


def _convert_unitary(unitary: Operator) -> Floats:
    return np.ascontiguousarray(PTM(unitary).data.real)


def compose(channels: Sequence[Floats]) -> Floats:
    """Multiply matrices or stacks that are listed in the order in which they act."""
    return np.asarray(reduce(np.matmul, reversed(channels)))


def join_qubits(low: Floats, high: Floats) -> Floats:
    """Return high ⊗ low, the channel of a pair, from the matrix or the stack of each qubit.

    On matrices this small, spreading them by a product is quicker than `np.kron` or broadcasting.
    """
    joined = (high.reshape(-1, 16) @ _SPREAD_AS_HIGH) * (low.reshape(-1, 16) @ _SPREAD_AS_LOW)
    shape = (-1, 16, 16) if len(joined) > 1 else (16, 16)
    return np.asarray(joined.reshape(shape))


def swap_qubits(matrix: Floats) -> Floats:
    """Return the matrix or the stack of a two-qubit channel, with its qubits in the other order."""
    return matrix.reshape(-1, 256).take(_SWAPPED_ENTRIES, axis=1).reshape(matrix.shape)
