"""One small linear map that predicts every shape of circuit. See docs/references.md.

A state is five numbers. w is the share of shots that are still in the plane of the good and bad
states, and (x, z) is their Bloch vector, with z along |0…0⟩. The other shots are *lost*: u is how
much more often they read good than a mixed state would, and v the same for reading all zeros.

An iteration is A, S_x, A† and S_0. Each but S_x brings noise of the same form, about its own axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, exprel

from qfusion.arrays import Floats
from qfusion.inference.events import Event
from qfusion.inference.shapes import ECHO, FOLD, MIRROR, POWER, READOUT, Shape

W, X, Z, U, V = range(5)
# An error may flip the objective this much more often than a coin would.
MOST_MIXED = 1.25
# The typical loss of about ten two-qubit gates.
LONG = 0.08
# Some errors hardly move the state, on however many qubits. This sets the scale of `zeros`.
RETURNED = 0.03
_START = np.array([1.0, 0, 1, 0, 0])


@dataclass(frozen=True)
class Structure:
    """What the circuits say of themselves. No calibration enters it."""

    qubits: int
    objectives: int
    preparation: float
    """The loss in A if its gates had typical errors."""
    opening: float
    """The same for the A or A† of an iteration, which may be shorter."""
    reflection: float
    """The same for S_0."""
    near: float = 1.0
    """The bits whose flip would make a bad outcome of A good, on average."""
    exposed: float = 1.0
    """The share of the bits whose flip would make a good outcome of A bad."""
    border: float = 1.0
    """The same for a fully mixed state."""
    share: float | None = None
    """Of the outcomes that are good, if there are several."""

    @classmethod
    def of(cls, event: Event | None, qubits: int, *losses: float) -> "Structure":
        """Until counts tell, all outcomes are taken to be equally likely. None is for parities,
        each of which is as one bit that is misread more often."""
        count = len(event.qubits) if event else 1
        plain = cls(qubits, count, losses[0], losses[1], losses[2], count / (2**count - 1))
        if not (event and event.accepted):
            return plain
        values = np.arange(2**count)
        is_good, crossings = event.holds(values), event.crossings(values)
        near, border = float(crossings[~is_good].mean()), float(crossings[is_good].mean() / count)
        return replace(plain, near=near, exposed=border, border=border, share=event.floor)

    @property
    def floor(self) -> float:
        return self.share or 0.5**self.objectives


class Noise(NamedTuple):
    """The unknowns, each on a scale on which its prior is normal."""

    loss: Floats
    """ln of the loss in A, over that of typical gates."""
    opening: Floats
    """ln of the same for an iteration's A, less `loss`."""
    reflection: Floats
    """The same for S_0."""
    fold: Floats
    """The same for the last two thirds of a fold."""
    misread: Floats
    """The logit of twice the error in reading an objective qubit."""
    uneven_misread: Floats
    """ln of how much more it turns bad shots good, if the objective qubits differ in it."""
    misread_zeros: Floats
    """ln of the loss in reading a qubit of an echo, less `misread`."""
    false_zeros: Floats
    """How often a misread gives all zeros, beyond chance."""
    tilt_a: Floats
    """How much faster good states are lost in A than bad ones."""
    tilt_s: Floats
    """How much faster S_0 loses other states than |0…0⟩."""
    dephasing_a: Floats
    """How much faster A loses the coherence between good and bad."""
    rare_dephasing: Floats
    """What a rare event adds to that."""
    swap: Floats
    """How often an error swaps the two poles, and so stays in the plane."""
    dephasing_s: Floats
    """How much faster S_0 loses that between |0…0⟩ and the rest."""
    flip_a: Floats
    """The logit of the chance that an error in A turns a good shot bad."""
    flip_s: Floats
    """The same for S_0."""
    raise_a: Floats
    """ln of the chance that it turns a bad shot good, over what symmetry would give; for each
    objective qubit."""
    raise_s: Floats
    """The same for S_0."""
    fade: Floats
    """ln of the rate at which later errors mix u away, over that of flips."""
    zeros: Floats
    """ln of how often a shot that was just lost reads all zeros, over chance plus RETURNED."""
    kept_zeros: Floats
    """How much more often if it would have done so."""
    fade_zeros: Floats
    """ln of the rate at which later errors mix v away."""


