"""Amplitude estimation on noisy quantum devices. `__all__` names the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qfusion.engine.api.estimate import estimate
    from qfusion.engine.api.estimator import Estimator
    from qfusion.engine.api.expectation import expectation
    from qfusion.engine.api.loading import load
    from qfusion.engine.api.plan import plan
    from qfusion.inference.fusion import Fusion, fuse
    from qfusion.inference.result import Estimate, ExpectationValue
    from qfusion.pipeline.current_tables import read_table
    from qfusion.planning.adaptive import adapt

__all__ = [
    "Estimate",
    "Estimator",
    "ExpectationValue",
    "Fusion",
    "adapt",
    "estimate",
    "expectation",
    "fuse",
    "load",
    "plan",
    "read_table",
]

_HOMES = {
    "Estimate": "inference.result",
    "Estimator": "engine.api.estimator",
    "ExpectationValue": "inference.result",
    "Fusion": "inference.fusion",
    "adapt": "planning.adaptive",
    "estimate": "engine.api.estimate",
    "expectation": "engine.api.expectation",
    "fuse": "inference.fusion",
    "load": "engine.api.loading",
    "plan": "engine.api.plan",
    "read_table": "pipeline.current_tables",
}


def __getattr__(name: str) -> Any:
    # Every job and the Snakefile import this package; only those who need them pay for SciPy or
    # Qiskit.
    if name == "__version__":
        return import_module("importlib.metadata").version("qfusion")
    if name in _HOMES:
        return getattr(import_module(f"qfusion.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'qfusion' has no attribute {name!r}")
