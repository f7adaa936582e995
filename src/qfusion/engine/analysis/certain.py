"""The result of a request whose answer is the same for every state, so that nothing is run.

Such a run still has a record, which ends before its first round.
"""

from qfusion.engine.records.record import Record
from qfusion.inference.result import Estimate, ExpectationValue

ORIGIN = "certain, so nothing was run"


def make_certain_result(record: Record) -> Estimate | ExpectationValue:
    """Return the answer of a record whose request `is_certain`."""
    if record.request.observable is None:
        return _make_amplitude(record)
    return _make_expectation_value(record)


def _make_amplitude(record: Record) -> Estimate:
    """Return an amplitude of 1 if every outcome is good, or of 0 if none is."""
    goal = record.request.goal
    good_share = record.request.event.floor
    estimate = Estimate(
        amplitude=good_share,
        low=good_share,
        high=good_share,
        fit="good",
        shots=0,
        queries=0,
        powers=(),
        shots_per_power=(),
        hits=(),
        rounds=0,
        note=_compose_note(record),
        level=goal.level,
        origin=ORIGIN,
    )
    return goal.post_process(estimate)


def _make_expectation_value(record: Record) -> ExpectationValue:
    """Return the coefficient of an observable that is a multiple of the identity."""
    goal = record.request.goal
    value = record.request.constant
    return ExpectationValue(
        value=value,
        low=value,
        high=value,
        fit="good",
        shots=0,
        queries=0,
        terms=(),
        rounds=0,
        note=_compose_note(record),
        level=goal.level,
        origin=ORIGIN,
        decision=goal.decision(value, value),
        constant=value,
        qubits=record.request.label_width,
    )


def _compose_note(record: Record) -> str:
    return " ".join([*record.notes, record.loss]).strip()