def hit_rates(phi: Floats, unknowns: Floats, shapes: Sequence[Shape], of: Structure) -> Floats:
    """(row, shape), for rows of an angle φ = 2θ and of the fields of `Noise`.

    Within, rows are the last axis of each vector and matrix: NumPy is slow along a short one.
    """
    noise, rows = _noise(unknowns, of), len(phi)
    axis, roles = (np.sin(phi), np.cos(phi)), {shape.role for shape in shapes}
    good, zero = np.zeros((2, 5, rows))
    good[W], good[X], good[Z], good[U] = 0.5 - of.floor, -axis[0] / 2, -axis[1] / 2, 1
    zero[W], zero[Z], zero[V] = 0.5 - 0.5**of.qubits, 0.5, 1

    def block(size: float, excess: Floats | float, is_reflection: bool = False) -> Floats:
        loss = size * np.exp(noise.loss + excess)
        return _noisy_block(loss, axis, noise, of, good, is_reflection)

    closing = block(of.preparation, 0)
    read_good = np.einsum("ir,ijr->jr", good, closing)
    states = {Shape(POWER): np.broadcast_to(_START[:, None], (5, rows))}
    if FOLD in roles:
        states[Shape(FOLD)] = _START @ block(2 * of.preparation, noise.fold)
    if deep := [shape for shape in shapes if shape.power]:
        opening, s_0 = (
            block(of.opening, noise.opening),
            block(of.reflection, noise.reflection, True),
        )
        s_0[X] *= -1
        for on in (True, False):
            if own := [shape for shape in deep if on == (shape.role in (POWER, ECHO))]:
                oracle = _product(opening, _product(_mirrored(axis), opening) if on else opening)
                states |= _iterated(oracle, s_0, own)

    misread = expit(noise.misread) / 2
    read_right = (1 - misread) ** of.objectives
    uneven = np.exp(noise.uneven_misread * (of.objectives > 1))
    raised = (1 - read_right) * np.minimum(of.near / of.objectives * uneven, 1)
    stays_good = read_right + (1 - read_right) * (1 - of.exposed)
    echo_loss = -np.expm1(-of.qubits * misread * np.exp(noise.misread_zeros))
    rates = np.empty((len(shapes), rows))
    for place, shape in enumerate(shapes):
        if shape.role == READOUT:
            rates[place] = read_right
        elif shape.role in (ECHO, MIRROR):
            chance, signal = 0.5**of.qubits, np.einsum("ir,ir->r", zero, states[shape])
            false = echo_loss * noise.false_zeros * (1 - chance - signal)
            rates[place] = chance + (1 - echo_loss) * signal + false
        else:
            true = of.floor + np.einsum("ir,ir->r", read_good, states[shape])
            rates[place] = raised + (stays_good - raised) * true
    return np.ascontiguousarray(rates.clip(0, 1).T)


def losses(unknowns: Floats, shapes: Sequence[Shape], of: Structure) -> Floats:
    """−ln of the chance of no error in the gates: (row, shape)."""
    noise = _noise(unknowns, of)
    excess = np.exp(
        np.add([0 * noise.loss, noise.fold, noise.opening, noise.reflection], noise.loss)
    )
    blocks = [
        (
            of.preparation * (not shape.counts_zeros),
            of.preparation * 2 * (shape.role == FOLD),
            of.opening * 2 * shape.power,
            of.reflection * (shape.power - (shape.role in (ECHO, MIRROR))),
        )
        for shape in shapes
    ]
    return np.asarray((np.array(blocks) @ excess).T)


def _noise(unknowns: Floats, of: Structure) -> Noise:
    """Whatever sets one gate apart averages out over many, so some unknowns shrink in a long A."""
    noise, shrunk = (
        Noise(*np.ascontiguousarray(unknowns.T).clip(-12, 12)),
        (1 + of.opening / LONG) ** -0.5,
    )
    names = ("opening", "fold", "raise_a", "tilt_a")
    return noise._replace(**{name: shrunk * getattr(noise, name) for name in names})


def _iterated(oracle: Floats, s_0: Floats, shapes: Sequence[Shape]) -> dict[Shape, Floats]:
    """The state of each shape, before any closing A."""
    step, state, done, states = _product(oracle, s_0), _START @ oracle, 1, {}
    for shape in sorted(shapes, key=lambda shape: shape.power):
        gap, leap = shape.power - done, step
        # Squaring a matrix costs as much as five steps do.
        while gap > 10:
            state = _applied(leap, state) if gap % 2 else state
            gap, leap = gap // 2, _product(leap, leap)
        for _ in range(gap):
            state = _applied(leap, state)
        done, states[shape] = shape.power, state if shape.counts_zeros else _applied(s_0, state)
    return states


def _product(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("ijr,jkr->ikr", left, right))


def _applied(matrix: Floats, vector: Floats) -> Floats:
    return np.asarray(np.einsum("ijr,jr->ir", matrix, vector))


def _mirrored(axis: tuple[Floats, Floats]) -> Floats:
    """S_x, which mirrors the Bloch vector in the axis of the good and bad states."""
    (x, z), matrix = axis, np.eye(5)[..., None].repeat(len(axis[0]), axis=2)
    matrix[X, X], matrix[Z, Z] = x * x - z * z, z * z - x * x
    matrix[X, Z] = matrix[Z, X] = 2 * x * z
    return matrix


