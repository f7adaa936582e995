"""The grid of hypotheses about a device, with the prior chance of each. See docs/model.md.

The visibility at power m is ceiling·(1 − L)·exp(−κm). A *hypothesis* fixes the decay rate κ, the
*start loss* L, and the kind of device. This module lists the hypotheses and weighs them, as in the
first rows of the table "Priors". hypotheses.py then works out the noise under each.

A `Prior` may hold two hints. `predicted` is the visibility at m = 0 and the κ of a calibration.
`measured_decay` is κ and the standard deviation of ln κ, from a *mirror*: a circuit that undoes
itself, and so shows only the noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, logsumexp

from qfusion.arrays import Floats, Integers
from qfusion.inference.binomial import TINY
from qfusion.inference.prior import Prior

# The grid has these steps in ln κ and in logit L. A normal of half a step fills each gap.
DECAY_STEP = 0.55
START_STEP = 1.1
START_LOSSES = expit(logit(0.003) + START_STEP * np.arange(7))
# κ·m runs from where the deepest circuit loses 1% to where the shallowest above m = 0 keeps 2%.
LEAST_DECAY = 0.01
MOST_DECAY = 4.0
# Away from a measured κ, each step in ln κ is this much longer than the last, up to DECAY_STEP.
STEP_GROWTH = 1.3
STEPS_EACH_WAY = 40

# The first hypothesis of a full grid is a perfect device, with κ = L = 0.
NOISELESS = 0
# The kinds of device. On a smooth one, all powers follow one curve. On a rough one, each power has
# noise of its own. On a stalling one, an error mostly halts the amplification and does not mix
# the state, as when A stays near one basis state.
SMOOTH, ROUGH, STALLING = range(3)


class HypothesisGrid(NamedTuple):
    """All but `log_chance` are columns, (hypothesis, 1), so that they broadcast against powers."""

    decay: Floats
    """κ."""
    decay_step: Floats
    """The spacing of the grid in ln κ around this κ."""
    start_loss: Floats
    """L."""
    kind: Integers
    """SMOOTH, ROUGH or STALLING."""
    log_chance: Floats
    """The logarithm of the prior chance, up to a constant: (hypothesis,)."""


class _DecayRange(NamedTuple):
    """The least and the greatest κ that the powers can tell from their neighbours."""

    least: float
    most: float

    def clip(self, decay: float) -> float:
        return np.clip(decay, self.least, self.most)


def build_full_grid(powers: Integers, prior: Prior, *, stalling: bool) -> HypothesisGrid:
    """List the perfect device, and then every combination of κ, L and kind.

    Without `stalling`, the kind STALLING is left out.
    """
    amplified = powers[powers > 0]
    shallowest = amplified.min() if amplified.size else 1
    limits = _DecayRange(least=LEAST_DECAY / amplified.max(initial=1), most=MOST_DECAY / shallowest)
    decays = np.exp(_choose_log_decays(limits, prior))[:, None]  # (κ, 1)
    steps = -np.gradient(np.log(decays), axis=0)  # They are positive, since κ falls.

    by_decay = _weigh_decays(decays, steps, limits, prior, is_amplified=amplified.size > 0)
    by_start = _weigh_start_losses(decays, prior)
    by_kind = _weigh_kinds(prior, stalling)
    log_chance = (by_decay + by_start)[..., None] + by_kind  # (κ, L, kind)

    # A mirror that lost something has ruled a perfect device out.
    noiseless_odds = prior.constants.noiseless_odds if prior.measured_decay is None else TINY
    noiseless_log_chance = np.log(noiseless_odds) + logsumexp(log_chance.ravel())

    def make_column(values: np.ndarray) -> np.ndarray:
        """Spread `values` over the grid, flatten it, and put a 0 first for the perfect device."""
        noisy_values = np.broadcast_to(values, log_chance.shape).ravel()
        return np.insert(noisy_values, NOISELESS, 0)[:, None]

    return HypothesisGrid(
        decay=make_column(decays[..., None]),
        decay_step=make_column(steps[..., None]),
        start_loss=make_column(START_LOSSES[:, None]),
        kind=make_column(np.arange(len(by_kind))),
        log_chance=np.insert(log_chance.ravel(), NOISELESS, noiseless_log_chance),
    )


def build_predicted_grid(prior: Prior) -> HypothesisGrid:
    """Return a grid of one hypothesis: a smooth device with the noise that `prior` predicts."""
    visibility, decay = prior.predicted or (1, 0)
    step = DECAY_STEP if prior.measured_decay is None else 2 * _find_mirror_spread(prior)
    return HypothesisGrid(
        decay=np.full((1, 1), decay, dtype=float),
        decay_step=np.full((1, 1), step),
        start_loss=np.full((1, 1), _infer_start_loss(visibility, prior)),
        kind=np.full((1, 1), SMOOTH),
        log_chance=np.zeros(1),
    )


def _choose_log_decays(limits: _DecayRange, prior: Prior) -> Floats:
    """Return the nodes of ln κ, falling. Near a measured κ they are as close as it is precise."""
    least, most = limits
    if prior.measured_decay is None:
        return np.arange(np.log(most), np.log(least), -DECAY_STEP)

    measured, _ = prior.measured_decay
    growing_steps = _find_mirror_spread(prior) * STEP_GROWTH ** np.arange(1, STEPS_EACH_WAY + 1)
    distances = np.minimum(growing_steps, DECAY_STEP).cumsum()
    nodes = np.log(limits.clip(measured)) + np.r_[distances[::-1], 0, -distances]

    middle = np.log(least * most) / 2
    half_range = np.log(most / least) / 2
    # The margin keeps a measured κ that was clipped onto a limit.
    return np.asarray(nodes[np.abs(nodes - middle) < half_range + 0.1])


def _weigh_decays(
    decays: Floats, steps: Floats, limits: _DecayRange, prior: Prior, *, is_amplified: bool
) -> Floats:
    """Return the log prior of each κ: (κ, 1). A measurement goes before a prediction."""
    if prior.measured_decay is not None:
        measured, _ = prior.measured_decay
        log_ratio = np.log(decays / limits.clip(measured))
        # These nodes are unevenly spaced, so each is weighted by its step.
        return _log_student(log_ratio, np.exp(_find_mirror_spread(prior))) + np.log(steps)
    if prior.predicted is not None and is_amplified:
        _, predicted = prior.predicted
        return _log_student(np.log(decays / limits.clip(predicted)), prior.constants.hint_factor)
    return np.zeros_like(decays)


def _weigh_start_losses(decays: Floats, prior: Prior) -> Floats:
    """Return the log prior of each L, given each κ: (κ, L)."""
    constants = prior.constants
    logits = np.tile(logit(START_LOSSES), (len(decays), 1))
    if prior.predicted is None:
        # A may be so shallow that only the readout loses anything, or a good part of Q. A known
        # readout error is in the ceiling already.
        shallow_loss = START_LOSSES[0] if prior.readout else constants.readout_loss
        deep_loss = -np.expm1(-shallow_loss - constants.deep_share * decays)
        log_prior = np.logaddexp(
            _log_student(logits - logit(shallow_loss), constants.start_factor),
            _log_student(logits - logit(deep_loss), constants.start_factor),
        )
    else:
        visibility, _ = prior.predicted
        predicted_loss = _infer_start_loss(visibility, prior)
        log_prior = _log_student(logits - logit(predicted_loss), constants.hint_factor)
    log_prior -= logsumexp(log_prior, axis=1, keepdims=True)

    # Nobody amplifies a circuit that is dead already, least of all one that they twirl as well.
    # So the chance is multiplied by 1 − L, or by its square.
    exponent = 2 if prior.twirled else 1
    log_prior += exponent * np.log1p(-START_LOSSES)
    return np.asarray(log_prior)


def _weigh_kinds(prior: Prior, stalling: bool) -> Floats:
    """Return the log odds of SMOOTH, ROUGH and, if wanted, STALLING, each against SMOOTH."""
    constants = prior.constants
    odds = [1, constants.twirled_rough_odds if prior.twirled else constants.rough_odds]
    if stalling:
        odds.append(constants.twirled_stalling_odds if prior.twirled else constants.stalling_odds)
    return np.log(odds)


def _infer_start_loss(visibility: float, prior: Prior) -> float:
    """Return the L that gives this visibility at m = 0, within the range of the grid."""
    return np.clip(1 - visibility / prior.ceiling, START_LOSSES[0], START_LOSSES[-1])


def _find_mirror_spread(prior: Prior) -> float:
    """Return how far ln κ may lie from a mirror's: by its shot noise, and by `mirror_factor`."""
    _, shot_spread = prior.measured_decay or (0, 0)
    return float(np.hypot(shot_spread, np.log(prior.constants.mirror_factor)))


def _log_student(log_ratio: Floats, factor: float) -> Floats:
    """Return the log density of Student's t with 4 degrees of freedom and the scale ln `factor`.

    This is the "near" of docs/model.md. Its heavy tails let the counts overrule it.
    """
    return np.asarray(-2.5 * np.log1p((log_ratio / np.log(factor)) ** 2 / 4))
