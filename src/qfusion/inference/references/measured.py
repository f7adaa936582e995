"""The posterior of one amplitude whose noise was measured. See docs/references.md.

The range of φ is cut into cells. In each that the counts allow, Gauss–Newton steps find the
likeliest noise, and Laplace's approximation integrates it out. Hit rates are compared as
2·arcsin √p, in which N shots have the variance 1/N.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, expit

from qfusion.arrays import Floats, Integers
from qfusion.inference.binomial import SIGNIFICANCE
from qfusion.inference.prior import FITTED as UNMEASURED
from qfusion.inference.references.channel import ChannelNoise, Structure, hit_rates, losses
from qfusion.inference.response import cell_edges, normalised
from qfusion.inference.sampling import (
    interval,
    normal_scores,
    sample_count,
    stratified,
    thinned,
)
from qfusion.inference.shapes import ECHO_OFF, POWER, READOUT, Shape

# The cells that are worked out, and the steps that each gets. Those that are this far below the
# best in log-probability are dropped on the way.
CELLS, STEPS, NEGLIGIBLE = 36, 6, 14
# A first look at all cells tries these changes of ln(loss), and allows this much for all else.
SCALES, ROUGH = np.linspace(-1.5, 1.5, 5), 0.2
# Heavy tails: factors on the deviations of the unknowns and of the scatter, and their chances.
TAILS = ((0.7, 1, 0.6), (1.3, 3, 0.37), (3, 12, 0.029), (3, 48, 0.001))
# Counts that reject the model get the least of these further deviations under which they do not.
ALLOWANCES = (0.01, 0.025, 0.06, 0.15, 0.4, 1)
# The prior of `fuse` shifts φ by 2·coherent, adds half that variance for A, and triples both one
# time in six. A normal of twice its size has the same 95% interval.
UNTWIRLED_BLUR = 4 * UNMEASURED.coherent


@dataclass(frozen=True)
class ChannelConstants:
    """tools/fit_channel_prior.py fits them."""

    means: Sequence[float]
    deviations: Sequence[float]
    """Of the prior of each field of `ChannelNoise`."""
    scatter: float
    """The map's own error for a circuit that has lost all signal. It grows as √lost."""
    blur: float
    """The error of φ that no count shows, over the root of an iteration's loss."""


_STORED = json.loads(Path(__file__).with_suffix(".json").read_bytes())
FITTED = ChannelConstants(
    [_STORED[name][0] for name in ChannelNoise._fields],
    [_STORED[name][1] for name in ChannelNoise._fields],
    _STORED["scatter"],
    _STORED["blur"],
)


class Linear(NamedTuple):
    """The model near some points. The first unknown is φ, and the others are those of `ChannelNoise`."""

    values: Floats
    """2·arcsin √p: (point, shape)."""
    slopes: Floats
    """(point, unknown, shape)."""
    scatter: Floats
    """The variance that more shots do not remove: (point, shape)."""


@dataclass(frozen=True)
class MeasuredModel:
    structure: Structure
    twirled: bool = True
    constants: ChannelConstants = FITTED

    def values(self, points: Floats, shapes: Sequence[Shape], shots: Floats) -> Floats:
        rates = hit_rates(points[:, 0], points[:, 1:], shapes, self.structure)
        return stabilised(rates * shots, shots)

    def linear(self, points: Floats, shapes: Sequence[Shape], shots: Floats) -> Linear:
        size, step = points.shape[1], 1e-6
        moved = points[:, None] + step * np.eye(size + 1, size, -1)
        values = self.values(moved.reshape(-1, size), shapes, shots).reshape(*moved.shape[:2], -1)
        here, lost = values[:, 0], self.lost(points, shapes)
        scatter = self.constants.scatter**2 * lost.clip(0.02)
        if not self.twirled:
            # Coherent errors add up in step, and a readout errs more on one value than the other.
            unequal = (
                expit(ChannelNoise(*points[:, 1:].T).misread)[:, None] / np.sin(here).clip(0.1) / 2
            )
            scatter = scatter + (2 * UNMEASURED.scatter * lost) ** 2 + unequal**2
        return Linear(here, (values[:, 1:] - here[:, None]) / step, scatter)

    def lost(self, points: Floats, shapes: Sequence[Shape]) -> Floats:
        """The share of shots that meet an error in their gates: (point, shape)."""
        return np.asarray(-np.expm1(-losses(points[:, 1:], shapes, self.structure)))

    def blur(self, points: Floats, shapes: Sequence[Shape]) -> Floats:
        """The deviation of φ that coherent errors leave, in the part that the shapes repeat."""
        part = Shape(POWER, 1) if any(shape.has_reflection for shape in shapes) else Shape(POWER)
        size = self.constants.blur if self.twirled else UNTWIRLED_BLUR
        return np.asarray(size * np.sqrt(self.lost(points, [part])[:, 0]))


