"""Describes the Grover powers of a planned amplitude or sweep, as `qfusion plan` prints them.

The *visibility* of a power is the share of its signal that noise leaves. A plan's errors are root
mean squares over all amplitudes, on the calibrated day.
"""

import numpy as np

from qfusion.circuits.problem.amplification import Problem
from qfusion.engine.api.plan import RunPlan
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.powers_alone import PowersAlone
from qfusion.engine.design.shares import Draft
from qfusion.engine.design.site_belief import build_site_belief
from qfusion.engine.inputs.options import Options
from qfusion.inference.shapes import POWER, Shape
from qfusion.planning.beliefs import Mix
from qfusion.planning.powers.fixed import Plan, plan_schedule
from qfusion.planning.powers.outlook import Outlook
from qfusion.planning.schedules import Schedule
from qfusion.readers.calibrations.sources import load


def plan_sweep(problem: Problem, options: Options) -> tuple[Plan, str]:
    """Return the plan for each point of a sweep, and a line that says what it rests on.

    A sweep learns its noise from its points, and needs no references.
    """
    experiment = Experiment(problem, load(options.device), twirl=options.twirl)
    powers = PowersAlone(experiment)
    budget = options.goal.budget
    best_plan = powers.plan(int(budget.amount), budget.unit, options.goal.max_power)
    return best_plan, _describe_basis(experiment, powers.prediction.method)


def describe_powers(run_plan: RunPlan, draft: Draft) -> tuple[Plan, Mix, str]:
    """Return the plan of an amplitude's powers, the shots of its references, and such a line."""
    experiment = draft.experiment
    floor = experiment.problem.floor
    request = draft.record.request
    budget = request.goal.budget
    if experiment.is_noiseless and request.goal.is_fixed:
        # This planner also simulates its error.
        alone = PowersAlone(experiment)
        best_plan = alone.plan(int(budget.amount), budget.unit, request.goal.max_power)
        return best_plan, {}, _describe_basis(experiment, alone.prediction.method)

    mix = {Shape(kind.role, kind.power): kind.shots for kind in run_plan.kinds}
    powers = tuple(sorted(shape.power for shape in mix if shape.role == POWER))
    shots = tuple(mix[Shape(POWER, power)] for power in powers)
    references = {shape: count for shape, count in mix.items() if shape.role != POWER}

    site = draft.planned.home
    if site:
        visibility = tuple(round(site.visibility(power), 6) for power in (0, *powers))
        error = build_site_belief(experiment, site, request.goal, request.limits).calibrated_error(
            mix
        )
    else:
        # Only a perfect device has no site.
        visibility = (1.0,) * (1 + len(powers))
        outlook = Outlook(np.array(powers), np.ones(len(powers)), floor)
        error = outlook.deviation(np.array(shots, dtype=float))

    # m = 0 alone gets the same budget. A goal without one is compared at the planned shots.
    direct_shots = int(budget.amount / (1 + budget.time_per_query)) or run_plan.shots
    direct = plan_schedule(np.array([0]), np.array(visibility[:1]), direct_shots, "shots", floor)
    best_plan = Plan(
        schedule=Schedule(powers, shots),
        visibility=visibility[1:],
        error=error,
        direct_error=direct.error,
    )
    return best_plan, references, _describe_basis(experiment, "error sum")


def _describe_basis(experiment: Experiment, method: str) -> str:
    device = experiment.calibration
    return f"Tuned circuits on {device.backend}, {device.date}; visibility by {method}."
