"""The log-likelihood of a whole sweep, to second order in the response that its points share.

A *response* gives the hit rate of each power at every angle, as a sum of fixed curves of the angle,
the *waves*, each times a coefficient, its *field*. The visibility is one field (../response.py).
Flattened, a response is a vector x of *entries*, one for each field and power. Around one, x₀,

    ln L(x) ≈ value + score·(x − x₀) − (x − x₀)·information·(x − x₀)/2.

learning.py takes its Gauss–Newton steps on this form. docs/sweep-model.md derives it in equations
11 to 19, and defines the symbols. Hit rates are compared as z = 2·arcsin √p. There are three steps.

1. Each point's angle is summed out over the cells of matching.py, which gives the value. A point
   is *pinned* if its angle has a normal prior, as that of a reference or the anchor has. The other
   points are *free*, and their angles come from one distribution, the *population*.
2. A few quantiles of each point's angle are its *nodes*. At each, the point is a linear regression
   of its residuals ρ on the response, with the slopes J, and on two unknowns of its own: the angle
   by which the Grover iteration turns, and the offset from it of the angle at m = 0.
3. A projection Π removes what those two unknowns can explain. With ⟨…⟩ for the mean over the nodes,
   the point adds ⟨Jᵀ·Π·ρ⟩ to the score and ⟨Π·J⟩ᵀ·⟨Π·J⟩ to the information.

A `Draw` is one response with the sizes of two errors that each point has for itself: the `offset`
of step 2, and the `blur`, an error of the angle that no count shows. Its `Match` compares every
point with every cell. There w is the weight of a power's z, or 1 over its variance. The `doubt` is
the variance of the true angle within a cell, and S the factor by which the counts shrink that of
the offset.

The last axes of a regression are the node and the point, since NumPy is slow along a short one.
In `einsum`, f is the field, k the power, n the node and p the point.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from qfusion.arrays import Floats, Integers
from qfusion.inference.decay.matching import (
    BY_ANGLE,
    BY_OFFSET,
    BY_RATE,
    LEARNING_STEP,
    Draw,
    Match,
    Z,
)
from qfusion.inference.decay.sweep import Sweep
from qfusion.inference.sampling import exponentiate_logs, sample_stratified, scatter_evenly

# Each point's derivatives are averaged over this many quantiles of its angle.
NODES = 6
# The population is fitted by this many steps of expectation–maximisation.
EM_STEPS = 10
# This is the chance that a point has nothing to do with the others, like a mislabelled reference.
OUTLIERS = 1e-3

# A regression has one *observation* for each power. Two more stand for the priors of the point's
# own unknowns.
_POWERS = slice(None, -2)
_ANGLE_PRIOR = -2
_OFFSET_PRIOR = -1


class Anchor(NamedTuple):
    """A point of unknown amplitude, and a normal prior that pins its angle φ."""

    point: int
    centre: float
    width: float


class Expansion(NamedTuple):
    """The log-likelihood around one response."""

    value: float
    score: Floats
    """The gradient: (entry,)."""
    information: Floats
    """Gauss and Newton's approximation of minus the second derivative: (entry, entry)."""
    parameters: float
    """The effective number of parameters of the fitted population, by equation 19."""


class _AnglePriors(NamedTuple):
    """A normal prior on the true φ of each point. Both arrays have the shape (point,)."""

    centre: Floats
    """The mean μ, which is NaN for a free point."""
    width: Floats
    """The standard deviation σ: 0 for a reference, and a loose 1 for a free point."""


class _Regression(NamedTuple):
    """The columns of equation 14, for each point at each node."""

    residual: Floats
    """ρ: (observation, node, point)."""
    by_angle: Floats
    """A, the slopes by the angle of an iteration: (observation, node, point)."""
    by_offset: Floats
    """B, the slopes by the offset: (observation, node, point)."""
    by_response: Floats
    """J, as (field, power, node, point). An entry moves only the observation of its own power."""


