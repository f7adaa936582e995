"""Sums up the counts of one amplitude, in the forms that the planner and the analysis need.

docs/references.md describes the circuits and the noise model. A *shape* is a circuit's role with
its power m, and a *site* is a set of device qubits on which a run takes place.

There are two kinds of run, and `Evidence` serves both:

- A run on a noisy device measures its noise with reference circuits. The hits of every shape
  (`observed`) and the noise model (`model`) give the posterior of the amplitude.
- A run on a perfect device has only powers Q^m A. Their hits (`tally`) and the `prior` give a
  `belief`. A record of format 1 is read likewise. Its only reference is a *round trip*, which is
  Q^m A followed by its inverse.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from qfusion.engine.analysis.outcomes import Outcome, read_outcomes, reads_parity
from qfusion.engine.records.legacy import round_trips
from qfusion.engine.records.record import MEASURED, Record, Round, count_cost
from qfusion.errors import InputError
from qfusion.inference.binomial import could_be_coins
from qfusion.inference.events import ODD, Event
from qfusion.inference.prior import Prior
from qfusion.inference.references.channel import Structure
from qfusion.inference.references.measured import MeasuredModel, Observed, Posterior
from qfusion.inference.result import Tally
from qfusion.inference.shapes import ECHO_OFF, POWER, READOUT, ROUND_TRIP, Shape
from qfusion.planning.beliefs import KnownNoiseBelief, NoisyBelief, belief_for
from qfusion.planning.cost import Cost
from qfusion.planning.goal import Goal
from qfusion.planning.packing import TWIRL_VARIANCE
from qfusion.planning.references.measured_belief import MeasuredBelief

AnyBelief = TypeVar("AnyBelief", bound=KnownNoiseBelief | MeasuredBelief | NoisyBelief)

# Twirling is too thin if it leaves more than this many times the variance of the shot noise. The
# small excess keeps rounding from deciding a case that is exactly at the limit.
THIN_VARIANCE_RATIO = 2 + 1e-6


@dataclass(frozen=True)
class Evidence:
    """What some finished rounds show of one amplitude, on one site.

    The amplitude is that of a whole run, or of one term of a sum. Evidence does not follow its
    record, so make a new one when the record gains counts.
    """

    rounds: Sequence[Round]
    """The circuits that bear on the amplitude, with their counts."""
    good: Event
    """The outcomes whose probability is the amplitude."""
    model_name: str
    """The model that analyses the counts, as in `Record.model`."""
    initial_prior: Prior
    """What was known of the noise before any counts."""
    structure: Structure | None
    """What the noise model knows of the circuits, if the run measures its noise.

    `of` takes it and `site` from the same round, so they match. A copy for another site keeps the
    old structure, so it may serve `informed`, which uses the belief's, but not `build_posterior`.
    """
    site: int = 0
    """The site's number. Site 0 is the one that the calibration favours."""

    @classmethod
    def of(cls, record: Record) -> "Evidence":
        """Return the evidence for a run's amplitude, on the site of its last finished round."""
        rounds = record.finished_rounds
        return cls(
            rounds=rounds,
            good=record.request.event,
            model_name=record.model,
            initial_prior=record.prior,
            structure=rounds[-1].structure if rounds else None,
            site=rounds[-1].site if rounds else 0,
        )

    @classmethod
    def of_term(cls, record: Record, group_number: int, qubits: Sequence[int]) -> "Evidence":
        """Return the evidence for a term of a sum, from the circuits that its group reads.

        The term's amplitude is the probability that `qubits` have an odd parity.
        """
        rounds = [round_.select_group(group_number) for round_ in record.finished_rounds]
        return cls(
            rounds=[round_ for round_ in rounds if round_.circuits],
            good=Event(qubits, good=(), accepted=ODD),
            model_name=record.model,
            initial_prior=record.prior,
            structure=record.groups[group_number].structure,
        )

    # The counts, for both kinds of run.

    @cached_property
    def everywhere(self) -> list[Outcome]:
        """The outcomes of the circuits on all sites, in the order in which they were planned."""
        outcomes: list[Outcome] = []
        for round_ in self.rounds:
            outcomes.extend(read_outcomes(round_, self.good))
        return outcomes

    @property
    def outcomes(self) -> list[Outcome]:
        """The outcomes of the circuits on this site."""
        return [outcome for outcome in self.everywhere if outcome.circuit.site == self.site]

    def _select_outcomes(self, role: str) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.circuit.role == role]

    @property
    def cost(self) -> Cost:
        """The shots and the queries that these rounds spent, on all sites."""
        return count_cost(self.rounds)

    @cached_property
    def tally(self) -> Tally:
        """The shots and hits of the powers Q^m A, without any reference circuit."""
        tally = Tally()
        for outcome in self._select_outcomes(POWER):
            tally.add([outcome.circuit.power], [outcome.shots], [outcome.hits])
        return tally

    @cached_property
    def observed(self) -> Observed | None:
        """The shots and hits of each shape, summed over the rounds; None before any count.

        A set of twirls cancels coherent errors only if its members get equal shots. Unequal shots
        leave the variance `leftover` = TWIRL_VARIANCE · imbalance / shots², on a scale where the
        shot noise has the variance 1 / shots.
        """
        # "Thin twirls" in docs/references.md defines the terms, and derives the formula.
        totals: dict[Shape, np.ndarray] = defaultdict(lambda: np.zeros(3))
        for outcome in self.outcomes:
            totals[outcome.circuit.shape] += (outcome.shots, outcome.hits, outcome.imbalance)
        if not totals:
            return None
        shots, hits, imbalance = np.array(list(totals.values())).T
        # Without twirling, the noise model itself allows for coherent errors.
        twirl_variance = TWIRL_VARIANCE if self.initial_prior.twirled else 0.0
        leftover = twirl_variance * imbalance / shots**2
        return Observed(shapes=list(totals), shots=shots, hits=hits, leftover=leftover)

    def informed(self, belief: AnyBelief) -> AnyBelief:
        """Return a planner's belief that has seen these counts, given one that has seen none.

        A `MeasuredBelief` is copied. The other kinds are changed in place.
        """
        if isinstance(belief, MeasuredBelief):
            return replace(belief, model=self.model(belief.model.structure), observed=self.observed)
        if self.tally.shots:
            counts = self.tally.counts
            # The counts have a row for each point of a sweep, and one amplitude is one point.
            belief.add(counts.powers, counts.shots[0].astype(int), counts.hits[0].astype(int))
        return belief

    # Bad news in the counts.

    @property
    def is_thin(self) -> bool:
        """Whether some shape had so few or such unequal twirls that coherent errors may remain."""
        if self.model_name == "ideal":
            return False
        observed = self.observed
        if observed is None:
            return False
        variance_ratio = observed.leftover * observed.shots
        is_judged = np.array([shape.role != ROUND_TRIP for shape in observed.shapes])
        return bool((variance_ratio[is_judged] > THIN_VARIANCE_RATIO).any())

    @property
    def reference_failed(self) -> bool:
        """Whether a reference that should read all zeros did no better than fair coins might."""
        roles = (ECHO_OFF, READOUT) if self.model_name == MEASURED else (ROUND_TRIP,)
        return any(self._has_failed(role) for role in roles)

    def _has_failed(self, role: str) -> bool:
        """Judge a role by its shallowest circuit, since a deep one may fail on a good device."""
        outcomes = self._select_outcomes(role)
        if not outcomes:
            return False
        lowest_power = min(outcome.circuit.power for outcome in outcomes)
        shallowest = [outcome for outcome in outcomes if outcome.circuit.power == lowest_power]
        shots = sum(outcome.shots for outcome in shallowest)
        hits = sum(outcome.hits for outcome in shallowest)
        circuit = shallowest[0].circuit
        # A parity is one coin, however many bits it is made of.
        coins = 1 if reads_parity(circuit, self.good) else len(circuit.bits)
        if not could_be_coins(coins, shots, hits):
            return False
        # A failure says nothing if the shots are so few that a good device would fail too.
        # A device counts as good here if it reads all zeros in 7 of 8 shots.
        hits_of_good_device = shots * 7 // 8
        return not could_be_coins(coins, shots, hits_of_good_device)

    # A run that measures its noise.

    def model(self, structure: Structure) -> MeasuredModel:
        """Return the noise model for circuits of this structure, refined by the counts of m = 0."""
        unamplified = [
            outcome for outcome in self._select_outcomes(POWER) if outcome.circuit.power == 0
        ]
        # With one objective qubit every flip changes the verdict, so there is nothing to learn.
        if unamplified and structure.objectives > 1:
            structure = _refine_structure(structure, unamplified)
        return MeasuredModel(structure, twirled=self.initial_prior.twirled)

    def build_posterior(self) -> Posterior:
        """Return the posterior of the amplitude and the noise, whether or not the model fits."""
        structure = self.structure
        if not (structure and self.observed and self.tally.shots):
            raise InputError("the record is damaged: its last round has no structure, or no power")
        return Posterior(self.model(structure), self.observed)

    # A run of powers alone.

    @property
    def prior(self) -> Prior:
        """The prior of the noise, with the decay that any round trip has measured."""
        prior = self.initial_prior
        expectation = self.rounds[0].reference if self.rounds else None
        round_trip_outcomes = self._select_outcomes(ROUND_TRIP)
        if expectation:
            for outcome in round_trip_outcomes:
                prior = round_trips.refine_prior(prior, expectation, outcome.shots, outcome.hits)
        if self.is_thin:
            return replace(prior, twirled=False)
        return prior

    def belief(self, goal: Goal, expected: Prior | None = None) -> KnownNoiseBelief | NoisyBelief:
        """Return the planner's belief after these counts. `expected` is the noise to plan for."""
        return self.informed(belief_for(goal, self.model_name, self.prior, expected))


def _refine_structure(structure: Structure, unamplified: list[Outcome]) -> Structure:
    """Learn from the outcomes of A how easily one flipped bit turns a miss into a hit, or back.

    `near` is the mean number of bits whose flip would make a miss a hit. `exposed` is the mean
    share of the objective bits whose flip would make a hit a miss. In each mean the structure's
    own value counts as one more shot, so that it is defined even without any hit or any miss.
    """
    counts = np.concatenate([outcome.counts for outcome in unamplified])
    is_hit = np.concatenate([outcome.is_hit for outcome in unamplified])
    crossings = np.concatenate([outcome.crossings for outcome in unamplified])
    hits = np.where(is_hit, counts, 0)
    misses = counts - hits
    near = (misses @ crossings + structure.near) / (misses.sum() + 1)
    exposed = (hits @ crossings / structure.objectives + structure.exposed) / (hits.sum() + 1)
    return replace(structure, near=float(near), exposed=float(exposed))
