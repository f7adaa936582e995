"""The posterior of one amplitude, with all of its noise integrated out. See docs/sweep-model.md.

A *point* is one amplitude a = sin²(φ/2), with its hits at several powers. The range of φ is cut
into *cells*, within which the hit rates are linear in φ. A *term* of the posterior fixes a cell, a
hypothesis about the noise, and a strength of the coherent errors (hypotheses.py). All that is
still unknown in a term is normal, and enters the hit rates linearly:

    observed rates = mean rates + Σ load_u·x_u + independent noise at each power.          (23)

Each x_u is standard normal. x_0 places φ within the cell, x_1 is the coherent offset of the angle
at m = 0, and the others are the factors of the response. conditioning.py integrates them out,
which gives the term a weight, and the amplitude a normal distribution within it. The terms are
too many to list, so screening.py samples the ones that matter.

The term is the last axis of each array, since NumPy is slow along a short one. In `einsum`, c is
the curve, f the field, r the factor, k the power and t the term. That page defines those words, and
derives the equations. The *parts* of a response's prior are its mean, its wobble and its factors.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.angle_grids import choose_cell_edges
from qfusion.inference.binomial import log_likelihood
from qfusion.inference.decay.conditioning import condition_on_residuals
from qfusion.inference.decay.hypotheses import STRENGTHS, Coherent, Hypotheses
from qfusion.inference.decay.hypothesis_grid import NOISELESS
from qfusion.inference.decay.screening import (
    FIRST_FACTOR,
    MEAN,
    WOBBLE,
    PairScreen,
    observe_rates,
    stack_prior_parts,
)
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.response import build_curves
from qfusion.inference.sampling import normalise_logs


class Terms(NamedTuple):
    """Terms of the posterior of one point. Each array but `rates` has the shape (term,)."""

    hypothesis: Integers
    strength: Integers
    cell: Integers
    log_weight: Floats
    """The logarithm of the term's posterior chance, up to a constant."""
    mean: Floats
    """The mean of the amplitude, which is normal within a term."""
    deviation: Floats
    """The standard deviation of the amplitude."""
    chi_square: Floats
    """How far the observed rates lie from those that the term expects."""
    rates: Floats
    """The likeliest hit rates, without the independent noise of each power: (power, term)."""

    @property
    def chances_if_noisy(self) -> Floats:
        """The chance of each term, given that the device is not perfect."""
        return normalise_logs(np.where(self.hypothesis == NOISELESS, -np.inf, self.log_weight))


class _LinearRates(NamedTuple):
    """The hit rates of some terms, as a linear function of their unknowns."""

    mean: Floats
    """The rates at the centre of the cell, under the mean response: (power, term)."""
    loads: Floats
    """Their derivatives by φ, by the offset, and by each factor: (unknown, power, term)."""
    variance: Floats
    """What the wobble of the response adds to each power on its own: (power, term)."""


