"""Plan the next round of an observable, which is a sum of Pauli terms.

The terms are measured in groups, and the circuits of all groups go out in one round. "Sums" in
docs/adaptive.md explains how the groups share the budget and their references.

A *shape* is a kind of circuit at a power m, and a `Share` is one circuit that the round wants. Its
`groups` are all those that read its shots. A reference that two groups need is merged like this:

    Share(shape, shots=100, groups=[0]) and Share(shape, shots=80, groups=[2])
    become Share(shape, shots=100, groups=[0, 2]), which saves 80 shots.

Only two kinds of reference are merged: *mirrors*, whose role is ECHO_OFF, and *readouts*.
Both should read all zeros, whatever the group's terms are. A mirror runs Grover iterations with
the oracle switched off, which undo themselves.

A group's circuits are compiled for its `circuit_terms`. Those are its own terms, unless it shares
its shots with other sums (`common_bases.py`).
"""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from qiskit import QuantumCircuit

from qfusion.circuits.compile.compilation import VIRTUAL_GATES, readout_map
from qfusion.circuits.problem.paulis import norm
from qfusion.engine.analysis.sum_analysis import FittedPart, add_up, build_addend, fit_parts
from qfusion.engine.analysis.updating import update_belief
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.shares import PlannedShares, Share
from qfusion.engine.design.summands import build_first_summand, build_group_belief
from qfusion.engine.records.record import Group, Record
from qfusion.inference.shapes import ECHO_OFF, POWER, READOUT, Shape
from qfusion.planning.cost import NO_COST, Cost
from qfusion.planning.goal import Goal, Limits, Stop
from qfusion.planning.references.sum_shares import SumBelief, Summand
from qfusion.planning.rounds import choose_next_round

SumMix = Mapping[tuple[int, Shape], int]
"""The shots of each circuit of a round, by the number of its group and its shape."""


def plan_sum_round(experiment: Experiment, record: Record) -> PlannedShares | Stop:
    """Choose the circuits and shots of all groups for the next round, or the reason to stop."""
    goal = record.request.goal
    belief = _build_belief(experiment, record)
    mix = choose_next_round(goal, belief, rounds_done=len(record.rounds))
    if isinstance(mix, Stop):
        return mix

    @cache
    def compile_shape(number: int, shape: Shape) -> QuantumCircuit:
        group = record.groups[number]
        is_amplified = not group.together
        group_experiment = experiment.for_terms(group.circuit_terms, group.together)
        circuit = group_experiment.circuit(shape, is_amplified, record.request.values)
        circuit.name = f"g{number}_{circuit.name}"
        return circuit

    def circuit_of(share: Share) -> QuantumCircuit:
        # The groups of a merged share play the same pulses, so the first one's circuit serves all.
        return compile_shape(share.groups[0], share.shape)

    @cache
    def identify_shape(number: int, shape: Shape) -> Hashable:
        if shape.role in (ECHO_OFF, READOUT):
            return _describe_pulses(compile_shape(number, shape), shape)
        group = record.groups[number]
        # A multiple of some terms has the same circuits as they do.
        size = norm(group.circuit_terms)
        terms = tuple((label, round(c / size, 10)) for label, c in group.circuit_terms.items())
        return shape, terms, group.together

    def identify(share: Share) -> Hashable:
        return identify_shape(share.groups[0], share.shape)

    wanted = _list_shares(mix)
    merged = _merge_equal_circuits(wanted, identify)
    shares = _spend_savings(merged, planned_cost=_total_cost(wanted), goal=goal)
    return PlannedShares(shares=shares, circuit_of=circuit_of, identify=identify)


def _build_belief(experiment: Experiment, record: Record) -> SumBelief:
    """Return what the counts so far say of the sum, with one summand for each group."""
    goal = record.request.goal
    limits = _divide_limits(record.request.limits, goal, group_count=len(record.groups))
    if not record.rounds:
        first_summands = [
            build_first_summand(
                experiment, group.terms, group.together, goal, limits, group.circuit_terms
            )
            for group in record.groups
        ]
        return SumBelief(first_summands)

    parts = fit_parts(record)
    summands = []
    for number, group in enumerate(record.groups):
        group_parts = [part for part in parts if part.group == number]
        summands.append(_build_summand(experiment, group, group_parts, goal, limits))

    def interval_of_sum() -> tuple[float, float]:
        addends = [build_addend(part) for part in parts]
        _, low, high = add_up(addends, record.request.constant)
        return low, high

    return SumBelief(summands, spent=record.cost, interval_of_sum=interval_of_sum)


