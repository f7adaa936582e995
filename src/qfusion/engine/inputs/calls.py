"""A call is a question with its options. Once its device is known, it gives the run's request."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qfusion.engine.inputs.options import Options
from qfusion.engine.inputs.question import Question
from qfusion.engine.records.request import SIMULATION, Request, check_seed
from qfusion.errors import InputError


@dataclass(frozen=True)
class Call:
    """A question and its options, as `prepare_call` has checked them."""

    question: Question
    options: Options
    fingerprint: str
    """Tells the question's circuit from others. It is kept because it can take a simulation."""
    repeat: int | None = None
    """As in `Request`. It lets a value that is asked for twice be measured twice."""


def prepare_call(question: Question, options: Options) -> Call:
    """Make the checks that need no device, and take the circuit's fingerprint."""
    _check_parameters_have_values(question)
    fingerprint = question.take_fingerprint()
    check_seed(options.seed)
    return Call(question=question, options=options, fingerprint=fingerprint)


def build_request(
    call: Call,
    *,
    device: str = "",
    runner: str = SIMULATION,
    settings: Mapping[str, Any] | None = None,
) -> Request:
    """Build the whole request of a call. The keywords are the fields of `Request` of those names.

    Without them, the request identifies what is asked, wherever that may be run.
    """
    question = call.question
    options = call.options
    return Request(
        circuit=call.fingerprint,
        objective=question.problem.objective,
        good=question.problem.good,
        accepted=question.problem.accepted,
        observable=question.observable,
        values=question.values,
        repeat=call.repeat,
        goal=options.goal,
        limits=options.limits,
        twirl=bool(options.twirl),
        decouple=bool(options.decouple),
        seed=options.seed,
        device=device,
        runner=runner,
        settings={} if settings is None else settings,
    )


def _check_parameters_have_values(question: Question) -> None:
    values = question.values or {}
    parameters = question.problem.preparation.parameters
    free = ", ".join(parameter.name for parameter in parameters if parameter.name not in values)
    if not free:
        return
    alternative = "list its values under `sweep` in a question of the workflow"
    if question.observable:
        alternative += ", or use qfusion.Estimator"
    raise InputError(
        f"the circuit has the free parameter {free:.100}. Give it a value, or {alternative}"
    )
