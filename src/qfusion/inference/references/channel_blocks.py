"""The 5×5 matrix of each block of a circuit. The equations are those of docs/channel.md.

The matrices act on a state (w, x, z, u, v):

- w is the share of shots that are still in the plane of the good and bad states.
- (x, z) is their Bloch vector, with z along |0…0⟩.
- The other shots are *lost*. u is how much more often they read good than a mixed state would.
- v is how much more often they read all zeros.

Many guesses at the angle and the noise are worked out at once, and each is a *row*. A matrix has
the shape (5, 5, row), a vector (5, row), and any other array (row,) unless it says otherwise.
Rows are the last axis because NumPy is slow along a short one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, exprel

from qfusion.arrays import Floats
from qfusion.inference.references.channel_parameters import ChannelNoise, Structure

# The places of the five numbers in a state.
W, X, Z, U, V = range(5)
# An error may flip the objective this much more often than a coin would.
MOST_MIXED = 1.25
# Some errors hardly move the state, on however many qubits. This is the 0.03 of equation 9.
RETURNED = 0.03
# A block with this loss leaves no signal. The cap keeps its exponentials in range.
LARGEST_LOSS = 30

# A *form* is a linear function of the (w, x, z) that enter a block, held as its three
# coefficients: (3, row). These two forms are w and z themselves.
_W_FORM = np.array([[1.0], [0.0], [0.0]])
_Z_FORM = np.array([[0.0], [0.0], [1.0]])


class Axis(NamedTuple):
    """A unit Bloch vector. It points to the *upper* pole, and away from the *lower* one."""

    x: Floats
    z: Floats


_Z_AXIS = Axis(x=np.zeros(1), z=np.ones(1))


class Plane(NamedTuple):
    """Where the good and bad states lie, which depends on the angle alone."""

    axis: Axis
    """b = (sin φ, cos φ). Its upper pole is the bad state, and its lower pole the good one."""
    good_signal: Floats
    """The vector g of equation 1. A state s reads good with the chance f + g·s."""
    rarity: Floats
    """ρ = cos⁴φ. It is near 1 if the good outcome, or the bad one, is rare."""


def locate_plane(phi: Floats, structure: Structure) -> Plane:
    """Place the good and bad states for each angle φ = 2θ."""
    axis = Axis(x=np.sin(phi), z=np.cos(phi))
    good_signal = np.zeros((5, len(phi)))
    good_signal[W] = 0.5 - structure.floor
    good_signal[X] = -axis.x / 2
    good_signal[Z] = -axis.z / 2
    good_signal[U] = 1
    return Plane(axis, good_signal, rarity=np.square(np.square(axis.z)))


def build_zeros_signal(rows: int, structure: Structure) -> Floats:
    """Build the vector h of equation 2. A state s reads all zeros with the chance c + h·s."""
    zeros_signal = np.zeros((5, rows))
    zeros_signal[W] = 0.5 - structure.zeros_floor
    zeros_signal[Z] = 0.5
    zeros_signal[V] = 1
    return zeros_signal


def build_oracle(plane: Plane) -> Floats:
    """Build R_x, the noiseless S_x, which mirrors the Bloch vector in the axis b (equation 3)."""
    x, z = plane.axis
    matrix = np.eye(5)[..., None].repeat(len(x), axis=2)
    matrix[X, X] = x * x - z * z
    matrix[Z, Z] = z * z - x * x
    matrix[X, Z] = matrix[Z, X] = 2 * x * z
    return matrix


def build_preparation(
    loss: Floats, plane: Plane, noise: ChannelNoise, structure: Structure
) -> Floats:
    """Build N_A(λ), the noise of an A or A† with the loss λ. It acts about the axis b."""
    loss = np.minimum(loss, LARGEST_LOSS)

    # Equation 5. The two rates average to 1 in |0…0⟩, which is good with the chance a.
    tilt = 2 * np.tanh(noise.tilt_a / 2)
    amplitude = (1 - plane.axis.z) / 2
    bad_kept = np.exp(-loss * (1 - tilt * amplitude / 2))
    good_kept = np.exp(-loss * (1 + tilt * (1 - amplitude) / 2))
    # The state of a rare event is near one basis state, which Z errors leave in the plane.
    dephasing = noise.dephasing_a + plane.rarity * noise.rare_dephasing

    matrix = _build_kept_shots(loss, plane.axis, bad_kept, good_kept, dephasing, noise.swap)
    errors = _Errors(loss=loss, good_kept=good_kept, flip=noise.flip_a, raise_=noise.raise_a)
    _add_lost_shots(matrix, errors, plane, noise, structure)
    return matrix


def build_reflection(
    loss: Floats, plane: Plane, noise: ChannelNoise, structure: Structure
) -> Floats:
    """Build R_0·N_S(λ), an S_0 with the loss λ. Its noise acts about the axis z."""
    loss = np.minimum(loss, LARGEST_LOSS)

    # Equation 5.
    tilt = 2 * np.tanh(noise.tilt_s / 2)
    zeros_kept = np.exp(-loss)
    others_kept = np.exp(-loss * (1 + tilt / 2))

    matrix = _build_kept_shots(
        loss, _Z_AXIS, zeros_kept, others_kept, noise.dephasing_s, noise.swap
    )
    # Good shots are at neither pole of z, and are taken to survive at the mean of the two.
    errors = _Errors(loss=loss, good_kept=matrix[W, W], flip=noise.flip_s, raise_=noise.raise_s)
    _add_lost_shots(matrix, errors, plane, noise, structure)

    # R_0, the reflection itself, turns x into −x (equation 3).
    matrix[X] *= -1
    return matrix


def _build_kept_shots(
    loss: Floats,
    axis: Axis,
    upper_kept: Floats,
    lower_kept: Floats,
    dephasing: Floats,
    swap: Floats,
) -> Floats:
    """Build a block's matrix as far as it gives w, x and z (equation 6).

    `upper_kept` and `lower_kept` are K₊ and K₋, the shares of shots that stay in the plane at the
    two poles of `axis`.
    """
    mean_kept = (upper_kept + lower_kept) / 2  # K
    skew = (upper_kept - lower_kept) / 2  # D
    # The factors on the Bloch vector along the axis, K∥, and across it, K⊥.
    along = mean_kept * np.exp(-loss * np.expm1(swap))
    across = np.sqrt(upper_kept * lower_kept) * np.exp(-loss * np.expm1(2 * dephasing) / 2)

    x, z = axis
    matrix = np.zeros((5, 5, len(loss)))
    matrix[W, W] = mean_kept
    matrix[W, X] = matrix[X, W] = skew * x
    matrix[W, Z] = matrix[Z, W] = skew * z
    matrix[X, X] = along * x * x + across * z * z
    matrix[Z, Z] = along * z * z + across * x * x
    matrix[X, Z] = matrix[Z, X] = (along - across) * x * z
    return matrix


class _Errors(NamedTuple):
    """What the equations of the lost shots take from one block, be it an A or an S_0."""

    loss: Floats
    """λ, the loss of the block."""
    good_kept: Floats
    """K_G, the share of the good shots that it keeps in the plane."""
    flip: Floats
    """Its `flip_a` or `flip_s` of `ChannelNoise`."""
    raise_: Floats
    """Its `raise_a` or `raise_s` of `ChannelNoise`."""


def _add_lost_shots(
    matrix: Floats, errors: _Errors, plane: Plane, noise: ChannelNoise, structure: Structure
) -> None:
    """Fill in how `matrix` gives u and v. It must give w already."""
    floor = structure.floor
    zeros_floor = structure.zeros_floor
    mean_lost = 1 - matrix[W, W]  # 1 − K
    mixing = MOST_MIXED * expit(errors.flip)  # μ
    to_good, to_bad = _flip_chances(mixing, errors.raise_, plane, structure)

    # Forms: G, the shots in the plane that would read good, and L, those that the block loses.
    good = plane.good_signal[:3] + floor * _W_FORM
    lost = _W_FORM - matrix[W, :3]

    # Equation 8. Lost shots keep their verdict, unless the error flips it.
    lost_good = (1 - errors.good_kept) * good
    flipped = to_good * (_W_FORM - good) - to_bad * good
    new_u = lost_good - floor * lost + mean_lost * flipped

    # Equation 9. (w + z)/2 are the shots in the plane that would read all zeros.
    returned = np.minimum((zeros_floor + RETURNED) * np.exp(noise.zeros), 1) - zeros_floor
    new_v = noise.kept_zeros * mean_lost * (_W_FORM + _Z_FORM) / 2 + returned * lost

    # Equation 10. Later errors mix away both what is new and what earlier blocks left.
    loss = errors.loss
    u_fade = mixing * np.exp(noise.fade)  # γ_u
    v_fade = np.exp(noise.fade_zeros)  # γ_v
    mean_in_plane = exprel(-loss)
    for place, new, fade in ((U, new_u, u_fade), (V, new_v, v_fade)):
        # T(γ), in a form that is stable at γ = 1. exprel(y) is (e^y − 1)/y.
        slower_decay = np.exp(-loss * np.minimum(fade, 1))
        unmixed = slower_decay * exprel(-abs(1 - fade) * loss) / mean_in_plane
        matrix[place, :3] = unmixed * new
        matrix[place, place] = np.exp(-fade * loss)


def _flip_chances(
    mixing: Floats, raise_: Floats, plane: Plane, structure: Structure
) -> tuple[Floats, Floats]:
    """Return the chances that an error turns a bad shot good, and a good one bad (equation 7)."""
    even_to_bad = mixing * (1 - structure.floor)
    even_to_good = even_to_bad * structure.near / structure.objectives / structure.border
    # The rarer an outcome, the more its neighbours may differ from what symmetry would give.
    unevenness = structure.objectives * (1 + 3 * plane.rarity)
    bias = np.exp(raise_ * unevenness / 2)  # β
    return np.minimum(even_to_good * bias, 1), np.minimum(even_to_bad / bias, 1)
