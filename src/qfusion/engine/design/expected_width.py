"""Forecasts the interval of a round that is only planned. See "A plan" in docs/costs.md.

Each circuit is given the hits that the calibration predicts for it, without any shot noise. Those
are then fitted just as real counts would be. The hits depend on the answer, which is taken from the
circuit's state vector. That shapes only this forecast, and never a run or its estimate.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.parameters import bind_values
from qfusion.circuits.problem.paulis import norm
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.joint_round import PackedShare, pack_drafts
from qfusion.engine.design.shares import Draft
from qfusion.engine.design.sites import Site
from qfusion.engine.inputs.exact import compute_term_values, true_amplitudes
from qfusion.inference.prior import Prior
from qfusion.inference.references.channel import hit_rates
from qfusion.inference.references.measured import Observed, Posterior
from qfusion.inference.references.measured_model import MeasuredModel
from qfusion.inference.result import Tally
from qfusion.inference.shapes import Shape
from qfusion.inference.sum_interval import Addend, sum_addends
from qfusion.planning.references.forecasts import forecast_at
from qfusion.planning.widths import MARGIN

# A search for a number of shots starts here, and halves its range's logarithm this many times.
FEWEST_SHOTS = 500
SEARCH_STEPS = 6


class _Interval(NamedTuple):
    amplitude: float
    low: float
    high: float
    bias: float
    """The share of its standard deviation that is not shot noise."""


@dataclass(frozen=True)
class _ExpectedAmplitude:
    """The run's one amplitude, or one of those that make up its sum."""

    experiment: Experiment
    site: Site | None
    """Where it runs. A perfect device has no sites."""
    truth: float
    weight: float
    """It adds weight·(1 − 2·amplitude) to a sum."""
    shapes: Sequence[Shape]
    shots: Floats

    def fit(self, factor: float, level: float) -> _Interval:
        """Return the interval that its expected hits give, with `factor` times the shots."""
        shots = np.ceil(factor * self.shots)
        angle = 2 * np.arcsin(np.sqrt(np.clip(self.truth, 0, 1)))
        if self.site is None:
            powers = [shape.power for shape in self.shapes]
            hits = np.rint(shots * np.sin((2 * np.array(powers) + 1) * angle / 2) ** 2)
            tally = Tally()
            tally.add(powers, shots.astype(int).tolist(), hits.astype(int).tolist())
            estimate = tally.estimate("ideal", Prior(self.experiment.problem.floor), level)
            return _Interval(estimate.amplitude, estimate.low, estimate.high, bias=0)

        structure = self.site.circuits.structure
        (rates,) = hit_rates(np.array([angle]), self.site.expected[None], self.shapes, structure)
        model = MeasuredModel(structure, twirled=self.experiment.twirl)
        posterior = Posterior(model, Observed(self.shapes, shots, hits=shots * rates))
        _, bias = forecast_at(posterior).influence()
        return _Interval(*posterior.summarise(level), bias)


class ExpectedWidth:
    """Gives the width of the reported interval, for a draft's shares or any multiple of them."""

    def __init__(self, draft: Draft, shares: Sequence[PackedShare]) -> None:
        self.goal = draft.record.request.goal
        self.shots = sum(packed.shots for packed in shares)
        self.is_sum = bool(draft.record.groups)
        if self.is_sum:
            self.amplitudes = _list_terms(draft, shares)
        else:
            # That function sweeps a parameter. This circuit has none, so any one value will do.
            (truth,) = true_amplitudes(draft.experiment.problem, values=np.zeros(1))
            self.amplitudes = [_expect(draft.experiment, draft.planned.home, truth, 1, shares)]

    def __call__(self, factor: float = 1) -> float:
        """Return the width that `factor` times the shots of each circuit should give."""
        # `look_level` is the goal's level, raised if a threshold is looked at several times.
        intervals = [amplitude.fit(factor, self.goal.look_level) for amplitude in self.amplitudes]
        if not self.is_sum:
            low, high = self.goal.reported_ends(intervals[0].low, intervals[0].high)
            return high - low
        # Terms that read the same shots are taken to have independent shot noise.
        addends = [
            Addend(amplitude.weight, *interval, readings={})
            for amplitude, interval in zip(self.amplitudes, intervals, strict=True)
        ]
        _, low, high = sum_addends(addends)
        return high - low

    def find_factor(self, width: float, enough: float) -> float:
        """Return about the least factor on the shots that gives this width, at most `enough`."""
        too_little = min(FEWEST_SHOTS / self.shots, enough)
        for _ in range(SEARCH_STEPS):
            middle = (too_little * enough) ** 0.5
            if self(middle) <= width:
                enough = middle
            else:
                too_little = middle
        return enough


def forecast_shares(draft: Draft, rounds: int) -> list[PackedShare]:
    """Return the shares that a run of so many rounds should take, given its draft as one round.

    A single round towards a width must allow for the worst amplitude and a bad day. Several rounds
    learn both, and stop once the width is reached. So their shots are cut to what that should take.
    """
    (shares,) = pack_drafts([draft])
    width = draft.record.request.goal.width
    if rounds == 1 or width is None:
        return shares
    # Like the planner, this aims a little below the width, at the share MARGIN of it.
    factor = ExpectedWidth(draft, shares).find_factor(MARGIN * width, enough=1)
    return [packed._replace(size=math.ceil(factor * packed.size)) for packed in shares]


def _list_terms(draft: Draft, shares: Sequence[PackedShare]) -> list[_ExpectedAmplitude]:
    """List a sum's amplitudes: one for each amplified group, and one for each other term."""
    request = draft.record.request
    labels = request.terms
    # The sums about one circuit share an experiment, so its objective may be another sum's qubits.
    qubits = tuple(request.objective)
    preparation = bind_values(draft.experiment.problem.preparation, request.values)
    problem = Problem(preparation, objective=qubits, good=(1,) * len(qubits))
    values = dict(zip(labels, compute_term_values(problem, labels), strict=True))
    amplitudes = []
    for number, group in enumerate(draft.record.groups):
        experiment = draft.experiment.for_terms(group.circuit_terms, group.together)
        site = None if experiment.is_noiseless else experiment.site(amplified=not group.together)
        own_shares = [packed for packed in shares if number in packed.share.groups]
        parts = [dict([term]) for term in group.terms.items()] if group.together else [group.terms]
        for terms in parts:
            weight = norm(terms)
            value = sum(coefficient * values[label] for label, coefficient in terms.items())
            truth = (1 - value / weight) / 2
            amplitudes.append(_expect(experiment, site, truth, weight, own_shares))
    return amplitudes


def _expect(
    experiment: Experiment,
    site: Site | None,
    truth: float,
    weight: float,
    shares: Sequence[PackedShare],
) -> _ExpectedAmplitude:
    shapes = [packed.share.shape for packed in shares]
    shots = np.array([packed.shots for packed in shares], dtype=float)
    return _ExpectedAmplitude(experiment, site, truth, weight, shapes, shots)
