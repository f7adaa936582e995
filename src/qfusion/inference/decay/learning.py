"""Learning the noise that the points of a sweep share. See docs/sweep-model.md.

The unknown is the *response* (../response.py), flattened into a vector x of *entries*. Its prior
is a mixture: under each *hypothesis*, x is normal with some mean x̄ and covariance C. Around a
response x₀, expansion.py gives the log-likelihood as a value, a score g and an information H:

    ln L(x) ≈ value + g·(x − x₀) − (x − x₀)·H·(x − x₀)/2.

So under each hypothesis the posterior is normal too (Laplace's approximation), with

    covariance = (1 + C·H)⁻¹·C,     mean = x̄ + covariance·(g − H·(x̄ − x₀)).            (20)

The *evidence* of a hypothesis is its prior chance times its prior mean of L (equation 21). A
Gauss–Newton step moves x₀ to the posterior mean of the hypothesis with the most evidence.

One such fit is not enough. Points in a narrow band of angles fit a whole ridge of responses, since
the band can move if the visibilities change with it. So one point is made the *anchor*, the range
of its angle φ is cut into *sectors*, and each sector that it may lie in gets a fit of its own.

That page derives the equations, and defines the factors, the wobble, the strengths and a `Draw`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from qfusion.arrays import Floats, Integers
from qfusion.inference.decay.expansion import Anchor, Expansion, expand_likelihood
from qfusion.inference.decay.hypotheses import STRONG, TYPICAL, WEAK, Hypotheses
from qfusion.inference.decay.hypothesis_grid import NOISELESS
from qfusion.inference.decay.matching import Draw
from qfusion.inference.decay.point import PointModel
from qfusion.inference.decay.sweep import Sweep
from qfusion.inference.response import FIELD_COUNT
from qfusion.inference.sampling import normalise_logs, sample_stratified

SECTORS = 24
# A sector is a normal prior of this deviation. All together add up to a flat prior, to within 1%.
SECTOR_WIDTH = 0.6 * np.pi / SECTORS
# A sector gets a fit if the anchor alone gives it more than this posterior chance.
LEAST_SECTOR_CHANCE = 1e-3

# A schedule has an entry for each step: a variance that is added to that of every 2·arcsin √p.
# The first fits are annealed, so that a poor start does not trap them.
ANNEALING = (0.04, 0.005, 0.0005, 0, 0)
STRENGTH_SCHEDULE = (0, 0)
EVEN_SCHEDULE = (0, 0, 0, 0, 0, 0)
# A fit has settled once its step is a third of a standard deviation. This is that step's χ².
SETTLED = 0.1
# In the end, a hypothesis is dropped if its log evidence is about this far below the best.
NEGLIGIBLE = 8
# The noise of evenly spread angles is drawn this many times.
EVEN_DRAWS = 12


class LearnedNoise(NamedTuple):
    """The posterior of a sweep's noise."""

    likeliest: Draw
    """The likeliest response, with strong coherent errors. The test of fit uses it."""
    draws: list[Draw]
    """Equally likely draws, whatever the distribution of the sweep's angles is."""
    even_draws: list[Draw]
    """The same if the angles are spread evenly over their whole range; empty if they cannot be."""
    even_chance: float
    """The posterior chance that they are spread evenly."""


@dataclass(frozen=True)
class _Fit:
    """The state of the search for one sector and one strength of the coherent errors."""

    sector_centre: float | None
    """The anchor's angle, or None for evenly spread angles, which need no anchor."""
    strength: int
    hypotheses: Integers
    """The hypotheses that have not been dropped."""
    log_evidence: Floats
    """The evidence of each of `hypotheses`."""
    peak: Floats
    """The posterior mean of x under the best of them, which is the next step's x₀: (entry,)."""
    origin: Floats
    """The x₀ of `expansion`: (entry,)."""
    expansion: Expansion
    is_settled: bool = False
    """Whether `peak` is so near `origin` that no further step is needed."""

    @property
    def best_hypothesis(self) -> int:
        return int(self.hypotheses[np.argmax(self.log_evidence)])

    def keep_above(self, least_log_evidence: float) -> "_Fit":
        is_kept = self.log_evidence > least_log_evidence
        return replace(
            self, hypotheses=self.hypotheses[is_kept], log_evidence=self.log_evidence[is_kept]
        )


