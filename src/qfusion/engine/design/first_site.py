"""Choose the qubits on which a run starts, and which others its first round tests.

A *site* is a set of qubits with the circuits that are compiled for them. "The plan" in
docs/references.md gives the reasons for both choices.
"""

import math

from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.shares import Share
from qfusion.engine.design.site_belief import build_site_belief
from qfusion.engine.design.sites import SITES, TEST_SHOTS, Site
from qfusion.planning.cost import Cost
from qfusion.planning.goal import Goal, Limits
from qfusion.planning.references.mixes import MOST_SHAPES
from qfusion.planning.rounds import offer_whole_budget
from qfusion.planning.schedules import TWIRLS

# Sites are tested only if that takes at most this share of each budget.
TEST_SHARE = 0.1
# A site is chosen for this budget of shots if a width is the only goal, or a threshold.
USUAL_SHOTS = 8000


def choose_first_site(experiment: Experiment, goal: Goal, limits: Limits) -> tuple[Site, float]:
    """Return the site to start on, and the predicted loss of one Grover iteration.

    If amplifying pays, the site has the qubits that suit the iteration Q. Otherwise it has those
    that suit A. The loss leaves out the reflection S_0 if that was never compiled.
    """
    direct = experiment.site(amplified=False)
    if goal.max_power == 0 or direct.is_too_deep:
        return direct, direct.iteration_loss

    may_decide_early = goal.threshold is not None and goal.rounds > 1
    if goal.has_budget and not may_decide_early:
        trial = goal
    else:
        trial = Goal(shots=USUAL_SHOTS, max_power=goal.max_power)
    amplified = experiment.site(amplified=True)
    best = min(direct, amplified, key=lambda site: _forecast_risk(experiment, site, trial, limits))
    return best, amplified.iteration_loss


def plan_site_tests(experiment: Experiment, home: Site, goal: Goal, limits: Limits) -> list[Share]:
    """Return one test circuit for each candidate site, that of `home` first, or else none."""
    if goal.rounds < 2 or goal.max_power == 0:
        return []
    # Our own simulation never belies its calibration, so tests would show nothing there.
    if not experiment.elsewhere:
        return []

    shape = home.test_shape
    deepest = build_site_belief(experiment, home, goal, limits).deepest
    shape = shape._replace(power=max(min(shape.power, deepest), 1))
    cost = Cost.of_circuit(SITES * TEST_SHOTS, shape.queries)
    if not _has_room_for_tests(cost, goal, limits):
        return []

    site_count = len(home.list_candidates())
    if site_count == 1:
        return []
    return [Share(shape, shots=[TEST_SHOTS], site=number) for number in range(site_count)]


def _forecast_risk(experiment: Experiment, site: Site, goal: Goal, limits: Limits) -> float:
    """Return the expected error if a site gets the whole budget in one round."""
    belief = build_site_belief(experiment, site, goal, limits)
    mix = offer_whole_budget(goal, belief).mix()
    if site.amplified and not any(shape.has_reflection for shape in mix):
        # The qubits were chosen for a reflection that would never run.
        return math.inf
    # Rounding keeps the last bits, which differ between processors, from changing a choice.
    return float(f"{belief.risk(mix):.4g}")


def _has_room_for_tests(cost: Cost, goal: Goal, limits: Limits) -> bool:
    """Say whether tests of this cost fit the vendor's limits, and take little of each budget."""
    circuits = (SITES + MOST_SHAPES) * TWIRLS
    if circuits > limits.circuits:
        return False
    if TWIRLS * limits.fewest_shots > TEST_SHOTS:
        return False
    takes_many_shots = goal.shots is not None and cost.shots > TEST_SHARE * goal.shots
    takes_many_queries = goal.queries is not None and cost.queries > TEST_SHARE * goal.queries
    return not (takes_many_shots or takes_many_queries)