def stabilised(hits: Floats, shots: Floats) -> Floats:
    """A quarter of a hit and of a miss keep the slope finite at rates of 0 and 1."""
    return np.asarray(2 * np.arcsin(np.sqrt((hits + 0.25) / (shots + 0.5))))


@dataclass(frozen=True)
class Observed:
    shapes: Sequence[Shape]
    shots: Floats
    hits: Floats
    leftover: Floats | float = 0.0
    """For each shape, the variance that its twirls leave if it has lost all signal."""

    def only(self, kept: np.ndarray) -> "Observed":
        shapes = [shape for shape, keep in zip(self.shapes, kept, strict=True) if keep]
        return Observed(shapes, self.shots[kept], self.hits[kept], (self.leftover * kept)[kept])


class MeasuredTerms(NamedTuple):
    """Terms of the posterior. In each, φ is normal."""

    points: Floats
    deviation: Floats
    log_weight: Floats
    chi_square: Floats


@dataclass(frozen=True)
class Posterior:
    model: MeasuredModel
    observed: Observed
    allowance: float = 0
    """A further standard deviation of every shape."""

    def fitting(self) -> "Posterior":
        """Itself, unless the counts reject it."""
        if self.p_value >= SIGNIFICANCE:
            return self
        wider = (replace(self, allowance=allowance) for allowance in ALLOWANCES)
        return next((each for each in wider if each.p_value > 0.3), replace(self, allowance=np.pi))

    def summary(self, level: float) -> tuple[float, float, float]:
        """The amplitude and the ends of its interval."""
        amplitudes = np.sin(self.draws(sample_count(level))[:, 0] / 2) ** 2
        (low,), (high,) = interval(amplitudes[None], level)
        amplitude = float(np.median(amplitudes))
        return amplitude, min(low, amplitude), max(high, amplitude)

    def draws(self, count: int) -> Floats:
        """Points whose φ follows the posterior, each with the noise that is likeliest near it."""
        terms = self._terms
        (drawn,) = stratified(normalised(terms.log_weight.copy())[None], count)
        points, blur = terms.points[drawn], self.model.blur(terms.points, self.observed.shapes)
        points[:, 0] += np.hypot(terms.deviation, blur)[drawn] * normal_scores(count)
        points[:, 0] = np.arccos(np.cos(points[:, 0]))
        return points

    @property
    def likeliest(self) -> Floats:
        return np.asarray(self._terms.points[np.argmax(self._terms.log_weight.round(6))])

    @property
    def p_value(self) -> float:
        """Of the counts and the noise together, without the heaviest tail."""
        usual = self._terms.chi_square.reshape(len(TAILS), -1)[:-1]
        return float(chdtrc(max(len(self.observed.shapes) - 1, 1), usual.min()))

    @cached_property
    def _terms(self) -> MeasuredTerms:
        centres, spreads, log_prior = self._cells()
        points = centres.copy()
        centres[:, 1:] = self.model.constants.means
        for number in range(STEPS):
            linear = self._linear(points)
            # The first steps allow for more error, so that they are not led astray.
            found = self._solved(points, linear, centres, spreads, 1, 1, ROUGH * 0.3**number / 3)
            if number == STEPS - 1:
                break
            score = found.log_weight + log_prior
            kept = score > score.max() - NEGLIGIBLE * (1 + 2 * 0.5**number)
            points = _towards(points, found.points)[kept]
            centres, spreads, log_prior = centres[kept], spreads[kept], log_prior[kept]
        terms = []
        for wider, scatter, chance in TAILS:
            own = self._solved(points, linear, centres, spreads, wider, scatter)
            terms.append(own._replace(log_weight=own.log_weight + log_prior + np.log(chance)))
        return MeasuredTerms(*map(np.concatenate, zip(*terms, strict=True)))

    def _linear(self, points: Floats) -> Linear:
        shapes = self.observed.shapes
        linear = self.model.linear(points, shapes, self.observed.shots)
        leftover = self.observed.leftover * self.model.lost(points, shapes).clip(0.1)
        return linear._replace(scatter=linear.scatter + leftover)

    def _solved(
        self,
        points: Floats,
        linear: Linear,
        centres: Floats,
        spreads: Floats,
        wider: float,
        scatter: float,
        allowance: float = 0,
    ) -> MeasuredTerms:
        """The posterior of the linear model, with φ near its cell's centre."""
        observed, prior = self.observed, wider * np.array(self.model.constants.deviations)
        scales = np.column_stack([spreads, np.broadcast_to(prior, (len(points), len(prior)))])
        variance = 1 / observed.shots + scatter**2 * linear.scatter + allowance**2
        variance += self.allowance**2
        expected = linear.values + np.einsum("pus,pu->ps", linear.slopes, centres - points)
        residual = stabilised(observed.hits, observed.shots) - expected
        loads = linear.slopes * scales[..., None]
        covariance = loads.swapaxes(1, 2) @ loads + variance[..., None] * np.eye(len(residual.T))
        solved = np.linalg.solve(covariance, np.dstack([residual, loads[:, 0]]))
        chi_square = np.einsum("ps,ps->p", residual, solved[..., 0])
        explained = np.einsum("ps,ps->p", loads[:, 0], solved[..., 1])
        return MeasuredTerms(
            centres + scales * (loads @ solved[..., :1])[..., 0],
            spreads * np.sqrt((1 - explained).clip(0)),
            -(chi_square + np.linalg.slogdet(covariance)[1]) / 2,
            chi_square,
        )

    def _cells(self) -> tuple[Floats, Floats, Floats]:
        """Of those that a rough look allows: a starting point, the deviation of φ, and the
        logarithm of the prior chance."""
        observed, start = self.observed, self._from_references()
        orders: Integers = np.array([2 * shape.power + 1 for shape in observed.shapes])
        edges = cell_edges(orders, observed.shots)
        angles, half_widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        points = np.tile(start, (len(angles), len(SCALES), 1))
        points[..., 0], points[..., 1] = angles[:, None], points[..., 1] + SCALES
        flat = points.reshape(-1, len(start))
        variance = 1 / observed.shots + ROUGH**2 * self.model.lost(flat, observed.shapes).clip(0.1)
        variance += self.allowance**2
        seen = stabilised(observed.hits, observed.shots)
        misfit = (self.model.values(flat, observed.shapes, observed.shots) - seen) ** 2 / variance
        misfit = misfit.sum(axis=1).reshape(points.shape[:2]) + SCALES**2
        best = np.argmin(misfit.round(6), axis=1)
        cells, share = thinned(normalised(np.log(half_widths) - misfit.min(axis=1) / 3), CELLS)
        spreads = half_widths[cells] / np.maximum(share, 0.25)
        return points[cells, best[cells]], spreads, np.log(half_widths[cells] / share)

    def _from_references(self) -> Floats:
        """The likeliest noise by the circuits whose answer is known."""
        centre = np.array([[1.0, *self.model.constants.means]])
        known = np.array([shape.role in (ECHO_OFF, READOUT) for shape in self.observed.shapes])
        point, own = centre, replace(self, observed=self.observed.only(known))
        for _ in range(STEPS * known.any()):
            found = own._solved(point, own._linear(point), centre, np.zeros(1), 1, 1, ROUGH / 4)
            point, before = _towards(point, found.points), point
            if abs(point - before).max() < 0.1:
                break
        return np.asarray(point[0])


def _towards(points: Floats, aims: Floats) -> Floats:
    """No step changes an unknown by more than 1, beyond which the linear model says little."""
    step = aims - points
    return np.asarray(points + step / np.maximum(abs(step).max(axis=1, keepdims=True), 1))