class PointModel:
    """The cells and hypotheses under which each row of `counts` gets a posterior of its own.

    `floor` is the hit rate of a fully mixed state.
    """

    def __init__(self, counts: HitCounts, noise: Hypotheses, floor: float) -> None:
        edges = choose_cell_edges(counts.orders, counts.most_shots)
        self.angles = (edges[1:] + edges[:-1]) / 2
        self.half_width = np.diff(edges) / 2
        self.noise = noise
        self._has_many_points = len(counts) > 1
        # (curve, field, power, cell)
        self._curves = build_curves(self.angles, counts.orders, floor).stack_with_angle_last()
        # (field, part, power, hypothesis)
        self._prior_parts = stack_prior_parts(noise)
        # The amplitude at the centre of each cell, and its derivative by φ.
        self._amplitudes = np.sin(self.angles / 2) ** 2
        self._amplitude_slopes = np.sin(self.angles) / 2

    @cached_property
    def _screen(self) -> PairScreen:
        return PairScreen(
            self.noise,
            self._prior_parts,
            self._curves,
            self.half_width,
            has_many_points=self._has_many_points,
        )

    def sample_posterior(self, row: HitCounts) -> Terms:
        """Return a weighted sample of terms that stands for the posterior of the point in `row`."""
        pairs = self._screen.pick_pairs(row)
        terms = self.evaluate_terms(row, pairs.hypothesis, np.array([STRENGTHS]), pairs.cell)
        # A term that was unlikely to be picked also stands for those like it that were not.
        log_pick_chance = np.log(pairs.pick_chance).repeat(len(STRENGTHS))
        return terms._replace(log_weight=terms.log_weight - log_pick_chance)

    def evaluate_terms(
        self, row: HitCounts, hypothesis: Integers, strengths: Integers, cell: Integers
    ) -> Terms:
        """Work out the terms of some pairs of a hypothesis and a cell, for the point in `row`.

        `hypothesis` and `cell` have the shape (pair,). `strengths` lists those to try, as a row for
        each pair or as one row for all. The terms of a pair come out next to each other.
        """
        terms_per_pair = strengths.shape[1]
        rates = self._linearise_rates(hypothesis, cell, terms_per_pair)
        # From here on, these three have an entry for each term.
        strength = np.broadcast_to(strengths, (len(cell), terms_per_pair)).ravel()
        hypothesis = hypothesis.repeat(terms_per_pair)
        cell = cell.repeat(terms_per_pair)
        half_width = self.half_width[cell]
        errors = self._select_coherent_errors(hypothesis, strength)

        # Scale the first two unknowns to standard normals. φ at m = 0 is then lever·(x_0, x_1)
        # away from the centre of the cell.
        lever = np.array([half_width, errors.offset])
        loads = rates.loads
        loads[:2] *= lever[:, None]

        # Divide each power by s, the deviation of its own noise in equation 23.
        # A power without shots drops out.
        observed, shot_variance = observe_rates(row)
        shots = row.shots[0]
        # The scatter is a variance of 2·arcsin √p. It raises 1/N by the factor 1 + N·scatter.
        with_scatter = 1 + shots[:, None] * errors.scatter.T
        variance = rates.variance + shot_variance[:, None] * with_scatter  # (power, term)
        power_mask = np.where(shots > 0, 1.0, 0.0)
        own_deviation = np.sqrt(variance)
        whitening = power_mask[:, None] / own_deviation
        loads *= whitening
        residual = whitening * (observed[:, None] - rates.mean)
        fit = condition_on_residuals(loads, residual, lever)

        # Equation 26: the weight is the prior chance, flat in φ, times the normal likelihood.
        # The whitened residual r has the covariance C = 1 + loadsᵀ·loads, and `unexplained` is
        # C⁻¹·r. So χ² = r·C⁻¹·r, and −2·ln(likelihood) = χ² + ln det C + Σ ln variance + constant.
        chi_square = np.einsum("kt,kt->t", fit.unexplained, residual)
        log_weight = self.noise.log_chance[hypothesis] + self.noise.log_strength[strength]
        log_weight += np.log(half_width)
        log_weight -= (chi_square + fit.log_determinant + power_mask @ np.log(variance)) / 2

        # Shots are binomial, not normal. Swap the one likelihood for the other, at the likeliest
        # true rates: the observed ones, less the part of the residual that is put down to shots.
        # This is equation 27, in which `shot_variance` is b and `whitening` is 1/s.
        shot_error = shot_variance[:, None] * whitening * fit.unexplained
        likeliest = (observed[:, None] - shot_error).clip(0, 1)  # (power, term)
        log_weight += log_likelihood(row.hits[:1], row.misses[:1], likeliest.T, 1 - likeliest.T)
        log_weight += (1 / shot_variance) @ (likeliest - observed[:, None]) ** 2 / 2

        # Equation 28. The true φ differs from that at m = 0 by the blur, which no count shows.
        # `fit.mean` and `fit.variance` are those of lever·(x_0, x_1). The slope turns φ into a.
        angle_deviation = np.sqrt(fit.variance.clip(0) + errors.blur**2)
        slope = self._amplitude_slopes.take(cell)
        return Terms(
            hypothesis=hypothesis,
            strength=strength,
            cell=cell,
            log_weight=log_weight,
            mean=self._amplitudes.take(cell) + slope * fit.mean,
            deviation=slope * angle_deviation,
            chi_square=chi_square,
            rates=observed[:, None] - own_deviation * fit.unexplained,
        )

    def _linearise_rates(
        self, hypothesis: Integers, cell: Integers, terms_per_pair: int
    ) -> _LinearRates:
        """Work out the hit rates of each pair, and repeat them for each of its terms."""
        curves = self._curves.take(cell, axis=-1)  # (curve, field, power, pair)
        parts = self._prior_parts.take(hypothesis, axis=-1)  # (field, part, power, pair)
        waves = curves[0]

        # The three curves give the rates, and their derivatives by φ and by the offset.
        rates_and_slopes = np.einsum("cfkt,fkt->ckt", curves, parts[:, MEAN])
        factor_loads = np.einsum("frkt,fkt->rkt", parts[:, FIRST_FACTOR:], waves)
        wobble_variance = ((parts[:, WOBBLE] * waves) ** 2).sum(axis=0, keepdims=True)

        stacked = np.concatenate([rates_and_slopes, factor_loads, wobble_variance])
        repeated = stacked.repeat(terms_per_pair, axis=-1)
        return _LinearRates(mean=repeated[0], loads=repeated[1:-1], variance=repeated[-1])

    def _select_coherent_errors(self, hypothesis: Integers, strength: Integers) -> Coherent:
        """Return what `Coherent.at` would for each term, by the quicker `take`."""
        errors = self.noise.coherent
        flat_index = hypothesis * len(STRENGTHS) + strength
        return Coherent(
            offset=errors.offset.take(flat_index),
            blur=errors.blur.take(flat_index),
            scatter=errors.scatter.reshape(errors.offset.size, -1).take(flat_index, axis=0),
        )