def expand_likelihood(sweep: Sweep, draw: Draw, anchor: Anchor | None) -> Expansion:
    """Expand the sweep's log-likelihood around the response of `draw`.

    The `anchor` also chooses between the two models of the population. A fitted population could
    slide along the angles as the response changes, and needs an anchor to hold it. An even one
    cannot slide, and is meant by None.

    The sweep must have no *window*, or limit on its angles, so that its cells cover 0 to π.
    """
    is_even = anchor is None
    priors = _list_angle_priors(sweep, anchor)
    is_free = np.isnan(priors.centre)
    # LEARNING_STEP is the width of the cells, in standard deviations of a point's angle.
    match = sweep.matcher.match(draw, LEARNING_STEP)

    # 1. The value is equation 13, in which M is the likelihood of a member, and O of an outlier.
    posterior, log_if_member = _sum_over_angles(match, priors, is_even=is_even)
    # A match leaves out two parts of ln L that are the same at all angles: −Σ w·seen²/2 and
    # Σ ln(w/2π)/2. A power without shots has w = 0, and `xlogy` makes its 0·ln 0 into 0.
    log_if_member += sweep.matcher.sum_constant_term(match)
    halves = np.where(sweep.counts.shots > 0, 0.5, 0)
    log_if_member += xlogy(halves, match.weights / (2 * np.pi)).sum(axis=1)
    # An outlier's z is uniform from 0 to π at each power.
    log_if_outlier = np.log(OUTLIERS) - sweep.counts.count_measured_powers() * np.log(np.pi)
    log_likelihood = np.logaddexp(log_if_member, log_if_outlier)
    member_chance = np.exp((log_if_member - log_likelihood).clip(-100))

    # 2. Each point's quantiles are shifted by an amount of its own, so that their errors cancel.
    shifts = scatter_evenly(len(posterior))[:, None]
    nodes = sample_stratified(posterior, NODES, shifts).T.copy()  # (node, point)
    regression = _build_regression(sweep, draw, match, nodes, priors)

    # 3. Equations 16 and 17. Π removes the offset's direction u, and what is new in the angle's, v.
    offset_direction = _normalise(regression.by_offset)
    angle_direction = _normalise(_project_out(regression.by_angle, offset_direction))
    without_offset = _project_out(regression.residual, offset_direction)
    unexplained = _project_out(without_offset, angle_direction)
    scores = _average_score(unexplained, regression.by_response)  # (point, entry)
    slopes = _average_projected_slopes(regression.by_response, angle_direction, offset_direction)
    if is_even:
        # Equation 18. An even population cannot follow the response, so the part v·vᵀ·ρ that the
        # angle explains counts too. Its score t is `along_curve`: (point, entry).
        along_curve = _average_score(without_offset - unexplained, regression.by_response)
        along_curve[~is_free] = 0
        scores = scores + along_curve
        # Each row of `slopes` adds its outer square to the information. So this row adds t·tᵀ,
        # which estimates the variance of t, and so its information.
        slopes = np.hstack([slopes, along_curve[:, None]])

    # Each point counts by its chance of belonging to the sweep.
    weighted_slopes = slopes * np.sqrt(member_chance)[:, None, None]
    all_slopes = weighted_slopes.reshape(-1, slopes.shape[2])
    return Expansion(
        value=log_likelihood.sum(),
        score=member_chance @ scores,
        information=all_slopes.T @ all_slopes,
        parameters=_count_parameters(posterior[is_free]),
    )


def _list_angle_priors(sweep: Sweep, anchor: Anchor | None) -> _AnglePriors:
    centre = sweep.known_angles.copy()
    width = np.where(np.isnan(centre), 1.0, 0)
    if anchor is not None:
        centre[anchor.point] = anchor.centre
        width[anchor.point] = anchor.width
    return _AnglePriors(centre, width)


def _sum_over_angles(match: Match, priors: _AnglePriors, *, is_even: bool) -> tuple[Floats, Floats]:
    """Return q of equation 12, (point, cell), and ln M of equation 13, (point,).

    M still lacks the two constant parts of equation 6. This overwrites `match.log_likelihood`.
    """
    is_free = np.isnan(priors.centre)
    is_pinned = ~is_free
    cell_count = len(match.angles)
    log_joint = match.log_likelihood

    # Equation 11: a pinned point weighs a cell by h·Normal(centre; μ, doubt + σ²). The width h is
    # π/cell_count, so the logarithm below is that of 2π·variance/h².
    doubt = np.broadcast_to(match.doubt, log_joint.shape)
    variance = doubt[is_pinned] + priors.width[is_pinned, None] ** 2
    gap = match.centres[is_pinned] - priors.centre[is_pinned, None]
    log_joint[is_pinned] -= (gap**2 / variance + np.log(2 * variance * cell_count**2 / np.pi)) / 2

    log_largest = log_joint.max(axis=1)
    joint = exponentiate_logs(log_joint)  # Each row is now relative to its largest.
    free_likelihoods = joint[is_free]
    population = np.full(cell_count, 1 / cell_count)
    if not is_even and is_free.any():
        population = _fit_population(free_likelihoods, population)
    joint[is_free] = free_likelihoods * population

    total = joint.sum(axis=1)
    return joint / total[:, None], log_largest + np.log(total)


def _fit_population(likelihoods: Floats, population: Floats) -> Floats:
    """Improve the chance of each cell, (cell,), for points with these likelihoods, (point, cell).

    Each step replaces the population with the mean of the points' posteriors (equation 12).
    """
    for _ in range(EM_STEPS):
        point_weights = 1 / len(likelihoods) / (likelihoods @ population)
        # No cell may fall to 0, from which it could never return.
        population = population * (point_weights @ likelihoods) + 1e-12
    return population


