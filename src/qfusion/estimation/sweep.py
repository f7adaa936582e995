"""The likelihood of a sweep's points, for a given response.

Hit rates are compared as z = 2·arcsin √p, whose variance is 1/N whatever p is. The sums over
powers are then products of matrices.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from qfusion.arrays import Floats, Integers
from qfusion.estimation.counts import HitCounts
from qfusion.estimation.prior import Coherent
from qfusion.estimation.response import angle_grid, curves_at, normalised
from qfusion.estimation.sampling import normal_scores, scattered, stratified

# Quantiles of each point's angle, over which its derivatives are averaged.
NODES = 6
# Of the fit of the population of angles.
EM_STEPS = 10
# The chance that a point has nothing to do with the others, as with a mislabelled reference.
OUTLIERS = 1e-3


class Draw(NamedTuple):
    response: Floats
    """(field, power)"""
    errors: Coherent


class Expansion(NamedTuple):
    """The log-likelihood about one response."""

    value: float
    score: Floats
    information: Floats
    parameters: float
    """How many the fitted population of angles has, in effect."""


class _Match(NamedTuple):
    curve: Floats
    """z and its derivatives by the rate, by Q's angle and by the offset: (4, angle, power)."""
    weights: Floats
    """(point, power). The rest are (point, angle by which Q turns)."""
    chi_square: Floats
    stiffness: Floats
    angle: Floats
    """The mean of the true φ, which the coherent error sets apart from Q's angle."""


