"""Questions whose answer is the same for every state, so that nothing needs to be run."""

from collections.abc import Mapping

from qfusion.circuits.problem.amplification import Problem
from qfusion.engine.inputs.calls import Call
from qfusion.inference.events import Event
from qfusion.inference.result import Estimate, ExpectationValue
from qfusion.planning.goal import Goal

ORIGIN = "certain, so nothing was run"


def trivial_result(call: Call) -> Estimate | ExpectationValue | None:
    """Return the answer if it does not depend on the circuit's state, and otherwise None."""
    question = call.question
    if question.observable is None:
        return _trivial_amplitude(question.problem, call.options.goal)
    return _trivial_expectation_value(question.observable, call.options.goal)


def _trivial_amplitude(problem: Problem, goal: Goal) -> Estimate | None:
    """Return an amplitude of 1 if every outcome is good, or of 0 if none is."""
    good_share = Event(problem.objective, problem.good, problem.accepted).floor
    if good_share not in (0, 1):
        return None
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
        level=goal.level,
        origin=ORIGIN,
    )
    return goal.post_process(estimate)


def _trivial_expectation_value(
    observable: Mapping[str, float], goal: Goal
) -> ExpectationValue | None:
    """Return the observable's coefficient if it is a multiple of the identity."""
    if any(label.strip("I") for label in observable):
        return None
    value = sum(observable.values())
    return ExpectationValue(
        value=value,
        low=value,
        high=value,
        fit="good",
        shots=0,
        queries=0,
        terms=(),
        rounds=0,
        level=goal.level,
        origin=ORIGIN,
        decision=goal.decision(value, value),
    )