def _count_parameters(posterior: Floats) -> float:
    """Evaluate equation 19 on the posteriors q of the free points: (point, cell).

    Σ q²/Σ q is the information that the counts give on a cell's chance, as a share of what they
    would give if each point's cell were known. So it is 1 if those in the cell are sure of it.
    """
    return float(((posterior**2).sum(axis=0) / (posterior.sum(axis=0) + 1e-9)).sum())


def _build_regression(
    sweep: Sweep, draw: Draw, match: Match, nodes: Integers, priors: _AnglePriors
) -> _Regression:
    """Linearise each point at its `nodes`, which are indices of cells: (node, point).

    This fills in the table of equation 14.
    """
    # Take z and its slopes at the nodes, turn z into its residual, and divide all by their noise.
    # The four rows are z, and its derivatives by the hit rate, by the angle and by the offset.
    curve = match.curve.take(nodes, axis=-1)  # (4, power, node, point)
    curve[Z] = sweep.matcher.seen.T[:, None] - curve[Z]
    curve *= np.sqrt(match.weights.T)[:, None]

    observation_count = len(sweep.counts.powers) + 2
    residual, by_angle, by_offset = np.zeros((3, observation_count, *nodes.shape))
    residual[_POWERS] = curve[Z]
    by_angle[_POWERS] = curve[BY_ANGLE]
    by_offset[_POWERS] = curve[BY_OFFSET]

    # The prior of φ observes the sum of the angle and the offset, and `tightness` is 1/τ. The
    # offset is still an unknown here, so τ² lacks the offset²/S of equation 11, and the gap starts
    # from the angle. Equation 15 shows that both agree. A free point's gap is 0.
    half_cell = match.angles[0]  # The first cell starts at 0. A cell's variance is half_cell²/3.
    tightness = 1 / np.sqrt(priors.width**2 + draw.errors.blur**2 + half_cell**2 / 3)
    gap = priors.centre - match.angles[nodes]
    residual[_ANGLE_PRIOR] = np.where(np.isnan(priors.centre), 0, tightness * gap)
    by_angle[_ANGLE_PRIOR] = tightness
    by_offset[_ANGLE_PRIOR] = tightness

    # The prior of the offset observes it to be 0.
    by_offset[_OFFSET_PRIOR] = 1 / draw.errors.offset

    # A hit rate is Σ field·wave, so the slope of z by an entry is its wave times dz/dp.
    by_response = match.waves.take(nodes, axis=-1) * curve[BY_RATE]
    return _Regression(residual, by_angle, by_offset, by_response)


def _average_score(residual: Floats, by_response: Floats) -> Floats:
    """Return ⟨Jᵀ·residual⟩ for each point: (point, entry)."""
    sums = np.einsum("knp,fknp->fkp", residual[_POWERS], by_response)  # (field, power, point)
    return np.asarray(sums.reshape(-1, by_response.shape[-1]).T / NODES)


def _average_projected_slopes(
    by_response: Floats, angle_direction: Floats, offset_direction: Floats
) -> Floats:
    """Return ⟨Π·J⟩ = ⟨J⟩ − ⟨v·vᵀ·J + u·uᵀ·J⟩: (point, observation, entry).

    The directions v and u have the shape (observation, node, point).

    The mean over the nodes comes before the square that gives the information. Otherwise doubt
    about one angle would pass for a spread of angles, and seem to reveal the response's shape.
    """
    field_count, power_count, _, point_count = by_response.shape
    entry_count = field_count * power_count

    # An entry of J is 0 but at its own power. So vᵀ·J is a plain product, with no sum.
    angle_overlap = angle_direction[_POWERS] * by_response  # (field, power, node, point)
    offset_overlap = offset_direction[_POWERS] * by_response

    # The nodes of v and then those of u share one axis, so one product sums over both.
    directions = np.concatenate([angle_direction, offset_direction], axis=1)
    overlaps = np.concatenate([angle_overlap, offset_overlap], axis=2)
    overlaps = overlaps.reshape(entry_count, 2 * NODES, point_count)
    left = _put_point_first(directions / NODES)  # (point, observation, 2·node)
    right = _put_point_first(overlaps).swapaxes(1, 2)  # (point, 2·node, entry)
    slopes = -left @ right

    # Add ⟨J⟩, in which each entry has a slope only at the observation of its own power.
    entries = np.arange(entry_count)
    power_of_entry = entries % power_count  # The entries run through the powers of each field.
    slopes[:, power_of_entry, entries] += by_response.mean(axis=2).reshape(entry_count, -1).T
    return slopes


def _put_point_first(matrices: Floats) -> Floats:
    return matrices.transpose(2, 0, 1).copy()


def _normalise(vectors: Floats) -> Floats:
    """Scale vectors, which lie along the first axis, to the length 1."""
    return np.asarray(vectors / np.sqrt((vectors**2).sum(axis=0)))


def _project_out(vectors: Floats, directions: Floats) -> Floats:
    """Remove from each vector its part along its unit direction. Both lie along the first axis."""
    return np.asarray(vectors - (vectors * directions).sum(axis=0) * directions)
