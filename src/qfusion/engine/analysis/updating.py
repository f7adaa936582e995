"""Updates what was believed of an amplitude and its noise with the evidence of the counts.

A run that measures its noise has the model of docs/references.md. A run of Grover powers alone has
that of docs/model.md. The analysis needs the result as a posterior, and the planner as a *belief*,
which can also forecast what further shots would bring.

A *structure* is what the noise model knows of the compiled circuits, such as their sizes. A *probe*
is a circuit that should read all zeros, by which an old run of powers alone measured their decay.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from qfusion.engine.analysis.evidence import Evidence
from qfusion.engine.analysis.outcomes import Outcome
from qfusion.errors import InputError
from qfusion.inference.prior import Prior
from qfusion.inference.references.channel import Structure
from qfusion.inference.references.measured import Posterior
from qfusion.inference.references.measured_model import MeasuredModel
from qfusion.inference.shapes import POWER
from qfusion.planning.beliefs import KnownNoiseBelief, NoisyBelief, belief_for
from qfusion.planning.goal import Goal
from qfusion.planning.references.measured_belief import MeasuredBelief

AnyBelief = TypeVar("AnyBelief", bound=KnownNoiseBelief | MeasuredBelief | NoisyBelief)


def update_belief(belief: AnyBelief, evidence: Evidence) -> AnyBelief:
    """Return a belief that has seen the counts, given one that has seen none.

    A `MeasuredBelief` is copied. The other kinds are changed in place.
    """
    if isinstance(belief, MeasuredBelief):
        model = _build_model(belief.model.structure, evidence)
        return replace(belief, model=model, observed=evidence.observed)
    if evidence.tally.shots:
        counts = evidence.tally.counts
        # The counts have a row for each point of a sweep, and one amplitude is one point.
        belief.add(counts.powers, counts.shots[0].astype(int), counts.hits[0].astype(int))
    return belief


# A run that measures its noise.


def build_posterior(evidence: Evidence) -> Posterior:
    """Return the posterior of the amplitude and the noise, whether or not the model fits."""
    if not (evidence.structure and evidence.observed and evidence.tally.shots):
        raise InputError("the record is damaged: its last round has no structure, or no power")
    return Posterior(_build_model(evidence.structure, evidence), evidence.observed)


def _build_model(structure: Structure, evidence: Evidence) -> MeasuredModel:
    """Return the noise model for circuits of this structure, refined by the counts of m = 0."""
    unamplified = [outcome for outcome in evidence.select(POWER) if outcome.circuit.power == 0]
    # With one objective qubit every flip changes the verdict, so there is nothing to learn.
    if unamplified and structure.objectives > 1:
        structure = _refine_structure(structure, unamplified)
    return MeasuredModel(structure, twirled=evidence.initial_prior.twirled)


def _refine_structure(structure: Structure, unamplified: list[Outcome]) -> Structure:
    """Learn from the outcomes of A how easily one flipped bit turns a miss into a hit, or back.

    `near` is the mean number of bits whose flip would make a miss a hit. `exposed` is the mean
    share of the objective bits whose flip would make a hit a miss. In each mean the structure's
    own value counts as one more shot, so that it is defined even without any hit or any miss.
    """
    # These have an entry for each bit string. Its crossings are the bits whose flip would turn it
    # from a hit into a miss, or back.
    counts = np.concatenate([outcome.counts for outcome in unamplified])
    is_hit = np.concatenate([outcome.is_hit for outcome in unamplified])
    crossings = np.concatenate([outcome.crossings for outcome in unamplified])
    hits = np.where(is_hit, counts, 0)
    misses = counts - hits
    near = (misses @ crossings + structure.near) / (misses.sum() + 1)
    exposed = (hits @ crossings / structure.objectives + structure.exposed) / (hits.sum() + 1)
    return replace(structure, near=float(near), exposed=float(exposed))


# A run of powers alone.


def update_prior(evidence: Evidence) -> Prior:
    """Return the prior of the noise, with the decay that any probe has measured."""
    prior = evidence.initial_prior
    probe = evidence.rounds[0].probe if evidence.rounds else None
    if probe:
        for outcome in evidence.probe_outcomes:
            prior = probe.refine_prior(prior, outcome.shots, outcome.hits)
    if evidence.is_thin:
        return replace(prior, twirled=False)
    return prior


def build_belief_of_powers(
    evidence: Evidence, goal: Goal, expected: Prior | None = None
) -> KnownNoiseBelief | NoisyBelief:
    """Return the belief after the counts of powers alone. `expected` is the noise to plan for."""
    before_counts = belief_for(goal, evidence.model_name, update_prior(evidence), expected)
    return update_belief(before_counts, evidence)
