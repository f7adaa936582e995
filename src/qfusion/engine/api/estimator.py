"""`Estimator`: `expectation` behind the interface of Qiskit's primitives.

A *PUB* is Qiskit's unit of input: a circuit, an array of observables and an array of parameter
values. The two arrays are broadcast to the PUB's shape, and each entry is one `Question`.
"""

import inspect
import logging
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseEstimatorV2, DataBin, PrimitiveJob, PrimitiveResult, PubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from scipy.special import ndtri

from qfusion.engine.api.dispatch import run_to_result
from qfusion.engine.api.expectation import expectation
from qfusion.engine.design.experiment import ExperimentCache
from qfusion.engine.inputs.calls import build_request, prepare_call
from qfusion.engine.inputs.options import Options, read_options
from qfusion.engine.inputs.problems import pose_sum
from qfusion.engine.inputs.question import Question
from qfusion.engine.progress import say_cost, showing_progress, warning_once_about_devices
from qfusion.engine.records.folders import Folder
from qfusion.errors import InputError
from qfusion.inference.result import ExpectationValue
from qfusion.planning.goal import Goal

# A precision gets a small round that shows the noise, one that should reach it, and one in reserve.
PRECISION_ROUNDS = 3
# The compiled forms of this many circuits are kept.
KEPT_CIRCUITS = 8
MAX_VALUES = 100_000
# An Estimator's options are the keyword arguments of `expectation`, with the same defaults.
_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(expectation).parameters.items()
    # The labels of a PUB are always in the order of Qiskit.
    if parameter.kind is parameter.KEYWORD_ONLY and name != "qubit0"
}
# These fields of a result each become an array in a PUB's metadata.
_METADATA_FIELDS = ("low", "high", "fit", "shots", "queries", "note")


@dataclass
class _PreparedPub:
    """A PUB that has been checked, and is ready to run."""

    pub: EstimatorPub
    options: Options
    questions: np.ndarray
    """A `Question` for each value, in the shape of the PUB."""
    experiments: ExperimentCache
    """What has been compiled for the PUB's circuit."""


@dataclass
class _KeptCircuit:
    """A copy of a user's circuit, with what has been compiled for it so far."""

    circuit: QuantumCircuit
    experiments: ExperimentCache = field(default_factory=ExperimentCache)