def _divide_limits(limits: Limits, goal: Goal, group_count: int) -> Limits:
    """Return the limits of one group: an equal part of the circuits that a round may have."""
    if limits == Limits():
        # The user has set no limits, so there are none to divide.
        return limits
    # This is `max_circuits`, or its default.
    circuits = limits.circuits
    if goal.has_budget:
        affordable = int(goal.most_shots) // limits.fewest_shots
        circuits = min(circuits, affordable)
    return replace(limits, max_circuits=max(circuits // group_count, 1))


def _build_summand(
    experiment: Experiment, group: Group, parts: Sequence[FittedPart], goal: Goal, limits: Limits
) -> Summand:
    """Describe a group that has counts by the one of its amplitudes that is known least."""
    group_experiment = experiment.for_terms(group.circuit_terms, group.together)
    before_counts = build_group_belief(group_experiment, group.together, goal, limits)
    # Rounding keeps the last bits, which differ between processors, from changing the choice.
    widest = max(parts, key=lambda part: round(_width(part), 9))
    # A part adds weight·(1 − 2a) to the sum. These are the errors that each adds, for one unit of
    # error in the widest amplitude.
    errors = [2 * abs(part.weight) * _width(part) / _width(widest) for part in parts]
    return Summand(
        belief=update_belief(before_counts, widest.evidence),
        # Shot noise adds in quadrature, but biases may all point one way.
        weight=math.hypot(*errors),
        bias_weight=sum(errors),
        is_amplified=not group.together,
    )


def _width(part: FittedPart) -> float:
    """Return the width of a part's interval, kept above 0 so that it can divide."""
    return max(part.fit.estimate.high - part.fit.estimate.low, 1e-12)


def _list_shares(mix: SumMix) -> list[Share]:
    """List a round's circuits. Every group's m = 0 comes first, so that no limit drops it."""
    anchors = []
    others = []
    for (number, shape), shots in mix.items():
        share = Share(shape, shots, groups=[number])
        if shape == Shape(POWER, 0):
            anchors.append(share)
        else:
            others.append(share)
    return anchors + others


def _merge_equal_circuits(
    shares: Sequence[Share], identify: Callable[[Share], Hashable]
) -> list[Share]:
    """Run a reference that several groups need only once, with the most shots that any wants."""
    merged: dict[Hashable, Share] = {}
    for share in shares:
        key = identify(share)
        if key in merged:
            earlier = merged[key]
            merged[key] = earlier._replace(
                shots=max(earlier.shots, share.shots), groups=[*earlier.groups, *share.groups]
            )
        else:
            merged[key] = share
    return list(merged.values())


def _describe_pulses(circuit: QuantumCircuit, shape: Shape) -> Hashable:
    """Return a key that is equal for references that play the same pulses on the same qubits.

    Virtual gates are turns about Z that take no time and add no noise, so they are left out.
    So are the gates' angles. Of the gates that play pulses, only u2 and u3 have angles. Those set
    only virtual turns, and the pulses between them are the same for all angles.
    """
    pulses = []
    for instruction in circuit.data:
        if instruction.name == "barrier" or instruction.name in VIRTUAL_GATES:
            continue
        qubits = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        pulses.append((instruction.name, qubits))
    # A term reads its own bits of a readout, so those must match too.
    bits = tuple(readout_map(circuit).items()) if shape.role == READOUT else ()
    return shape, tuple(pulses), bits


def _spend_savings(shares: Sequence[Share], planned_cost: Cost, goal: Goal) -> list[Share]:
    """Raise the shots of the merged shares by one factor, up to the cost before the merging.

    The goal limits       The round grows until it has
    seconds               the planned time, by the tariff
    queries, or nothing   the planned queries, since a goal without a budget is planned in queries
    shots and queries     the planned shots or the planned queries, whichever it reaches first
    shots alone           exactly the planned shots
    """
    merged_cost = _total_cost(shares)
    if goal.tariff:
        time_factor = goal.tariff.price(planned_cost) / goal.tariff.price(merged_cost)
        return _scale_shots(shares, time_factor)
    shots_factor = planned_cost.shots / merged_cost.shots
    queries_factor = planned_cost.queries / merged_cost.queries
    if goal.shots is None:
        return _scale_shots(shares, queries_factor)
    if goal.queries is not None:
        return _scale_shots(shares, min(shots_factor, queries_factor))

    raised = _scale_shots(shares, shots_factor)
    # A budget of shots is spent to the last one, so the first circuit gets what rounding left.
    spare_shots = planned_cost.shots - _total_cost(raised).shots
    raised[0] = raised[0]._replace(shots=raised[0].shots + spare_shots)
    return raised


def _scale_shots(shares: Sequence[Share], factor: float) -> list[Share]:
    """Multiply the shots of each share by a factor, and round them down."""
    return [share._replace(shots=int(share.shots * factor)) for share in shares]


def _total_cost(shares: Sequence[Share]) -> Cost:
    """Add up the cost of some circuits. A readout calls no A, but is charged one query a shot."""
    total = NO_COST
    for share in shares:
        total += Cost.of_circuit(share.shots, max(share.shape.queries, 1))
    return total