class Learner:
    """Learns the noise of `sweep`, in which at least one point must have an unknown amplitude."""

    def __init__(self, sweep: Sweep, noise: Hypotheses) -> None:
        self.sweep = sweep
        self.noise = noise
        self.point_count = len(sweep.counts)
        self.anchor_point = _choose_anchor(sweep)

        # x̄, (hypothesis, entry), and C, (hypothesis, entry, entry).
        # C = Σ factor·factorᵀ over the factors, plus wobble² on its diagonal.
        self.prior_mean = noise.mean.reshape(len(noise.mean), -1)
        hypothesis_count, entry_count = self.prior_mean.shape
        self.identity = np.eye(entry_count)
        factors = noise.factors.reshape(hypothesis_count, -1, entry_count)
        wobble = noise.wobble.reshape(hypothesis_count, 1, entry_count)
        self.prior_covariance = factors.swapaxes(1, 2) @ factors
        self.prior_covariance += wobble**2 * self.identity

    def learn(self) -> LearnedNoise:
        # Fit each sector with typical coherent errors. Those that survive try the other strengths.
        fits = self._refine(self._start_sectors(), ANNEALING)
        other_strengths = [
            replace(fit, strength=strength, is_settled=False)
            for fit in fits
            for strength in (WEAK, STRONG)
        ]
        fits = self._refine(fits + other_strengths, STRENGTH_SCHEDULE)

        best_fit = max(fits, key=lambda fit: fit.log_evidence.max())
        strong_errors = self.noise.coherent.at(best_fit.best_hypothesis, STRONG)
        likeliest = Draw(best_fit.peak.reshape(FIELD_COUNT, -1), strong_errors)
        # The fewer the points, the more of their doubt comes from the response.
        pair_count = int(np.clip(1000 / self.point_count, 16, 100))
        draws = self._draw_noise(fits, 2 * pair_count)

        even_fits = self._fit_even_angles(best_fit)
        if not even_fits:
            return LearnedNoise(likeliest, draws, even_draws=[], even_chance=0)
        # Equation 22. A fitted distribution of angles pays for its parameters, by Schwarz's
        # criterion. And each sector has only 1/SECTORS of the prior chance.
        penalty = best_fit.expansion.parameters * np.log(self.point_count) / 2 + np.log(SECTORS)
        even_log_odds = _sum_evidence(even_fits) - _sum_evidence(fits) + penalty
        return LearnedNoise(
            likeliest,
            draws,
            even_draws=self._draw_noise(even_fits, EVEN_DRAWS),
            even_chance=float(expit(even_log_odds)),
        )

    def _start_sectors(self) -> list[_Fit]:
        """Start a fit in each sector that the anchor alone allows, at its best hypothesis there."""
        row = self.sweep.counts[self.anchor_point : self.anchor_point + 1]
        # The anchor's own posterior is a mixture of terms, each with a hypothesis and a mean of the
        # amplitude a = sin²(φ/2). Those of the perfect device get no chance.
        terms = PointModel(row, self.noise, self.sweep.floor).sample_posterior(row)
        chances = terms.chances_if_noisy
        angles = np.arccos(1 - 2 * terms.mean.clip(0, 1 - 1e-9))
        sector_of_term = (angles / np.pi * SECTORS).astype(int)
        sector_chances = np.bincount(sector_of_term, chances)

        fits = []
        for sector in np.flatnonzero(sector_chances > LEAST_SECTOR_CHANCE):
            best_term = np.argmax(np.where(sector_of_term == sector, chances, 0))
            hypothesis = terms.hypothesis[best_term]
            centre = np.pi * (sector + 0.5) / SECTORS
            fits.append(self._start_fit(centre, TYPICAL, hypothesis, self.prior_mean[hypothesis]))
        return fits

    def _fit_even_angles(self, best_fit: _Fit) -> list[_Fit]:
        """Fit evenly spread angles, starting from `best_fit`. Return no fit if that is futile."""
        start = self._start_fit(None, best_fit.strength, best_fit.best_hypothesis, best_fit.peak)
        fit = self._take_step(start, extra_variance=0)
        # Angles that fill only a third of the range lose ln 3, and so more than 1, for each point.
        if fit.expansion.value < best_fit.expansion.value - self.point_count:
            return []
        return self._refine([fit], EVEN_SCHEDULE)

    def _start_fit(
        self, sector_centre: float | None, strength: int, hypothesis: int, response: Floats
    ) -> _Fit:
        """Return a fit of all noisy hypotheses, whose first step will expand around `response`.

        Until that step, its evidence only marks `hypothesis` as the best, and its expansion is 0.
        """
        noisy_hypotheses = np.arange(NOISELESS + 1, len(self.prior_mean))
        placeholder = Expansion(
            value=0,
            score=np.zeros_like(response),
            information=np.zeros_like(self.identity),
            parameters=0,
        )
        return _Fit(
            sector_centre=sector_centre,
            strength=strength,
            hypotheses=noisy_hypotheses,
            log_evidence=np.where(noisy_hypotheses == hypothesis, 1.0, 0.0),
            peak=response,
            origin=response,
            expansion=placeholder,
        )

    def _refine(self, fits: list[_Fit], schedule: Sequence[float]) -> list[_Fit]:
        """Step the fits through `schedule`, and drop hypotheses and fits that fall far behind."""
        for step_number, extra_variance in enumerate(schedule, start=1):
            fits = [fit if fit.is_settled else self._take_step(fit, extra_variance) for fit in fits]
            # Early on, what is far behind may yet catch up.
            margin = NEGLIGIBLE + self.point_count / step_number**2
            least = max(fit.log_evidence.max() for fit in fits) - margin
            fits = [fit.keep_above(least) for fit in fits if fit.log_evidence.max() > least]
        return fits

    def _take_step(self, fit: _Fit, extra_variance: float) -> _Fit:
        """Expand the likelihood at the fit's peak, weigh its hypotheses, and find a new peak."""
        origin = fit.peak
        errors = self.noise.coherent.at(fit.best_hypothesis, fit.strength)
        errors = errors._replace(scatter=errors.scatter + extra_variance)
        anchor = None
        if fit.sector_centre is not None:
            anchor = Anchor(self.anchor_point, fit.sector_centre, SECTOR_WIDTH)
        draw = Draw(origin.reshape(FIELD_COUNT, -1), errors)
        expansion = expand_likelihood(self.sweep, draw, anchor)

        log_evidence = self._weigh_hypotheses(fit, origin, expansion)
        best_hypothesis = fit.hypotheses[np.argmax(log_evidence)]
        peak, _ = self._find_posterior(best_hypothesis, origin, expansion)

        step = peak - origin
        is_settled = (
            extra_variance == 0
            and best_hypothesis == fit.best_hypothesis
            and step @ expansion.information @ step < SETTLED
        )
        return replace(
            fit,
            log_evidence=log_evidence,
            peak=peak,
            origin=origin,
            expansion=expansion,
            is_settled=bool(is_settled),
        )

    def _weigh_hypotheses(self, fit: _Fit, origin: Floats, expansion: Expansion) -> Floats:
        """Return the log evidence of each of the fit's hypotheses, by equation 21."""
        # Move the expansion from x₀ to each x̄. This gives the gradient ḡ there, and then ln L(x̄).
        distance = self.prior_mean[fit.hypotheses] - origin
        gradient = expansion.score - distance @ expansion.information
        log_evidence = expansion.value + np.vecdot(distance, expansion.score + gradient) / 2

        covariances = self.prior_covariance[fit.hypotheses]
        log_evidence += _integrate_over_normals(covariances, gradient, expansion.information)
        log_prior = self.noise.log_chance[fit.hypotheses] + self.noise.log_strength[fit.strength]
        return np.asarray(log_evidence + log_prior)

    def _find_posterior(
        self, hypothesis: int, origin: Floats, expansion: Expansion
    ) -> tuple[Floats, Floats]:
        """Return the posterior mean and covariance of x under one hypothesis, by equation 20."""
        prior_mean = self.prior_mean[hypothesis]
        prior_covariance = self.prior_covariance[hypothesis]
        system = self.identity + prior_covariance @ expansion.information
        covariance = np.linalg.solve(system, prior_covariance)
        gradient = expansion.score - (prior_mean - origin) @ expansion.information
        return prior_mean + covariance @ gradient, covariance

    def _draw_noise(self, fits: list[_Fit], count: int) -> list[Draw]:
        """Draw from the posterior that `fits` make up, in pairs on opposite sides of a mean.

        It is a mixture with one normal for each fit and hypothesis. `count` must be even.
        """
        components = [(fit, hypothesis) for fit in fits for hypothesis in fit.hypotheses.tolist()]
        chances = normalise_logs(np.hstack([fit.log_evidence for fit in fits]))
        (picked,) = sample_stratified(chances[None], count // 2)

        # The seed is fixed, so that the same counts give the same answer.
        rng = np.random.default_rng(0)
        draws = []
        for index in picked:
            fit, hypothesis = components[index]
            mean, covariance = self._find_posterior(hypothesis, fit.origin, fit.expansion)
            # The covariance may be singular, and Cholesky's method needs it not to be.
            root = np.linalg.cholesky(covariance + 1e-10 * self.identity)
            departure = root @ rng.standard_normal(len(covariance))
            errors = self.noise.coherent.at(hypothesis, fit.strength)
            draws.append(Draw((mean + departure).reshape(FIELD_COUNT, -1), errors))
            draws.append(Draw((mean - departure).reshape(FIELD_COUNT, -1), errors))
        return draws


def _choose_anchor(sweep: Sweep) -> int:
    """Choose a point of unknown amplitude whose hits lie far from the floor.

    It is the one at the upper quartile, since the furthest may be a fluke.
    """
    counts = sweep.counts
    free_points = np.flatnonzero(np.isnan(sweep.known_angles))
    signal = np.abs(counts.hits - counts.shots * sweep.floor).sum(axis=1)
    by_signal = free_points[np.argsort(signal[free_points], kind="stable")]
    return int(by_signal[3 * len(free_points) // 4])


def _sum_evidence(fits: list[_Fit]) -> float:
    """Return the logarithm of the total evidence of all hypotheses of `fits`."""
    return float(logsumexp(np.hstack([fit.log_evidence for fit in fits])))


def _integrate_over_normals(covariances: Floats, gradients: Floats, information: Floats) -> Floats:
    """Return ln of the mean of exp(g·y − y·H·y/2) over a normal y of mean 0, for each C and g.

    `covariances` is (hypothesis, entry, entry), and `gradients` is (hypothesis, entry). The answer
    is g·(1 + C·H)⁻¹·C·g/2 − ln det(1 + C·H)/2. With H = R·Rᵀ, one Cholesky factor gives both terms:
    that of 1 + [R g]ᵀ·C·[R g]. Its last diagonal entry is √(1 + g·(1 + C·H)⁻¹·C·g), and the others
    multiply to the root of the determinant. These are the last two terms of equation 21.
    """
    hypothesis_count = len(gradients)
    size = len(information)
    # An entry that no count depends on has no information, and Cholesky's method needs a little.
    jitter = 1e-14 * (1 + information.trace())
    root = np.linalg.cholesky(information + jitter * np.eye(size))  # R
    covariance_root = (covariances.reshape(-1, size) @ root).reshape(covariances.shape)  # C·R
    gradient_covariance = (gradients[:, None] @ covariances)[:, 0]  # gᵀ·C

    # Only the lower triangle is read, so the last column is left unfilled.
    systems = np.zeros((hypothesis_count, size + 1, size + 1))
    np.matmul(root.T.copy(), covariance_root, out=systems[:, :-1, :-1])
    systems[:, -1, :-1] = gradient_covariance @ root
    systems[:, -1, -1] = np.vecdot(gradient_covariance, gradients)
    system_diagonals = systems.reshape(hypothesis_count, -1)[:, :: size + 2]  # A view.
    system_diagonals += 1

    diagonal = np.linalg.cholesky(systems).diagonal(axis1=1, axis2=2)
    return np.asarray((diagonal[:, -1] ** 2 - 1) / 2 - np.log(diagonal[:, :-1]).sum(axis=1))
