"""The likelihood of a sweep's points, and samples of their angles, for a given response."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from qfusion.arrays import Booleans, Floats, Integers, Singles
from qfusion.inference.decay.matching import (
    LEARNING_STEP,
    SAMPLING_STEP,
    Draw,
    Match,
    Matcher,
    grid,
)
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.response import relative
from qfusion.inference.sampling import normal_scores, scattered, stratified, stratified_peaks

# Quantiles of each point's angle, over which its derivatives are averaged.
NODES = 6
# Of the fit of the population of angles.
EM_STEPS = 10
# The chance that a point has nothing to do with the others, as with a mislabelled reference.
OUTLIERS = 1e-3
# A window is made of this many parts of the range of φ. It leaves out those where a point's
# log-likelihood is this far below its best.
PARTS, NEGLIGIBLE = 64, 11


class Expansion(NamedTuple):
    """The log-likelihood about one response."""

    value: float
    score: Floats
    information: Floats
    parameters: float
    """How many the fitted population of angles has, in effect."""


class Sweep:
    """`known` is the amplitude of each reference, and NaN for the other points. With a `window`,
    only those of its equal parts of the range of φ are looked at."""

    def __init__(
        self, counts: HitCounts, known: Floats, floor: float, window: Booleans | None = None
    ) -> None:
        self.counts, self.known, self.floor = counts, np.arccos(1 - 2 * known), floor
        self.matcher = Matcher(counts, floor, window, has_references=not np.isnan(known).all())

    def samples(self, draws: list[Draw], count: int) -> Singles:
        """Of each point's φ, from equally likely draws of the noise. Single precision halves the
        time of sorting them, and rounds by a hundredth of the finest cell's deviation at most."""
        each, points = -(-count // len(draws)), len(self.counts)
        scores = normal_scores(each * len(draws)).astype(np.float32).reshape(len(draws), 1, each)
        found: Singles = np.empty((points, len(draws), each), np.float32)
        done = 0
        for chosen, match in self.matcher.batches(draws, SAMPLING_STEP):
            places = stratified_peaks(match.log_likelihood.reshape(-1, len(match.angles)), each)
            places = places.reshape(len(chosen), points, each)
            centres = match.centres.astype(np.float32)
            deviations = np.broadcast_to(np.sqrt(match.doubt).astype(np.float32), centres.shape)
            moves = deviations.take(places)
            moves *= scores[chosen]
            into = found[:, done : (done := done + len(chosen))].swapaxes(0, 1)
            np.add(centres.take(places), moves, out=into)
        return found.reshape(points, -1)

    def plausible(self, peak: Draw, draws: list[Draw]) -> tuple[Integers, Booleans]:
        """Of PARTS equal parts of the range of φ, each point's likeliest, and all that any of the
        draws may give weight to. One look serves all, with their spread added to the noise."""
        waves = grid(PARTS, tuple(self.counts.orders), self.floor)[1][0]
        rates = np.einsum("fkg,dfk->dgk", waves, [draw.response for draw in (peak, *draws)])
        z = 2 * np.arcsin(np.sqrt(rates.clip(0, 1)))
        spread = ((z - z[0]) ** 2).mean(axis=1).max(axis=0)
        errors = peak.errors._replace(scatter=peak.errors.scatter + spread)
        match = self.matcher.match(peak._replace(errors=errors), LEARNING_STEP)
        best = match.log_likelihood.argmax(axis=1)
        is_near = (
            match.log_likelihood > match.log_likelihood.max(axis=1, keepdims=True) - NEGLIGIBLE
        )
        # Each part takes in the cells that overlap it, and the next one on either side.
        edges = np.arange(PARTS + 1) * len(match.angles) / PARTS
        first, last = np.floor(edges[:-1]).astype(int) - 1, np.ceil(edges[1:]).astype(int) + 1
        before = np.pad(is_near.cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))
        overlap = before[:, last.clip(0, len(match.angles))] > before[:, first.clip(0)]
        return best * PARTS // len(match.angles), overlap

    def misfit(self, draw: Draw) -> Floats:
        """Each point's least χ²: at any angle, or at a reference's own."""
        match = self.matcher.match(draw)
        gap = np.nan_to_num(match.centres - self.known[:, None])
        chi_square = gap**2 / match.doubt - 2 * match.log_likelihood - np.log(match.stiffness)
        return (chi_square.min(axis=1) - 2 * self.matcher.constant(match)).clip(0)

    def expanded(self, draw: Draw, anchor: tuple[int, float, float] | None) -> Expansion:
        """`anchor` is a point, with the centre and width of a normal prior on its angle.

        The other unknown angles then come from a population that is fitted to them, since a flat
        prior would favour a dead device, on which every angle fits. Without it they are even.
        """
        match, used = self.matcher.match(draw, LEARNING_STEP), self.counts.shots > 0
        centre, width = self.known.copy(), np.where(np.isnan(self.known), 1.0, 0)
        if anchor:
            centre[anchor[0]], width[anchor[0]] = anchor[1:]
        free = np.isnan(centre)
        posterior, fitting = _over_angles(match, centre, width, even=not anchor)
        fitting += self.matcher.constant(match)
        fitting += xlogy(used / 2, match.weights / (2 * np.pi)).sum(axis=1)
        value = np.logaddexp(fitting, np.log(OUTLIERS) - used.sum(axis=1) * np.log(np.pi))
        belongs = np.exp((fitting - value).clip(-100))

        nodes = stratified(posterior, NODES, scattered(len(posterior))[:, None]).T.copy()
        residual, by_turn, by_offset, design = self._regression(draw, match, nodes, centre, width)
        by_offset = _unit(by_offset)
        by_turn = _unit(_without(by_turn, by_offset))
        # Averaging over the nodes first keeps doubt about an angle from passing for a spread of
        # angles, which would seem to reveal the response's shape.
        residual = _without(residual, by_offset)
        left = _without(residual, by_turn)
        scores, units = _pulls(left, design), np.hstack([by_turn, by_offset]) / -NODES
        pulls = np.concatenate([by_turn[:-2] * design, by_offset[:-2] * design], axis=2)
        rows = _by_point(units) @ _by_point(pulls.reshape(-1, *units.shape[1:])).swapaxes(1, 2)
        entries = np.arange(draw.response.size)
        rows[:, entries % design.shape[1], entries] += (
            design.mean(axis=2).reshape(len(entries), -1).T
        )
        if not anchor:
            # An even population also tells where along the curve its points lie.
            along = _pulls(residual - left, design) * free[:, None]
            scores, rows = scores + along, np.hstack([rows, along[:, None]])
        rows = (rows * np.sqrt(belongs)[:, None, None]).reshape(-1, rows.shape[2])
        others = posterior[free]
        parameters = ((others**2).sum(axis=0) / (others.sum(axis=0) + 1e-9)).sum()
        return Expansion(value.sum(), belongs @ scores, rows.T @ rows, parameters)

    def _regression(
        self, draw: Draw, match: Match, nodes: Integers, centre: Floats, width: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """At each node of each point: the residuals of z, in standard deviations, and their slopes.

        Two are by the point's own unknowns, Q's angle and the offset from it, whose priors are two
        more observations. The last are by each field of the response, at the residual's own power.
        The last axes of all are the node and the point, since NumPy is slow along a short one.
        """
        curve, root = match.curve.take(nodes, axis=-1), np.sqrt(match.weights.T)[:, None]
        curve[0] = self.matcher.seen.T[:, None] - curve[0]
        curve *= root
        own = np.zeros((3, len(root) + 2, *nodes.shape))
        tie = 1 / np.sqrt(width**2 + draw.errors.blur**2 + match.angles[0] ** 2 / 3)
        own[0, :-2], own[1:, :-2] = curve[0], curve[2:]
        own[0, -2] = np.where(np.isnan(centre), 0, tie * (centre - match.angles[nodes]))
        own[1:, -2], own[2, -1] = tie, 1 / draw.errors.offset
        return own[0], own[1], own[2], match.waves.take(nodes, axis=-1) * curve[1]


def _over_angles(
    match: Match, centre: Floats, width: Floats, *, even: bool
) -> tuple[Floats, Floats]:
    """Each point's posterior over Q's angle, and the log of its likelihood."""
    free, cells, log_joint = np.isnan(centre), len(match.angles), match.log_likelihood
    variance = np.broadcast_to(match.doubt, log_joint.shape)[~free] + width[~free, None] ** 2
    gap = match.centres[~free] - centre[~free, None]
    log_joint[~free] -= (gap**2 / variance + np.log(2 * variance * cells**2 / np.pi)) / 2
    top, joint = log_joint.max(axis=1), relative(log_joint)
    others, population = joint[free], np.full(cells, 1 / cells)
    for _ in range(0 if even or not free.any() else EM_STEPS):
        population = population * ((1 / len(others) / (others @ population)) @ others) + 1e-12
    joint[free] = others * population
    total = joint.sum(axis=1)
    return joint / total[:, None], top + np.log(total)


def _pulls(vectors: Floats, design: Floats) -> Floats:
    """Each vector's product with the slopes by every entry of the response, as a mean over the
    nodes: (point, entry)."""
    products = np.einsum("knp,fknp->fkp", vectors[:-2], design)
    return np.asarray(products.reshape(-1, design.shape[-1]).T / NODES)


def _by_point(matrices: Floats) -> Floats:
    return matrices.transpose(2, 0, 1).copy()


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.sqrt((vectors**2).sum(axis=0)))


def _without(vectors: Floats, units: Floats) -> Floats:
    """What least squares on each of `units` leaves of its vector."""
    return np.asarray(vectors - (vectors * units).sum(axis=0) * units)
