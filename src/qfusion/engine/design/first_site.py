"""Choose the qubits on which a run starts, and which others its first round tests.

A is the user's circuit. The Grover iteration Q holds A, its inverse, and the reflection S_0.
A *site* is a set of qubits with the circuits that are compiled for them. There are two choices:

1. The calibration favours one site for Q, the *amplified* site, and one for A, the *direct* site,
   which runs no circuit with an S_0. `choose_first_site` makes one of these two the run's *home*.
2. The home is *candidate* 0. Candidates 1, 2, … are of the same kind as the home, amplified or
   direct, each on the best qubits that those before it leave. `plan_site_tests` may test them all.
   The site that lost the first choice plays no further part.

A *loss* L is what errors take from the signal: a block of gates leaves exp(−L) of it.

A *shape* is a kind of circuit with its number of iterations, its `power`.
A *mix* gives the shots of each shape in a round. A site's *belief* finds the best mix for a budget,
from what is known of the noise. Here that is only the calibration.

"The plan" in docs/references.md gives the reasons for both choices.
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
# The sites are compared at this budget of shots if it is not known what a run will spend.
USUAL_SHOTS = 8000


def choose_first_site(experiment: Experiment, goal: Goal, limits: Limits) -> tuple[Site, float]:
    """Return the site to start on, and the predicted loss of one Grover iteration.

    The loss is for the warning that amplifying does not pay, which says what an iteration would
    leave of the signal. So it is the amplified site's, even if the direct one wins. Only if the
    amplified site is never compiled is it the direct one's, which leaves out S_0.
    """
    direct = experiment.site(amplified=False)
    if goal.max_power == 0 or direct.is_too_deep:
        return direct, direct.iteration_loss

    trial = _choose_trial_goal(goal)
    amplified = experiment.site(amplified=True)
    # A tie goes to the direct site.
    best = min(direct, amplified, key=lambda site: _forecast_risk(experiment, site, trial, limits))
    return best, amplified.iteration_loss


def plan_site_tests(experiment: Experiment, home: Site, goal: Goal, limits: Limits) -> list[Share]:
    """Return one test circuit for each candidate site, that of `home` first, or else none.

    A test is what the manual calls a *mirror*. It should read all zeros, so its other outcomes show
    the site's loss. The second round may then move to a better site. All sites run the same shape,
    so that their counts can be compared.
    """
    if goal.rounds < 2 or goal.max_power == 0:
        return []
    runs_in_our_simulation = not experiment.elsewhere
    if runs_in_our_simulation:
        # Its noise is that of the calibration, so tests would show nothing new.
        return []

    mirror = home.test_shape
    deepest = build_site_belief(experiment, home, goal, limits).deepest
    # A test has at least one iteration, and otherwise no more than the run may use.
    mirror = mirror._replace(power=max(min(mirror.power, deepest), 1))
    # Only compiling shows how many candidates the device has room for, and that is slow.
    # So these checks come first, and assume the most that there can be, which is SITES.
    highest_cost = Cost.of_circuit(SITES * TEST_SHOTS, mirror.queries)
    if not _tests_fit_limits(limits) or not _is_small_share(highest_cost, goal):
        return []

    site_count = len(home.list_candidates())
    if site_count == 1:
        return []
    return [Share(mirror, TEST_SHOTS, site=number) for number in range(site_count)]


def _choose_trial_goal(goal: Goal) -> Goal:
    """Return the goal at which the sites are compared. Its budget is what the run may well spend.

    A *budget* is a limit on shots, queries or time. USUAL_SHOTS stands in for it in two cases:

    - The goal has no budget, but only the `width` of the interval at which the run stops.
    - The run has several rounds, and stops once its interval lies on one side of a `threshold`.
      Its budget is then only a cap, which may be far above what it spends.
    """
    may_decide_early = goal.threshold is not None and goal.rounds > 1
    if goal.has_budget and not may_decide_early:
        return goal
    return Goal(shots=USUAL_SHOTS, max_power=goal.max_power)


def _forecast_risk(experiment: Experiment, site: Site, goal: Goal, limits: Limits) -> float:
    """Return a score that grows with the expected error, if one round has the whole budget."""
    belief = build_site_belief(experiment, site, goal, limits)
    # An *offer* is the belief's best round for a budget. Its `mix()` is {shape: shots}.
    offer = offer_whole_budget(goal, belief)
    mix = offer.mix()
    if site.amplified and not any(shape.has_reflection for shape in mix):
        # The qubits were chosen for a reflection that would never run.
        return math.inf
    # Rounding keeps the last bits, which differ between processors, from changing a choice.
    return float(f"{belief.risk(mix):.4g}")


def _tests_fit_limits(limits: Limits) -> bool:
    """Say whether the vendor's limits let each shape and each test run as a full set of twirls.

    A *twirl* is a random version of a circuit, and counts towards the limits. A set has TWIRLS.
    """
    # The fullest round has a test on every site, and the most shapes that a mix may have.
    most_circuits = (SITES + MOST_SHAPES) * TWIRLS
    shots_per_test_twirl = TEST_SHOTS / TWIRLS
    return most_circuits <= limits.circuits and shots_per_test_twirl >= limits.fewest_shots


def _is_small_share(cost: Cost, goal: Goal) -> bool:
    """Say whether this cost is at most TEST_SHARE of each of the goal's budgets."""
    takes_many_shots = goal.shots is not None and cost.shots > TEST_SHARE * goal.shots
    takes_many_queries = goal.queries is not None and cost.queries > TEST_SHARE * goal.queries
    takes_long = bool(
        goal.seconds and goal.tariff and goal.tariff.price(cost) > TEST_SHARE * goal.seconds
    )
    return not (takes_many_shots or takes_many_queries or takes_long)
