"""Show the round that an estimate would run on a noisy device, without running it."""

import numpy as np

from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.first_site import choose_first_site
from qfusion.engine.design.shares import Share, pack_shares
from qfusion.engine.design.site_belief import build_site_belief
from qfusion.inference.shapes import POWER, Shape
from qfusion.planning.beliefs import Mix
from qfusion.planning.goal import Goal, Limits
from qfusion.planning.powers.fixed import Plan, plan_schedule
from qfusion.planning.rounds import offer_whole_budget
from qfusion.planning.schedules import Schedule


def preview_round(experiment: Experiment, goal: Goal) -> tuple[Plan, Mix]:
    """Return the plan of the powers in a fixed goal's one round, and the shots of its references.

    The shots allow for days that are worse than the calibration. The plan's error is that of the
    calibrated day, as is the error of m = 0 alone with which it is compared.
    """
    no_limits = Limits()
    site, _ = choose_first_site(experiment, goal, no_limits)
    belief = build_site_belief(experiment, site, goal, no_limits)
    wanted_mix = offer_whole_budget(goal, belief).mix()
    wanted = [Share(shape, shots=[shots]) for shape, shots in wanted_mix.items()]
    shares, _ = pack_shares(experiment, wanted, goal, no_limits, anchors=1)
    mix = {share.shape: sum(share.shots) for share in shares}

    powers = tuple(sorted(shape.power for shape in mix if shape.role == POWER))
    shots_per_power = tuple(mix[Shape(POWER, power)] for power in powers)
    references = {shape: shots for shape, shots in mix.items() if shape.role != POWER}
    visibility = tuple(round(site.visibility(power), 6) for power in powers)
    error = belief.calibrated_error(mix)
    direct = plan_schedule(
        powers=np.array([0]),
        visibility=np.array(visibility[:1]),
        budget=int(goal.budget.amount),
        unit=goal.budget.unit,
        floor=experiment.problem.floor,
    )
    plan_of_powers = Plan(
        schedule=Schedule(powers, shots_per_power),
        visibility=visibility,
        error=error,
        direct_error=direct.error,
    )
    return plan_of_powers, references
