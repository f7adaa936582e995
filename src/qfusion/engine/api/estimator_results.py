"""The job and the results of an `Estimator`, which can be copied, pickled and saved as JSON.

Users pickle these classes, so their names and this module's path must stay.
"""

from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import asdict
from typing import Any

import numpy as np
from qiskit.primitives import DataBin, PrimitiveJob, PubResult
from qiskit.providers import JobStatus

from qfusion.engine.api.estimator_options import width_over_deviation
from qfusion.execution.cancelling import Cancellation
from qfusion.planning.goal import Goal

# These fields of a result each become an array of this type in a PUB's metadata.
_METADATA_TYPES = {
    "low": float,
    "high": float,
    "fit": str,
    "shots": int,
    "queries": int,
    "note": str,
}


class EstimatorJob(PrimitiveJob):
    """Qiskit's job in a thread, which can be cancelled while it runs.

    A copy waits for the result, and holds nothing else.
    """

    # Only a job whose thread may still run has one.
    _cancellation: Cancellation | None = None

    def __init__(
        self, cancellation: Cancellation, function: Callable[..., Any], *arguments: Any
    ) -> None:
        super().__init__(function, *arguments)
        self._cancellation = cancellation

    def result(self) -> Any:
        """Wait for the result. Ctrl-C cancels the job."""
        try:
            return super().result()
        except KeyboardInterrupt:
            self.cancel()
            raise

    def cancel(self) -> bool:
        """Send nothing further, and cancel what is queued. Return False if the job has ended.

        The job goes on running until it has stored the counts that are already paid for.
        """
        if self._cancellation is None or self._future.done():
            return bool(self.cancelled())
        self._cancellation.request()
        return True

    def status(self) -> JobStatus:
        if self._status is None and self._future is not None:
            # Qiskit takes a thread that has not started yet, or was cancelled, for an error.
            if not self._future.done():
                return JobStatus.RUNNING
            if isinstance(self._future.exception(), CancelledError):
                return JobStatus.CANCELLED
        return super().status()

    def __getstate__(self) -> dict[str, Any]:
        # The work refers to compiled circuits and to the user's Sampler, which may not be copied.
        work: dict[str, Any] = {
            "_function": None,
            "_args": (),
            "_kwargs": {},
            "_cancellation": None,
        }
        return super().__getstate__() | work


class AmplifiedPubResult(PubResult):
    """A `PubResult` whose metadata holds an `ExpectationValue` for each value, under `results`."""

    def to_json(self) -> PubResult:
        """Return what IBM's `RuntimeEncoder` saves, in which `results` is lists of dicts.

        It is no array, since IBM's decoder cannot read an array of objects that has no axes.
        """
        metadata = dict(self.metadata)
        if "results" in metadata:
            convert_each = np.vectorize(asdict, otypes=[object])
            metadata["results"] = convert_each(metadata["results"]).tolist()
        return PubResult(self.data, metadata)


def build_pub_result(
    results: np.ndarray, goal: Goal, precision: float, circuit_metadata: dict[str, Any]
) -> PubResult:
    """Turn an array of `ExpectationValue` into the arrays that Qiskit's users expect."""

    def gather(name: str, kind: type) -> np.ndarray:
        values = [getattr(result, name) for result in results.flat]
        return np.array(values, dtype=kind).reshape(results.shape)

    metadata: dict[str, Any] = {name: gather(name, kind) for name, kind in _METADATA_TYPES.items()}
    metadata["level"] = goal.level
    metadata["results"] = results
    metadata["target_precision"] = precision
    metadata["circuit_metadata"] = circuit_metadata
    widths = metadata["high"] - metadata["low"]
    deviations = np.asarray(widths / width_over_deviation(goal.look_level))
    data = DataBin(evs=gather("value", float), stds=deviations, shape=results.shape)
    return AmplifiedPubResult(data, metadata)
