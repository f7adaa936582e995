"""The posterior of the response that the points of a sweep share.

Points in a narrow band fit a whole ridge of responses: the band can move if the visibilities change
with it. So the integral is split into windows on the angle of one point, the anchor. In each window
Gauss–Newton steps find the peak, and the likelihood around it is taken as normal.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from qfusion.arrays import Floats, Integers
from qfusion.inference.decay.matching import Draw
from qfusion.inference.decay.point import PointModel
from qfusion.inference.decay.sweep import Expansion, Sweep
from qfusion.inference.prior import STRONG, TYPICAL, WEAK, Hypotheses
from qfusion.inference.response import normalised
from qfusion.inference.sampling import stratified

WINDOWS = 24
# Normal windows of this width add up to a flat prior, to within 1%.
WINDOW_WIDTH = 0.6 * np.pi / WINDOWS
# A variance that each step adds to every z. It falls to 0, so that the fit is annealed.
ANNEALING = (0.04, 0.005, 0.0005, 0, 0)
# A fit has settled once its step is a third of a standard deviation. This is the step's χ².
SETTLED = 0.1


class Learned(NamedTuple):
    peak: Draw
    """With strong coherent errors, for the test of fit."""
    draws: list[Draw]
    """Equally likely, whatever the spread of the angles."""
    even_draws: list[Draw]
    """The same, if the angles are spread evenly over their whole range."""
    even_chance: float


@dataclass(frozen=True)
class _Fit:
    """One window and one strength of coherent errors, under the hypotheses that are still alive."""

    window: float | None
    """Its centre; None for evenly spread angles, which need no windows."""
    strength: int
    alive: Integers
    log_evidence: Floats
    peak: Floats
    """The likeliest response under the best of them, flattened."""
    here: Floats
    """The response about which the likelihood was expanded."""
    around: Expansion
    settled: bool = False
    """Whether the peak is where the likelihood was expanded."""

    @property
    def best(self) -> int:
        return int(np.argmax(self.log_evidence))

    def above(self, least: float) -> "_Fit":
        kept = self.log_evidence > least
        return replace(self, alive=self.alive[kept], log_evidence=self.log_evidence[kept])


class Learner:
    """At least one point of the sweep must be no reference."""

    def __init__(self, sweep: Sweep, noise: Hypotheses) -> None:
        self.sweep, self.noise = sweep, noise
        self.mean = noise.mean.reshape(len(noise.mean), -1)
        self.unit = np.eye(self.mean.shape[1])
        factors = noise.factors.reshape(len(self.mean), -1, len(self.unit))
        self.covariance = factors.swapaxes(1, 2) @ factors
        self.covariance += noise.wobble.reshape(self.mean.shape)[:, None] ** 2 * self.unit
        # The anchor has a strong signal, but not the strongest, which may be a fluke.
        counts, free = sweep.counts, np.flatnonzero(np.isnan(sweep.known))
        signal = np.abs(counts.hits - counts.shots * sweep.floor).sum(axis=1)
        self.anchor = free[np.argsort(signal[free], kind="stable")[3 * len(free) // 4]]

    def learn(self) -> Learned:
        # The fewer the points, the more of their doubt comes from the response.
        draws = 2 * int(np.clip(1000 / len(self.sweep.counts), 16, 100))
        fits = self._refined(self._starts(), ANNEALING)
        fits += [replace(f, strength=s, settled=False) for f in fits for s in (WEAK, STRONG)]
        fits = self._refined(fits, (0, 0))
        top = max(fits, key=lambda fit: fit.log_evidence.max())
        hypothesis, response = top.alive[top.best], top.peak
        peak = Draw(response.reshape(4, -1), self.noise.coherent.at(hypothesis, STRONG))
        even = [self._stepped(self._start(None, top.strength, hypothesis, response), 0)]
        # Angles that fill only a third of the range lose more than 1 for each point.
        if even[0].around.value < top.around.value - len(self.sweep.counts):
            return Learned(peak, self._drawn(fits, draws), [], 0)
        even = self._refined(even, (0,) * 6)
        evidence = [logsumexp(np.hstack([fit.log_evidence for fit in x])) for x in (even, fits)]
        # A fitted population pays for its parameters, by Schwarz's criterion.
        penalty = top.around.parameters * np.log(len(self.sweep.counts)) / 2 + np.log(WINDOWS)
        chance = float(expit(evidence[0] - evidence[1] + penalty))
        return Learned(peak, self._drawn(fits, draws), self._drawn(even, 12), chance)

    def _starts(self) -> list[_Fit]:
        """The windows that the anchor alone allows, each at the hypothesis that suits it best."""
        alone = self.sweep.counts[self.anchor : self.anchor + 1]
        terms = PointModel(alone, self.noise, self.sweep.floor).posterior(alone)
        windows = (np.arccos(1 - 2 * terms.mean.clip(0, 1 - 1e-9)) / np.pi * WINDOWS).astype(int)
        chances, fits = terms.on_a_device, []
        for window in np.flatnonzero(np.bincount(windows, chances) > 1e-3):
            best = terms.hypothesis[np.argmax(chances * (windows == window))]
            centre = np.pi * (window + 0.5) / WINDOWS
            fits.append(self._start(centre, TYPICAL, best, self.mean[best]))
        return fits

    def _start(self, window: float | None, strength: int, best: int, response: Floats) -> _Fit:
        alive = np.arange(1, len(self.mean))
        nothing = Expansion(0, 0 * response, 0 * self.unit, 0)
        return _Fit(window, strength, alive, 1.0 * (alive == best), response, response, nothing)

    def _refined(self, fits: list[_Fit], annealing: Sequence[float]) -> list[_Fit]:
        for step, variance in enumerate(annealing, 1):
            fits = [fit if fit.settled else self._stepped(fit, variance) for fit in fits]
            # Early on, what is far behind may yet catch up.
            margin = 8 + len(self.sweep.counts) / step**2
            least = max(fit.log_evidence.max() for fit in fits) - margin
            fits = [fit.above(least) for fit in fits if fit.log_evidence.max() > least]
        return fits

    def _stepped(self, fit: _Fit, variance: float) -> _Fit:
        """Multiplies each hypothesis by the likelihood, expanded about the best response so far."""
        here = fit.peak
        errors = self.noise.coherent.at(fit.alive[fit.best], fit.strength)
        draw = Draw(here.reshape(4, -1), errors._replace(scatter=errors.scatter + variance))
        anchor = None if fit.window is None else (self.anchor, fit.window, WINDOW_WIDTH)
        value, score, information, _ = around = self.sweep.expanded(draw, anchor)
        away = self.mean[fit.alive] - here
        pull = score - away @ information
        evidence = value + np.vecdot(away, score + pull) / 2
        evidence += _log_mean(self.covariance[fit.alive], pull, information)
        evidence += self.noise.log_chance[fit.alive] + self.noise.log_strength[fit.strength]
        best = np.argmax(evidence)
        peak, _ = self._posterior(fit.alive[best], here, around)
        step = peak - here
        settled = bool(not variance and best == fit.best and step @ information @ step < SETTLED)
        return _Fit(fit.window, fit.strength, fit.alive, evidence, peak, here, around, settled)

    def _posterior(self, hypothesis: int, here: Floats, around: Expansion) -> tuple[Floats, Floats]:
        """The mean and covariance of the response."""
        mean, before = self.mean[hypothesis], self.covariance[hypothesis]
        after = np.linalg.solve(self.unit + before @ around.information, before)
        return mean + after @ (around.score - (mean - here) @ around.information), after

    def _drawn(self, fits: list[_Fit], count: int) -> list[Draw]:
        """In opposite pairs."""
        places = [(fit, hypothesis) for fit in fits for hypothesis in fit.alive.tolist()]
        chances = normalised(np.hstack([fit.log_evidence for fit in fits]))
        rng, drawn = np.random.default_rng(0), []
        for fit, hypothesis in (places[n] for n in stratified(chances[None], count // 2)[0]):
            peak, after = self._posterior(hypothesis, fit.here, fit.around)
            step = np.linalg.cholesky(after + 1e-10 * self.unit) @ rng.standard_normal(len(after))
            errors = self.noise.coherent.at(hypothesis, fit.strength)
            drawn += [Draw((peak + s).reshape(4, -1), errors) for s in (step, -step)]
        return drawn


def _log_mean(covariances: Floats, pulls: Floats, information: Floats) -> Floats:
    """ln of the mean of exp(pull·x − x·information·x/2), over a normal x of each covariance.

    With information = L·Lᵀ, one Cholesky factor of 1 + [L pull]ᵀ·covariance·[L pull] holds both the
    determinant and, in its last entry, the quadratic form.
    """
    size = len(information)
    # What no count depends on has no information, and Cholesky's method needs a trace of it.
    root = np.linalg.cholesky(information + 1e-14 * (1 + information.trace()) * np.eye(size))
    halves = (covariances.reshape(-1, size) @ root).reshape(covariances.shape)
    # Only the lower triangle is read.
    systems = np.zeros((len(pulls), size + 1, size + 1))
    np.matmul(root.T.copy(), halves, out=systems[:, :-1, :-1])
    moves = (pulls[:, None] @ covariances)[:, 0]
    systems[:, -1, :-1], systems[:, -1, -1] = moves @ root, np.vecdot(moves, pulls)
    systems.reshape(len(pulls), -1)[:, :: size + 2] += 1
    diagonal = np.linalg.cholesky(systems).diagonal(axis1=1, axis2=2)
    return np.asarray((diagonal[:, -1] ** 2 - 1) / 2 - np.log(diagonal[:, :-1]).sum(axis=1))
