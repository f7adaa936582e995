"""Turns a budget in seconds into one that the planner can share out among shots.

The planner knows a circuit only by its queries. So it gets a *tariff*, by which a shot takes a
fixed time and a further time for each query. Packing later holds the round against the circuits'
true times. A *priced* goal's `seconds` are only those for shots, without the jobs' overheads.
See "A budget in seconds" in docs/costs.md.
"""

from dataclasses import replace

from qfusion.circuits.problem.paulis import group_anticommuting_terms
from qfusion.devices.calibration import Calibration
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.records.record import Record
from qfusion.engine.records.request import Request
from qfusion.errors import InputError
from qfusion.execution.billing import has_gate_times, time_one_shot
from qfusion.inference.shapes import FOLD, POWER, Shape
from qfusion.planning.cost import Tariff
from qfusion.planning.goal import NO_TIME
from qfusion.store.ledger import JOB_OVERHEAD

# Only this share of the time for shots is planned, since gate times change from day to day.
PLANNED_SHARE = 0.98


def check_can_time(calibration: Calibration) -> None:
    """Refuse a budget in seconds for a device whose shots cannot be timed."""
    if not has_gate_times(calibration):
        raise InputError(
            f"a budget in seconds needs gate times, and {calibration.backend} has none. Name a "
            "device such as fake_kingston, or give shots or queries"
        )


def price_request(experiment: Experiment, request: Request, pause: float) -> Request:
    """Return the request as the planner needs it: with a tariff, and only the seconds for shots.

    `pause` is the time between two shots. A request that does not limit its time is left as it is.
    """
    goal = request.goal
    if goal.seconds is None:
        return request
    check_can_time(experiment.calibration)
    for_shots = PLANNED_SHARE * (goal.seconds - goal.rounds * JOB_OVERHEAD)
    tariff = _find_tariff(experiment, request, pause)
    if for_shots < tariff.per_shot + tariff.per_query:
        raise InputError(
            f"the seconds do not pay for one shot, since each job takes {JOB_OVERHEAD:g} s to load"
        )
    return replace(request, goal=replace(goal, seconds=for_shots, tariff=tariff))


def price_record(experiment: Experiment, record: Record, pause: float) -> Record:
    """Return a view of the record whose request is priced, and which shares its rounds."""
    request = price_request(experiment, record.request, pause)
    goal = request.goal
    if goal.seconds is None or goal.tariff is None:
        return record
    # The planner knows only the shots and queries so far, and takes their tariff off the budget.
    # What they really took beyond that is taken off here.
    really_spent = max(record.billed_shot_seconds, record.planned_seconds)
    overrun = really_spent - goal.tariff.price(record.cost)
    goal = replace(goal, seconds=max(goal.seconds - overrun, NO_TIME))
    return replace(record, request=replace(request, goal=goal))


def _find_tariff(experiment: Experiment, request: Request, pause: float) -> Tariff:
    """Draw a line through the times of two circuits: A, and one with three queries.

    That is one Grover iteration and A, or else the fold A·A†·A if nothing will be amplified.
    """
    if request.observable:
        # The largest set of terms that can be amplified stands for all.
        largest_set = group_anticommuting_terms(request.terms)[0]
        experiment = experiment.for_terms(largest_set, together=False)
    is_amplified = request.goal.max_power != 0 and not experiment.is_too_deep

    def time_shape(shape: Shape) -> float:
        circuit = experiment.circuit(shape, is_amplified, values=None)
        return time_one_shot(circuit, experiment.calibration, pause)

    def compute_tariff() -> Tariff:
        one_query = time_shape(Shape(POWER))
        three_queries = time_shape(Shape(POWER, 1) if is_amplified else Shape(FOLD))
        # The upper bound keeps `per_shot` above 0, even if the iteration's reflection is long.
        per_query = min(max(three_queries - one_query, 0), one_query) / 2
        return Tariff(per_shot=round(one_query - per_query, 9), per_query=round(per_query, 9))

    return experiment.compute_once(("tariff", is_amplified, pause), compute_tariff)
