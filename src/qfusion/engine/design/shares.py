"""A *draft* is the round that one run wants, before it is packed beside those of other runs.

A *share* is a kind of circuit with its shots. `make_draft` compiles the shares, prices them, and
drops those that do not fit. `joint_round.py` goes on from there. "From shots to circuits" in
docs/adaptive.md defines the other words.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.sites import Site
from qfusion.engine.records.record import Record
from qfusion.engine.records.request import SAMPLER
from qfusion.execution.billing import has_gate_times, time_one_shot
from qfusion.execution.tasks import MAX_EXECUTIONS
from qfusion.inference.shapes import Shape
from qfusion.planning.goal import Goal, Limits
from qfusion.planning.packing import Wish, count_twirl_sets, make_wish
from qfusion.planning.schedules import TWIRLS


class Share(NamedTuple):
    """A shape on a site, with its shots."""

    shape: Shape
    shots: int
    site: int = 0
    groups: Sequence[int] = ()
    """The groups of an observable's terms that read it. It is the first one's circuit."""


class PlannedShares(NamedTuple):
    """What a planner wants of a round, and how to compile it."""

    shares: Sequence[Share]
    circuit_of: Callable[[Share], QuantumCircuit]
    home: Site | None = None
    """Site 0, if the run is of one amplitude and measures its noise."""
    identify: Callable[[Share], Hashable] | None = None
    """Gives a key that is equal for shares of different sums if one circuit can serve them all."""


@dataclass(frozen=True, eq=False)
class Draft:
    """The next round of one run. Its shots are not yet split into circuits."""

    experiment: Experiment
    record: Record
    planned: PlannedShares
    """It holds only the shares that fit."""
    seconds: Sequence[float | None]
    """The QPU time of one shot of each share, or None if the device has no gate times."""
    set_count: int
    """The sets of twirls that a share may have."""
    wish: Wish | None
    """What is to be packed. It is None if each share runs as one circuit, just as it is wanted."""


def make_draft(
    experiment: Experiment, record: Record, planned: PlannedShares, anchors: int, pause: float
) -> Draft:
    """Price the shares of the round that follows those in `record`, and keep those that fit.

    The first `anchors` shares are dropped last of all. `pause` is the time between two shots.
    """
    goal = record.request.goal
    limits = record.request.limits
    seconds: list[float | None] = [None] * len(planned.shares)
    if has_gate_times(experiment.calibration):
        seconds = [
            _time_share(experiment, record, planned, share, pause) for share in planned.shares
        ]
    is_unlimited = limits == Limits() and goal.seconds is None
    if not planned.shares or (experiment.is_noiseless and is_unlimited):
        return Draft(experiment, record, planned, seconds, set_count=1, wish=None)

    if record.request.runner == SAMPLER and limits.fewest_shots <= MAX_EXECUTIONS:
        # A Sampler's round is split between circuits, so each must fit into a job.
        most_shots = min(limits.most_shots, MAX_EXECUTIONS)
        limits = replace(limits, circuit_shots=(limits.fewest_shots, most_shots))
    wanted = [share.shots for share in planned.shares]
    set_count = count_twirl_sets(wanted, limits) if experiment.is_twirled else 1
    prices, left = _list_budgets(planned.shares, seconds, goal.after_spending(record.cost))
    # The planner only approximates a shot's time, so a last round is fitted to the time left.
    is_last = len(record.rounds) + 1 == goal.rounds
    kept, wish = make_wish(
        wanted,
        prices,
        left,
        limits,
        twirls=set_count * TWIRLS if experiment.is_twirled else 1,
        anchors=anchors,
        spends_all=is_last and goal.seconds is not None and goal.width is None,
    )
    planned = planned._replace(shares=[planned.shares[number] for number in kept])
    return Draft(experiment, record, planned, [seconds[number] for number in kept], set_count, wish)


def _time_share(
    experiment: Experiment, record: Record, planned: PlannedShares, share: Share, pause: float
) -> float:
    """Return the QPU time of one shot of a share, to the nanosecond."""
    calibration = experiment.calibration
    circuit = planned.circuit_of(share)
    terms = tuple(record.groups[share.groups[0]].circuit_terms.items()) if share.groups else ()
    # Scheduling is slow, and other values of a parameter mostly give the same gates.
    key = ("seconds", terms, share.shape, share.site, len(circuit.data), pause)
    return round(
        experiment.compute_once(key, lambda: time_one_shot(circuit, calibration, pause)), 9
    )


def _list_budgets(
    shares: Sequence[Share], seconds: Sequence[float | None], goal: Goal
) -> tuple[Floats, Floats]:
    """Return what a shot of each share takes from each of the goal's budgets, and the budgets.

    A goal with only a width is given an endless budget of shots.
    """
    prices: list[Sequence[float | None]] = []
    budgets: list[float] = []
    if goal.shots or not goal.has_budget:
        prices.append([1] * len(shares))
        budgets.append(goal.shots or np.inf)
    if goal.queries:
        prices.append([max(share.shape.queries, 1) for share in shares])
        budgets.append(goal.queries)
    if goal.seconds:
        prices.append(seconds)
        budgets.append(goal.seconds)
    return np.array(prices, dtype=float), np.array(budgets, dtype=float)