def _noisy_block(
    loss: Floats,
    axis: tuple[Floats, Floats],
    noise: Noise,
    of: Structure,
    good: Floats,
    is_reflection: bool,
) -> Floats:
    """The noise of A, about the axis of the good and bad states; or of S_0, about z."""
    dephasing = noise.dephasing_a + _rarity(good) * noise.rare_dephasing
    plane, flips = (axis, noise.tilt_a, dephasing), (noise.flip_a, noise.raise_a)
    if is_reflection:
        plane, flips = (_Z_AXIS, noise.tilt_s, noise.dephasing_s), (noise.flip_s, noise.raise_s)
    loss = np.minimum(loss, 30)
    matrix, good_kept = _in_the_plane(loss, *plane, noise, is_reflection)
    _add_lost_shots(matrix, loss, good_kept, flips, noise, of, good)
    return matrix


def _in_the_plane(
    loss: Floats,
    axis: tuple[Floats, Floats],
    tilt: Floats,
    dephasing: Floats,
    noise: Noise,
    is_reflection: bool,
) -> tuple[Floats, Floats]:
    """A block with its rows of w, x and z filled; and the share of good shots that it keeps."""
    x, z = axis
    # The pole that holds more of |0…0⟩ sets the scale of the loss.
    tilt, share = 2 * np.tanh(tilt / 2), (1 - z) / 2
    rates = (
        (1 - tilt * share / 2, 1 + tilt * (1 - share) / 2)
        if not is_reflection
        else (1, 1 + tilt / 2)
    )
    upper, lower = (np.exp(-loss * rate) for rate in rates)
    along, skew = (upper + lower) / 2, (upper - lower) / 2
    across = np.sqrt(upper * lower) * np.exp(-loss * np.expm1(2 * dephasing) / 2)
    matrix = np.zeros((5, 5, len(loss)))
    swapped = along * np.exp(-loss * np.expm1(noise.swap))
    matrix[W, W] = along
    matrix[W, X] = matrix[X, W] = skew * x
    matrix[W, Z] = matrix[Z, W] = skew * z
    matrix[X, X], matrix[Z, Z] = (
        swapped * x * x + across * z * z,
        swapped * z * z + across * x * x,
    )
    matrix[X, Z] = matrix[Z, X] = (swapped - across) * x * z
    return matrix, along if is_reflection else lower


def _add_lost_shots(
    matrix: Floats,
    loss: Floats,
    good_kept: Floats,
    flips: tuple[Floats, Floats],
    noise: Noise,
    of: Structure,
    good: Floats,
) -> None:
    """Fills the rows of u and v. `flips` are the block's own `flip` and `raise` of `Noise`."""
    # Linear functions of (w, x, z): the shots in the plane, those that read good, and those lost.
    whole, mean_lost, (flip, lift) = _UNITS[W], 1 - matrix[W, W], flips
    reads_good, lost = good[:3] + of.floor * whole, whole - matrix[W, :3]
    lost_good = (1 - good_kept) * reads_good
    mixed = MOST_MIXED * expit(flip)
    # The rarer an outcome, the more its neighbours may differ from what symmetry would give.
    unevenness = of.objectives * (1 + 3 * _rarity(good))
    flip, lift = mixed * (1 - of.floor), np.exp(lift * unevenness / 2)
    raised = np.minimum(flip * of.near / of.objectives / of.border * lift, 1)
    turned = raised * (whole - reads_good) - np.minimum(flip / lift, 1) * reads_good
    returned = np.minimum((0.5**of.qubits + RETURNED) * np.exp(noise.zeros), 1) - 0.5**of.qubits
    mixing = (mixed * np.exp(noise.fade), np.exp(noise.fade_zeros))
    fed = (
        lost_good - of.floor * lost + mean_lost * turned,
        noise.kept_zeros * mean_lost * (whole + _UNITS[Z]) / 2 + returned * lost,
    )
    unmixed = exprel(-loss)
    for row, rate, feed in zip((U, V), mixing, fed, strict=True):
        # A shot is lost at any time within the block, and is mixed for the rest of it.
        left = np.exp(-loss * np.minimum(rate, 1)) * exprel(-abs(1 - rate) * loss) / unmixed
        matrix[row, :3], matrix[row, row] = left * feed, np.exp(-rate * loss)


def _rarity(good: Floats) -> Floats:
    """Near 1 for a rare event. Its state is then near one basis state, which Z errors leave."""
    return np.asarray(np.square(np.square(2 * good[Z])))


_Z_AXIS = (np.zeros(1), np.ones(1))
_UNITS = np.eye(3)[..., None]
