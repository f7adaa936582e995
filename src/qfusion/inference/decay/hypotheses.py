"""The prior of a device's noise, as a mixture of normal distributions. See docs/model.md.

A *hypothesis* fixes the decay rate κ, the loss L at m = 0 and the kind of device;
hypothesis_grid.py lists them. The rest of the noise is then normal, and has two parts.

- The *response* (../response.py) gives the hit rate at every angle, and all points of a sweep
  share it. It has an *entry* for each power and each of four *fields*: the baseline, visibility,
  leak and smear. It is mean + Σ factor·x + wobble·y, with a standard normal x for each factor and
  a standard normal y for each entry.
- Each point draws *coherent errors* of its own. Their sizes come in three *strengths*.

The formulas below are the rows of the table "Priors", and the comments use its symbols.
"""

from typing import NamedTuple

import numpy as np

from qfusion.arrays import Booleans, Floats, Integers
from qfusion.inference.decay.hypothesis_grid import (
    ROUGH,
    STALLING,
    START_STEP,
    HypothesisGrid,
    build_full_grid,
    build_predicted_grid,
)
from qfusion.inference.prior import Prior

STRENGTHS = range(3)
WEAK, TYPICAL, STRONG = STRENGTHS


class Coherent(NamedTuple):
    """The sizes of the coherent errors that each point draws for itself. The angle is φ = 2θ."""

    offset: Floats
    """The standard deviation of φ at m = 0 from the angle by which an iteration turns."""
    blur: Floats
    """The standard deviation of the true φ from φ at m = 0: an error of A that no count shows."""
    scatter: Floats
    """A variance of 2·arcsin √p that adds to the 1/N of N shots. Its last axis is the power."""

    def at(self, hypothesis: Integers | int, strength: Integers | int) -> "Coherent":
        """Select from arrays whose first axes are (hypothesis, strength)."""
        return Coherent(
            offset=self.offset[hypothesis, strength],
            blur=self.blur[hypothesis, strength],
            scatter=self.scatter[hypothesis, strength],
        )


class Hypotheses(NamedTuple):
    """The noise under each hypothesis. The first axis is the hypothesis, but in `log_strength`."""

    log_chance: Floats
    """The logarithm of the prior chance, up to a constant."""
    decay: Floats
    """κ."""
    start: Floats
    """L, the loss of visibility at m = 0."""
    rough: Booleans
    """Whether each power has noise of its own, as when they ran on different qubits."""
    mean: Floats
    """The mean of the response: (hypothesis, field, power)."""
    factors: Floats
    """The departures from it that all powers share: (hypothesis, factor, field, power)."""
    wobble: Floats
    """The standard deviation of each entry's own departure: (hypothesis, field, power)."""
    coherent: Coherent
    """The sizes of the coherent errors, with the first axes (hypothesis, strength)."""
    log_strength: Floats
    """The logarithm of the prior chance of each strength: (strength,)."""


def build_hypotheses(powers: Integers, prior: Prior, *, stalling: bool = True) -> Hypotheses:
    """Build the whole prior for these powers. Its first hypothesis is the perfect device.

    A sweep measures how much signal stalls, and so passes `stalling=False` to leave out the
    hypotheses of a stalling device.
    """
    return _describe_noise(build_full_grid(powers, prior, stalling=stalling), powers, prior)


def predict_hypothesis(powers: Integers, prior: Prior) -> Hypotheses:
    """Build the one hypothesis that a plan expects, which has the predicted noise."""
    return _describe_noise(build_predicted_grid(prior), powers, prior)


class _Signal(NamedTuple):
    """What becomes of the signal. Each array has the shape (hypothesis, power)."""

    kept: Floats
    """exp(−κm), the share that the iterations keep."""
    visibility: Floats
    """V_m = V_0·exp(−κm)."""
    lost: Floats
    """ℓ_m = V_0 − V_m."""
    stalled_share: Floats
    """The mean of s_m/ℓ_m: the share of the lost signal that has only stopped being amplified."""


def _describe_noise(grid: HypothesisGrid, powers: Integers, prior: Prior) -> Hypotheses:
    constants = prior.constants
    signal = _follow_signal(grid, powers, prior)
    strength_odds = np.array([constants.strength_odds, 1, constants.strength_odds])
    return Hypotheses(
        log_chance=grid.log_chance,
        decay=grid.decay[:, 0],
        start=grid.start_loss[:, 0],
        rough=grid.kind[:, 0] == ROUGH,
        mean=_stack_response(
            powers,
            baseline=prior.baseline,
            visibility=signal.visibility,
            stalled=signal.stalled_share * signal.lost,
        ),
        factors=_build_factors(grid, signal, powers, prior),
        wobble=_build_wobble(grid, signal, powers, prior),
        coherent=_size_coherent_errors(grid, signal, prior),
        log_strength=np.log(strength_odds / strength_odds.sum()),
    )


def _follow_signal(grid: HypothesisGrid, powers: Integers, prior: Prior) -> _Signal:
    # `grid.decay`, `grid.start_loss` and `grid.kind` are columns: (hypothesis, 1).
    constants = prior.constants
    first_visibility = prior.ceiling * (1 - grid.start_loss)  # V_0
    kept = np.exp(-grid.decay * powers)
    stall = np.where(grid.kind == STALLING, constants.strong_stall, constants.stall)
    return _Signal(
        kept=kept,
        visibility=first_visibility * kept,
        lost=first_visibility * (1 - kept),
        stalled_share=stall * kept**constants.stall_fade,
    )


