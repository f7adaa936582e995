"""`plan`: what a call of `estimate` or `expectation` would cost and give. Nothing is run."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from qfusion.circuits.problem.paulis import format_terms
from qfusion.engine.api.dispatch import resume_or_begin_run
from qfusion.engine.api.estimate import estimate
from qfusion.engine.design.expected_width import ExpectedWidth, forecast_shares
from qfusion.engine.design.experiment import ExperimentCache
from qfusion.engine.design.joint_round import PackedShare
from qfusion.engine.design.next_round import draft_single_round
from qfusion.engine.design.shares import Draft
from qfusion.engine.inputs.calls import Call, prepare_call
from qfusion.engine.inputs.devices import Target, check_settings, is_on_ibm, make_target
from qfusion.engine.inputs.options import read_options
from qfusion.engine.inputs.problems import pose_amplitude, pose_sum
from qfusion.engine.opening import Errand
from qfusion.engine.records.request import HARDWARE
from qfusion.errors import InputError
from qfusion.execution.hardware.executor import LedgerExecutor
from qfusion.execution.hardware.orders import LONGEST_JOB
from qfusion.execution.tasks import MAX_EXECUTIONS
from qfusion.memory import rare_collections
from qfusion.planning.noise_limit import AT_LIMIT
from qfusion.readers.calibrations import sources
from qfusion.readers.settings import Hardware, validate_section
from qfusion.store.ledger import JOB_OVERHEAD

if TYPE_CHECKING:
    import pandas as pd

# The width from this many shots stands for the noise's limit. They would take three days.
ENDLESS_SHOTS = 10**9


class PlannedCircuit(NamedTuple):
    """One kind of circuit in a plan."""

    terms: str
    """The terms of an observable that read it. It is empty for an amplitude."""
    role: str
    power: int
    shots: int
    queries: int
    seconds: float | None


@dataclass(frozen=True, repr=False)
class RunPlan:
    """What a call is expected to cost and to give. It prints as a few sentences."""

    width: float
    """That of the interval, on a day that is like the calibration."""
    seconds: float | None
    """The QPU time with the overhead of each job, or None if the device has no gate times."""
    shots: int
    queries: int
    jobs: int
    """The rest of the expected cost."""
    note: str
    """Says where more time stops helping, and what else to know."""
    level: float
    """The coverage of the interval."""
    kinds: tuple[PlannedCircuit, ...]
    """The rows of `circuits`."""

    @property
    def circuits(self) -> "pd.DataFrame":
        """A row for each kind of circuit. With several rounds, the later ones will differ."""
        import pandas as pd

        table = pd.DataFrame(self.kinds, columns=list(PlannedCircuit._fields))
        return table if table["terms"].any() else table.drop(columns="terms")

    def __repr__(self) -> str:
        jobs = "1 job" if self.jobs == 1 else f"{self.jobs} jobs"
        cost = _describe_cost(self.shots, self.seconds)
        return (
            f"Expect a {100 * self.level:g}% interval {self.width:.2g} wide, from {cost} in "
            f"{jobs}. {self.note}"
        ).rstrip()


@rare_collections()
def plan(
    circuit: Any,
    objective: int | Sequence[int] | Mapping[int, int] | None = None,
    *,
    observable: Any = None,
    qubit0: str = "right",
    **options: Any,
) -> RunPlan:
    """Say what a call of `estimate` or `expectation` would cost, and how precise it should be.

    Nothing is run or paid for. The result has the expected `width`, the `seconds`, `shots`,
    `queries` and `jobs`, a table of the `circuits`, and a `note` on where more time stops helping.

    Args:
        circuit: The state preparation, as in `estimate`.
        objective: As in `estimate`.
        observable: As in `expectation`, in place of `objective`.
        qubit0: As in `expectation`.
        options: Any other argument of those two functions. The plan is for a run from its start,
            whatever a `record` or the ledger may hold.

    Raises:
        ValueError: For bad input, naming the cause.

    Example:
        >>> import qfusion, qiskit
        >>> circuit = qiskit.QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.ch(0, 1)
        >>> planned = qfusion.plan(circuit, 1, device="fake_manila", seconds=5, max_power=4)
        >>> planned.jobs, round(planned.seconds)
        (1, 5)
    """
    if unknown := options.keys() - inspect.signature(estimate).parameters.keys():
        raise TypeError(f"plan() got an unexpected keyword argument {min(unknown)!r}")
    good = options.get("good")
    oracle = options.get("oracle")
    if observable is None:
        if qubit0 != "right":
            raise InputError("qubit0 is for the labels of an observable, and there is none")
        question = pose_amplitude(circuit, objective, good, oracle)
    elif any(argument is not None for argument in (objective, good, oracle)):
        raise InputError("observable takes the place of objective, good and oracle")
    else:
        question = pose_sum(circuit, observable, qubit0=qubit0)
    call = prepare_call(question, read_options(options, question.post_processing))
    return plan_call(call)[0]


def plan_call(call: Call) -> tuple[RunPlan, Draft | None]:
    """Return the plan of a call, with the draft behind it. A certain answer has no draft."""
    check_settings(call.options)
    target = _find_target(call)
    run = resume_or_begin_run(Errand(call, None, ExperimentCache()), target)
    goal = call.options.goal
    notes = list(call.question.notes)
    if run.record.request.is_certain:
        note = " ".join([*notes, "The answer is the same for every state, so nothing would run."])
        return RunPlan(0.0, 0.0, 0, 0, 0, note, goal.level, kinds=()), None

    assert target.executor
    pause = target.executor.find_pause(target.calibration.backend)
    draft = draft_single_round(run.experiment, run.record, pause)
    shares = forecast_shares(draft, goal.rounds)
    kinds = tuple(map(_describe_share, shares))
    shots = sum(kind.shots for kind in kinds)
    # Every time is None for a device without gate times.
    shot_seconds = sum(kind.seconds or 0 for kind in kinds) or None
    jobs = max(goal.rounds, math.ceil(shots / MAX_EXECUTIONS))
    if shot_seconds and target.runner == HARDWARE:
        jobs = max(jobs, math.ceil(shot_seconds / LONGEST_JOB))

    find_width = ExpectedWidth(draft, shares)
    width = find_width()
    if goal.rounds > 1 and goal.threshold is not None:
        notes.append("The threshold may be decided early, and then the run costs less.")
    if goal.width and width > goal.width:
        notes.append(f"The width {goal.width:g} is not expected to be reached.")
    if run.experiment.is_noiseless:
        notes.append("On a perfect device, more shots always help.")
    else:
        notes.append(_describe_limit(find_width, shot_seconds, jobs))
    run_plan = RunPlan(
        width=width,
        seconds=shot_seconds and shot_seconds + jobs * JOB_OVERHEAD,
        shots=shots,
        queries=sum(kind.queries for kind in kinds),
        jobs=jobs,
        note=" ".join(notes),
        level=goal.level,
        kinds=kinds,
    )
    return run_plan, draft


def _find_target(call: Call) -> Target:
    """Return what the call would run on. A live device is only asked for its description."""
    options = call.options
    if not is_on_ibm(options):
        return make_target(options, qubit_count=len(call.question.problem.active))
    settings = validate_section(Hardware, options.hardware or {}, "hardware")
    source = f"{options.device}@{settings.date}" if settings.date else str(options.device)
    calibration = sources.load(source, Path(settings.ledger).expanduser(), settings.instance)
    # The executor has no runs. It is asked only for the pause between shots.
    executor = LedgerExecutor(keys_by_salt={}, settings=settings)
    return Target(HARDWARE, calibration, clock=None, executor=executor)


def _describe_share(packed: PackedShare) -> PlannedCircuit:
    share = packed.share
    groups = packed.draft.record.groups
    shot_seconds = packed.draft.seconds[packed.number]
    return PlannedCircuit(
        terms="; ".join(format_terms(groups[number].terms) for number in share.groups),
        role=share.shape.role,
        power=share.shape.power,
        shots=packed.shots,
        queries=packed.shots * share.shape.queries,
        seconds=shot_seconds and packed.shots * shot_seconds,
    )


def _describe_limit(find_width: ExpectedWidth, shot_seconds: float | None, jobs: int) -> str:
    """Say from which budget on the width is close to the least that the noise allows."""
    shots = find_width.shots
    # `endless` and `enough` are multiples of the planned shots.
    endless = max(ENDLESS_SHOTS / shots, 1)
    limit = find_width(endless)
    enough = find_width.find_factor(AT_LIMIT * limit, endless)
    useful_seconds = shot_seconds and float(f"{enough * shot_seconds + jobs * JOB_OVERHEAD:.2g}")
    useful = _describe_cost(int(float(f"{enough * shots:.2g}")), useful_seconds)
    already = "already " if enough <= 1 else ""
    return (
        f"More time {already}stops helping at about {useful}: the noise keeps these circuits' "
        f"width at {limit:.2g} or more."
    )


def _describe_cost(shots: int, seconds: float | None) -> str:
    if seconds is None:
        return f"{shots:,} shots"
    return f"{seconds:,.1f}".removesuffix(".0") + f" s of QPU time ({shots:,} shots)"
