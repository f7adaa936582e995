"""The posterior of one amplitude whose noise was measured. See docs/references.md.

The amplitude is a = sin²(φ/2). A *point* is one guess at φ and at all unknowns of the noise, and
measured_model.py predicts from it each circuit's z = 2·arcsin √p. The posterior takes four steps.

1. The circuits whose answer is known give a first guess at the noise.
2. The range of φ is cut into *cells*, and a rough look picks those that the counts allow.
3. In each of those, Gauss–Newton steps find the likeliest point.
4. There the model is taken as linear, and the noise is integrated out (Laplace's approximation).
   That is done at each of four scales of the priors, which gives them heavy tails.

So the posterior is a mixture of *terms*, one for each cell and scale. In each, φ is normal.

A `Shape` is one kind of circuit at one power. A shot is *lost* if one of its gates has an error.
The *scatter* is the variance of the model's own error in z. The *blur* is the standard deviation of
an error of φ that no count shows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from qfusion.arrays import Booleans, Floats, Integers
from qfusion.inference.angle_grids import choose_cell_edges
from qfusion.inference.binomial import SIGNIFICANCE, stabilise_rates
from qfusion.inference.references.channel import hit_rates
from qfusion.inference.references.measured_model import ANGLE, NOISE, Linear, MeasuredModel
from qfusion.inference.sampling import (
    choose_sample_count,
    find_interval,
    normal_scores,
    normalise_logs,
    sample_stratified,
    thin_out,
)
from qfusion.inference.shapes import ECHO_OFF, READOUT, Shape


class _PriorScale(NamedTuple):
    """One of the mixed scales of the priors."""

    unknowns: float
    """The factor on the prior deviation of every unknown of the noise."""
    scatter: float
    """The factor on the deviation of the model's own error, and of what the twirls leave."""
    chance: float


# The heaviest tail must come last, since the test of fit leaves it out.
TAILS = (
    _PriorScale(unknowns=0.7, scatter=1, chance=0.6),
    _PriorScale(unknowns=1.3, scatter=3, chance=0.37),
    _PriorScale(unknowns=3, scatter=12, chance=0.029),
    _PriorScale(unknowns=3, scatter=48, chance=0.001),
)
# The search for the likeliest points uses the priors as they were fitted.
UNSCALED = _PriorScale(unknowns=1, scatter=1, chance=1)

# About this many cells are worked out, and each gets this many Gauss–Newton steps.
CELLS = 36
STEPS = 6
# A cell is dropped once its log-probability is this far below the best; early on, further.
NEGLIGIBLE = 14
# Each step of the search keeps this share of the step before's allowance for error. The last step,
# which gives the terms, has none. So this changes where the search ends, and not the model.
ALLOWANCE_KEPT = 0.3
# The guess at the noise is final once no unknown moves by more than this in a step.
SETTLED = 0.1
# A picked cell may grow to the width of this many cells.
MOST_WIDENING = 4
# The rough look tries these changes of the unknown `loss`, which is the logarithm of all losses.
LOSS = 1  # Its place in a point.
LOSS_CHANGES = np.linspace(-1.5, 1.5, 5)
# It allows this deviation of z for the rest of the noise, in a circuit that has lost every shot.
ROUGH_DEVIATION = 0.2
# Variances that grow with the share of lost shots take that to be at least this.
LEAST_LOST_SHARE = 0.1
# Counts that reject the model get the least of these further deviations of z at which their
# p-value exceeds COMFORTABLE_P_VALUE.
ALLOWANCES = (0.01, 0.025, 0.06, 0.15, 0.4, 1)
COMFORTABLE_P_VALUE = 0.3


@dataclass(frozen=True)
class Observed:
    """The counts of one amplitude. Each array has an entry for each of `shapes`."""

    shapes: Sequence[Shape]
    shots: Floats
    """Each must be above 0."""
    hits: Floats
    leftover: Floats | float = 0.0
    """The variance of z that a circuit's finite twirls leave, if it has lost every shot. See
    "Thin twirls" in docs/references.md."""

    def select(self, is_kept: Booleans) -> "Observed":
        return Observed(
            shapes=[shape for shape, keep in zip(self.shapes, is_kept, strict=True) if keep],
            shots=self.shots[is_kept],
            hits=self.hits[is_kept],
            leftover=np.broadcast_to(self.leftover, is_kept.shape)[is_kept],
        )


