"""What the planner believes of one group of an observable's terms, before any count.

A group is either *together* (its terms commute, and are read at m = 0) or amplified (they
anticommute, and their sum is one amplitude). "Sums" in docs/adaptive.md explains the summands.
"""

from dataclasses import replace

from qfusion.circuits.problem.paulis import Terms, norm
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.site_belief import build_site_belief
from qfusion.inference.prior import Prior
from qfusion.planning.beliefs import KnownNoiseBelief
from qfusion.planning.goal import Goal, Limits
from qfusion.planning.references.measured_belief import MeasuredBelief
from qfusion.planning.references.sum_shares import Summand


def build_first_summand(
    experiment: Experiment,
    terms: Terms,
    together: bool,
    goal: Goal,
    limits: Limits,
    circuit_terms: Terms | None = None,
) -> Summand:
    """Describe a group for the plan of a first round. `limits` are the group's own.

    `circuit_terms` are those that its circuits are compiled for, if they are not its own.

    The experiment keeps the summand with the plans that it has offered, since they are slow to
    make and the same for every run.
    """
    compiled_terms = circuit_terms or terms
    key = ("summand", tuple(terms.items()), tuple(compiled_terms), together, goal, limits)

    def build() -> Summand:
        group_experiment = experiment.for_terms(compiled_terms, together)
        belief = build_group_belief(group_experiment, together, goal, limits)
        # On a perfect device, all groups that may go as deep have the same plans.
        offers_key = ("offers", belief.deepest if experiment.is_noiseless else key)
        # Terms that are read together each have a bias, and those may all point one way.
        bias_size = sum(map(abs, terms.values())) if together else norm(terms)
        # An amplitude a adds weight·(1 − 2a) to the sum, so its error counts twice.
        return Summand(
            belief=belief,
            weight=2 * norm(terms),
            bias_weight=2 * bias_size,
            is_amplified=not together,
            offers=experiment.compute_once(offers_key, dict),
        )

    return experiment.compute_once(key, build)


def build_group_belief(
    group_experiment: Experiment, together: bool, goal: Goal, limits: Limits
) -> KnownNoiseBelief | MeasuredBelief:
    """Return the belief about a group's amplitude that has seen no counts."""
    if group_experiment.is_noiseless:
        deepest = 0 if together else group_experiment.deepest(goal.max_power)
        return KnownNoiseBelief(Prior(floor=0.5), deepest, goal.look_level, is_addend=True)
    site = group_experiment.site(amplified=not together)
    return replace(build_site_belief(group_experiment, site, goal, limits), is_addend=True)