class Estimator(BaseEstimatorV2):
    """A Qiskit Estimator whose values are amplified, with intervals that allow for bias.

    Each value of a PUB is one call of `expectation`, with the whole budget. `stds` are the standard
    deviations that would give those intervals. The metadata has `low`, `high`, `fit`, `shots`,
    `queries` and `note` in the shape of `evs`, and each whole result in `results`.

    Args:
        options: Those of `expectation`. A `precision` takes the place of `width`, and gets up to
            three rounds unless `rounds` is given. `record` is a folder for all the values' records.

    Example:
        >>> import qfusion, qiskit
        >>> circuit = qiskit.QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.cx(0, 1)
        >>> estimator = qfusion.Estimator(max_power=8, seed=1)
        >>> (result,) = estimator.run([(circuit, ["XX", "YY"])]).result()
        >>> result.data.evs.round(1).tolist()
        [1.0, -1.0]
    """

    def __init__(self, **options: Any) -> None:
        if unknown := sorted(set(options) - set(_DEFAULTS)):
            raise InputError(f"Estimator has no option {unknown[0]}; it has {', '.join(_DEFAULTS)}")
        self._arguments: dict[str, Any] = _DEFAULTS | options
        # Refuse bad options now, and not only at the first run.
        self._read_options(precision=None)
        self._kept_circuits: deque[_KeptCircuit] = deque(maxlen=KEPT_CIRCUITS)
        self._lock = threading.Lock()

    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> PrimitiveJob:
        """Bad input raises at once. A `precision` of 0 is taken for none."""
        coerced = [EstimatorPub.coerce(pub, precision) for pub in pubs]
        if (count := sum(pub.size for pub in coerced)) > MAX_VALUES:
            raise InputError(f"the PUBs hold {count:,} values; the limit is {MAX_VALUES:,}")
        prepared_pubs = [self._prepare_pub(pub) for pub in coerced]
        job = PrimitiveJob(self._run_pubs, prepared_pubs)
        job._submit()
        return job

    def _prepare_pub(self, pub: EstimatorPub) -> _PreparedPub:
        options = self._read_options(pub.precision)
        kept = self._keep_circuit(pub.circuit)
        questions = self._pose_questions(pub, kept.circuit)
        return _PreparedPub(pub, options, questions, kept.experiments)

    def _read_options(self, precision: float | None) -> Options:
        """Return each value's options. A precision is a standard deviation, and sets the width."""
        arguments = dict(self._arguments)
        if precision:
            arguments["width"] = precision * _width_over_deviation(arguments["level"])
            if arguments["rounds"] is None and arguments["threshold"] is None:
                arguments["rounds"] = PRECISION_ROUNDS
        return read_options(arguments)

    def _pose_questions(self, pub: EstimatorPub, circuit: QuantumCircuit) -> np.ndarray:
        """Broadcast the PUB's observables against its parameter values, into questions."""
        observables = pub.observables.sparse_observables_array()
        unbound = np.empty(observables.shape, dtype=object)
        for index, observable in np.ndenumerate(observables):
            unbound[index] = pose_sum(circuit, observable, has_values=True)

        values = pub.parameter_values.as_array(circuit.parameters)
        values = np.broadcast_to(values, (*pub.shape, circuit.num_parameters))
        if not np.isfinite(values).all():
            raise InputError("a parameter value is not a finite number")

        questions = np.empty(pub.shape, dtype=object)
        for index, question in np.ndenumerate(np.broadcast_to(unbound, pub.shape)):
            questions[index] = question.assign_values(values[index])
        return questions

    def _keep_circuit(self, circuit: QuantumCircuit) -> _KeptCircuit:
        """Return the kept circuit that equals this one. If there is none, keep a copy of it."""
        for kept in self._kept_circuits:
            if kept.circuit.parameters == circuit.parameters and kept.circuit == circuit:
                return kept
        self._kept_circuits.append(_KeptCircuit(circuit.copy()))
        return self._kept_circuits[-1]

    def _run_pubs(self, prepared_pubs: Sequence[_PreparedPub]) -> PrimitiveResult:
        """Estimate every value in turn. The job calls this in a thread of its own."""
        value_count = sum(prepared.questions.size for prepared in prepared_pubs)
        started = 0
        pub_results = []
        with self._lock, showing_progress(), warning_once_about_devices():
            if value_count > 1:
                say_cost(_describe_cost(prepared_pubs, value_count))
            for prepared in prepared_pubs:
                results = np.empty(prepared.pub.shape, dtype=object)
                for index, question in np.ndenumerate(prepared.questions):
                    started += 1
                    logging.getLogger("qfusion").info("Value %d of %d.", started, value_count)
                    results[index] = self._run_question(question, prepared)
                pub_results.append(_build_pub_result(prepared.pub, prepared.options.goal, results))
        return PrimitiveResult(pub_results, metadata={"version": 2})

    def _run_question(self, question: Question, prepared: _PreparedPub) -> ExpectationValue:
        call = prepare_call(question, prepared.options)
        record = self._arguments["record"]
        if record is not None:
            # Each value has its own folder, whose name says what is asked but not on which device.
            record = Folder.at(record).path / build_request(call).name
        result = run_to_result(call, record, prepared.experiments)
        assert isinstance(result, ExpectationValue)
        return result


def _describe_cost(prepared_pubs: Sequence[_PreparedPub], value_count: int) -> str:
    """Say how many values will be estimated, and from how many shots if every PUB limits them."""
    message = f"Estimating {value_count:,} expectation values"
    total_shots = 0
    for prepared in prepared_pubs:
        shots = prepared.options.goal.shots
        if shots is None:
            return f"{message}."
        total_shots += shots * prepared.questions.size
    return f"{message}, from at most {total_shots:,} shots."


def _width_over_deviation(level: float) -> float:
    """Return the width of a normal distribution's central interval, in standard deviations."""
    return float(2 * ndtri((1 + level) / 2))


def _build_pub_result(pub: EstimatorPub, goal: Goal, results: np.ndarray) -> PubResult:
    """Turn an array of `ExpectationValue` into the arrays that Qiskit's users expect."""

    def gather(name: str) -> np.ndarray:
        return np.array([getattr(result, name) for result in results.flat]).reshape(pub.shape)

    metadata: dict[str, Any] = {name: gather(name) for name in _METADATA_FIELDS}
    metadata["level"] = goal.level
    metadata["results"] = results
    metadata["target_precision"] = pub.precision or 0.0
    metadata["circuit_metadata"] = pub.circuit.metadata
    widths = metadata["high"] - metadata["low"]
    deviations = widths / _width_over_deviation(goal.look_level)
    data = DataBin(evs=gather("value"), stds=np.asarray(deviations), shape=pub.shape)
    return PubResult(data, metadata)
