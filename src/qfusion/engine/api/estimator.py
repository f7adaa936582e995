"""`Estimator`: `expectation` behind the interface of Qiskit's primitives.

A *PUB* is Qiskit's unit of input, and each of its *values* is one expectation value. The modules
`estimator_*.py` read the backend, the options and the PUBs, and make the results.
docs/estimator.md lists where this differs from other Estimators.
"""

import copy
import logging
import threading
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseEstimatorV2, PrimitiveJob, PrimitiveResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub

from qfusion.engine.api.dispatch import Submission, report_result, run_to_records
from qfusion.engine.api.estimator_backends import choose_device, warn_if_hardware_is_expected
from qfusion.engine.api.estimator_options import (
    EstimatorOptions,
    choose_precision,
    make_value_options,
    merge_options,
)
from qfusion.engine.api.estimator_pubs import CheckedPub, check_pubs, pose_questions
from qfusion.engine.api.estimator_results import EstimatorJob, build_pub_result
from qfusion.engine.design.experiment import ExperimentCache
from qfusion.engine.inputs.calls import Call, build_request, prepare_call
from qfusion.engine.inputs.options import Options, divide_seconds
from qfusion.engine.inputs.question import Question
from qfusion.engine.progress import say_cost, showing_progress, warning_once_about_devices
from qfusion.engine.records.folders import Folder
from qfusion.errors import InputError
from qfusion.inference.result import Estimate, ExpectationValue
from qfusion.memory import rare_collections

LOG = logging.getLogger("qfusion")
# The compiled forms of this many circuits are kept.
KEPT_CIRCUITS = 8


@dataclass(frozen=True)
class _PreparedPub:
    """A PUB that has been checked, and is ready to run."""

    pub: EstimatorPub
    options: Options
    """Those of each of its values."""
    precision: float
    """The PUB's precision, or 0 if it has none."""
    questions: list[Question]
    """One for each value, in the order of the PUB's flattened shape."""
    experiments: ExperimentCache | None
    """What has been compiled for the circuit, if all values can use that."""


@dataclass
class _KeptCircuit:
    """A copy of a user's circuit, with what has been compiled for it so far."""

    circuit: QuantumCircuit
    experiments: ExperimentCache = field(default_factory=ExperimentCache)