class Sweep:
    """`known` is the amplitude of each reference, and NaN for the other points."""

    def __init__(self, counts: HitCounts, known: Floats, floor: float) -> None:
        self.counts, self.known, self.floor = counts, np.arccos(1 - 2 * known), floor
        self.angles, self.resolved = angle_grid(counts, step=1.5)
        self.curves = curves_at(self.angles, counts.orders, floor)
        # A quarter of a hit and of a miss make z unbiased to first order in 1/N.
        self.seen = 2 * np.arcsin(np.sqrt((counts.hits + 0.25) / (counts.shots + 0.5)))

    def samples(self, draws: list[Draw], count: int) -> Floats:
        """Of each point's amplitude, from equally likely draws of the noise."""
        rows, found = np.arange(len(self.counts))[:, None], []
        scores = normal_scores(-(-count // len(draws)) * len(draws)).reshape(len(draws), -1)
        for draw, score in zip(draws, scores, strict=True):
            match = self._match(draw)
            weights = normalised(-0.5 * match.chi_square) / np.sqrt(match.stiffness)
            cells = rows, stratified(weights, len(score))
            deviation = np.sqrt(self._doubt(draw, match.stiffness[cells]))
            found.append(match.angle[cells] + deviation * score)
        return np.asarray(np.sin(np.hstack(found) / 2) ** 2)

    def misfit(self, draw: Draw) -> Floats:
        """Each point's least χ²: at any angle, or at a reference's own."""
        match = self._match(draw)
        gap = np.nan_to_num(match.angle - self.known[:, None])
        return (match.chi_square + gap**2 / self._doubt(draw, match.stiffness)).min(axis=1).clip(0)

    def expanded(self, draw: Draw, anchor: tuple[int, float, float] | None) -> Expansion:
        """`anchor` is a point, with the centre and width of a normal prior on its angle.

        The other unknown angles then come from a population that is fitted to them, since a flat
        prior would favour a dead device, on which every angle fits. Without it they are even.
        """
        match, used = self._match(draw), self.counts.shots > 0
        centre, width = self.known.copy(), np.where(np.isnan(self.known), 1.0, 0)
        if anchor:
            centre[anchor[0]], width[anchor[0]] = anchor[1:]
        free = np.isnan(centre)
        posterior, fitting = self._over_angles(draw, match, centre, width, even=not anchor)
        fitting += xlogy(used / 2, match.weights / (2 * np.pi)).sum(axis=1)
        value = np.logaddexp(fitting, np.log(OUTLIERS) - used.sum(axis=1) * np.log(np.pi))
        belongs = np.exp((fitting - value).clip(-100))

        nodes = stratified(posterior, NODES, scattered(len(posterior))[:, None])
        residual, own, design = self._regression(draw, match, nodes, centre, width)
        left = _unexplained(design, own)
        # Averaging over the nodes first keeps doubt about an angle from passing for a spread of
        # angles, which would seem to reveal the response's shape.
        scores, rows = (residual[:, :, None] @ left).mean(axis=1), left.mean(axis=1)
        if not anchor:
            # An even population also tells where along the curve its points lie.
            along = residual[:, :, None] @ _unexplained(design, own[..., 1:])
            along = free[:, None, None] * (along.mean(axis=1) - scores)
            scores, rows = scores + along, np.hstack([rows, along])
        rows = (rows * np.sqrt(belongs)[:, None, None]).reshape(-1, rows.shape[2])
        shares = posterior[free] / (posterior[free].sum(axis=0) + 1e-9)
        parameters = (shares * posterior[free]).sum()
        return Expansion(value.sum(), belongs @ scores[:, 0], rows.T @ rows, parameters)

    def _over_angles(
        self, draw: Draw, match: _Match, centre: Floats, width: Floats, *, even: bool
    ) -> tuple[Floats, Floats]:
        """Each point's posterior over Q's angle, and the log of its likelihood."""
        free, cells = np.isnan(centre), len(self.angles)
        log_joint = -0.5 * (match.chi_square + np.log(match.stiffness))
        variance = self._doubt(draw, match.stiffness[~free]) + width[~free, None] ** 2
        gap = match.angle[~free] - centre[~free, None]
        log_joint[~free] -= (gap**2 / variance + np.log(2 * variance * cells**2 / np.pi)) / 2
        top = log_joint.max(axis=1)
        joint = np.exp(np.maximum(log_joint - top[:, None], -100))
        others, population = joint[free], np.full(cells, 1 / cells)
        for _ in range(0 if even or not free.any() else EM_STEPS):
            population = population * ((1 / (others @ population)) @ others / len(others)) + 1e-12
        joint[free] = others * population
        total = joint.sum(axis=1)
        return joint / total[:, None], top + np.log(total)

    def _regression(
        self, draw: Draw, match: _Match, nodes: Integers, centre: Floats, width: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """At each node of each point: the residuals of z, in standard deviations, and their slopes.

        The first slopes are by the point's own two unknowns, Q's angle and the offset from it. The
        second are by the response. The priors of those unknowns are two more observations.
        """
        z, by_rate, by_angle, by_offset = match.curve[:, nodes]
        root, powers = np.sqrt(match.weights)[:, None], z.shape[2]
        tie = 1 / np.sqrt(width**2 + self._doubt(draw, np.inf))[:, None]
        columns = np.zeros((*nodes.shape, powers + 2, 3 + draw.response.size))
        for place, values in enumerate([self.seen[:, None] - z, by_angle, by_offset]):
            columns[:, :, :-2, place] = root * values
        columns[:, :, -2, 0] = tie * np.nan_to_num(centre[:, None] - self.angles[nodes])
        columns[:, :, -2, 1:3], columns[:, :, -1, 2] = tie[..., None], 1 / draw.errors.offset
        power = np.arange(draw.response.size) % powers
        slopes = self.curves.waves[nodes] * (root * by_rate)[:, :, None]
        columns[:, :, power, 3 + np.arange(len(power))] = slopes.reshape(*nodes.shape, -1)
        return columns[..., 0], columns[..., 1:3], columns[..., 3:]

    def _match(self, draw: Draw) -> _Match:
        rates, slopes, shifts = (np.einsum("gfk,fk->gk", x, draw.response) for x in self.curves)
        least = 0.25 / (self.counts.most_shots + 0.5)
        hit, miss = (np.hypot(p.clip(0), least) for p in (rates, 1 - rates))
        z, gain = 2 * np.arctan(np.sqrt(hit / miss)), (hit + miss) / np.sqrt(hit * miss + least)
        shots, (offset, _, scatter) = self.resolved * self.counts.shots, draw.errors
        weights, shift = shots / (1 + shots * scatter), (offset * shifts * gain).T
        terms = np.hstack(
            [weights * self.seen, weights, (weights * self.seen**2).sum(axis=1, keepdims=True)]
        )
        pull, stiffness = terms[:, :-1] @ np.vstack([shift, -shift * z.T]), 1 + weights @ shift**2
        move = pull / stiffness
        chi_square = terms @ np.vstack([-2 * z.T, z.T**2, np.ones(len(z))]) - pull * move
        curve = np.array([z, gain, slopes * gain, shifts * gain])
        return _Match(curve, weights, chi_square, stiffness, self.angles + offset * move)

    def _doubt(self, draw: Draw, stiffness: Floats | float) -> Floats:
        """The variance of the true φ within one cell."""
        offset, blur, _ = draw.errors
        return offset**2 / stiffness + blur**2 + self.angles[0] ** 2 / 3


def _unexplained(values: Floats, directions: Floats) -> Floats:
    """What least squares on the columns of `directions` leaves of the columns of `values`."""
    across = directions.swapaxes(-1, -2)
    return np.asarray(values - directions @ np.linalg.inv(across @ directions) @ (across @ values))
