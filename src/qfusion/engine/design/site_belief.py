"""Makes the planner's first *belief* about a run on a noisy device.

A belief is what the planner knows of the amplitude and the noise, together with the *shapes* (kinds
of circuit at a power m) that it may choose from. "Circuits" in docs/references.md lists them.
"""

from dataclasses import replace

import numpy as np

from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.sites import Site
from qfusion.inference.references.measured_model import MeasuredModel
from qfusion.inference.shapes import ECHO, Shape
from qfusion.planning.goal import Goal, Limits
from qfusion.planning.references.measured_belief import FEWEST_SHAPES, MeasuredBelief
from qfusion.planning.references.mixes import MOST_SHAPES
from qfusion.planning.schedules import TWIRLS


def build_site_belief(
    experiment: Experiment, site: Site, goal: Goal, limits: Limits
) -> MeasuredBelief:
    """Return what the planner believes of a run on this site, before any count."""
    # The echo A†·S_x·A has nearly the gates of one iteration. It stands in for one, since a site
    # that was chosen for A alone cannot compile the S_0 of a whole iteration.
    iteration = site.circuits.circuit(Shape(ECHO, 1))
    belief = MeasuredBelief(
        model=MeasuredModel(site.circuits.structure, twirled=experiment.twirl),
        expected=site.expected,
        deepest=experiment.deepest(goal.max_power, iteration),
        amplified=site.amplified,
        level=goal.look_level,
        most_shapes=_count_affordable_shapes(goal, limits, experiment.is_twirled),
    )
    if site.has_oracle:
        return belief
    # Without an oracle the only power is m = 0. Its noise is measured by the mirror A†·A, whose
    # shape has m = 1. So that depth is allowed even with `max_power=0`; it amplifies nothing.
    return replace(belief, deepest=1, has_oracle=False)


def _count_affordable_shapes(goal: Goal, limits: Limits, is_twirled: bool) -> int:
    """Return how many shapes a round may hold, given the budget and the vendor's limits."""
    circuits = min(limits.circuits, goal.most_shots / limits.fewest_shots) // 1
    circuits_per_shape = TWIRLS if is_twirled else 1
    # Each shape gets a whole set of twirls, unless that would leave too few shapes.
    fully_twirled_shapes = circuits // circuits_per_shape
    fewest_shapes = min(circuits, FEWEST_SHAPES)
    return int(np.clip(fully_twirled_shapes, fewest_shapes, MOST_SHAPES))