class MeasuredTerms(NamedTuple):
    """Terms of the posterior. The first axis of each array is the term."""

    points: Floats
    """The likeliest point: (term, unknown)."""
    deviation: Floats
    """The standard deviation of φ."""
    log_weight: Floats
    """The logarithm of the term's posterior chance, up to a constant."""
    chi_square: Floats
    """The misfit of the counts and of the priors together, as `Posterior._solve` gives it."""


class _Cells(NamedTuple):
    """Some cells of φ. Each stands for a normal prior of φ about its centre.

    Normals whose deviation is half of their spacing add up to a nearly flat prior, and can be
    integrated exactly in a linear model.
    """

    prior_mean: Floats
    """The centre of the cell, followed by the prior means of the noise: (cell, unknown)."""
    spread: Floats
    """The prior deviation of φ: (cell,)."""
    log_chance: Floats
    """The logarithm of the cell's prior chance, up to a constant: (cell,)."""

    def select(self, is_kept: Booleans) -> "_Cells":
        return _Cells(self.prior_mean[is_kept], self.spread[is_kept], self.log_chance[is_kept])


class Posterior:
    """The posterior of φ and the noise, given the counts. It is worked out when first needed.

    `allowance` is a further standard deviation of every z, for counts that the model cannot fit.
    """

    def __init__(self, model: MeasuredModel, observed: Observed, allowance: float = 0) -> None:
        self.model = model
        self.observed = observed
        self.allowance = allowance

    def widen_to_fit(self) -> "Posterior":
        """Return this very posterior if the counts fit it, and else one with enough allowance."""
        if self.p_value >= SIGNIFICANCE:
            return self
        for allowance in ALLOWANCES:
            wider = Posterior(self.model, self.observed, allowance)
            if wider.p_value > COMFORTABLE_P_VALUE:
                return wider
        # π is the whole range of z, so any counts fit.
        return Posterior(self.model, self.observed, np.pi)

    def summarise(self, level: float) -> tuple[float, float, float]:
        """Return the median amplitude, and the ends of its equal-tailed interval."""
        angles = self.draw_points(choose_sample_count(level))[:, ANGLE]
        amplitudes = np.sin(angles / 2) ** 2
        (low,), (high,) = find_interval(amplitudes[None], level)
        amplitude = float(np.median(amplitudes))
        return amplitude, min(low, amplitude), max(high, amplitude)

    def draw_points(self, count: int) -> Floats:
        """Draw angles, each with the likeliest noise of its term: (count, unknown)."""
        terms = self._terms
        (drawn,) = sample_stratified(normalise_logs(terms.log_weight.copy())[None], count)
        blur = self.model.predict_blur(terms.points, self.observed.shapes)
        points = terms.points[drawn]
        # `drawn` ascends and `normal_scores` is scrambled, so each term gets scores of all sizes.
        points[:, ANGLE] += np.hypot(terms.deviation, blur)[drawn] * normal_scores(count)
        # An angle that has passed through 0 or π folds back.
        points[:, ANGLE] = np.arccos(np.cos(points[:, ANGLE]))
        return points

    @property
    def likeliest(self) -> Floats:
        """The point of the heaviest term. Rounding keeps the last bits from deciding a tie."""
        return np.asarray(self._terms.points[np.argmax(self._terms.log_weight.round(6))])

    def predict_rates(self) -> Floats:
        """Return the hit rate of each observed shape at the likeliest point."""
        point = self.likeliest[None]
        structure = self.model.structure
        rates = hit_rates(point[:, ANGLE], point[:, NOISE], self.observed.shapes, structure)
        return np.asarray(rates[0].clip(0, 1))

    def predict_leftover(self, points: Floats) -> Floats:
        """Return the variance of z that the finite twirls leave: (point, shape)."""
        lost_share = self.model.predict_lost_share(points, self.observed.shapes)
        return np.asarray(self.observed.leftover * lost_share.clip(LEAST_LOST_SHARE))

    @property
    def p_value(self) -> float:
        """The p-value of the least χ² of counts and noise together, without the heaviest tail.

        Wider priors can only lower the χ², so the test errs towards accepting the model. The terms
        come scale by scale, so each row of the reshaped array is one scale.
        """
        chi_square = self._terms.chi_square.reshape(len(TAILS), -1)[:-1].min()
        # φ takes one degree of freedom. The unknowns of the noise have priors, and take none.
        freedom = max(len(self.observed.shapes) - 1, 1)
        return float(chdtrc(freedom, chi_square))

    @cached_property
    def _terms(self) -> MeasuredTerms:
        """The terms of all cells at the first of TAILS, then those at the second, and so on."""
        cells, points = self._pick_cells(self._guess_noise())
        for step in range(STEPS - 1):
            # The first steps allow for more error, so that they are not led astray. The first has
            # a third of the rough look's allowance.
            allowance = ROUGH_DEVIATION * ALLOWANCE_KEPT**step / 3
            terms = self._solve(cells, points, self._linearise(points), UNSCALED, allowance)
            # Early weights are rough, so the margin starts at three times its final size.
            margin = NEGLIGIBLE * (1 + 2 * 0.5**step)
            is_kept = terms.log_weight > terms.log_weight.max() - margin
            points = _step_towards(points, terms.points)[is_kept]
            cells = cells.select(is_kept)

        # The last step is taken once for each scale of the priors.
        linear = self._linearise(points)
        by_scale = [self._solve(cells, points, linear, scale) for scale in TAILS]
        return MeasuredTerms(
            points=np.concatenate([terms.points for terms in by_scale]),
            deviation=np.concatenate([terms.deviation for terms in by_scale]),
            log_weight=np.concatenate([terms.log_weight for terms in by_scale]),
            chi_square=np.concatenate([terms.chi_square for terms in by_scale]),
        )

    def _guess_noise(self) -> Floats:
        """Return a point with the likeliest noise by the circuits whose answer is known."""
        # Those say next to nothing about φ, so it is held at an arbitrary 1.
        point = np.array([[1.0, *self.model.constants.means]])
        is_known = np.array([shape.role in (ECHO_OFF, READOUT) for shape in self.observed.shapes])
        if not is_known.any():
            return np.asarray(point[0])

        # The known circuits get a posterior of their own, with one cell that has no width.
        cell = _Cells(prior_mean=point, spread=np.zeros(1), log_chance=np.zeros(1))
        references = Posterior(self.model, self.observed.select(is_known), self.allowance)
        for _ in range(STEPS):
            linear = references._linearise(point)
            terms = references._solve(cell, point, linear, UNSCALED, ROUGH_DEVIATION / 4)
            previous = point
            point = _step_towards(point, terms.points)
            if abs(point - previous).max() < SETTLED:
                break
        return np.asarray(point[0])

    def _pick_cells(self, guess: Floats) -> tuple[_Cells, Floats]:
        """Sample the cells that a rough look allows, and return them with a point to start from."""
        orders: Integers = np.array([2 * shape.power + 1 for shape in self.observed.shapes])
        edges = choose_cell_edges(orders, self.observed.shots)
        centres = (edges[1:] + edges[:-1]) / 2
        half_widths = np.diff(edges) / 2

        # Try each cell with each change of the loss, under a standard normal prior on that change.
        trials = np.tile(guess, (len(centres), len(LOSS_CHANGES), 1))  # (cell, change, unknown)
        trials[..., ANGLE] = centres[:, None]
        trials[..., LOSS] += LOSS_CHANGES
        chi_square = self._score_roughly(trials.reshape(-1, len(guess)))
        chi_square = chi_square.reshape(trials.shape[:2]) + LOSS_CHANGES**2
        best_change = np.argmin(chi_square.round(6), axis=1)

        # χ²/3, in place of χ²/2, flattens the chances, so that an underrated cell is still picked.
        chances = normalise_logs(np.log(half_widths) - chi_square.min(axis=1) / 3)
        picked, pick_chance = thin_out(chances, CELLS)
        starts = trials[picked, best_change[picked]]
        prior_mean = starts.copy()
        prior_mean[:, NOISE] = self.model.constants.means
        # `pick_chance` is the chance with which each of these cells was picked. One with the chance
        # 1/k stands for about k cells, so its prior chance is k times its own, which keeps sums
        # unbiased. It also grows k times as wide, up to a limit, to fill the gaps of the others.
        cells = _Cells(
            prior_mean=prior_mean,
            spread=half_widths[picked] / np.maximum(pick_chance, 1 / MOST_WIDENING),
            log_chance=np.log(half_widths[picked] / pick_chance),
        )
        return cells, starts

    def _score_roughly(self, points: Floats) -> Floats:
        """Return the χ² of the counts at each point, with a wide allowance for other noise."""
        observed = self.observed
        lost_share = self.model.predict_lost_share(points, observed.shapes).clip(LEAST_LOST_SHARE)
        variance = 1 / observed.shots + ROUGH_DEVIATION**2 * lost_share
        variance += self.allowance**2
        predicted = self.model.predict_values(points, observed.shapes, observed.shots)
        residual = predicted - stabilise_rates(observed.hits, observed.shots)
        return np.asarray((residual**2 / variance).sum(axis=1))

    def _linearise(self, points: Floats) -> Linear:
        """Linearise the model, and add to its scatter what the finite twirls leave."""
        observed = self.observed
        linear = self.model.linearise(points, observed.shapes, observed.shots)
        return linear._replace(scatter=linear.scatter + self.predict_leftover(points))

    def _solve(
        self,
        cells: _Cells,
        points: Floats,
        linear: Linear,
        scale: _PriorScale,
        step_allowance: float = 0,
    ) -> MeasuredTerms:
        """Return each cell's term, under the model as `linear` gives it around the cell's point.

        Write the unknowns as prior mean + prior deviation·x, for a standard normal x. The residual
        of z is then r = Bᵀ·x + noise, where the *loads* B are the slopes times those deviations.
        So r has the covariance C = Bᵀ·B + the variances of the noise, and

            likeliest x = B·C⁻¹·r,   its covariance = 1 − B·C⁻¹·Bᵀ,   χ² = r·C⁻¹·r.

        In `einsum`, p is the point, u the unknown and s the shape.
        """
        observed = self.observed
        prior_deviation = np.empty(points.shape)
        prior_deviation[:, ANGLE] = cells.spread
        prior_deviation[:, NOISE] = scale.unknowns * np.array(self.model.constants.deviations)
        loads = linear.slopes * prior_deviation[..., None]
        angle_loads = loads[:, ANGLE]

        variance = 1 / observed.shots + scale.scatter**2 * linear.scatter + step_allowance**2
        variance += self.allowance**2
        identity = np.eye(len(observed.shapes))
        covariance = loads.swapaxes(1, 2) @ loads + variance[..., None] * identity

        # r is the observed z, less the linear model's at the prior mean: (point, shape).
        to_prior_mean = np.einsum("pus,pu->ps", linear.slopes, cells.prior_mean - points)
        residual = stabilise_rates(observed.hits, observed.shots) - (linear.values + to_prior_mean)

        # The last axis has two right sides: r, and the loads of φ.
        solutions = np.linalg.solve(covariance, np.dstack([residual, angle_loads]))
        likeliest_x = (loads @ solutions[..., :1])[..., 0]
        chi_square = np.einsum("ps,ps->p", residual, solutions[..., 0])
        angle_variance = 1 - np.einsum("ps,ps->p", angle_loads, solutions[..., 1])
        log_likelihood = -(chi_square + np.linalg.slogdet(covariance).logabsdet) / 2
        return MeasuredTerms(
            points=cells.prior_mean + prior_deviation * likeliest_x,
            deviation=cells.spread * np.sqrt(angle_variance.clip(0)),
            log_weight=log_likelihood + cells.log_chance + np.log(scale.chance),
            chi_square=chi_square,
        )


def _step_towards(points: Floats, aims: Floats) -> Floats:
    """Move each point toward its aim. No unknown moves by over 1, where linearity may fail."""
    step = aims - points
    largest_change = abs(step).max(axis=1, keepdims=True)
    return np.asarray(points + step / np.maximum(largest_change, 1))