def _build_factors(grid: HypothesisGrid, signal: _Signal, powers: Integers, prior: Prior) -> Floats:
    """Return the deviation of each shared departure: (hypothesis, factor, field, power)."""
    constants = prior.constants
    kept, visibility, lost, stalled_share = signal
    room = _find_baseline_room(prior.floor)
    iteration_loss = -np.expm1(-grid.decay)  # q
    # An iteration holds A twice, so A alone has at most half of its κ.
    preparation_loss = np.minimum(grid.start_loss, -np.expm1(-grid.decay / 2))

    # Two factors fill the gaps of the grid. They are the change of the mean response over half a
    # step in logit L, and over half a step in ln κ.
    start_gap = _stack_response(powers, visibility=visibility * grid.start_loss * START_STEP / 2)
    further_decay = grid.decay * powers * grid.decay_step / 2
    decay_gap = _stack_response(
        powers,
        visibility=-further_decay * visibility,
        stalled=further_decay * stalled_share * (visibility - constants.stall_fade * lost),
    )

    # m = 0 need not lie on the curve of the other powers.
    first_step_size = np.where(powers > 0, constants.first_step * iteration_loss * visibility, 0)
    first_step = _stack_response(powers, visibility=first_step_size)

    # An unequal readout shifts the baseline. So does relaxation, in A and in the iterations.
    asymmetry = _stack_response(powers, baseline=constants.asymmetry * room * grid.start_loss)
    start_drift_size = constants.start_drift * room * preparation_loss * kept
    start_drift = _stack_response(powers, baseline=start_drift_size)
    drift = _stack_response(powers, baseline=constants.drift * room * lost)

    is_stalling = grid.kind == STALLING
    stall_spread = np.where(is_stalling, constants.strong_stall_spread, constants.stall_spread)
    stall = _stack_response(powers, stalled=stall_spread * lost)

    factors = [start_gap, decay_gap, first_step, asymmetry, start_drift, drift, stall]
    return np.stack(factors, axis=1)


def _build_wobble(grid: HypothesisGrid, signal: _Signal, powers: Integers, prior: Prior) -> Floats:
    """Return each entry's own deviation, (hypothesis, field, power): 0 unless it is ROUGH."""
    # There, a power's lost shots may read anything, and a uniform's deviation is 1/√12.
    unsettled = grid.start_loss * (1 - grid.start_loss) + signal.lost
    wobble = np.where(grid.kind == ROUGH, unsettled, 0) / np.sqrt(12)
    baseline_wobble = _find_baseline_room(prior.floor) * wobble
    stalled_wobble = np.where(powers > 0, wobble, 0)
    return np.stack([baseline_wobble, wobble, stalled_wobble, stalled_wobble], axis=1)


def _size_coherent_errors(grid: HypothesisGrid, signal: _Signal, prior: Prior) -> Coherent:
    """Return the sizes of the coherent errors for each hypothesis and strength."""
    constants = prior.constants
    iteration_loss = -np.expm1(-grid.decay)  # q
    strengths = constants.strength_factor ** np.array([-1.0, 0, 1])  # WEAK, TYPICAL, STRONG
    if prior.twirled:
        # Errors add up as a random walk, whose size depends on the number of twirls. The shift of
        # the angle that is left does not, and so is the same at every strength.
        scatter = constants.twirled_scatter**2 * signal.lost
        offset = 2 * constants.twirled_coherent * np.ones(len(STRENGTHS)) * np.sqrt(iteration_loss)
        # The twirled constant is measured on whole circuits, A included, so little is added for A.
        blur = offset / 2
    else:
        scatter = (constants.scatter * signal.lost) ** 2
        # Little scatter is no proof of a small shift of the angle, so that is never weak.
        offset = 2 * constants.coherent * np.maximum(strengths, 1) * np.sqrt(iteration_loss)
        # An iteration holds A twice, so A errs with up to half of its variance.
        blur = offset / np.sqrt(2)
    # The scatter gains an axis for the strength: (hypothesis, strength, power).
    return Coherent(offset=offset, blur=blur, scatter=strengths[:, None] ** 2 * scatter[:, None])


def _stack_response(
    powers: Integers,
    *,
    baseline: Floats | float = 0,
    visibility: Floats | float = 0,
    stalled: Floats | float = 0,
) -> Floats:
    """Build responses, (hypothesis, field, power), from arrays that broadcast to two axes.

    The stalled signal s_m is as likely to have stopped at any power from 0 to m − 1. The share
    1/m that stopped at 0 is the field `leak`, and the rest is the field `smear`.
    """
    leak_share = 1 / np.maximum(powers, 1)
    fields = np.broadcast_arrays(
        baseline, visibility, stalled * leak_share, stalled * (1 - leak_share)
    )
    return np.stack(fields, axis=1)


def _find_baseline_room(floor: float) -> float:
    """Return r = 2√(f(1 − f)). A baseline near 0 or 1 has less room to move than one at 1/2."""
    return float(2 * np.sqrt(floor * (1 - floor)))
