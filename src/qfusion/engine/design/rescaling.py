"""Lets the planner work on an observable of any scale.

The planner squares coefficients, which overflows beyond about 1e150 and underflows below 1e-150.
So an extreme observable is planned in a unit near its largest coefficient. The unit is a power of
two, and dividing by it changes no digit. The plan is the same as in the user's own unit.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace

from qfusion.engine.records.record import Group, Record
from qfusion.engine.records.request import Request

# Coefficients up to 2 to this power, and down to its inverse, are planned as they are.
USUAL_EXPONENT = 128


def choose_unit(request: Request) -> float:
    """Return the unit in which a request's observable is planned. It is 1 for any usual one."""
    _, exponent = math.frexp(max(map(abs, request.terms.values())))
    return 1.0 if abs(exponent) <= USUAL_EXPONENT else math.ldexp(0.5, exponent)


def rescale_request(request: Request) -> Request:
    """Return the request in its planning unit. An extreme one loses its constant on the way."""
    unit = choose_unit(request)
    if unit == 1:
        return request
    goal = request.goal
    if goal.width is not None:
        goal = replace(goal, width=_keep_finite(goal.width / unit) or sys.float_info.min)
    if goal.threshold is not None:
        goal = replace(goal, threshold=_keep_finite((goal.threshold - request.constant) / unit))
    terms = {label: coefficient / unit for label, coefficient in request.terms.items()}
    return replace(request, observable=terms, goal=goal)


def rescale_record(record: Record) -> Record:
    """Return a view of the record in its planning unit, which shares its rounds."""
    groups = multiply_groups(record.groups, 1 / choose_unit(record.request))
    return replace(record, request=rescale_request(record.request), groups=groups)


def multiply_groups(groups: Sequence[Group], factor: float) -> list[Group]:
    """Return the groups with all their coefficients times a factor."""
    return [
        replace(group, terms={label: size * factor for label, size in group.terms.items()})
        for group in groups
    ]


def _keep_finite(number: float) -> float:
    return max(min(number, sys.float_info.max), -sys.float_info.max)