class Estimator(BaseEstimatorV2):
    """A Qiskit Estimator whose values are amplified, with intervals that allow for bias.

    Each value of a PUB is estimated as by `expectation`, with the whole of `shots` or `queries`.
    `seconds` is for a whole call of `run`, whose values share one job in each round.
    `stds` are the standard deviations that would give the values' intervals. The metadata has
    `low`, `high`, `fit`, `shots`, `queries` and `note` in the shape of `evs`, and each whole result
    in `results`.
    docs/estimator.md lists where it differs from Qiskit's and IBM's Estimators.

    Args:
        backend: A simulator or a fake backend, or a name as for `device`. A real backend is
            refused, with advice on how to run there.
        options: A dict of options, or another Estimator's `options`. They are those of
            `expectation`, with `default_precision` and `default_shots`. A precision takes the place
            of `width`, and gets up to three rounds unless `rounds` is given. `record` is a folder
            for all the values' records. The attribute `options` reads and changes them.
        mode: IBM's name for `backend`.
        keywords: Further options.

    Example:
        >>> import qfusion, qiskit
        >>> circuit = qiskit.QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.cx(0, 1)
        >>> estimator = qfusion.Estimator(max_power=8, seed=1)
        >>> (result,) = estimator.run([(circuit, ["XX", "YY"])]).result()
        >>> result.data.evs.round(1).tolist()
        [1.0, -1.0]
    """

    def __init__(
        self, backend: Any = None, options: Any = None, *, mode: Any = None, **keywords: Any
    ) -> None:
        given = merge_options(options, keywords)
        has_sampler = given.get("sampler") is not None
        if backend is not None and mode is not None:
            raise InputError("backend and mode are two names for one argument; leave one out")
        if mode is not None:
            backend = mode
        if backend is not None:
            device = choose_device(backend, has_sampler=has_sampler)
            given = merge_options({"device": device}, given)
        self._options = EstimatorOptions(**given)
        if not has_sampler:
            warn_if_hardware_is_expected(self._options.device, is_given="device" in given)
        self._start_afresh()

    def _start_afresh(self) -> None:
        """Make the parts that no copy of the Estimator shares."""
        self._kept_circuits: deque[_KeptCircuit] = deque(maxlen=KEPT_CIRCUITS)
        self._lock = threading.Lock()

    @classmethod
    def from_backend(cls, backend: Any, **keywords: Any) -> "Estimator":
        """Make an Estimator for a backend, as Aer's method of this name does."""
        return cls(backend, **keywords)

    @property
    def options(self) -> EstimatorOptions:
        """The options of later calls. Assigning a dict changes those that it names."""
        return self._options

    @options.setter
    def options(self, options: Any) -> None:
        if isinstance(options, EstimatorOptions):
            self._options = copy.copy(options)
        else:
            self._options.update(options)

    @property
    def default_precision(self) -> float:
        """The precision of a PUB that is given none. It is 0 if the budget alone decides."""
        return choose_precision(self._options, None)

    @default_precision.setter
    def default_precision(self, precision: float | None) -> None:
        self._options.default_precision = precision

    @property
    def seed(self) -> Any:
        """The option `seed`."""
        return self._options.seed

    @property
    def backend(self) -> Any:
        """The option `device`."""
        return self._options.device

    def __getstate__(self) -> dict[str, Any]:
        """Give a copy options of its own, and leave it to compile its circuits anew."""
        state = vars(self) | {"_options": copy.copy(self._options)}
        del state["_kept_circuits"], state["_lock"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._start_afresh()

    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> PrimitiveJob:
        """Start a job that estimates the PUBs' values. Bad input raises at once.

        `precision` is for the PUBs without their own. With 0, the budget alone decides.
        """
        # qiskit-algorithms calls from a thread, and its solver for VarQITE swallows any error.
        logs_failure = threading.current_thread() is not threading.main_thread()
        with _logging_failure(logs_failure):
            checked_pubs = check_pubs(pubs, precision)
            value_count = sum(checked.pub.size for checked in checked_pubs)
            seed, submission = self._begin_submission()
            prepared_pubs = [self._prepare_pub(pub, seed, value_count) for pub in checked_pubs]
        job = EstimatorJob(
            submission.cancellation, self._run_pubs, prepared_pubs, submission, logs_failure
        )
        job._submit()
        return job

    def _begin_submission(self) -> tuple[int | None, Submission]:
        """Return the seed of one call of `run`, and what else its values have in common."""
        seed = self._options.seed
        advice = ""
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(2**63))
            # The generator has moved on, and would give the next call another seed.
            advice = f"seed={seed} and "
        record = self._options.record
        path = None if record is None else Folder.at(record).path
        return seed, Submission(record=path, has_subfolders=True, further_advice=advice)

    def _prepare_pub(self, checked: CheckedPub, seed: int | None, value_count: int) -> _PreparedPub:
        """Fix all that the job needs, so that a later change of the options does not reach it."""
        precision = choose_precision(self._options, checked.pub.precision)
        options = make_value_options(self._options, precision)
        goal = divide_seconds(options, max(value_count, 1))
        kept = self._keep_circuit(checked.pub.circuit)
        questions = list(pose_questions(checked, kept.circuit).flat)
        experiments: ExperimentCache | None = kept.experiments
        if any(question.circuit is not kept.circuit for question in questions):
            # Questions with bound circuits of their own can share nothing that is compiled.
            experiments = None
        elif isinstance(self._options.seed, np.random.Generator):
            # What is compiled belongs to one seed, so no later call could use it.
            experiments = ExperimentCache()
        options = replace(options, goal=goal, seed=seed)
        return _PreparedPub(checked.pub, options, precision, questions, experiments)

    def _keep_circuit(self, circuit: QuantumCircuit) -> _KeptCircuit:
        """Return the kept circuit that equals this one. If there is none, keep a copy of it."""
        # Another thread may add a circuit meanwhile.
        for kept in self._kept_circuits.copy():
            if kept.circuit.parameters == circuit.parameters and kept.circuit == circuit:
                return kept
        kept = _KeptCircuit(circuit.copy())
        self._kept_circuits.append(kept)
        return kept

    def _run_pubs(
        self, prepared_pubs: Sequence[_PreparedPub], submission: Submission, logs_failure: bool
    ) -> PrimitiveResult:
        """Estimate all values, and sort them into their PUBs. This runs in the job's thread."""
        with _logging_failure(logs_failure), self._lock, rare_collections():
            results = iter(_run_values(prepared_pubs, submission))
        pub_results = []
        for prepared in prepared_pubs:
            pub = prepared.pub
            array = np.fromiter(results, dtype=object, count=pub.size).reshape(pub.shape)
            goal = prepared.options.goal
            pub_results.append(
                build_pub_result(array, goal, prepared.precision, pub.circuit.metadata)
            )
        return PrimitiveResult(pub_results, metadata={"version": 2})


@contextmanager
def _logging_failure(is_wanted: bool) -> Iterator[None]:
    """Log the error that ends the block, for a caller that may not pass it on."""
    try:
        yield
    except CancelledError as stop:
        # Whoever cancels a job seldom asks for its result, and so would not see these.
        for note in getattr(stop, "__notes__", ()):
            LOG.warning("%s", note)
        raise
    except Exception as error:
        if is_wanted:
            LOG.error("The Estimator has failed: %s", error)
        raise


def _run_values(
    prepared_pubs: Sequence[_PreparedPub], submission: Submission
) -> list[Estimate | ExpectationValue]:
    """Estimate the values of all PUBs together."""
    calls = []
    experiments = []
    times_asked: Counter[str] = Counter()
    for prepared in prepared_pubs:
        for question in prepared.questions:
            submission.cancellation.check()
            call = prepare_call(question, prepared.options)
            name = build_request(call).name
            calls.append(replace(call, repeat=times_asked[name] or None))
            experiments.append(prepared.experiments)
            times_asked[name] += 1
    with showing_progress(), warning_once_about_devices():
        if len(calls) > 1:
            say_cost(_describe_cost(calls))
        return list(map(report_result, run_to_records(calls, submission, experiments)))


def _describe_cost(calls: Sequence[Call]) -> str:
    """Say how many values will be estimated, and from how many shots if all of them limit those."""
    message = f"Estimating {len(calls):,} expectation values"
    total_shots = 0
    for call in calls:
        shots = call.options.goal.shots
        if shots is None:
            return f"{message}."
        total_shots += shots
    return f"{message}, from at most {total_shots:,} shots."
