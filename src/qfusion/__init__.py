"""Amplitude estimation on noisy quantum devices. `__all__` names the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qfusion.amplification.engine import estimate
    from qfusion.estimation.adaptive import adapt
    from qfusion.estimation.fusion import Fusion, fuse
    from qfusion.estimation.result import Estimate
    from qfusion.tables import read_table

__all__ = ["Estimate", "Fusion", "adapt", "estimate", "fuse", "read_table"]

_HOMES = {
    "Estimate": "estimation.result",
    "Fusion": "estimation.fusion",
    "adapt": "estimation.adaptive",
    "estimate": "amplification.engine",
    "fuse": "estimation.fusion",
    "read_table": "tables",
}


def __getattr__(name: str) -> Any:
    # Every job and the Snakefile import this package; only those who need them pay for SciPy or
    # Qiskit.
    if name in _HOMES:
        return getattr(import_module(f"qfusion.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'qfusion' has no attribute {name!r}")
